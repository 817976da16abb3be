"""Keeping users' labels as text, wherever they are written."""

import re

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(label: object) -> str:
    """The label without control characters, which XML forbids or which reorder nearby figures."""
    return _UNPRINTABLE.sub(" ", str(label))


def for_plot(label: object, width: int = 32) -> str:
    """The label cut to a width that leaves room for the plot, with no "$" to start a formula."""
    text = printable(label)
    if len(text) > width:  # names that differ often do so only at the end
        text = f"{text[: width // 2]}…{text[-(width // 2 - 1) :]}"
    return text.replace("$", r"\$")


def for_csv(label: object) -> object:
    """The label, behind an apostrophe if a spreadsheet would take it for a formula."""
    if not isinstance(label, str):
        return label
    text = printable(label)
    is_formula = text.lstrip().startswith(_FORMULA_STARTS) and not re.fullmatch(r"-\d+", text)
    return f"'{text}" if is_formula else text

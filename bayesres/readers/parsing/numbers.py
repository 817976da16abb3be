"""Amounts as people write them: 1,234.50, 1.234,50, £1 234, (103) and 103-."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesres.arrays import Array, Indices, Mask
from bayesres.errors import DataError
from bayesres.notes import listing
from bayesres.readers.account import Choice, unsettled
from bayesres.readers.options import option
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import Text, distinct, quoted

BLANKS = frozenset({"", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>", "\\n"})

_CURRENCY = (
    r"(?:[A-Z]{0,2}[$£¥€₹₩₽₺₪₦฿]|kr\.?|Fr\.|Rs\.?|R|RM|Rp|zł|Kč|Ft|円|元|USD|EUR|GBP|CHF|JPY|CAD"
    r"|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|ZAR|INR|CNY|HKD|SGD|BRL|MXN|KRW|AED|SAR|ILS|TRY)"
)
_WRITTEN = re.compile(
    rf"(?P<before>(?:[-+(' ]|{_CURRENCY})*)(?P<number>[.,]?9(?:[9.,' ]*9)?[.,]?(?:[eE][-+]?9+)?)"
    rf"(?P<after>(?:[-) ]|{_CURRENCY})*)"
)
_DASH = re.compile(rf"(?:{_CURRENCY} *)?-+(?: *{_CURRENCY})?")
# With a decimal point. The groups of two are lakhs and crores.
_VALID = re.compile(
    r"9*(?:\.9*)?(?:[eE].*)?|(?:9{1,3}([,' ])(?:999\1)*999|9{1,2}(?:,99)+,999)(?:\.9*)?"
)
_SWAP_MARKS = str.maketrans(".,", ",.")
_TO_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_MAX_LENGTH = 60  # characters
_MAX_AMOUNT = 1e30


class _Form(NamedTuple):
    """What cells have in common when they differ only in their digits."""

    number: str  # such as "9,999.99"
    span: tuple[int, int] | None  # where the number stands, if it is not the whole cell
    negative: bool
    currency: str
    marks: str  # the decimal marks with which it is a number


class Amounts(NamedTuple):
    """Cells read as numbers."""

    values: Array  # NaN for a blank, a dash or a faulty cell
    dashes: Mask
    faulty: Mask
    problem: Callable[[int], str]  # with the faulty cell at a position


def read_amounts(
    text: Text, numeric: Mask, rows: Indices, decimal: str | None, log: Log
) -> Amounts:
    """Cells of one form are converted together, so that a million take a fraction of a second."""
    if decimal != "," and (plain := _plain(text)) is not None:
        nowhere = np.zeros(len(text), dtype=bool)
        return Amounts(plain, nowhere, nowhere, str)
    shapes, codes = distinct(_with_nines(text))
    forms = [_form(shape) for shape in shapes]
    groups = (2 * codes + numeric).astype(np.min_scalar_type(2 * len(shapes)))
    sizes = np.bincount(groups, minlength=2 * len(shapes))
    written = [(form, size) for form, size in zip(forms, sizes[::2], strict=True) if form and size]
    _check_currency([form for form, _ in written], log)
    decimal = decimal or _clear_mark(written)
    if decimal is None:
        doubtful = np.array([_is_doubtful(form) for form in forms])[codes] & ~numeric
        decimal = _likely_mark(
            [form for form in forms if form], text.filter(doubtful), rows[doubtful], log
        )
    if decimal == ",":
        log.facts["decimal mark"] = "comma"

    values = np.full(len(text), np.nan)
    dashes, faulty = np.zeros((2, len(text)), dtype=bool)
    members = np.split(np.argsort(groups, kind="stable"), np.cumsum(sizes))
    for group in np.flatnonzero(sizes):
        shape, form, cells = shapes[group // 2], forms[group // 2], members[group]
        mark = "." if group % 2 else decimal
        if form and mark in form.marks:
            values[cells] = converted = _convert(text.take(cells), form, mark)
            faulty[cells[np.abs(converted) > _MAX_AMOUNT]] = True
        elif len(shape) < _MAX_LENGTH and _DASH.fullmatch(shape):
            dashes[cells] = True
        elif shape.lower() not in BLANKS:
            faulty[cells] = True

    def unreadable(k: int) -> str:
        cell, form = quoted(text[k].as_py()), forms[codes[k]]
        if form and form.marks and decimal not in form.marks:
            return (
                f"{cell} is not a number where the decimal mark is {decimal!r}. Write all the "
                f"amounts in one way, or set {option('decimal')}."
            )
        if text[k].as_py().startswith("="):
            return f"the formula {cell} has no result. Open the file in a spreadsheet, and save it."
        return f"{cell} is not an amount. Correct it, or leave the cell blank if it is not known."

    values[faulty] = np.nan
    return Amounts(values, dashes, faulty, unreadable)


@lru_cache(maxsize=50_000)
def number_in(cell: str, decimal: str = ".") -> tuple[float, float]:
    """Any cell's number or percentage, or else NaN; and how far rounding may have moved it."""
    text, scale = cell.removesuffix("%").rstrip(), 0.01 if cell.endswith("%") else 1
    form = _form(re.sub("[0-9]", "9", text))
    if form is None or not form.marks or re.match(r"R0\d", text):  # a row's code, and not rand
        return np.nan, np.nan
    mark = decimal if decimal in form.marks else form.marks
    digits = re.sub(rf"[^-+\deE{mark}]", "", text[slice(*form.span or (None,))]).replace(mark, ".")
    size, places = float(digits) * scale, len(digits.partition(".")[2])
    if size > _MAX_AMOUNT:
        return np.nan, np.nan
    return -size if form.negative else size, max(0.5001 * scale * 0.1**places, 1e-9 * size)


def is_amount(cell: str) -> bool:
    form = _form(re.sub("[0-9]", "9", cell))
    return form is not None and bool(form.marks)


def _plain(text: Text) -> Array | None:
    """The amounts, if all are bare numbers and any point in them is plainly a decimal mark."""
    try:
        values = text.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    decimals = pc.any(pc.match_substring_regex(text[:1000], r"\.\d\d?$")).as_py()
    clear = decimals or not pc.any(pc.match_substring(text, ".")).as_py()
    return values if clear and (np.abs(values) <= _MAX_AMOUNT).all() else None


def _with_nines(text: Text) -> Text:
    nulls, offsets, data = text.buffers()
    nines = pa.py_buffer(data.to_pybytes().translate(_TO_NINES))
    return pa.Array.from_buffers(text.type, len(text), [nulls, offsets, nines], offset=text.offset)


def _form(shape: str) -> _Form | None:
    if len(shape) > _MAX_LENGTH or not (match := _WRITTEN.fullmatch(shape)):
        return None
    signs = tuple(re.sub(r"[^-+()]", "", match[side]) for side in ("before", "after"))
    negative = signs in (("-", ""), ("", "-"), ("(", ")"))
    if not negative and signs not in (("", ""), ("+", "")):
        return None
    number = match["number"]
    valid = {".": _VALID.fullmatch(number), ",": _VALID.fullmatch(number.translate(_SWAP_MARKS))}
    currency = re.sub(r"[-+()' ]", "", match["before"] + match["after"])
    marks = "".join(mark for mark in valid if valid[mark])
    return _Form(
        number, None if number == shape else match.span("number"), negative, currency, marks
    )


def _convert(digits: Text, form: _Form, decimal: str) -> Array:
    if form.span is not None:
        digits = pc.utf8_slice_codeunits(digits, *form.span)
    for separator in set(form.number) & set(".,' ") - {decimal}:
        digits = pc.replace_substring(digits, separator, "")
    if decimal == ",":
        digits = pc.replace_substring(digits, ",", ".")
    sizes = digits.cast(pa.float64()).to_numpy()
    return 0.0 - sizes if form.negative else sizes


def _check_currency(forms: list[_Form], log: Log) -> None:
    signs = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥"}
    currencies = sorted({signs.get(form.currency, form.currency) for form in forms} - {""})
    if len(currencies) > 1:
        raise DataError(
            f"{log.sheet.place} has amounts in {listing(currencies)}. Convert them to one "
            "currency, or put each currency in its own file."
        )
    if currencies:
        log.facts["currency"] = currencies[0]


def _is_doubtful(form: _Form | None) -> bool:
    """Whether the form is that of 1.234 or 1,234, which is a number with either decimal mark."""
    return form is not None and len(form.marks) == 2 and bool(set(form.number) & set(".,"))


def _clear_mark(written: list[tuple[_Form, int]]) -> str | None:
    """The decimal mark, where some amount allows only one, or it makes no difference."""
    votes = {mark: sum(n for form, n in written if form.marks == mark) for mark in ".,"}
    if any(votes.values()) or not any(_is_doubtful(form) for form, _ in written):
        return max(votes, key=votes.__getitem__)
    return None


def _likely_mark(forms: list[_Form], cells: Text, rows: Indices, log: Log) -> str:
    """The decimal mark, where every mark in the table is followed by exactly three digits."""
    example = cells[0].as_py()
    found = {mark for form in forms if _is_doubtful(form) for mark in form.number} - {"9"}
    if len(found) == 1:
        mark = found.pop()
        if pc.any(pc.match_substring_regex(cells, r"^\D*0")).as_py():
            return mark
        # Beside 106, but never 1060, a mark that always has three digits after it groups thousands.
        # A lone digit proves little, since a zero is often written bare.
        whole = {len(form.number) for form in forms if set(form.number) == {"9"}}
        grouping = len(cells) >= 5 and 1 < max(whole, default=0) <= 3
        point_is_usual = log.sheet.separator == "," or any(
            form.currency in ("£", "$") for form in forms
        )
        if point_is_usual and (mark == "," or not grouping):
            decimal = "."
        elif grouping and not point_is_usual:
            decimal = mark.translate(_SWAP_MARKS)
        else:
            decimal = ""
        if decimal:
            role = "the decimal mark" if decimal == mark else "a thousands separator"
            log.facts["numbers"] = f"{mark!r} is {role}, as in {example}"
            if not point_is_usual:
                log.note(f"The {mark!r} in amounts such as {example} was read as {role}.")
            return decimal
    raise unsettled(
        f"{log.sheet.at(rows[0])}: the mark in {quoted(example)} could be a decimal mark or a "
        "thousands separator.",
        Choice("If decimals follow a point", {"decimal": "."}),
        Choice("If they follow a comma", {"decimal": ","}),
    )

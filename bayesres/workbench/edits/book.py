"""What holds for the whole book: its title, correlation, discount rate and margin."""

from bayesres.settings import check_choice
from bayesres.workbench.edits import entries
from bayesres.workbench.edits.target import Target, put_value
from bayesres.workbench.edits.toml_text import put


def set_label(target: Target, label: str, value: str) -> str:
    check_choice("The label", label, ("title", "currency"))
    return put_value(target.text, (label,), value.strip() or None)


def set_discount(target: Target, value: str) -> str:
    return put_value(target.text, ("discount",), entries.fraction(value) if value.strip() else None)


def set_correlation(target: Target, value: str) -> str:
    """One for every pair of segments. Without one, the total has no range."""
    if not value.strip():
        return put(target.text, ("total",), None)
    is_percentage = value.strip().endswith("%")
    correlation = entries.fraction(value) if is_percentage else entries.number(value, "0.25")
    return put_value(target.text, ("total", "correlation"), correlation)


def set_pair(target: Target, first: str, second: str, value: str) -> str:
    """The correlation of two segments in a matrix, by their positions in it."""
    assert target.plan.total is not None
    assert not isinstance(target.plan.total.correlation, float | int)
    names, text = list(target.plan.total.correlation), target.text
    for row, column in ((int(first), int(second)), (int(second), int(first))):
        keys = ("total", "correlation", names[row], column)
        text = put_value(text, keys, entries.number(value, "0.25"))
    return text


def set_margin_level(target: Target, value: str) -> str:
    """The confidence level of the margin that is booked, which is added if there is none."""
    keys = ("margins", next(iter(target.plan.margins), "value-at-risk"))
    if not value.strip():
        return put(target.text, keys, None)
    return put_value(target.text, (*keys, "level"), entries.fraction(value))

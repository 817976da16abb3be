"""Numbers as they are typed, and as they are shown for editing."""

import math
import re
from decimal import Decimal

from bayesres.errors import SettingError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII)


def number(typed: str, example: str) -> float:
    plain = typed.strip().replace("−", "-")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise SettingError(f"“{typed.strip()}” is not a number. Write it like {example}.")
    return float(plain)


def amount(typed: str) -> float | int:
    """Commas may part thousands, and nothing else."""
    plain = typed.strip().replace("−", "-")
    value = number(plain.replace(",", "") if _THOUSANDS.fullmatch(plain) else plain, "12,500.5")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def fraction(typed: str) -> float:
    """From 7.5% or 0.075. A bare 7.5 could be meant either way, and is rejected."""
    value = number(typed.strip().removesuffix("%"), "7.5%")
    if typed.strip().endswith("%"):
        return float(Decimal(repr(value)) / 100)
    if abs(value) >= 1:
        raise SettingError(f"{value:g} could be {value:g}% or {value:.0%}. Add the % sign.")
    return value


def fractions(typed: str) -> float | list[float]:
    """One, or several that are parted by a comma and a space."""
    values = [fraction(each) for each in re.split(r",\s+|;|(?<=%),?\s*(?=\S)", typed.strip())]
    return values[0] if len(values) == 1 else values


def as_percentage(value: float | tuple[float, ...] | None) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(as_percentage, value))
    return "" if value is None or math.isnan(value) else f"{100 * value:.10g}%"

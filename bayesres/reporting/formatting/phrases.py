"""Measures, dates, shares and counts, as a sentence or a label has them."""

import datetime

from bayesres.data.periods import GRAIN_NAMES, Periods

_MONTHS = "January February March April May June July August September October November December"


def is_count(measure: str) -> bool:
    return "count" in measure.lower().replace("discount", "").replace("account", "")


def claims_of(measure: str) -> str:
    """A measure in a sentence: "paid claims" or "the reported count"."""
    words = measure.replace("_", " ")
    return f"the {words}" if is_count(measure) else f"{words} claims"


def movement_in(measure: str) -> str:
    """A measure's increments on an axis: "Payments" or "Movement in incurred claims"."""
    return "Payments" if measure == "paid" else f"Movement in {claims_of(measure)}"


def period_name(periods: Periods) -> str:
    """What a development or calendar period is: "year" or "quarter"."""
    return GRAIN_NAMES[periods.development_months]


def long_date(date: datetime.date) -> str:
    """31 December 1997, whatever the machine's locale."""
    return f"{date.day} {_MONTHS.split()[date.month - 1]} {date.year}"


def share(fraction: float) -> str:
    """A fraction as a percentage, which is never rounded to nothing or to certainty."""
    if 0.9995 <= fraction < 1:
        return "over 99.9%"
    if 0 < fraction < 0.0005:
        return "under 0.1%"
    return f"{100 * fraction:z,.1f}".removesuffix(".0").replace("-", "−") + "%"


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 segment" or "2,000 segments"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"

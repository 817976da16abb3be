"""What the cells of a yield curve's file say: terms, rates and the curve that they make."""

import re
from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array
from bayesres.errors import DataError, SettingError
from bayesres.readers.sheet import Sheet, quoted

_NUMBER = r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)"
_TERM = re.compile(_NUMBER + r"[ -]*(y|yrs?|years?|m|mos?|mths?|months?|w|wks?|weeks?)?", re.I)
_RATE = re.compile(_NUMBER + r" *(%)?", re.I)
_IN_A_YEAR = {"y": 1, "m": 12, "w": 365 / 7}
MAX_TERM = 200  # years: anything longer is a calendar year, or months or days with no heading


@dataclass(frozen=True, eq=False)
class Found:
    """A curve as annual spot rates, with words on what it is and its date in ISO form."""

    terms: Array
    rates: Array
    source: str = ""
    date: str = ""


def filled_rows(sheet: Sheet) -> dict[int, list[str]]:
    """The rows that are not blank, by position, without any columns that are."""
    rows = {row: sheet.row(row) for row in sheet.filled_rows().tolist()}
    used = [k for k, column in enumerate(zip(*rows.values(), strict=True)) if any(column)]
    return {row: [cells[k] for k in used] for row, cells in rows.items()}


def is_term(cell: str) -> bool:
    return bool(_TERM.fullmatch(cell))


def is_rate(cell: str) -> bool:
    return bool(_RATE.fullmatch(cell))


def term_in(place: str, cell: str, in_a_year: float = 1) -> float:
    """A term in years. `in_a_year` is the unit of a bare number: 12 for months."""
    match = _TERM.fullmatch(cell)
    if match is None:
        raise DataError(f"{place}: {quoted(cell)} is not a term. Write 5, 5Y or 6M.")
    years = _value(match) / (_IN_A_YEAR[match[2][0].lower()] if match[2] else in_a_year)
    if not 0 <= years <= MAX_TERM:
        raise DataError(
            f"{place}: {quoted(cell)} is not a term of 0 to {MAX_TERM} years. Count terms from the "
            "valuation date, and head the column 'Months' or 'Days' if they are not in years."
        )
    return years


def rate_in(place: str, cell: str) -> float:
    """A rate's number, without regard to any per cent sign."""
    match = _RATE.fullmatch(cell)
    if match is None:
        raise DataError(f"{place}: {quoted(cell)} is not a rate. Write 0.03 or 3%.")
    return _value(match)


def unclear_scale(place: str) -> DataError:
    return DataError(
        f"{place}: the rates could be decimals or percentages. Write each with its sign, as in "
        "3.1%; or write 0.031, under a heading with no per cent sign."
    )


def have_signs(place: str, cells: list[str]) -> bool:
    """Whether rates are written with per cent signs, as all or none must be."""
    signed = {cell.endswith("%") for cell in cells}
    if len(signed) > 1:
        raise unclear_scale(place)
    return signed == {True}


def check_rising(place: str, terms: Array) -> None:
    if (falls := np.flatnonzero(np.diff(terms) <= 0)).size:
        before, after = terms[falls[0] : falls[0] + 2]
        raise DataError(f"{place}: term {after:g} follows {before:g}. List them rising, each once.")


def check_unused(place: str, what: str, **options: object) -> None:
    """Reject a choice that the file does not offer, so that it is not taken to have been made."""
    for name, value in options.items():
        if value is not None:
            raise SettingError(f"{place} is {what}, so {name} does not apply to it. Leave it out.")


def _value(match: re.Match[str]) -> float:
    return float(match[1].replace(",", "."))

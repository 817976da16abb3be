"""Reading a yield curve: a column of terms beside a column of spot rates."""

import re

from bayesres.errors import DataError
from bayesres.files import PathLike
from bayesres.readers.formats.detect import open_sheets
from bayesres.readers.sheet import Sheet, quoted

_NUMBER = r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)"
_TERM = re.compile(_NUMBER + r" *(y|years?|m|months?)?", re.IGNORECASE)
_RATE = re.compile(_NUMBER + r" *(%)?", re.IGNORECASE)
_PER_CENT = re.compile(r"%|per ?cent|\bpct\b")
_PLAUSIBLE = 0.2  # the largest rate that is taken for a decimal without question


def read_curve(path: PathLike) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The terms in years and the rates as decimals. Titles above the table are passed over."""
    sheets = [sheet for sheet in open_sheets(path, None, None) if len(sheet.filled_rows())]
    if len(sheets) != 1:
        raise DataError(f"{path} has {len(sheets)} sheets with data. Save the curve on its own.")
    sheet = sheets[0]
    rows = {row: [cell for cell in sheet.row(row) if cell] for row in sheet.filled_rows().tolist()}
    first = next((row for row, cells in rows.items() if _begins_table(cells)), None)
    if first is None:
        raise DataError(f"{sheet.place} has no yield curve. Give a column of terms, then of rates.")
    above = [cells for row, cells in rows.items() if row < first]
    headings = [cell.lower() for cell in above[-1]] if above else [""]
    if "forward" in headings[-1]:
        raise DataError(f"{sheet.place} holds forward rates. Give spot rates.")

    terms, written = [], []
    for row in (row for row in rows if row >= first):
        term, rate = _cells(sheet, row, rows[row])
        in_months = term[2].lower().startswith("m") if term[2] else "month" in headings[0]
        terms.append(_value(term) / (12 if in_months else 1))
        written.append(rate)
    scale = 100 if _in_per_cent(sheet, written, headings[-1]) else 1
    return tuple(terms), tuple(_value(rate) / scale for rate in written)


def _begins_table(cells: list[str]) -> bool:
    return len(cells) > 1 and bool(_TERM.fullmatch(cells[0]) or _RATE.fullmatch(cells[1]))


def _cells(sheet: Sheet, row: int, cells: list[str]) -> tuple[re.Match[str], re.Match[str]]:
    if len(cells) != 2:
        raise DataError(
            f"{sheet.at(row)}: a yield curve has two cells in each row, a term and a rate, and "
            f"this row has {len(cells)}. Fill in the rate, or remove everything else."
        )
    term, rate = _TERM.fullmatch(cells[0]), _RATE.fullmatch(cells[1])
    if term is None:
        raise DataError(f"{sheet.at(row)}: {quoted(cells[0])} is not a term. Write 5, 5Y or 6M.")
    if rate is None:
        raise DataError(f"{sheet.at(row)}: {quoted(cells[1])} is not a rate. Write 0.03 or 3%.")
    return term, rate


def _in_per_cent(sheet: Sheet, rates: list[re.Match[str]], heading: str) -> bool:
    signed = {bool(rate[2]) for rate in rates}
    if signed == {True}:
        return True
    # A workbook shows 3% and stores 0.03, so a heading alone does not settle it.
    large = max(abs(_value(rate)) for rate in rates) > _PLAUSIBLE
    if len(signed) > 1 or large != bool(_PER_CENT.search(heading)):
        raise DataError(
            f"{sheet.place}: the rates could be decimals or percentages. Write each with its "
            "sign, as in 3.1%; or write 0.031, under a heading with no per cent sign."
        )
    return large


def _value(match: re.Match[str]) -> float:
    return float(match[1].replace(",", "."))

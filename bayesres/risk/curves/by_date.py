"""Files with terms across the top and a row for each day: the Bank of England's and the Treasury's.

Neither says in its cells how its rates are quoted, so each is known by its own headings.

- The Bank of England heads its terms "years:". Its spot rates are continuously compounded, in per
  cent. A workbook has a sheet for the short end, one for the whole curve, and two of forward rates.
- The US Treasury heads them "Date", "1 Mo", ... "30 Yr". Its rates are par yields, in per cent, on
  bonds with coupons twice a year.
"""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from bayesres.errors import DataError
from bayesres.readers.parsing.time_labels import readings
from bayesres.readers.sheet import Sheet, quoted
from bayesres.risk.curves.cells import (
    Found,
    check_rising,
    filled_rows,
    have_signs,
    is_rate,
    is_term,
    rate_in,
    term_in,
    unclear_scale,
)
from bayesres.risk.curves.conversions import CONTINUOUS, from_compounded, from_par_yields

MAX_DAYS_OLD = 7  # a valuation date may be a weekend or a holiday
_TREASURY_MONTHS = re.compile(r"\d+[ _]mo", re.I)
_NOT_NOMINAL = re.compile(r"(?<![a-z])(?:real|inflation)(?![a-z])", re.I)
_NOT_SPOT = re.compile(r"forward|fwd|\bpar\b", re.I)
_NO_RATE = {"", "n/a", "na", "nd", "#n/a", "-"}
_MIN_LONG_RATE = 0.15  # per cent: if a curve of over five years stays below it, suspect decimals
_EPOCH = datetime.date(1970, 1, 1)


@dataclass(frozen=True, eq=False)
class DatedTable:
    """A sheet's rows from the row of terms down, and the words above it."""

    sheet: Sheet
    header: int
    rows: dict[int, list[str]]
    titles: str

    @property
    def is_bank_of_england(self) -> bool:
        return self.rows[self.header][0].lower() == "years:"


def dated_table(sheet: Sheet) -> DatedTable | None:
    """The sheet's table, if it has either publisher's headings."""
    titles = [sheet.name]
    for header in sheet.filled_rows()[:15].tolist():
        first, *others = filter(None, sheet.row(header))
        is_treasury = first.lower() == "date" and any(map(_TREASURY_MONTHS.fullmatch, others))
        if is_treasury or (first.lower() == "years:" and others):
            side = sheet.row(header).index(first)
            rows = {row: sheet.row(row)[side:] for row in filled_rows(sheet) if row >= header}
            return DatedTable(sheet, header, rows, " ".join(titles))
        titles += [first, *others]
    return None


def read_by_date(path: str, tables: list[DatedTable], date: datetime.date | None) -> Found:
    """The curve on a date, or on the last business day before it. By default, the latest."""
    if tables[0].is_bank_of_england:
        tables = _spot_tables(path, tables)
    elif len(tables) > 1:
        raise DataError(f"{path} has {len(tables)} sheets of yields. Save one on its own.")
    dated = [_rows_by_date(table) for table in tables]
    day = _chosen_day(path, {day for rows in dated for day in rows}, date)
    quotes: dict[float, float] = {}
    for table, rows in zip(tables, dated, strict=True):
        quotes |= _quotes(table, rows[day]) if day in rows else {}
    terms, rates = np.array(sorted(quotes.items())).T
    if tables[0].is_bank_of_england:
        rates = from_compounded(rates, CONTINUOUS)
        source = "the Bank of England's spot curve at {}, converted from continuous compounding"
    else:
        rates = from_par_yields(terms, rates, 2)
        source = "spot rates derived from the US Treasury's par yields at {}"
    return Found(terms, rates, source.format(day), day.isoformat())


def _spot_tables(path: str, tables: list[DatedTable]) -> list[DatedTable]:
    words = " ".join([PurePath(path).stem, *(table.titles for table in tables)])
    if match := _NOT_NOMINAL.search(words):
        raise DataError(
            f"{path} is named or titled as the Bank of England's {match[0].lower()} curve, and "
            "projected claims include inflation. Give its nominal or OIS curve."
        )
    spot = [x for x in tables if "spot" in x.titles.lower() and not _NOT_SPOT.search(x.titles)]
    if not spot:
        raise DataError(
            f"{tables[0].sheet.place} is not titled as a spot curve. Give the Bank of England's "
            "whole workbook, or its sheet 'spot curve' with the title."
        )
    if len({"short" in table.titles.lower() for table in spot}) < len(spot):
        raise DataError(f"{path} has {len(spot)} sheets of spot rates. Save one on its own.")
    return spot


def _rows_by_date(table: DatedTable) -> dict[datetime.date, int]:
    """The position of each row that has rates. The Bank leaves holidays blank."""
    rows = {
        row: cells
        for row, cells in table.rows.items()
        if cells != table.rows[table.header] and any(map(is_rate, cells[1:]))
    }
    found = [readings(cells[0]) for cells in rows.values()]
    orders = ["day-first", "month-first"][:: 1 if table.is_bank_of_england else -1]
    days = np.array([[x.get(order, x.get("serial", np.nan)) for x in found] for order in orders])
    if not rows:
        return {}
    # A spreadsheet may have swapped day and month. Read wrongly, daily dates scatter over a year.
    chosen = min(days, key=lambda each: (np.isnan(each).sum(), np.nan_to_num(np.ptp(each))))
    dated: dict[datetime.date, int] = {}
    for (row, cells), number in zip(rows.items(), chosen, strict=True):
        if np.isnan(number):
            raise DataError(
                f"{table.sheet.at(row)}: {quoted(cells[0])} is not a date. Write it as 2025-12-31, "
                "or delete the row."
            )
        day = _EPOCH + datetime.timedelta(days=int(number))
        if rows[dated.setdefault(day, row)][1:] != cells[1:]:
            raise DataError(f"{table.sheet.at(dated[day], row)}: {day} has two curves. Keep one.")
    return dated


def _chosen_day(
    path: str, days: Iterable[datetime.date], wanted: datetime.date | None
) -> datetime.date:
    listed = sorted(days)
    if not listed:
        raise DataError(f"{path} has terms, but no row of rates below them. Download it again.")
    if wanted is None:
        return listed[-1]
    near = [day for day in listed if 0 <= (wanted - day).days <= MAX_DAYS_OLD]
    if not near:
        raise DataError(
            f"{path} has no curve for {wanted} or the week before it. Its dates run from "
            f"{listed[0]} to {listed[-1]}: choose one of those, or download another file."
        )
    return near[-1]


def _quotes(table: DatedTable, row: int) -> dict[float, float]:
    """A row's rates as decimals, by term. Not every term is quoted on every day."""
    sheet, headings = table.sheet, table.rows[table.header]
    pairs = [
        (heading.replace("_", " "), cell)
        for heading, cell in zip(headings[1:], table.rows[row][1:], strict=True)
        if cell.lower() not in _NO_RATE
    ]
    pairs = [(heading, cell) for heading, cell in pairs if is_term(heading) or is_rate(cell)]
    terms = np.array([term_in(sheet.at(table.header), heading) for heading, _ in pairs])
    rates = np.array([rate_in(sheet.at(row), cell) for _, cell in pairs])
    if table.is_bank_of_england:  # its terms are whole months, which a CSV file may have rounded
        months = np.round(12 * terms)
        terms = np.where(np.abs(12 * terms - months) < 0.1, months / 12, terms)
    check_rising(sheet.at(table.header), np.append(0.0, np.sort(terms)))
    signed = have_signs(sheet.at(row), [cell for _, cell in pairs])
    if not signed and terms.max() > 5 and np.abs(rates).max() < _MIN_LONG_RATE:
        raise unclear_scale(sheet.at(row))
    return dict(zip(terms.tolist(), (rates / 100).tolist(), strict=True))

"""Finding the tables in a sheet, and telling their rows from titles, totals and footnotes."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from bayesres.arrays import Indices, Mask
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import is_prior, is_summary, measure_in, role
from bayesres.readers.parsing.numbers import is_amount
from bayesres.readers.parsing.time_labels import is_time, readings
from bayesres.readers.sheet import Labels, Sheet, Text, is_filled
from bayesres.readers.tables.header_row import Header, header_at

TOP_ROWS = 100  # that are searched for a header
_MOST_ODD_CELLS = 300_000  # in rows with no origin; any more are faults, and get no closer look


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """A header and its rows.

    Attributes:
        sheet: Where it is.
        header: Its headings.
        rows: The rows that must be data. One that cannot be read is a fault.
        skipped: The titles, totals and footnotes.
        prior: The rows that lump earlier origins together.
        rest: The rows of any table beneath it that is no triangle, such as one of factors.
        title: The words above it.
    """

    sheet: Sheet
    header: Header
    rows: Indices
    skipped: list[int]
    prior: list[int]
    rest: Indices
    title: str

    def cells(self, column: int) -> Text:
        return self.sheet.cells(column, self.rows)

    def times(self, column: int) -> Labels:
        return self.sheet.times(column, self.rows)


def find_tables(sheet: Sheet, options: ReadingOptions) -> list[Table]:
    """The tables in a sheet, which may stand one above another or side by side."""
    filled = sheet.filled_rows()
    headers = (header_at(sheet, row, options) for row in filled[:TOP_ROWS].tolist())
    header = next(filter(None, headers), None)
    tables: list[Table] = []
    above = [] if header is None else filled[filled < header.row].tolist()
    while header is not None:
        rows = filled[filled > header.row]
        timed = _timed(sheet, header, rows)
        following = _next_header(sheet, header, rows, timed, options)
        inside = rows < (sheet.height if following is None else following.row)
        table = _table(sheet, header, rows[inside], timed[inside], above)
        if len(table.rows):
            tables += _side_by_side(table, above)
        above = _closing_words(sheet, rows[inside])
        header = following
    return tables


def table_under(sheet: Sheet, header: Header, rows: Indices) -> Table:
    """The table of those of some rows that are beneath a header."""
    rows = rows[rows > header.row]
    return _table(sheet, header, rows, _timed(sheet, header, rows), [])


def _closing_words(sheet: Sheet, rows: Indices) -> list[int]:
    """The last few of the rows that have no numbers, which may be the next table's title."""
    upwards = reversed(rows[-3:].tolist())
    return sorted(itertools.takewhile(lambda row: not _numbers(sheet.row(row)), upwards))


def _timed(sheet: Sheet, header: Header, rows: Indices) -> Mask:
    """The rows with a label of time in each column that should have one."""
    timed = np.ones(len(rows), dtype=bool)
    for column in header.origins[:1] + header.developments[:1]:
        labels, codes = sheet.times(column, rows)
        timed &= np.array([is_time(label) for label in labels], dtype=bool)[codes]
    return timed


def _first_odd(sheet: Sheet, rows: Indices) -> list[int]:
    return rows[: _MOST_ODD_CELLS // max(len(sheet.columns), 10)].tolist()


def _next_header(
    sheet: Sheet, header: Header, rows: Indices, timed: Mask, options: ReadingOptions
) -> Header | None:
    """The header of the next table. The same one again, straight after data, is a page break."""
    own = sheet.row(header.row)
    for k in _first_odd(sheet, np.flatnonzero(~timed)):
        cells = sheet.row(rows[k])
        if not any(is_time(cell) or role(cell) for cell in set(cells)) and cells != own:
            continue
        after_data = not k or _numbers(sheet.row(rows[k - 1])) > 0
        if header.developments and (
            is_time(cells[header.developments[0]]) or (cells == own and after_data)
        ):
            continue
        following = header_at(sheet, int(rows[k]), options)
        if following is None:
            continue
        # A subtotal or a mislabelled row can pass for ages, if its amounts are small.
        adjoining = rows[k] - 1 == (rows[k - 1] if k else header.row)
        unlikely = (after_data and adjoining) or any(map(is_summary, cells))
        if not unlikely or all(cells[j] == own[j] for j in following.across):
            return following
    return None


def _table(sheet: Sheet, header: Header, rows: Indices, timed: Mask, above: list[int]) -> Table:
    end = _end(sheet, header, rows, timed)
    rows, timed, rest = rows[:end], timed[:end], rows[end:]
    data = rows[timed]
    first, last = (data[0], data[-1]) if len(data) else (sheet.height, sheet.height)
    skipped, prior, titles = [], [], list(above)
    keys, own = header.origins[:1] + header.developments[:1], sheet.row(header.row)
    for row in _first_odd(sheet, rows[~timed]):
        cells = sheet.row(row)
        labels = [cells[j] for j in keys]
        if is_prior(labels[0]) and _numbers(cells):
            prior.append(row)
        elif cells == own or _is_aside(cells, labels):
            skipped.append(row)
        elif len(labels) > 1 and any(map(is_time, labels)) and _numbers(cells) > 1:
            continue
        elif row < first and not _numbers(cells):
            skipped.append(row)
            titles.append(row)
        elif row > last and _is_footer(sheet, header, row, last):
            skipped.append(row)
    return Table(
        sheet=sheet,
        header=header,
        rows=np.delete(rows, np.searchsorted(rows, skipped + prior)),
        skipped=above + skipped,
        prior=prior,
        rest=rest,
        title=_title(sheet, titles, range(len(sheet.columns))),
    )


def _end(sheet: Sheet, header: Header, rows: Indices, timed: Mask) -> int:
    """How many rows come before other headings over the origins, or a title of factors."""
    own, odd = sheet.row(header.row), np.flatnonzero(~timed & (np.cumsum(timed) > 0))
    for k in _first_odd(sheet, odd):
        cells = sheet.row(rows[k])
        is_heading = (
            role(cells[header.origins[0]]) in ("origin", "period") and sum(map(bool, cells)) > 1
        )
        is_title = rows[k] - rows[k - 1] > 1 and measure_in(" ".join(cells)) == "derived"
        if (is_heading or is_title) and cells != own and not _numbers(cells) and timed[k:].any():
            return k
    return len(rows)


def _numbers(cells: list[str]) -> int:
    return sum(map(is_amount, filter(None, cells)))


def _is_aside(cells: list[str], labels: list[str]) -> bool:
    """Whether a row is a total, a comment or a ruled line, wherever it stands."""
    text = "".join(cells)
    if text.startswith(("# ", "//")) or not any(map(str.isalnum, text)):
        return True
    return any(map(is_summary, labels if any(labels) else cells))


def _is_footer(sheet: Sheet, header: Header, row: int, last: int) -> bool:
    """Whether a row after the last origin is something other than a mislabelled origin."""
    cells = sheet.row(row)
    if not _numbers(cells):
        return True
    if re.fullmatch(r"\D{0,3}\d\S{1,8}", cells[header.origins[0]]):
        return False
    if row > last + 1:
        return True
    if not header.across:
        return (
            not any(cells[j] for j in header.origins + header.developments) or _numbers(cells) < 2
        )
    # An unlabelled total is longer than the youngest origin.
    youngest = sheet.row(last)
    return sum(bool(cells[j]) - bool(youngest[j]) for j in header.across) > 0


def _title(sheet: Sheet, rows: list[int], columns: range) -> str:
    lines = (" ".join(filter(None, sheet.row(row)[columns.start : columns.stop])) for row in rows)
    return "; ".join(" ".join(line.split())[:200] for line in lines if any(map(str.isalpha, line)))


def _side_by_side(table: Table, above: list[int]) -> list[Table]:
    """The tables of a wide header in which the ages start again."""
    header, sheet = table.header, table.sheet
    blocks: list[list[int]] = [[]]
    seen: set[object] = set()
    for column in header.across:
        age = tuple(readings(header.headings[column]).items())
        if age in seen:
            blocks.append([])
            seen.clear()
        blocks[-1].append(column)
        seen.add(age)
    if len(blocks) == 1:
        return [table]
    tables, left = [], 0
    for block in blocks:
        beside = [j for j in range(left, block[0]) if role(header.headings[j]) == "origin"]
        own = replace(header, origins=beside or header.origins[:1], across=block)
        labelled = is_filled(table.cells(own.origins[0]))
        title = _title(sheet, above, range(left, block[-1] + 1))
        rows = table.rows[labelled] if beside and left else table.rows
        tables.append(replace(table, header=own, title=title, rows=rows))
        left = block[-1] + 1
    return tables

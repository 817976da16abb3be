"""Tables in which no header was recognised: a bare matrix, or columns with unknown headings."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from bayesres.arrays import Indices, Mask
from bayesres.notes import listing
from bayesres.readers.account import Choice, DoubtError, unsettled
from bayesres.readers.limits import MAX_PERIODS
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.parsing.heading_terms import find_heading, role
from bayesres.readers.parsing.numbers import is_amount, number_in
from bayesres.readers.parsing.time_labels import in_sequence, is_time, likeliest_kind
from bayesres.readers.sheet import Sheet, cell_range, column_letters, quoted
from bayesres.readers.tables.find_tables import TOP_ROWS, Table, table_under, title_of
from bayesres.readers.tables.header_row import Header
from bayesres.readers.tables.number_blocks import blocks_of

_MAX_CELLS = 200_000  # that are searched for a bare matrix
_MAX_GUESSES = 4  # columns that might hold times


def bare_tables(sheet: Sheet, options: ReadingOptions) -> list[Table]:
    """Each block of numbers that has the shape of a triangle, or that the user gave as one."""
    rows, letters = sheet.filled_rows(), _letters(sheet)
    if options.origin is not None or options.development is not None:
        if options.origin not in letters or options.development not in letters:
            return []
        origin, development = letters.index(options.origin), letters.index(options.development)
        timed = (row for row in rows[:TOP_ROWS] if is_time(sheet.row(row)[origin]))
        top = int(next(timed, sheet.height)) - 1
        header = Header(row=top, headings=letters, origins=[origin], developments=[development])
        return [table for table in [table_under(sheet, header, rows)] if len(table.rows)]
    if not 0 < len(rows) <= min(MAX_PERIODS + TOP_ROWS, _MAX_CELLS / max(len(letters), 1)):
        return []
    filled = np.array([[is_amount(x) or is_time(x) for x in sheet.row(row)] for row in rows])
    # A blank row may lie within a matrix, so that is tried first.
    across, held = np.arange(len(letters)), filled.any(axis=1)
    joined = blocks_of(filled[held], np.arange(held.sum()), across)
    whole = [_matrix(sheet, rows[held][own], columns, sure=False) for own, columns in joined]
    if len(whole) == 1 and whole[0] and not options.cells:
        return [whole[0]]
    blocks = blocks_of(filled, rows, across)
    tables = (_matrix(sheet, *block, sure=bool(options.cells)) for block in blocks)
    return list(filter(None, tables))


def no_table(sheets: list[Sheet], file: str, options: ReadingOptions) -> DoubtError:
    """Why no table was found, with any pairs of columns that could be its origins and ages."""
    tops = [(sheet, row) for sheet in sheets for row in sheet.filled_rows()[:TOP_ROWS].tolist()]
    lines = [sheet.row(row) for sheet, row in tops]
    place = sheets[0].place if len(sheets) == 1 else file
    worded = [sum(cell[:1].isalpha() for cell in line) for line in lines[:20]]
    likeliest = lines[int(np.argmax(worded))] if any(worded) else []
    shown = listing((quoted(cell) for cell in likeliest if cell), limit=12) or "missing"
    for name in filter(None, (options.origin, options.development)):
        if all(find_heading(line, name) is None for line in lines):
            return unsettled(f"{place} has no column {name!r}. Its headings are {shown}.")
    if len(tops) == 1:
        return unsettled(f"{place} has only one row. Export the claims with their headings.")
    guesses, hint = [], ""
    if any(sum(map(is_amount, line)) > 3 for line in lines):
        hint = f" For a matrix of amounts, give its range with {option('cells')}."
    elif sum(bool(re.search(r"\d +\d+ +\d", line[0])) for line in lines) > 2:
        hint = " Spaces do not part columns: save it with commas or tabs."
    if tops:
        sheet, row = tops[int(np.argmax(worded))]
        has_headings = max(worded) > 2
        guesses = _guesses(sheet, row, likeliest if has_headings else _letters(sheet), options)
    return unsettled(
        f"{place}: no triangle was found. It needs origins such as 1990 or 1990Q1, and either a "
        f"column for each age or one column of ages or dates. The headings seem to be {shown}."
        f"{hint}",
        *guesses,
        guesses=True,
    )


def _letters(sheet: Sheet) -> list[str]:
    return [column_letters(j) for j in range(len(sheet.columns))]


def _guesses(sheet: Sheet, top: int, headings: list[str], options: ReadingOptions) -> list[Choice]:
    below = [sheet.row(row) for row in range(top + 1, min(top + 30, sheet.height))]
    timed = [
        name
        for j, name in enumerate(headings)
        if name
        and role(name) in ("", "origin", "development", "period")
        and sum(is_time(row[j]) for row in below) > 0.7 * len(below)
    ]
    pairs = [
        (origin, development)
        for origin, development in itertools.permutations(timed[:_MAX_GUESSES], 2)
        if role(origin) != "development" and role(development) != "origin"
        if options.origin in (None, origin) and options.development in (None, development)
    ]
    return [
        Choice(
            f"If {quoted(origin)} has the origins, and {quoted(development)} the ages or dates",
            {"origin": origin, "development": development},
        )
        for origin, development in pairs
    ]


def _matrix(sheet: Sheet, rows: Indices, columns: Indices, sure: bool) -> Table | None:
    """A block as a wide table, with numbers for whichever labels it lacks."""
    top, headings, side = int(rows[0]) - 1, [""] * (len(sheet.columns) + 1), None
    above = [sheet.row(top)[j] for j in columns] if top >= 0 else []
    if in_sequence(labels := [sheet.row(rows[0])[j] for j in columns]):
        top, rows, above = top + 1, rows[1:], []
    else:
        labels = []
        # Rows may be numbered before their origins, as R writes them.
        while len(columns) and in_sequence([sheet.row(row)[columns[0]] for row in rows[:5]]):
            side, columns, above = int(columns[0]), columns[1:], above[1:]
    if len(rows) < 2 or len(columns) < 2:
        return None
    filled = np.abs([[number_in(sheet.row(row)[j])[0] for j in columns] for row in rows]) > 0
    if not sure and not _is_triangle(filled) and _is_triangle(filled[:-1]):
        rows, filled = rows[:-1], filled[:-1]  # a row of totals
    # Headings that differ in more than a number may tell of other things than ages, unless each
    # column is a step shorter than the last.
    plain = len({re.sub(r"\d+|^[A-Z]$", "", text) for text in above[1:]}) < 2
    plain |= len(columns) > 3 and (np.diff(filled.sum(axis=0)) == -1).all()
    if not sure and not (plain and _is_triangle(filled)):
        return None
    for age, j in enumerate(columns.tolist()):
        headings[j] = labels[age] if labels else str(age + 1)
    numbers = [""] * sheet.height
    if side is None:
        side, order = len(sheet.columns), 1 if filled[0].sum() >= filled[-1].sum() else -1
        for origin, row in enumerate(rows[::order].tolist(), start=1):
            numbers[row] = str(origin)
        if labels and likeliest_kind(labels) != "number" and not filled[-1, 0]:
            for row, label in zip(rows.tolist(), labels, strict=False):  # valuations, so it leans
                numbers[row] = label
    titles = [row for row in sheet.filled_rows().tolist() if rows[0] - 4 <= row < rows[0]]
    numeric = np.vstack([sheet.numeric, np.zeros(sheet.height, dtype=bool)])
    place = cell_range(rows, columns)
    return Table(
        sheet=replace(sheet, columns=[*sheet.columns, pa.array(numbers)], numeric=numeric),
        header=Header(row=top, headings=headings, origins=[side], across=columns.tolist()),
        rows=rows,
        skipped=titles,
        title=title_of(sheet, titles, range(len(sheet.columns))),
        changes=[(f"The amounts in {place} lack labels, and were numbered in order.", False)],
    )


def _is_triangle(filled: Mask) -> bool:
    """Whether rows end, or else begin, in steps that lead down to a last row of one step."""
    width = filled.shape[1]
    ends, starts = width - np.argmax(filled[:, ::-1], axis=1), np.argmax(filled, axis=1)
    for lengths in (ends, ends[::-1], width - starts):
        steps = -np.diff(lengths)
        if len(steps) and steps.min() >= 0 and lengths[-1] <= steps[-1]:
            return bool(filled.any(axis=1).all())
    return False

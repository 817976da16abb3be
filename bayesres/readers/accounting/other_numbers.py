"""The blocks of a file: those that were read, and every number that was not."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayesres.arrays import Array, Indices
from bayesres.notes import listing
from bayesres.readers.account import Block, Choice, Status
from bayesres.readers.accounting.arithmetic import LABELS, LATEST, Workings
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import is_total, role, says_policy_term, words
from bayesres.readers.parsing.time_labels import readings as time_readings
from bayesres.readers.read_log import Log
from bayesres.readers.read_table import Reading
from bayesres.readers.sheet import Sheet, cell_range, distinct, is_filled, quoted
from bayesres.readers.tables.find_tables import Table
from bayesres.readers.tables.number_blocks import blocks_of

_MAX_CELLS = 60_000  # of a sheet outside its tables, that are examined
_MAX_ROWS = 500  # of a column beside a table
_IMMATERIAL = 0.002  # of the claims to date
_LABEL_ROLES = ("label", "segment", "origin", "development", "period")
PRIOR, SLIGHT = "earlier origins", "too small to be claims"


def used_blocks(reading: Reading) -> list[Block]:
    table, columns = reading.table, reading.columns
    rows = table.rows[[0, -1]]
    uses = {
        f"{name or 'claim'} amounts".replace("_count amounts", " counts"): held
        for name, held in columns.amounts.items()
    }
    uses |= {} if columns.exposure is None else {"exposure": [columns.exposure]}
    blocks = [_block(table.sheet, rows, held, "used", what) for what, held in uses.items()]
    for own, status, what in [
        (table.unwanted, "ignored", "rows that were not chosen"),
        *reading.left_out,
    ]:
        if len(own):
            blocks.append(_block(table.sheet, own, columns.numbers, status, what))
    if table.prior:
        blocks.append(_block(table.sheet, table.prior, columns.numbers, "doubted", PRIOR))
    return blocks


def other_blocks(
    sheets: list[Sheet], tables: list[Table], readings: list[Reading], options: ReadingOptions
) -> list[Block]:
    """What the numbers are that lie beside the tables that were read, or in no table at all."""
    workings = Workings(readings)
    blocks: list[Block] = []
    firsts = (triangle for each in readings for triangle in list(each.triangles.values())[:1])
    size = max(
        (np.nanmax(np.abs(grid), initial=0) for x in firsts for grid in x.measures.values()),
        default=0.0,
    )
    for reading in readings:
        blocks += _beside(reading, tables, workings, options, size)
    for sheet in sheets:
        own = [table for table in tables if table.sheet.place == sheet.place]
        for rows, columns in _outside(sheet, own, workings):
            block = _explained(sheet, rows, columns, workings, size)
            is_near = any(
                each.table.sheet.place == sheet.place
                and rows[0] - 3 < each.table.rows[-1]
                and rows[-1] + 3 > each.table.rows[0]
                for each in readings
            )
            if options.positions and block.status == "doubted" and not is_near:
                block = replace(block, status="ignored", what="apart from the table chosen")
            blocks.append(block)
    return blocks


def report_doubted(blocks: list[Block], log: Log) -> None:
    """One warning for all that nothing explains."""
    if slight := [block.place for block in blocks if block.what.endswith(SLIGHT)]:
        log.note(f"The numbers in {listing(slight)}, which are {SLIGHT}, were not used.")
    doubted = [block for block in blocks if block.status == "doubted" and block.what != PRIOR]
    if doubted:
        names = listing(f"{block.place} ({block.what})".removesuffix(" ()") for block in doubted)
        log.warn(
            f"The numbers in {names} were not used, and do not follow from those that were.",
            Choice("If they have no bearing", {"ignore": [block.place for block in doubted[:20]]}),
        )


def _block(
    sheet: Sheet, rows: Indices | list[int], columns: Indices | list[int], status: Status, what: str
) -> Block:
    return Block(sheet=sheet.name, cells=cell_range(rows, columns), status=status, what=what)


def _beside(
    reading: Reading, tables: list[Table], workings: Workings, options: ReadingOptions, size: float
) -> Iterator[Block]:
    """The columns that share a table's rows."""
    table, columns = reading.table, reading.columns
    sheet, rows = table.sheet, table.rows[:_MAX_ROWS]
    taken = {columns.origin, columns.development, columns.measure, *columns.by, *columns.claim}
    taken |= set(columns.numbers)
    for other in tables:
        if (
            other.sheet.place == sheet.place
            and other.rows[0] <= rows[-1]
            and other.rows[-1] >= rows[0]
        ):
            taken |= {*other.header.across, *other.header.origins[:1]}
    for j in sorted(set(range(len(sheet.columns))) - taken):
        heading, filled = table.header.headings[j], table.rows[is_filled(table.cells(j))]
        own = filled[:_MAX_ROWS]
        values = workings.numbers(sheet, own, np.array([j]))[0] if len(own) else np.zeros(0)
        if not (np.abs(values) > 0).any():
            continue
        name = quoted(heading) if heading else ""
        if j in columns.ignored or (options.amounts and not table.header.across):
            yield _block(sheet, filled, [j], "ignored", f"{name}, as asked")
        elif _is_descriptive(reading, j, own, values.ravel()):
            yield _block(sheet, filled, [j], "ignored", f"{name}: {LABELS}".lstrip(": "))
        else:
            block = _explained(sheet, own, np.array([j]), workings, size, heading)
            yield replace(block, cells=cell_range(filled, [j]))


def _is_descriptive(reading: Reading, column: int, rows: Indices, values: Array) -> bool:
    """Whether a column's numbers are codes, times, a constant, or terms of each claim's policy."""
    table, heading = reading.table, reading.table.header.headings[column]
    labels, codes = distinct(table.sheet.cells(column, rows))
    if len(labels) == 1 and len(rows) > 2 and (not role(heading) or says_policy_term(heading)):
        return True
    is_index = column == 0 and not heading and not table.header.across  # as pandas and R write
    if (is_index or role(heading) in _LABEL_ROLES) and not (values % 1 > 0).any():
        return True
    if not table.header.across and all(
        set(time_readings(x)) - {"number", "serial"} for x in labels
    ):
        return True
    if (
        not reading.columns.claim
        or role(heading) not in ("", "side")
        or 3 * len(labels) > len(rows)
    ):
        return False
    claims = distinct(table.sheet.cells(reading.columns.claim[0], rows))[1]
    return len(set(zip(claims, codes, strict=True))) == claims.max() + 1 > 2 * len(labels)


def _outside(
    sheet: Sheet, tables: list[Table], workings: Workings
) -> list[tuple[Indices, Indices]]:
    """The blocks of numbers in the rows of a sheet that are in no table."""
    free = np.ones(sheet.height, dtype=bool)
    for table in tables:
        free[table.rows] = free[table.prior] = False
        free[max(table.header.row, 0)] &= table.header.row < 0
    if not free.any():
        return []
    rows, columns = sheet.filled_rows(), np.arange(len(sheet.columns))
    rows = rows[free[rows]]
    seen, unseen = np.split(rows, [_MAX_CELLS // max(len(columns), 1)])
    if not len(seen):
        return []
    filled = np.abs(workings.numbers(sheet, seen, columns)[0]) > 0
    return blocks_of(filled, seen, columns) + [(unseen, columns)] * bool(len(unseen))


def _explained(
    sheet: Sheet,
    rows: Indices,
    columns: Indices,
    workings: Workings,
    size: float,
    heading: str = "",
) -> Block:
    values, rounding = workings.numbers(sheet, rows[:_MAX_ROWS], columns)
    names, left = workings.by_lines(values, rounding)
    label = heading or _label(sheet, int(rows[0]), int(columns[0]))
    named = f"{quoted(label)}: " if label else ""
    others = values[left]
    if (
        left.sum() < 3
        and all("year" in time_readings(f"{x:.0f}") for x in others)
        and not is_total(label)
    ):
        names, others = names or [LABELS], others[:0]
    if len(others) == 1 and _sums_those_above(sheet, rows, columns, left, workings):
        names, others = [*names, "the total of its column"], others[:0]
    if not len(others):
        workings_used = [name for name in names if name != LABELS]
        status: Status = "derived" if workings_used else "ignored"
        block = _block(sheet, rows, columns, status, named + listing(workings_used or names))
        return replace(
            block, ties=LATEST in names or _holds_latest_total(values, rounding, workings)
        )
    is_a_total = "total" in words(label)
    if not is_a_total and len(others) < 15 and np.abs(others).max() < _IMMATERIAL * size:
        return _block(sheet, rows, columns, "ignored", named + SLIGHT)
    what = quoted(label) + ", which does not tie" * is_a_total if label else ""
    return _block(sheet, rows, columns, "doubted", what)


def _holds_latest_total(values: Array, rounding: Array, workings: Workings) -> bool:
    return bool((np.abs(values - workings.latest_total) <= rounding).any())


def _sums_those_above(
    sheet: Sheet, rows: Indices, columns: Indices, left: np.ndarray, workings: Workings
) -> bool:
    i, j = np.argwhere(left)[0]
    above = np.arange(max(rows[i] - _MAX_ROWS, 0), rows[i] + 1)
    values, rounding = (
        np.nan_to_num(x[::-1, 0]) for x in workings.numbers(sheet, above, columns[[j]])
    )
    return bool((np.abs(np.cumsum(values[1:]) - values[0]) <= np.cumsum(rounding[1:]))[1:].any())


def _label(sheet: Sheet, row: int, column: int) -> str:
    """The nearest words to the left of a block, or else just above it."""
    above = sheet.row(row - 1)[column : column + 1] if row else []
    near = [*sheet.row(row)[:column], *above]
    return next((text for text in near if any(map(str.isalpha, text))), "")

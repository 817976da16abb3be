"""Splitting a table into segments, and refusing to add segments up unasked."""

import re
import unicodedata
from collections.abc import Hashable

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesres.arrays import Indices
from bayesres.errors import DataError
from bayesres.notes import listing
from bayesres.readers.account import Choice, unsettled
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import role
from bayesres.readers.parsing.numbers import is_amount
from bayesres.readers.parsing.time_labels import readings
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import Text, cell_range, column_letters, distinct, is_filled, quoted
from bayesres.readers.tables.column_roles import Columns
from bayesres.readers.tables.find_tables import Table

_MAX_SEGMENTS = 5_000  # a column with more values than this identifies claims


def filled_down(cells: Text) -> Text:
    """Labels written only at the head of each group, as by a pivot table, on every row."""
    filled = is_filled(cells)
    if filled.all() or not filled[0]:
        return cells
    _, codes = distinct(cells)
    heads = codes[filled]
    if (heads[1:] == heads[:-1]).any() or filled.mean() > 0.75:
        return cells
    return cells.take(np.maximum.accumulate(np.where(filled, np.arange(len(cells)), 0)))


def segment_keys(table: Table, by: list[int], log: Log) -> tuple[list[Hashable], Indices]:
    """The segments in order of appearance, and the position among them of each row's."""
    if not by:
        return [()], np.zeros(len(table.rows), dtype=np.intp)
    columns = [_values(table, column, log) for column in by]
    segment = combined([codes for _, codes in columns], len(table.rows))
    _, firsts = np.unique(segment, return_index=True)
    keys = [tuple(values[codes[first]] for values, codes in columns) for first in firsts]
    return [key[0] if len(key) == 1 else key for key in keys], segment


def combined(codes: list[Indices], size: int) -> Indices:
    """One code for each different combination of codes, in order of appearance."""
    together = np.zeros(size, dtype=np.intp)
    for part in codes:
        together, _ = pd.factorize(together * (part.max() + 1) + part)
    return together


def _values(table: Table, column: int, log: Log) -> tuple[list[str] | list[int], Indices]:
    heading = table.header.headings[column]
    written, codes = distinct(filled_down(table.cells(column)))
    labels, merged = distinct(pa.array([unicodedata.normalize("NFC", label) for label in written]))
    codes = merged[codes]
    if "" in labels:
        raise DataError(
            f"{log.sheet.at(table.rows[np.argmax(codes == labels.index(''))])}: {quoted(heading)} "
            "is blank, so the row belongs to no segment. Fill it in, or delete the row."
        )
    spellings: dict[str, str] = {}
    for label in labels:
        if (
            other := spellings.setdefault(" ".join(label.casefold().split()).rstrip("."), label)
        ) != label:
            log.warn(
                f"{quoted(other)} and {quoted(label)} under {quoted(heading)} were read as "
                "different segments. Spell them alike if they are one."
            )
            break
    if all(re.fullmatch("0|[1-9][0-9]{0,17}", label) for label in labels):
        return [int(label) for label in labels], codes
    return labels, codes


def check_unsegmented(
    table: Table,
    columns: Columns,
    options: ReadingOptions,
    log: Log,
    *,
    summed: bool,
    dated: bool,
    is_loss_run: bool,
) -> list[int]:
    """Refuse columns that name segments and were not asked for, all at once.

    Rows that are to be `summed` are not refused if the user has named every column to read, or if
    they are a loss run's and the columns only describe its claims. The columns whose segments are
    then added up are returned. `dated` rows are transactions.
    """
    found = _segment_columns(table, columns, dated, log)
    if not found:
        return []
    headings = table.header.headings
    names = [headings[j] for j in found if headings[j]]
    text = "; ".join(
        f"{_name(headings[j], j)} divides the rows into segments "
        f"({listing((quoted(label) for label in labels if label), limit=4)})"
        for j, labels in found.items()
    )
    ignore = [headings[j] or cell_range(table.rows[[0, -1]], [j]) for j in found]
    together = Choice("To add them up", {"ignore": ignore})
    is_sure = any(role(name) == "segment" for name in names)
    describe = is_loss_run and columns.claim and not is_sure
    describe = describe and not any(_varies_within_claims(table, columns, j) for j in found)
    if describe or (summed and options.origin and options.development and options.amounts):
        (log.warn if is_sure else log.note)(f"T{text[1:]}, which were added up.")
        return list(found)
    apart = [name for name in names if role(name) == "segment"] or names
    rest = {"ignore": others} if (others := [x for x in ignore if x not in apart]) else {}
    choices = [Choice("For a triangle each", {"by": apart, **rest})] * bool(apart) + [together]
    if dated and len(found) == 1 and names and _varies_within_claims(table, columns, *found):
        [kinds] = found.values()
        alone = (Choice(f"For {quoted(x)} alone", {"where": {names[0]: x}}) for x in kinds[:4] if x)
        choices = [*alone, *choices]
    raise unsettled(f"{log.sheet.place}: {text}, which are not added up unasked.", *choices)


def _varies_within_claims(table: Table, columns: Columns, column: int) -> bool:
    """Whether a column tells the kind of each row, and not of each claim."""
    rows = table.rows[:_MAX_SEGMENTS]
    codes = [distinct(table.sheet.cells(j, rows))[1] for j in (*columns.claim[:1], column)]
    return bool(combined(codes, len(rows)).max() > codes[0].max())


def _segment_columns(
    table: Table, columns: Columns, transactions: bool, log: Log
) -> dict[int, list[str]]:
    found = {}
    segment = log.segment_of(table.rows)
    headings = table.header.headings
    unheaded = [j for j, text in enumerate(headings) if not text and j != columns.origin]
    unheaded = [j for j in unheaded if j not in table.header.across]
    # Any column of time divides transactions, but a vague one may be part of a cell's origin.
    harmless = ["label", "origin", "development", *(["period"] if transactions else [])]
    for column in columns.unused + unheaded:
        heading = headings[column]
        if role(heading) in harmless:
            continue
        cells = filled_down(table.cells(column))
        values = cells.unique()
        if not 1 < len(values) <= min(_MAX_SEGMENTS, max(len(cells) - 1, 2)):
            continue
        if role(heading) != "segment" and not _could_be_names(heading, values.to_pylist()):
            continue
        labels, codes = distinct(cells)
        filled = is_filled(cells)
        pairs = combined([segment, codes], len(codes))
        if len(np.unique(pairs[filled])) <= len(np.unique(segment[filled])):
            continue
        if role(heading) != "segment":
            keys = [] if transactions else [columns.origin, columns.development, columns.measure]
            cell = [distinct(filled_down(table.cells(j)))[1] for j in keys if j is not None]
            if not _tells_apart(codes, [segment, *cell]):
                continue
        found[column] = labels
    return found


def _name(heading: str, column: int) -> str:
    return (
        f"the column {quoted(heading)}"
        if heading
        else f"the unheaded column {column_letters(column)}"
    )


def _could_be_names(heading: str, labels: list[str]) -> bool:
    """Whole numbers may be codes, unless the heading says that they are amounts. Dates are not."""
    if {"day-first", "month-first"} & set(readings(max(labels, key=len))):
        return False
    numbers = [label for label in labels if is_amount(label)]
    coded = bool(heading) and role(heading) in ("", "period")
    return not numbers or (coded and all(map(str.isdigit, numbers)))


def _tells_apart(codes: Indices, cell: list[Indices]) -> bool:
    """Whether a column with few values separates rows that would otherwise be added up."""
    size = len(codes)
    few = codes.max() < size / 3
    return bool(few and combined([*cell, codes], size).max() > combined(cell, size).max())

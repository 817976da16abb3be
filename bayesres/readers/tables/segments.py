"""Splitting a table into segments, and refusing to add segments up unasked."""

import re
import unicodedata
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesres.arrays import Indices
from bayesres.errors import DataError
from bayesres.notes import listing
from bayesres.readers.options import option
from bayesres.readers.parsing.heading_terms import is_total, role
from bayesres.readers.parsing.numbers import is_amount
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import Text, distinct, is_filled, quoted
from bayesres.readers.tables.column_roles import Columns
from bayesres.readers.tables.find_tables import Table

_MOST_SEGMENTS = 5_000  # a column with more values than this identifies claims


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


def without_totals(table: Table, by: list[int], log: Log) -> Table:
    """Without any segment that is the sum of the others."""
    totals = np.zeros(len(table.rows), dtype=bool)
    for column in by:
        labels, codes = distinct(filled_down(table.cells(column)))
        totals |= np.array([is_total(label) for label in labels])[codes]
    if totals.all() or not totals.any():
        return table
    log.note("A segment that is a total of the others was left out.")
    return replace(table, rows=table.rows[~totals], skipped=[*table.skipped, *table.rows[totals]])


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


def check_unsegmented(table: Table, columns: Columns, transactions: bool, log: Log) -> None:
    """Refuse a column that names segments and was not asked for."""
    segment = log.segment_of(table.rows)
    headings = table.header.headings
    unheaded = [j for j, text in enumerate(headings) if not text and j != columns.origin]
    # Any column of time divides transactions, but a vague one may be part of a cell's origin.
    harmless = ["label", "origin", "development", *(["period"] if transactions else [])]
    for column in columns.spare + unheaded:
        heading = headings[column]
        if role(heading) in harmless:
            continue
        cells = filled_down(table.cells(column))
        if len(cells.unique()) > min(_MOST_SEGMENTS, max(len(cells) - 1, 2)):
            continue
        labels, codes = distinct(cells)
        filled = is_filled(cells)
        pairs = combined([segment, codes], len(codes))
        if len(np.unique(pairs[filled])) <= len(np.unique(segment[filled])):
            continue
        if role(heading) != "segment":
            keys = [] if transactions else [columns.origin, columns.development, columns.measure]
            cell = [distinct(filled_down(table.cells(j)))[1] for j in keys if j is not None]
            if not _could_be_names(heading, labels) or not _tells_apart(codes, [segment, *cell]):
                continue
        raise DataError(
            f"{log.sheet.place}: {_name(heading, column)} divides the rows into segments "
            f"({listing((quoted(label) for label in labels if label), limit=4)}), which are not "
            f"added up unasked. Name it with by= in read_portfolio (--by), or with "
            f"{option('ignore')} to treat the rows as one triangle."
        )


def _name(heading: str, column: int) -> str:
    return (
        f"the column {quoted(heading)}"
        if heading
        else f"column {column + 1}, which needs a heading,"
    )


def _could_be_names(heading: str, labels: list[str]) -> bool:
    """Whole numbers may be codes, unless the heading says that they are amounts."""
    numbers = [label for label in labels if is_amount(label)]
    coded = bool(heading) and role(heading) in ("", "period")
    return not numbers or (coded and all(map(str.isdigit, numbers)))


def _tells_apart(codes: Indices, cell: list[Indices]) -> bool:
    """Whether a column with few values separates rows that would otherwise be added up."""
    size = len(codes)
    few = codes.max() < size / 3
    return bool(few and combined([*cell, codes], size).max() > combined(cell, size).max())

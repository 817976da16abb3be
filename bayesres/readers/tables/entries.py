"""Every layout as one list of entries: an origin, an age or a date, and the amounts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from bayesres.arrays import Array, Indices, Mask
from bayesres.errors import DataError
from bayesres.notes import listing
from bayesres.readers.limits import MAX_ROWS, check_limit
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.parsing.heading_terms import MEASURES, find_heading, is_payment_date, role
from bayesres.readers.parsing.numbers import read_amounts
from bayesres.readers.parsing.time_labels import Times, likeliest_kind, read_times
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import distinct, quoted
from bayesres.readers.tables.column_roles import Columns
from bayesres.readers.tables.find_tables import Table
from bayesres.readers.tables.segments import filled_down


@dataclass(frozen=True, kw_only=True, eq=False)
class Entries:
    """One entry for each row of a long table, or each cell of a wide one.

    Attributes:
        rows: Where each entry is in the sheet.
        origin: Its origin, as labelled.
        development: Its age or date, as labelled.
        measures: The names of the measures.
        amounts: NaN for a blank or a dash (measure, entry).
        dashes: The amounts written as a dash, which is zero in the past and blank in the future.
        exposure: NaN for a blank, or None if there is no such column.
    """

    rows: Indices
    origin: Times
    development: Times
    measures: list[str]
    amounts: Array
    dashes: Mask
    exposure: Array | None

    @cached_property
    def valued(self) -> Mask:
        """The entries that have an amount."""
        return np.logical_or.reduce(~np.isnan(self.amounts))

    @cached_property
    def nonzero(self) -> Mask:
        return np.logical_or.reduce(np.abs(self.amounts) > 0)

    def sound(self, log: Log) -> Mask:
        """The entries whose segments have not failed. Some of them must have amounts."""
        sound = np.ones(len(self.rows), dtype=bool)
        if log.failures:
            sound = ~np.isin(log.segment_of(self.rows), list(log.failures))
        if not (sound & self.valued).any():
            empty = f"{log.sheet.place} has no amounts. Check that it was exported in full."
            raise DataError(next(iter(log.failures.values()), empty))
        return sound

    def take(self, chosen: Mask | Indices) -> "Entries":
        if chosen.dtype == bool and chosen.all():
            return self
        return replace(
            self,
            rows=self.rows[chosen],
            origin=self.origin.take(chosen),
            development=self.development.take(chosen),
            amounts=self.amounts[:, chosen],
            dashes=self.dashes[:, chosen],
            exposure=None if self.exposure is None else self.exposure[chosen],
        )


def read_entries(table: Table, columns: Columns, options: ReadingOptions, log: Log) -> Entries:
    """The entries of the segments whose cells can all be read."""
    header, height = table.header, len(table.rows)
    width = len(header.across) or 1
    check_limit(log.sheet.place, "cells of amounts", height * width, MAX_ROWS, "Split the table.")
    down = np.tile(np.arange(height), width)  # each entry's position among the table's rows
    rows = np.tile(table.rows, width)
    origins = table.times(columns.origin)
    if columns.development is None:
        origins = origins[0], origins[1][down]
        developments = [header.headings[j] for j in header.across], np.arange(width).repeat(height)
        if _is_transposed(table, options):
            origins, developments = developments, origins
            log.facts["origins"] = "across the top"
    else:
        developments = table.times(columns.development)
        if "" in origins[0] and not is_payment_date(header.headings[columns.development]):
            origins = distinct(filled_down(table.cells(columns.origin)))
    labels = {"origin": origins, "age or date": developments}
    origin, development = read_times(labels, rows, options.day_first, log)

    held = [j for measure in columns.amounts.values() for j in measure]
    held += [] if columns.exposure is None else [columns.exposure]
    values, dashes = read_amounts(
        table.cells(*held) if len(held) == 1 else pa.concat_arrays(list(map(table.cells, held))),
        table.sheet.numeric[held].take(table.rows, axis=1).ravel(),
        np.tile(table.rows, len(held)),
        options.decimal,
        log,
    )
    size = len(columns.amounts) * len(rows)
    entries = Entries(
        rows=rows,
        origin=origin,
        development=development,
        measures=list(columns.amounts),
        amounts=values[:size].reshape(-1, len(rows)),
        dashes=dashes[:size].reshape(-1, len(rows)),
        exposure=None if columns.exposure is None else np.where(dashes, 0, values)[size:][down],
    )
    if columns.measure is not None:
        entries = _by_measure(entries, table, columns.measure, down, log)
    return entries.take(entries.sound(log))


def _is_transposed(table: Table, options: ReadingOptions) -> bool:
    """Whether a wide table has its origins across the top, and its ages or dates down the side."""
    header = table.header
    corner = header.headings[header.origins[0]]
    if options.origin is not None or role(corner) == "origin":
        return False
    if options.development is not None and find_heading([corner], options.development) == 0:
        return True
    down = likeliest_kind(distinct(table.cells(header.origins[0]))[0]) == "number"
    across = likeliest_kind([header.headings[j] for j in header.across]) == "number"
    if down != across or role(corner) != "development":
        return down and not across
    if down:
        raise DataError(
            f"{table.sheet.at(header.row)}: {quoted(corner)} could describe the rows or the "
            f"columns. Name it with {option('origin')} if each row is an origin, or with "
            f"{option('development')} if each row is an age."
        )
    first, last = (sum(map(bool, table.sheet.row(row))) for row in table.rows[[0, -1]])
    return last > first


def _by_measure(entries: Entries, table: Table, column: int, down: Indices, log: Log) -> Entries:
    """Entries with a measure of their own each, where a column says which it is."""
    labels, codes = distinct(filled_down(table.cells(column)))
    roles = [role(label) for label in labels]
    kinds = np.array(roles)[codes[down]]
    log.refuse(
        entries.rows,
        ~np.isin(kinds, [*MEASURES, "exposure"]),
        lambda k: f"{quoted(labels[codes[down[k]]])} is not a measure. Write paid or incurred.",
    )
    for measure in MEASURES:
        alike = [label for label, kind in zip(labels, roles, strict=True) if kind == measure]
        if len({label.casefold() for label in alike}) > 1:
            raise DataError(
                f"{log.sheet.place}: the column {quoted(table.header.headings[column])} has "
                f"{listing(map(quoted, alike))}, which could each be {measure}. Name it with "
                "by= in read_portfolio (--by), or keep one."
            )
    measures = [measure for measure in MEASURES if measure in roles]
    own = kinds == np.array(measures, dtype=str)[:, None]
    log.facts["measure"] = f"from {quoted(table.header.headings[column])}"
    premium = np.where(kinds == "exposure", entries.amounts[0], np.nan)
    return replace(
        entries,
        measures=measures,
        amounts=np.where(own, entries.amounts, np.nan),
        dashes=own & entries.dashes,
        exposure=premium if "exposure" in roles else entries.exposure,
    )

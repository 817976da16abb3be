"""Every layout as one list of entries: an origin, an age or a date, and the amounts."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from bayesres.arrays import Array, Indices, Mask
from bayesres.errors import DataError
from bayesres.notes import listing
from bayesres.readers.account import Choice, unsettled
from bayesres.readers.limits import MAX_ROWS, check_limit
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import MEASURES, is_payment_date, role
from bayesres.readers.parsing.numbers import Amounts, read_amounts
from bayesres.readers.parsing.time_labels import Times, is_time, likeliest_kind, read_times
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import Labels, distinct, quoted
from bayesres.readers.tables.column_roles import Columns
from bayesres.readers.tables.find_tables import Table
from bayesres.readers.tables.orientation import origins_run_across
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
        unread: For `problem`, each cell with an error or a word in it, and -1 for the rest; or
            None if there is none. It is harmless only if it proves to lie outside the triangle.
        problem: What is wrong with such a cell.
    """

    rows: Indices
    origin: Times
    development: Times
    measures: list[str]
    amounts: Array
    dashes: Mask
    exposure: Array | None
    unread: Indices | None = None
    problem: Callable[[int], str] = str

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

    def refuse_unread(self, chosen: Mask | bool, log: Log) -> None:
        if (unread := self.unread) is not None:
            log.refuse(self.rows, (unread >= 0) & chosen, lambda k: self.problem(int(unread[k])))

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
            unread=None if self.unread is None else self.unread[chosen],
        )


def read_entries(table: Table, columns: Columns, options: ReadingOptions, log: Log) -> Entries:
    """The entries of the segments whose cells can all be read."""
    header, height = table.header, len(table.rows)
    width = len(header.across) or 1
    check_limit(log.sheet.place, "cells of amounts", height * width, MAX_ROWS, "Split the table.")
    down = np.tile(np.arange(height), width)  # each entry's position among the table's rows
    rows = np.tile(table.rows, width)
    held = columns.numbers
    text = table.cells(*held) if len(held) == 1 else pa.concat_arrays(list(map(table.cells, held)))
    numeric, at = table.sheet.numeric[held].take(table.rows, axis=1), np.tile(table.rows, len(held))
    cells = read_amounts(text, numeric.ravel(), at, options.decimal, log)
    size = len(columns.amounts) * len(rows)
    amounts = cells.values[:size].reshape(-1, len(rows))
    dashes = cells.dashes[:size].reshape(amounts.shape)
    unread = _unread(cells, text, at, amounts.shape, log)
    exposure = None
    if columns.exposure is not None:
        exposure = np.where(cells.dashes, 0, cells.values)[size:][down]

    origins, kept = table.times(columns.origin), np.ones(len(rows), dtype=bool)
    if columns.development is None:
        origins = origins[0], origins[1][down]
        developments = [header.headings[j] for j in header.across], np.arange(width).repeat(height)
        log.columns = dict(zip(developments[0], header.across, strict=True))
        if origins_run_across(table, amounts.reshape(width, height).T, options):
            origins, developments = developments, origins
            log.facts["origins"] = "across the top"
    else:
        developments = table.times(columns.development)
        is_payment = is_payment_date(header.headings[columns.development])
        if "" in origins[0] and not is_payment:
            origins = distinct(filled_down(table.cells(columns.origin)))
        is_dated = is_payment and likeliest_kind(developments[0][:100]).endswith("first")
        if not all(timed := [is_time(x) and not (is_dated and x == "0") for x in developments[0]]):
            # A row with nothing in it, as for a claim that is not yet paid, needs no date.
            money = [k for k, name in enumerate(columns.amounts) if name != "outstanding"]
            no_claims = ~np.array(timed)[developments[1]] & ~(np.abs(amounts[money]) > 0).any(
                axis=0
            )
            no_claims &= (True if unread is None else unread < 0) & (is_payment or exposure is None)
            if is_payment and likeliest_kind(origins[0][:100]).endswith("first"):
                developments = _relabelled(developments, origins, no_claims)
                amounts = np.where(no_claims & np.isnan(amounts), 0.0, amounts)
            else:
                kept = ~no_claims
    labels = {"origin": origins, "age or date": developments}
    origin, development = read_times(labels, rows, kept, options.day_first, log)
    entries = Entries(
        rows=rows,
        origin=origin,
        development=development,
        measures=list(columns.amounts),
        amounts=amounts,
        dashes=dashes,
        exposure=exposure,
        unread=unread,
        problem=cells.problem,
    )
    if columns.measure is not None:
        entries = _by_measure(entries, table, columns.measure, down, options, log)
    return entries.take(entries.sound(log) & kept)


def _unread(
    cells: Amounts, text: pa.Array, rows: Indices, shape: tuple[int, ...], log: Log
) -> Indices | None:
    """Refuse any cell that may be a mistyped amount. Errors and words are judged once placed."""
    if not cells.faulty.any():
        return None
    labels, codes = distinct(text.filter(cells.faulty))
    marks = np.array([bool(re.match(r"[#=]|Err:|\D*$|.*%$", label)) for label in labels])
    later, size = cells.faulty.copy(), shape[0] * shape[1]
    later[cells.faulty] = marks[codes] & (~np.isnan(cells.values[:size])).any()
    later[size:] = False
    log.refuse(rows, cells.faulty & ~later, cells.problem)
    return np.where(later, np.arange(len(later)), -1)[:size].reshape(shape).max(axis=0)


def _relabelled(labels: Labels, others: Labels, chosen: Mask) -> Labels:
    """Labels in which the chosen entries have the others' instead."""
    used, codes = np.unique(
        np.where(chosen, len(labels[0]) + others[1], labels[1]), return_inverse=True
    )
    both = labels[0] + others[0]
    return [both[k] for k in used], codes


def _by_measure(
    entries: Entries, table: Table, column: int, down: Indices, options: ReadingOptions, log: Log
) -> Entries:
    """Entries with a measure of their own each, where a column says which it is."""
    labels, codes = distinct(filled_down(table.cells(column)))
    roles = [role(label) for label in labels]
    kinds = np.array(roles)[codes[down]]
    log.refuse(
        entries.rows,
        ~np.isin(kinds, [*MEASURES, "exposure"]),
        lambda k: f"{quoted(labels[codes[down[k]]])} is not a measure. Write paid or incurred.",
    )
    heading = table.header.headings[column]
    is_listing = entries.development.kind == "date" and not entries.origin.on_period_boundaries()
    for measure in MEASURES:
        alike = [label for label, kind in zip(labels, roles, strict=True) if kind == measure]
        is_settled = heading in (options.where or ()) or (is_listing and measure == "outstanding")
        if len({label.casefold() for label in alike}) > 1 and not is_settled:
            others = [label for label in labels if label not in alike]
            raise unsettled(
                f"{log.sheet.place}: the column {quoted(heading)} has "
                f"{listing(map(quoted, alike))}, which could each be {measure}.",
                *[Choice("To add them up", {"where": {heading: labels}})] * is_listing,
                *(
                    Choice(f"For {quoted(x)}", {"where": {heading: [x, *others]}})
                    for x in alike[:6]
                ),
            )
    measures = [measure for measure in MEASURES if measure in roles]
    own = kinds == np.array(measures, dtype=str)[:, None]
    log.facts["measure"] = f"from {quoted(heading)}"
    premium = np.where(kinds == "exposure", entries.amounts[0], np.nan)
    return replace(
        entries,
        measures=measures,
        amounts=np.where(own, entries.amounts, np.nan),
        dashes=own & entries.dashes,
        exposure=premium if "exposure" in roles else entries.exposure,
    )

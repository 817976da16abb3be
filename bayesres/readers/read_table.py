"""The steps from one table to its triangles."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayesres.data.triangle import Triangle
from bayesres.errors import DataError
from bayesres.readers.assembly import cumulative_or_incremental as basis
from bayesres.readers.assembly.build_triangle import Plan, assemble
from bayesres.readers.limits import MAX_PORTFOLIO_CELLS, check_limit
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import is_payment_date, role, words
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import distinct, quoted
from bayesres.readers.tables.column_roles import UNNAMED, Columns, choose_columns
from bayesres.readers.tables.entries import Entries, read_entries
from bayesres.readers.tables.find_tables import Table
from bayesres.readers.tables.segments import check_unsegmented, segment_keys, without_totals
from bayesres.readers.tables.split_periods import with_joined_periods
from bayesres.readers.time_axes.cell_tables import check_duplicates, check_stated_date, place_cells
from bayesres.readers.time_axes.origins import OriginScale, check_not_alone, origin_scale
from bayesres.readers.time_axes.timeline import Timeline
from bayesres.readers.time_axes.transactions import place_transactions


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What came of one table. Without segments, the one key is ().

    Attributes:
        triangles: By segment, at the grain of the table.
        failures: Why each other segment could not be read.
        firsts: The month, on `scale`, in which each segment's first origin starts.
        scale: How the origins are labelled.
    """

    triangles: dict[Hashable, Triangle]
    failures: dict[Hashable, str]
    firsts: dict[Hashable, int]
    scale: OriginScale


def read_table(table: Table, options: ReadingOptions, by: tuple[str, ...]) -> Reading:
    table = with_joined_periods(table)
    log = Log(table.sheet, dict(table.sheet.facts))
    columns = choose_columns(table, options, by, log)
    table = without_totals(table, columns.by, log)
    keys, segment = segment_keys(table, columns.by, log)
    if by:
        log.segments = np.zeros(table.sheet.height, dtype=np.intp)
        log.segments[table.rows] = segment
    _describe(table, columns, log)
    entries = read_entries(table, columns, options, log)
    line, plan = _placed(table, columns, entries, options, log)
    return _assembled(line, plan, keys, log)


def _placed(
    table: Table,
    columns: Columns,
    entries: Entries,
    options: ReadingOptions,
    log: Log,
) -> tuple[Timeline, Plan]:
    """The entries in time, and how to set them out."""
    wording, headings = _age_wording(table, columns), _amount_headings(table, columns, entries)
    bases = basis.stated_bases(
        headings, f"{table.sheet.name}; {table.title}", options.cumulative, log
    )
    is_long = columns.development is not None
    dated = is_long and entries.development.kind == "date"
    of_claims = not entries.origin.on_period_boundaries()
    daily = dated and (of_claims or not entries.development.on_period_boundaries())
    if daily and is_payment_date(wording) and _are_payments(bases, headings):
        log.facts["amounts"] = "incremental, as payments are"
        bases = dict.fromkeys(bases, False)
    entries, bases = basis.without_doubtful_reserves(entries, bases, headings, log)
    moves = [measure for measure in bases if bases[measure] is False]
    totals = [measure for measure in bases if measure not in moves]
    if of_claims and totals:
        raise DataError(
            f"{log.sheet.place}: origins such as {quoted(entries.origin.label(0))} are dates of "
            "single claims, whose amounts can be added up only if they are movements. Set "
            "cumulative=False (--incremental) if they are, or else total them by origin period."
        )
    transactions = dated and not totals and (daily or is_payment_date(wording))
    check_unsegmented(table, columns, transactions, log)
    scale = origin_scale(entries, table.header.headings[columns.origin], transactions, options, log)
    check_not_alone(scale.starts(entries.origin), entries.origin, "origin", entries.rows, log)
    entries = entries.take(entries.sound(log))
    if transactions:
        line = place_transactions(entries, scale, options, log)
    else:
        sparse = is_long and not totals
        line = place_cells(
            entries, scale, options, log, wording=wording, incremental=not totals, sparse=sparse
        )
        line = check_duplicates(line, totals, log, summed=False)
        line = check_duplicates(line, moves, log, summed=is_long or bool(options.ignore))
        basis.check_bases(line, bases, log)
        if options.valuation is None and entries.development.kind != "date":
            check_stated_date(line, _dating(table, columns), log)
    layout = "transactions" if transactions else "long" if is_long else "wide"
    log.facts["layout"] = layout
    return line, Plan(sheet=table.sheet, layout=layout, moves=moves, latest=line.latest)


def _are_payments(bases: basis.Bases, headings: dict[str, str]) -> bool:
    """Whether dated amounts can only be movements. Incurred claims could be running totals."""
    return (
        all(said is None for said in bases.values())
        and set(bases) <= {"paid", UNNAMED, "outstanding"}
        and not any("total" in words(heading) for heading in headings.values())
    )


def _assembled(line: Timeline, plan: Plan, keys: list[Hashable], log: Log) -> Reading:
    place, triangles, firsts, cells = log.sheet.place, {}, {}, 0
    for code, part in _segments(line, log):
        try:
            triangle = assemble(part, plan)
        except DataError as error:
            log.fail(code, str(error) if str(error).startswith(place) else f"{place}: {error}")
            continue
        cells += int(np.prod(triangle.shape))
        cure = "Use fewer segments or a longer grain."
        check_limit(place, "cells or more in its triangles", cells, MAX_PORTFOLIO_CELLS, cure)
        notes = (*log.notes, *triangle.notes)
        triangles[keys[code]] = replace(triangle, notes=notes, source=log.facts)
        firsts[keys[code]] = int(part.starts.min())
    failures = {
        key: log.failures.get(code, f"{place} has no amounts for it by the valuation date.")
        for code, key in enumerate(keys)
        if key not in triangles
    }
    return Reading(triangles=triangles, failures=failures, firsts=firsts, scale=line.scale)


def _segments(line: Timeline, log: Log) -> Iterator[tuple[int, Timeline]]:
    if log.segments is None:
        yield 0, line
        return
    segment = log.segment_of(line.entries.rows)
    order = np.argsort(segment, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(segment[order])) + 1):
        yield int(segment[own[0]]), line.take(own)


def _age_wording(table: Table, columns: Columns) -> str:
    """The words that describe the ages: a heading, or the label over a wide table's columns."""
    header = table.header
    if columns.development is not None:
        return header.headings[columns.development]
    above = table.sheet.row(header.row - 1) if header.row else []
    labels = [*above, *table.sheet.row(header.row)]
    return next((label for label in labels if role(label) == "development"), "")


def _dating(table: Table, columns: Columns) -> str:
    """The words that may give the date of the data: the title, and any column of one date."""
    headings = table.header.headings
    labels = [table.times(j)[0] for j in columns.spare if role(headings[j]) == "development"]
    return "; ".join([table.title, *(f"as at {only[0]}" for only in labels if len(only) == 1)])


def _amount_headings(table: Table, columns: Columns, entries: Entries) -> dict[str, str]:
    headings = table.header.headings
    own = {name: headings[held[0]] for name, held in columns.amounts.items()}
    if columns.measure is not None:
        labels, _ = distinct(table.cells(columns.measure))
        [heading] = own.values()
        named = {role(label): label for label in labels}
        return {measure: f"{named[measure]} {heading}" for measure in entries.measures}
    corner = headings[columns.origin] if table.header.across else ""
    return {name: f"{heading} {corner}" for name, heading in own.items()}


def _describe(table: Table, columns: Columns, log: Log) -> None:
    sheet, headings = table.sheet, table.header.headings
    used = {
        "origin": columns.origin,
        "development": columns.development,
        "exposure": columns.exposure,
    }
    if columns.development is not None:
        used |= {name or "amounts": held[0] for name, held in columns.amounts.items()}
    headed = {use: headings[j] for use, j in used.items() if j is not None and headings[j]}
    if headed:
        log.facts["columns"] = ", ".join(f"{use} from {quoted(x)}" for use, x in headed.items())
    if table.title:
        log.facts["title"] = table.title
    if table.skipped:
        log.facts["skipped"] = sheet.name_rows(sorted(table.skipped))
    if len(table.rest):
        row, text = sheet.name_rows(table.rest[:1]), " ".join(sheet.row(table.rest[0])).strip()
        log.note(f"The table from {row} ({quoted(text)}) was not read as claims.")
    if table.prior:
        log.warn(
            f"Earlier origins that are lumped together ({sheet.name_rows(table.prior)}) were left "
            "out. Their reserve must be added separately."
        )

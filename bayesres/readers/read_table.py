"""The steps from one table to its triangles."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayesres.arrays import Indices
from bayesres.data.triangle import Triangle
from bayesres.errors import DataError, SettingError
from bayesres.readers.account import DoubtError, Status
from bayesres.readers.assembly import cumulative_or_incremental as basis
from bayesres.readers.assembly.build_triangle import Plan, assemble
from bayesres.readers.assembly.claim_histories import incremental_by_claim
from bayesres.readers.assembly.listing_basis import listing_bases
from bayesres.readers.assembly.ratios import check_not_ratios
from bayesres.readers.limits import MAX_PORTFOLIO_CELLS, check_limit
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import is_payment_date, role, words
from bayesres.readers.parsing.numbers import number_in
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import distinct, quoted
from bayesres.readers.tables.column_roles import Columns, choose_columns, may_be_paid
from bayesres.readers.tables.entries import Entries, read_entries
from bayesres.readers.tables.find_tables import Table
from bayesres.readers.tables.row_kinds import with_reserve_rows
from bayesres.readers.tables.segments import check_unsegmented, segment_keys
from bayesres.readers.tables.selection import chosen_rows
from bayesres.readers.tables.summed_segments import check_added_up, summed_segments
from bayesres.readers.time_axes.cell_tables import check_duplicates, place_cells
from bayesres.readers.time_axes.origins import OriginScale, check_not_alone, origin_scale
from bayesres.readers.time_axes.timeline import Timeline
from bayesres.readers.time_axes.transactions import place_transactions

_SAMPLE = 3_000  # rows


@dataclass(frozen=True, kw_only=True, eq=False)
class Reading:
    """What came of one table. Without segments, the one key is ().

    Attributes:
        triangles: By segment, at the grain of the table.
        failures: Why each other segment could not be read.
        firsts: The month, on `scale`, in which each segment's first origin starts.
        scale: How the origins are labelled.
        table, columns, entries, log: The steps on the way.
        left_out: The rows of each segment that is a total, with what is known of it.
    """

    triangles: dict[Hashable, Triangle]
    failures: dict[Hashable, str]
    firsts: dict[Hashable, int]
    scale: OriginScale
    table: Table
    columns: Columns
    entries: Entries
    log: Log
    left_out: list[tuple[Indices, Status, str]]

    @property
    def measures(self) -> list[str]:
        return list(next(iter(self.triangles.values()), self.entries).measures)


def read_table(table: Table, options: ReadingOptions, by: tuple[str, ...]) -> Reading:
    table = chosen_rows(table, dict(options.where or {}))
    log = Log(table.sheet, dict(table.sheet.facts))
    columns = choose_columns(table, options, by, log)
    keys, segment = segment_keys(table, columns.by, log)
    if by:
        log.segments = np.zeros(table.sheet.height, dtype=np.intp)
        log.segments[table.rows] = segment
    _describe(table, columns, log)
    entries = read_entries(table, columns, options, log)
    check_not_ratios(entries, table, columns, options, log)
    if totals := summed_segments(entries, keys, log):
        entries = entries.take(~np.isin(log.segment_of(entries.rows), list(totals)))
    line, plan = _placed(table, columns, entries, options, log)
    wanted = {code: key for code, key in enumerate(keys) if code not in totals}
    triangles, firsts = _assembled(line, plan, wanted, log)
    nothing = f"{log.sheet.place} has no amounts for it by the valuation date."
    return Reading(
        triangles=triangles,
        failures={
            key: log.failures.get(code, nothing)
            for code, key in wanted.items()
            if key not in triangles
        },
        firsts=firsts,
        scale=line.scale,
        table=table,
        columns=columns,
        entries=entries,
        log=log,
        left_out=[
            (table.rows[segment == code], "derived" if what else "doubted", what or "a total")
            for code, what in totals.items()
        ],
    )


def _placed(
    table: Table, columns: Columns, entries: Entries, options: ReadingOptions, log: Log
) -> tuple[Timeline, Plan]:
    """The entries in time, and how to set them out."""
    wording, headings = _age_wording(table, columns), _amount_headings(table, columns, entries)
    title = f"{table.sheet.name}; {table.title}"
    if "prev_evaluation_date" in table.header.headings:  # as bermuda exports increments
        title += "; incremental"
    bases = basis.stated_bases(headings, title, options.cumulative, log)
    is_long, times = columns.development is not None, entries.development
    dated = is_long and times.kind == "date"
    of_claims = not entries.origin.on_period_boundaries() or _has_several_claims(table, columns)
    daily = dated and (of_claims or not times.on_period_boundaries())
    by_payment = dated and is_payment_date(wording)
    is_listing = of_claims or (daily and by_payment)
    is_few = times.on_period_boundaries() or 4 * len(times.labels) < min(len(entries.rows), 400)
    at_valuations = of_claims and is_few and not by_payment
    if is_long:
        entries, columns = with_reserve_rows(entries, table, columns, options, log)
        bases = {name: bases.get(name) for name in entries.measures}
    if is_listing:
        of_payments = daily and by_payment and _are_payments(headings)
        entries, bases = listing_bases(
            entries,
            bases,
            table,
            columns,
            options,
            log,
            of_payments=of_payments,
            at_valuations=at_valuations,
        )
    elif options.counts or options.cap:
        raise SettingError(
            f"{log.sheet.place} is not a listing of single claims, which counts and a cap need. "
            "Leave them out, or give each claim's rows."
        )
    entries, bases = basis.with_reserves_settled(entries, bases, headings, options, log)
    summed = is_listing or (is_long and all(said is False for said in bases.values()))
    transactions = (daily or by_payment) and summed
    added = check_unsegmented(
        table,
        columns,
        options,
        log,
        summed=summed,
        dated=transactions or is_listing,
        is_loss_run=at_valuations,
    )
    if added or (columns.ignored and False in bases.values()) or is_listing:
        check_added_up(entries, table, added + columns.ignored, log)
    if not is_listing:
        bases = basis.checked_by_amounts(entries, bases, headings, title, options.cumulative, log)
    incremental = [measure for measure in bases if bases[measure] is False]
    totals = [measure for measure in bases if measure not in incremental]
    is_loss_run = is_listing and not incremental and (at_valuations or not dated)
    transactions = transactions and not is_loss_run
    heading = table.header.headings[columns.origin]
    scale = origin_scale(entries, heading, transactions or is_loss_run, options, log)
    check_not_alone(scale.starts(entries.origin), entries.origin, "origin", entries.rows, log)
    entries = entries.take(entries.sound(log))
    zero_blanks = (
        not is_long
        and not totals
        and (bool(options.zero_blanks) or _is_totalled(table, entries, log))
    )
    sparse = (is_long or zero_blanks) and not totals
    if transactions:
        line = place_transactions(entries, scale, options, log)
    else:
        dating = _dating(table, columns)
        line = place_cells(
            entries,
            scale,
            options,
            log,
            wording=wording,
            dating=dating,
            incremental=not totals,
            sparse=sparse,
        )
    if is_listing and (totals or options.counts or options.cap):
        line = (
            line
            if line.dates is not None
            else replace(line, dates=np.unique(line.ends[line.entries.valued]))
        )
        line = incremental_by_claim(
            line, totals, table, columns, options, log, is_loss_run=is_loss_run
        )
        line, incremental = line.sound(log), line.entries.measures
    elif not transactions:
        line = check_duplicates(line, totals, log, summed=False)
        line = check_duplicates(
            line, incremental, log, summed=is_long or is_listing or bool(options.ignore)
        )
        basis.check_bases(line, bases, options.cumulative, log)
    layout = (
        "loss run"
        if is_loss_run
        else "transactions"
        if transactions
        else "long"
        if is_long
        else "wide"
    )
    log.facts["layout"] = layout
    return line, Plan(
        sheet=table.sheet,
        layout=layout,
        incremental=incremental,
        latest=line.latest,
        zero_blanks=zero_blanks,
        shares_date=log.segments is None or options.valuation is not None or is_loss_run,
    )


def _has_several_claims(table: Table, columns: Columns) -> bool:
    """Whether a column names claims, of which some origin has more than one."""
    if not columns.claim:
        return False
    rows = table.rows[:_SAMPLE]
    claims, origins = (
        table.sheet.cells(j, rows).unique() for j in (columns.claim[0], columns.origin)
    )
    return len(claims) > len(origins)


def _are_payments(headings: dict[str, str]) -> bool:
    """Whether the headings are those of single payments. Incurred could be running totals."""
    own = [heading for name, heading in headings.items() if may_be_paid(name)]
    return bool(own) and not any("total" in words(heading) for heading in own)


def _is_totalled(table: Table, entries: Entries, log: Log) -> bool:
    """Whether a wide table has blanks among its amounts, and totals that count them as zero."""
    grid = entries.amounts[0]
    if len(grid) != len(table.rows) * len(table.header.across) or len(grid) > 50 * _SAMPLE:
        return False
    grid, mark = grid.reshape(-1, len(table.rows)), "," if "decimal mark" in log.facts else "."
    given = ~np.isnan(grid)
    cells = [table.sheet.row(row) for row in table.rows]
    columns = [[row[j] for row in cells] for j in range(table.header.across[-1] + 1, len(cells[0]))]
    rows = [[table.sheet.row(row)[j] for j in table.header.across] for row in table.skipped]
    if not any(
        (np.diff(given * 1, axis=axis) > 0).any()
        or np.diff(given.sum(axis=axis)).min(initial=0) < -1
        for axis in (0, 1)
    ):
        return False
    for lines, axis in ((columns, 0), (rows, 1)):
        for line in lines:
            values, rounding = np.array([number_in(cell, mark) for cell in line]).T
            slack = np.nan_to_num(rounding) * (1 + given.sum(axis=axis) * (rounding < 0.5))
            if (np.abs(np.nan_to_num(values) - np.nansum(grid, axis=axis)) <= slack + 1e-9).all():
                log.facts["blanks"] = "zero, as the totals show"
                return True
    return False


def _assembled(
    line: Timeline, plan: Plan, keys: dict[int, Hashable], log: Log
) -> tuple[dict[Hashable, Triangle], dict[Hashable, int]]:
    """The triangles, and the month in which each starts."""
    place, triangles, firsts, cells = log.sheet.place, {}, {}, 0
    for code, part in _segments(line, log):
        try:
            triangle = assemble(part, plan)
        except DataError as error:
            if isinstance(error, DoubtError) and log.segments is None:
                raise
            log.fail(code, str(error) if str(error).startswith(place) else f"{place}: {error}")
            continue
        cells += int(np.prod(triangle.shape))
        hint = "Use fewer segments or a longer grain."
        check_limit(place, "cells or more in its triangles", cells, MAX_PORTFOLIO_CELLS, hint)
        notes = (*log.notes, *triangle.notes)
        triangles[keys[code]] = replace(triangle, notes=notes, source=log.facts)
        firsts[keys[code]] = int(part.starts.min())
    return triangles, firsts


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
    labels = [
        x for row in range(max(header.row - 1, 0), header.row + 1) for x in table.sheet.row(row)
    ]
    return next((label for label in labels if role(label) == "development"), "")


def _dating(table: Table, columns: Columns) -> list[str]:
    """The words that may give the date of the data: titles, footnotes, and a column of one date."""
    headings = table.header.headings
    labels = [table.times(j)[0] for j in columns.unused if role(headings[j]) == "development"]
    around = [" ".join(filter(None, table.sheet.row(row))) for row in table.skipped[:20]]
    around += [table.sheet.name, *(headings[j] for j in (columns.origin, columns.numbers[0]))]
    lines = [
        part
        for text in around
        for part in re.split(r"[;()]|\. ", text)
        if re.search(r"(?i)[a-z]", part)
    ]
    return [*lines, *(f"as at {only[0]}" for only in labels if len(only) == 1)]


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
    for text, is_guess in table.changes:
        (log.warn if is_guess else log.note)(text)
    if table.prior:
        log.warn(
            f"Earlier origins that are lumped together ({sheet.name_rows(table.prior)}) were left "
            "out. Their reserve must be added separately."
        )

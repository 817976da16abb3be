"""From a listing of single claims to incremental amounts, counts and capped amounts."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesres.arrays import Array, Indices
from bayesres.data.claims import CLOSED, REPORTED
from bayesres.errors import SettingError
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.parsing.heading_terms import words
from bayesres.readers.parsing.time_labels import read_times, readings
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import distinct, quoted
from bayesres.readers.tables.column_roles import UNNAMED, Columns
from bayesres.readers.tables.find_tables import Table
from bayesres.readers.tables.row_kinds import is_closed, is_status
from bayesres.readers.tables.segments import combined
from bayesres.readers.time_axes.timeline import Timeline

_EVENTS = {REPORTED: r"report|notif|advis|\bopen", CLOSED: r"clos|settle|finali[sz]"}


def claim_codes(table: Table, columns: Columns, rows: Indices, log: Log) -> Indices:
    """A code for each row's claim. If no column names it, the date of loss must stand for it."""
    cells = (table.sheet.columns[j].take(rows) for j in columns.claim or [columns.origin])
    codes = [text.dictionary_encode().indices.to_numpy() for text in cells]
    return combined([log.segment_of(rows), *codes], len(rows))


def incremental_by_claim(
    line: Timeline,
    totals: list[str],
    table: Table,
    columns: Columns,
    options: ReadingOptions,
    log: Log,
    *,
    is_loss_run: bool,
) -> Timeline:
    """Every measure as its change in each row. `totals` are those given as a claim's to date."""
    if (options.counts or options.cap) and not columns.claim:
        raise SettingError(
            f"{log.sheet.place} has no column that was found to name each claim, which counts and "
            f"a cap need. Name it with {option('claim')}."
        )
    blank = line.entries.rows[~line.entries.valued & (line.ends <= line.latest)]
    if is_loss_run and len(blank) and columns.development is not None:
        log.warn(
            f"Rows with no amount were read as no change in the claim: {len(blank):,} in all, the "
            f"first in {log.sheet.name_rows([blank.min()])}."
        )
    line = line.take(line.entries.valued)
    named = claim_codes(table, columns, line.entries.rows, log)
    claim = combined([named, line.starts - line.starts.min()], len(named))
    # Of a claim's running totals on one day, the largest is taken to be the last.
    size = np.nan_to_num(np.abs(line.entries.amounts[0])) * bool(totals)
    order = np.lexsort((size, line.entries.development.values, claim))
    line, claim, named = line.take(order), claim[order], named[order]
    entries = line.entries
    given = pd.DataFrame(entries.amounts.T, columns=entries.measures)
    if is_loss_run:
        given = _once_a_valuation(given, line, claim, named, bool(columns.claim), log)
    to_date = given.fillna(0).groupby(claim).cumsum()
    to_date[totals] = given[totals].groupby(claim).ffill().fillna(0)
    firsts = np.append(True, np.diff(claim) != 0)
    reserves = to_date.get("outstanding")
    if options.cap is not None:
        to_date = _capped(to_date, np.roll(firsts, -1), options.cap, log)
    changes = to_date - to_date.groupby(claim).shift(fill_value=0)
    line = _with_amounts(line, changes)
    if options.counts:
        line = _with_counts(line, claim, reserves, table, columns, options, log, is_loss_run)
    log.facts["claims"] = f"{firsts.sum():,}"
    return line


def _with_amounts(line: Timeline, amounts: pd.DataFrame) -> Timeline:
    values = amounts.to_numpy(float).T
    dashes = np.zeros(values.shape, dtype=bool)
    entries = replace(line.entries, measures=list(amounts), amounts=values, dashes=dashes)
    return replace(line, entries=entries)


def _once_a_valuation(
    given: pd.DataFrame, line: Timeline, claim: Indices, named: Indices, has_names: bool, log: Log
) -> pd.DataFrame:
    """A loss run's amounts, once it is seen that no claim would be counted twice."""
    rows, lasts = line.entries.rows, np.append(np.diff(claim) != 0, True)
    repeated = np.append(False, (np.diff(claim) == 0) & (np.diff(line.ends) == 0))
    if not has_names:  # claims that share a date of loss
        return given.groupby([claim, line.ends]).transform("sum")
    log.refuse(
        rows,
        repeated & (given.fillna(0).diff() != 0).any(axis=1).to_numpy(),
        lambda _: (
            "the claim has two different totals at one valuation. Keep one, or name every column "
            f"that tells its rows apart with {option('claim')}."
        ),
    )
    # Two claims that share a number are valued together. One whose origin was changed is not.
    shared = pd.DataFrame({"claim": named, "end": line.ends}).duplicated() & ~repeated
    stopped = lasts & (line.ends < pd.Series(line.ends).groupby(named).transform("max").to_numpy())
    log.refuse(
        rows,
        stopped & ~shared.groupby(named).transform("any").to_numpy(),
        lambda _: "the claim has another origin at a later valuation. Give it one throughout.",
    )
    by_age = line.entries.development.kind == "number"
    if not by_age and (gone := lasts & (line.ends < line.latest)).any():
        log.warn(
            f"Claims that are absent from later valuations were kept at their last amounts: "
            f"{gone.sum():,} in all, the first in {log.sheet.name_rows([rows[gone].min()])}."
        )
    return given


def _capped(to_date: pd.DataFrame, lasts: np.ndarray, cap: float, log: Log) -> pd.DataFrame:
    """Each claim's amounts up to the cap, and the excess as measures of its own."""
    to_date = to_date.copy()
    paid = next((name for name in ("paid", UNNAMED) if name in to_date), None)
    if paid is not None and "outstanding" in to_date:  # it is their sum that the cap limits
        reserves = to_date.pop("outstanding")
        to_date["incurred"] = to_date.get("incurred", to_date[paid] + reserves)
    for name in [name for name in to_date if name not in (REPORTED, CLOSED)]:
        excess = to_date[f"excess_{name or 'paid'}"] = (to_date[name] - cap).clip(lower=0)
        to_date[name] -= excess
        if over := int((excess[lasts] > 0).sum()):
            log.warn(
                f"Each claim's {name or 'paid'} amount is capped at {cap:,.10g}. The excess to "
                f"date, {excess[lasts].sum():,.0f} on {over:,} claim{'s' * (over > 1)} in the "
                "file, is kept apart and needs a reserve of its own.",
                hint=f"It is the measure excess_{name or 'paid'}.",
            )
    return to_date


def _with_counts(
    line: Timeline,
    claim: Indices,
    reserves: pd.Series | None,
    table: Table,
    columns: Columns,
    options: ReadingOptions,
    log: Log,
    is_loss_run: bool,
) -> Timeline:
    """Claims reported and closed: at the dates given, or else as the claims' own rows show."""
    entries, headings = line.entries, table.header.headings
    firsts = np.append(True, np.diff(claim) != 0)
    lasts = np.roll(firsts, -1)
    amounts = pd.DataFrame(entries.amounts.T, columns=entries.measures)
    amounts[REPORTED], sources = firsts, {REPORTED: "each claim's first row"}
    others = [j for j, text in enumerate(headings) if text]
    others = [j for j in others if j not in (columns.origin, columns.development, *columns.ignored)]
    cells = {j: distinct(table.sheet.columns[j].take(entries.rows)) for j in others}
    closed: Array | None = None
    if reserves is not None:
        closed, sources[CLOSED] = np.isclose(reserves, 0) * 1.0, "case reserves of zero"
    for j, (labels, codes) in cells.items():
        if any(map(is_closed, labels)) and all(map(is_status, filter(None, labels))):
            # Beside payments, a status is usually today's, repeated on every row.
            closed = np.array([is_closed(x) for x in labels])[codes] * (lasts | is_loss_run) * 1.0
            sources[CLOSED] = quoted(headings[j])
    if closed is not None:
        amounts[CLOSED] = closed - np.where(firsts, 0, np.roll(closed, 1))
    positions, ends, parts = [np.arange(len(claim))], [line.ends], [amounts]
    assert line.dates is not None
    for measure, wording in _EVENTS.items():
        for j, (labels, codes) in cells.items():
            is_event = re.search(wording, words(headings[j]))
            if not is_event or not (is_dates := np.array([_is_date(x) for x in labels])).any():
                continue
            dated = lasts & is_dates[codes]
            [times] = read_times(
                {"date": (labels, codes)}, entries.rows, dated, options.day_first, log
            )
            own = np.flatnonzero(dated if measure == CLOSED else lasts)
            months = np.full(len(claim), -1)
            months[dated] = times.take(dated).months() + 1
            months[np.flatnonzero(lasts)[~dated[lasts]]] = line.ends[firsts][~dated[lasts]]
            period = np.searchsorted(line.dates, np.maximum(months, line.starts + 1)[own])
            own, period = own[period < len(line.dates)], period[period < len(line.dates)]
            amounts[measure], sources[measure] = 0, quoted(headings[j])
            positions.append(own)
            ends.append(line.dates[period])
            parts.append(pd.DataFrame({measure: np.ones(len(own))}))
            break
    for measure, source in sources.items():
        log.note(f"The {measure.replace('_', ' ')}s are from {source}.")
    line = replace(line.take(np.concatenate(positions)), ends=np.concatenate(ends))
    return _with_amounts(line, pd.concat(parts).astype(float).fillna(0))


def _is_date(label: str) -> bool:
    return bool({"day-first", "month-first"} & set(readings(label)))

"""Amounts beyond a triangle's latest diagonal: ultimates, working cells and slips."""

import numpy as np
import pandas as pd

from bayesres.arrays import Mask
from bayesres.notes import listing
from bayesres.readers.account import Choice
from bayesres.readers.options import option
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import cell_range, quoted
from bayesres.readers.tables.entries import Entries
from bayesres.readers.time_axes.timeline import Timeline


def without_ultimates(entries: Entries, log: Log) -> Entries:
    """Without a last age that every origin has, although few have reached the one before."""
    if entries.development.kind != "number" or not entries.nonzero.any():
        return entries
    ages = np.where(entries.nonzero, entries.development.values, -1)
    last = ages == ages.max()
    before = ages == ages[~last].max(initial=0)
    few, many, every = (len(np.unique(entries.origin.values[x])) for x in (before, last, ages >= 0))
    if not 0 < 3 * few < many == every:
        return entries
    log.warn(
        f"The amounts at age {quoted(entries.development.label(np.argmax(last)))} were taken to be "
        "ultimates, and left out, since even the youngest origin has one."
    )
    return entries.take(~last)


def without_workings(line: Timeline, log: Log) -> Timeline:
    """Without a few numbers in the empty corner of a wide table, apart from a whole diagonal."""
    entries = line.entries
    if not log.columns or log.segments is not None:
        return line
    valued, rank = entries.valued, np.unique(entries.development.values, return_inverse=True)[1]
    cells = (line.starts - line.starts.min()) * (rank.max() + 2) + rank
    joined = valued & np.isin(cells - 1, cells[valued])
    held = pd.Series(line.ends[joined]).value_counts()
    reach = held.index[held > 1].max() if (held > 1).any() else line.latest
    apart, diagonal = valued & (line.ends > reach), line.starts[valued & (line.ends == reach)]
    is_next = apart.any() and line.ends[apart].min() == line.ends[line.ends > reach].min()
    is_whole = np.isin(line.starts[apart], diagonal).all()
    if is_next or not is_whole or not 0 < 2 * (apart & entries.nonzero).sum() < len(diagonal):
        return line
    places = [_place(line, k, log) for k in np.flatnonzero(apart & entries.nonzero).tolist()]
    log.warn(
        f"The numbers in {listing(places)} lie apart from the triangle, beyond its latest "
        "diagonal, and were not used.",
        Choice("If they have no bearing", {"ignore": places}),
    )
    return line.blank(apart)


def refuse_strays(line: Timeline, sparse: bool, log: Log) -> None:
    """A stray amount would move the valuation date of the whole triangle."""
    strays = _after_a_lull(line) if sparse else _beyond_the_rest(line, log)
    entries, hint = line.entries, f"give the date of the data with {option('valuation')}"
    if line.scale.kind == "number":
        hint = f"say how long an origin is with {option('grain')}"
    for k in np.flatnonzero(strays).tolist():
        row, age = entries.rows[k], entries.development.label(k)
        place = _place(line, k, log)
        log.fail(
            int(log.segment_of(entries.rows[[k]])[0]),
            f"{log.sheet.at(row)}: the amount for origin {entries.origin.label(k)} at "
            f"{quoted(age)} is later than any other origin's. Correct or delete it, or {hint}.",
            *[Choice("If it is a working", {"ignore": [place]})] * bool(place),
        )


def _place(line: Timeline, entry: int, log: Log) -> str:
    """The cell of an entry of a wide table, as the option `ignore` takes it."""
    if not log.columns:
        return ""
    heads = line.entries.origin if "origins" in log.facts else line.entries.development
    cell = cell_range(line.entries.rows[[entry]], [log.columns[heads.label(entry)]])
    return f"{log.sheet.name}!{cell}" if log.sheet.name else cell


def _beyond_the_rest(line: Timeline, log: Log) -> Mask:
    """The amounts that are alone on a segment's last diagonal, which three origins should reach."""
    entries = line.entries
    written = entries.valued | (entries.dashes.any(axis=0) & (line.ends <= line.latest))
    cells = pd.DataFrame({"start": line.starts, "end": line.ends})[written]
    segment = log.segment_of(entries.rows)[written]
    last = cells.end.groupby(segment).transform("max")
    oldest = (cells.end - cells.start).groupby(segment).transform("max")

    def origins(chosen: pd.Series) -> pd.Series:
        return cells.start.where(chosen).groupby(segment).transform("nunique")

    held, due = origins(cells.end == last), origins(last - cells.start <= oldest)
    strays = np.zeros(len(written), dtype=bool)
    strays[written] = (cells.end == last) & (held == 1) & (due > 2)
    return strays


def _after_a_lull(line: Timeline) -> Mask:
    """The one amount, if there is one, that follows the rest after an unheard-of gap."""
    gaps = np.diff(np.unique(line.ends[line.entries.valued]))
    last = (line.ends == line.latest) & line.entries.valued
    return last & bool(last.sum() == 1 and len(gaps) > 4 and gaps[-1] > gaps[:-1].max())

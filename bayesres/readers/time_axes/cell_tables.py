"""Tables in which each entry is one cell of a triangle."""

from dataclasses import replace

import numpy as np

from bayesres.arrays import Indices
from bayesres.data.periods import GRAIN_NAMES, Valuation
from bayesres.errors import SettingError
from bayesres.readers.account import Choice
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.read_log import Log
from bayesres.readers.tables.entries import Entries
from bayesres.readers.time_axes.ages import ends_from_ages, ends_from_dates
from bayesres.readers.time_axes.filled_future import without_padding
from bayesres.readers.time_axes.origins import OriginScale
from bayesres.readers.time_axes.stated_date import at_stated_date
from bayesres.readers.time_axes.stray_cells import (
    refuse_strays,
    without_ultimates,
    without_workings,
)
from bayesres.readers.time_axes.timeline import Timeline, timeline


def place_cells(
    entries: Entries,
    scale: OriginScale,
    options: ReadingOptions,
    log: Log,
    *,
    wording: str,
    dating: list[str],
    incremental: bool,
    sparse: bool,
) -> Timeline:
    """The cells up to the valuation.

    Args:
        entries: The cells.
        scale: How their origins are measured.
        options: What the user said.
        log: Takes the notes and faults.
        wording: The heading of the ages, which may give their unit.
        dating: The words around the table, which may give its date.
        incremental: Whether every measure is known to be.
        sparse: Whether a period with no incremental claims may have no rows.
    """
    entries = without_ultimates(entries, log)
    starts = scale.starts(entries.origin)
    if entries.development.kind == "number":
        ends = ends_from_ages(entries, starts, scale, wording, options, log)
    else:
        ends = ends_from_dates(entries, starts, scale, log)
    line, end = timeline(entries, scale, starts, ends, log), None
    line = line if sparse else without_workings(line, log)
    if options.valuation is not None:
        end = line.end_at(options.valuation)
        line = _valued_at(line, end, log)
    line = without_padding(line, incremental, log)
    line = _with_unread_outside(line, end, log)
    if end is None:
        line = at_stated_date(line, dating, log)
    if not sparse or end is None:
        refuse_strays(line, sparse, log)
        line = line.sound(log)
    if sparse:
        line = replace(line, dates=_every_date(line, end))
    if options.valuation is not None:
        _check_reached(line, options.valuation, log)
    return line


def check_duplicates(line: Timeline, measures: list[str], log: Log, *, summed: bool) -> Timeline:
    """Refuse different amounts for one cell of the measures, unless they are to be added up."""
    entries, accepted = line.entries, []
    for measure in measures:
        amounts, earlier, later = line.neighbours(measure, log)
        pairs = np.column_stack([earlier, later])[line.ends[earlier] == line.ends[later]]
        clash = (amounts[pairs[:, 0]] != amounts[pairs[:, 1]]) & (not summed)
        accepted += pairs[~clash][:1].tolist()
        segments, firsts = np.unique(
            log.segment_of(entries.rows[pairs[clash, 0]]), return_index=True
        )
        for segment, pair in zip(segments.tolist(), pairs[clash][firsts], strict=True):
            log.fail(
                segment,
                f"{log.sheet.at(*dict.fromkeys(entries.rows[pair]))}: origin "
                f"{entries.origin.label(pair[0])} has two {measure or 'claim'} amounts at "
                f"development {entries.development.label(pair[0])} ({amounts[pair[0]]:,.12g} and "
                f"{amounts[pair[1]]:,.12g}). Keep one.",
                Choice("If the rows are payments to be added up", {"cumulative": False}),
            )
    if accepted:
        rows = log.sheet.name_rows(entries.rows[accepted[0]])
        done = "added up" if summed else "counted once"
        log.note(f"Amounts for the same cell, as in {rows}, were {done}.")
    return line.sound(log)


def _with_unread_outside(line: Timeline, valuation: int | None, log: Log) -> Timeline:
    """Refuse errors and words in the triangle. Before an origin or in the future, blank them."""
    entries = line.entries
    if entries.unread is None:
        return line
    unread, valued = entries.unread >= 0, entries.valued
    is_lost = ~np.isin(line.starts, line.starts[valued]) & (valuation is None)
    latest = line.latest
    entries.refuse_unread((line.ends > line.starts) & ((line.ends <= latest) | is_lost), log)
    future = unread & (line.ends > latest)
    if future.any():
        text = (
            f"Errors or words after the latest diagonal, as in "
            f"{log.sheet.name_rows([entries.rows[future].min()])}, were read as blanks."
        )
        # A diagonal whose formulas have all failed looks like the start of the future.
        next_ones = line.ends == line.ends[line.ends > latest].min()
        is_whole = (
            unread[next_ones].all()
            and (
                next_ones & ~np.isin(entries.development.codes, entries.development.codes[valued])
            ).any()
        )
        if is_whole and valuation is None:
            log.warn(f"{text} If they stand for a later diagonal, the reserve is out of date.")
        else:
            log.note(text)
    return line.sound(log)


def _valued_at(line: Timeline, end: int, log: Log) -> Timeline:
    """Cut at the valuation, unless that shows the latest diagonal to be short of its age."""
    dates = np.unique(line.ends[line.entries.valued])
    moving = line.ends[line.entries.nonzero].max(initial=dates[0])  # zeros may fill the future
    before = dates[dates < moving].max(initial=line.starts[line.starts < moving].max())
    if line.entries.development.kind == "date" or not before < end < moving:
        return line.cut(end, log)
    log.note(
        f"The latest diagonal was taken to be at {line.name_date(end)}, and the earlier ones at "
        "the ages given.",
        "If every diagonal is at that time of year, give the ages in months, such as 9 and 21.",
    )
    return replace(line, ends=np.where(line.ends == moving, end, line.ends)).cut(end, log)


def _check_reached(line: Timeline, valuation: Valuation, log: Log) -> None:
    if line.end_at(valuation) - line.latest >= line.scale.months:
        raise SettingError(
            f"The valuation {valuation} is later than the last amounts in {log.sheet.place}, "
            f"which are at {line.name_date(line.latest)}. Leave it out, or add the later amounts."
        )
    if line.end_at(valuation) > line.latest:
        log.warn(
            f"The last amounts by the valuation {valuation} are at {line.name_date(line.latest)}, "
            "so the triangle is valued then.",
            hint=f"If the years end later, set {option('year_end')}.",
        )


def _every_date(line: Timeline, valuation: int | None) -> Indices:
    """The dates of a table of incremental amounts, with those of any periods that have no rows."""
    dates = np.unique(line.ends[line.entries.valued])
    gaps = np.diff(dates)
    step = int(np.gcd.reduce([line.scale.months, *gaps]))
    is_usual = step == line.scale.months or 4 * (gaps == step).sum() > len(gaps)
    if step not in GRAIN_NAMES or not is_usual:
        return dates
    last = dates[-1] if valuation is None else valuation - (valuation - dates[-1]) % step
    return np.arange(last, line.starts.min(), -step)[::-1]

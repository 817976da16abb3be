"""Tables with a row for each dated transaction."""

from dataclasses import replace

import numpy as np

from bayesres.data.periods import GRAIN_NAMES, grain_months, month_end
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import quoted
from bayesres.readers.tables.entries import Entries
from bayesres.readers.time_axes.origins import OriginScale
from bayesres.readers.time_axes.timeline import Timeline, timeline

_RECENT_DATES = 50  # whose spacing shows how long a lull is normal
_MIN_LULL = 7  # days, for a year that ends in a holiday


def place_transactions(
    entries: Entries, scale: OriginScale, options: ReadingOptions, log: Log
) -> Timeline:
    """The transactions, gathered into development periods that end at the valuation."""
    entries.refuse_unread(True, log)
    starts, ends = scale.starts(entries.origin), entries.development.months() + 1
    line = timeline(entries, scale, starts, ends, log)
    _note_odd_rows(line, log)
    grain = options.development_grain or options.grain or "year"
    months = min(grain_months(grain), scale.months)
    if options.valuation is None:
        _check_last_dates(line, log)
        line = line.sound(log)
        valuation = _likely_valuation(line, months, log)
    else:
        valuation = line.end_at(options.valuation)
        line = line.cut(valuation, log)
    log.facts["development"] = f"{len(line.ends):,} transactions, by {GRAIN_NAMES[months]}"
    dates = line.entries.development
    return replace(
        line,
        ends=dates.spread(valuation - (valuation - dates.seen.months() - 1) // months * months),
        dates=np.arange(valuation, line.starts.min(), -months)[::-1],
    )


def _note_odd_rows(line: Timeline, log: Log) -> None:
    entries = line.entries
    blank = np.flatnonzero(~entries.valued & ~entries.dashes.any(axis=0))
    if len(blank) and entries.exposure is None:
        log.warn(
            f"Transactions with no amount were left out: {len(blank):,} in all, the first in "
            f"{log.sheet.name_rows(entries.rows[blank[:1]])}."
        )
    early = np.flatnonzero(entries.development.values < entries.origin.values)
    if entries.origin.kind == "date" and len(early) and not entries.origin.on_period_boundaries():
        log.note(
            f"Transactions that are dated before their claims were kept: {len(early):,} in all, "
            f"the first in {log.sheet.name_rows(entries.rows[early[:1]])}."
        )


def _check_last_dates(line: Timeline, log: Log) -> None:
    """A mistyped date would add empty diagonals, and make every origin look older than it is."""
    dates = line.entries.development
    recent = np.unique(dates.seen.values)[-_RECENT_DATES:]
    lulls = np.diff(recent)
    for k in range(max(len(lulls) - 3, 5), len(lulls)):
        if lulls[k] > max(3 * lulls[:k].max(), min(366, 30 * lulls[:k].max())):
            log.refuse(
                line.entries.rows,
                dates.values > recent[k],
                lambda entry: (
                    f"the date {quoted(dates.label(entry))} is long after all the others. "
                    f"Correct it, or give the date of the data with {option('valuation')}."
                ),
            )


def _likely_valuation(line: Timeline, months: int, log: Log) -> int:
    """The end of the period, or else of the quarter or month, if the lull before it is normal."""
    recent = np.unique(line.entries.development.seen.values)[-_RECENT_DATES:]
    normal = max(np.diff(recent).max(initial=0), _MIN_LULL)
    last_day, last = np.datetime64(int(recent[-1]), "D").item(), int(line.ends.max())
    ends = [last + (line.scale.year_start - last) % size for size in (months, min(months, 3), 1)]
    lulls = {end: (month_end(end - 1) - last_day).days for end in ends}
    end = next((end for end in ends if lulls[end] <= normal), last)
    if lulls[end]:
        doubtful = end != ends[0] or lulls[end] > min(normal, 31)
        (log.warn if doubtful else log.note)(
            f"The last transaction is on {last_day}, and the valuation date was taken to be "
            f"{line.name_date(end)}.",
            hint=f"If it is another, set {option('valuation')}.",
        )
    return end

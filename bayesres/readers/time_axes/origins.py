"""Placing origins in time, from labels that are periods, dates or plain numbers."""

import calendar
from dataclasses import dataclass, replace

import numpy as np

from bayesres.arrays import Indices
from bayesres.data import periods
from bayesres.data.periods import GRAIN_MONTHS, GRAIN_NAMES, Label, grain_months, period_label
from bayesres.errors import DataError, SettingError
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.parsing.heading_terms import unit_in, words
from bayesres.readers.parsing.time_labels import FIRST_SHORT_YEAR, PERIOD_MONTHS, Times
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import quoted
from bayesres.readers.tables.entries import Entries

_LONE_GAP = 120  # months


@dataclass(frozen=True, kw_only=True)
class OriginScale:
    """How origins' labels become months, counted as `month_number` does if they have dates.

    Attributes:
        months: The length of an origin period.
        kind: "dated"; "fiscal" for 1990/91 with no known year end; or "number".
        year_start: The month, from 0, in which an origin year starts.
        named_by_end: Whether a plain 1991 is the year that ends in 1991, or that starts in it.
    """

    months: int
    kind: str = "dated"
    year_start: int = 0
    named_by_end: bool = True

    def first_months(self, times: Times) -> Indices:
        """The month in which each period starts, or each date falls."""
        if times.kind == "number" and self.kind == "number":
            return times.months() * self.months
        if times.kind == "number":  # years of two digits
            century = np.where(times.values >= FIRST_SHORT_YEAR, 1900, 2000)
            return 12 * (times.months() + century) + self._shift
        return times.months() + {"year": self._shift, "fiscal": self.year_start}.get(times.kind, 0)

    def starts(self, times: Times) -> Indices:
        """The first month of each entry's origin."""
        first = self.first_months(times.seen)
        return times.spread(first - (first - self.year_start) % self.months)

    def label(self, start: int) -> Label:
        if self.kind == "number":
            return start // self.months
        return period_label(start + (self.kind == "fiscal"), self.months)

    @property
    def _shift(self) -> int:
        return self.year_start - 12 * (self.named_by_end and self.year_start > 0)


def origin_scale(
    entries: Entries, heading: str, transactions: bool, options: ReadingOptions, log: Log
) -> OriginScale:
    origin, year_start = entries.origin, periods.year_start(options.year_end)
    grain = grain_months(options.grain or "year")
    if origin.kind == "number":
        return _numbered(entries, heading, options, log)
    of_claims = transactions and origin.kind == "date" and "date" in words(heading)
    if of_claims or not origin.on_period_boundaries():
        if options.grain is None:
            log.note(
                "Claims were grouped into origin years.",
                f"For shorter ones, set {option('grain')}.",
            )
        return OriginScale(months=grain, year_start=year_start)
    scale = (
        _from_dates(origin, grain, options, log)
        if origin.kind == "date"
        else _from_periods(entries, heading, options, log)
    )
    # Exposure is by the file's own origins, so they are then grouped only once it is read.
    if transactions and options.grain and entries.exposure is None and grain > scale.months:
        return replace(scale, months=grain)
    return scale


def _from_periods(entries: Entries, heading: str, options: ReadingOptions, log: Log) -> OriginScale:
    origin, year_start = entries.origin, periods.year_start(options.year_end)
    months = PERIOD_MONTHS[origin.kind]
    if origin.kind == "month" and (longer := _spaced_months(origin, heading, options, log)):
        return longer
    if origin.kind == "fiscal" and options.year_end is None:
        return _fiscal(entries, log)
    if year_start % months and months < 12:
        raise SettingError(
            f"A year that ends in month {options.year_end} would split the origin "
            f"{origin.label(0)}. Leave the year end out, or give monthly origins."
        )
    if origin.kind == "year" and options.year_end is None:
        _note_mid_year_valuations(entries, log)
    if origin.kind != "year" or not year_start:
        return OriginScale(months=months, year_start=year_start)
    by_end = entries.development.kind in ("number", "year") or _youngest_age(entries) <= year_start
    scale = OriginScale(months=12, year_start=year_start, named_by_end=by_end)
    log.note(
        f"Origin {origin.label(0)} was taken to be the year "
        f"{scale.label(int(scale.starts(origin)[0]))}, which ends in {_month_name(year_start)}."
    )
    return scale


def _spaced_months(
    origin: Times, heading: str, options: ReadingOptions, log: Log
) -> OriginScale | None:
    """Quarters, half-years or years that are each labelled by their first or their last month."""
    months = origin.seen.months()
    gaps, named = np.diff(np.unique(months)).astype(np.intp), unit_in(heading)
    length = int(gaps.min()) if len(gaps) > 2 else 1
    if named in (3, 6, 12) and not (gaps % named).any():
        length = named
    if length not in (3, 6, 12) or (gaps % length).any() or options.grain == "month":
        return None
    is_last = not (months[0] + 1) % length
    year_start = periods.year_start(options.year_end)
    if options.year_end is None and not is_last:
        year_start = int(months[0]) % length
    scale = OriginScale(months=length, year_start=year_start)
    first = scale.label(int(scale.starts(origin)[0]))
    log.note(f"Origin {origin.label(0)} was read as the {GRAIN_NAMES[length]} {first}.")
    return scale


def check_not_alone(months: Indices, times: Times, what: str, rows: Indices, log: Log) -> None:
    """Refuse a time that lies further from the rest than they spread, and ten years at least."""
    low = months.min()
    counts = np.bincount(months - low)
    seen = np.flatnonzero(counts)
    gaps = np.diff(seen)
    for k in np.flatnonzero(gaps > _LONE_GAP).tolist():
        earlier = counts[: seen[k] + 1].sum() < counts[seen[k + 1] :].sum()
        rest = seen[k + 1 :] if earlier else seen[: k + 1]
        if gaps[k] > np.ptp(rest) or gaps[k] > 4 * _LONE_GAP:
            log.refuse(
                rows,
                (months - low <= seen[k]) == earlier,
                lambda entry: (
                    f"the {what} {quoted(times.label(entry))} is many years from the others. "
                    "Correct it, or delete the row."
                ),
            )


def _note_mid_year_valuations(entries: Entries, log: Log) -> None:
    times = entries.development
    if times.kind in ("number", "fiscal") or not times.on_period_boundaries():
        return
    months = np.unique(_valuation_ends(times.seen) % 12)
    if len(months) == 1 and months[0]:
        log.note(
            f"The origins were taken to be calendar years, each valued in "
            f"{_month_name(months[0])}.",
            f"If they end then, set {option('year_end')}.",
        )


def _month_name(year_start: int) -> str:
    return calendar.month_name[year_start or 12]


def _youngest_age(entries: Entries) -> int:
    """The fewest months from an origin's January to the end of a month in which it has claims."""
    claimed = entries.nonzero if entries.nonzero.any() else entries.valued
    return int((_valuation_ends(entries.development) - entries.origin.months())[claimed].min())


def _valuation_ends(times: Times) -> Indices:
    return (
        times.nearest_ends() if times.kind == "date" else times.months() + PERIOD_MONTHS[times.kind]
    )


def _numbered(entries: Entries, heading: str, options: ReadingOptions, log: Log) -> OriginScale:
    origin = entries.origin
    log.refuse(
        entries.rows,
        origin.values % 1 != 0,
        lambda k: f"the origin {quoted(origin.label(k))} is not a whole number. Correct it.",
    )
    numbers = np.unique(origin.values)
    wraps = numbers[-1] == 99 and numbers[0] == 0 and np.diff(numbers).max() > 30
    if wraps or (entries.development.kind != "number" and numbers[-1] < 100):
        log.note(f"Origins such as {origin.label(0)} were read as years.")
        return OriginScale(months=12, year_start=periods.year_start(options.year_end))
    if entries.development.kind != "number":
        raise DataError(
            f"{log.sheet.place}: the amounts have dates, but origins such as {origin.label(0)} "
            "have none. Write the origins as periods, such as 1990 or 1990Q1."
        )
    months = unit_in(heading) or (options.grain and grain_months(options.grain))
    if not months:
        log.note(
            "The origins have no dates, and were taken to be years.",
            f"If not, set {option('grain')}.",
        )
    return OriginScale(months=months or 12, kind="number")


def _from_dates(origin: Times, grain: int, options: ReadingOptions, log: Log) -> OriginScale:
    """Dates that all start periods, or all end them, name those periods."""
    year_start = periods.year_start(options.year_end)
    firsts = origin.on_firsts()
    months = np.unique(origin.seen.months())
    spacing = np.gcd.reduce([12, *np.diff(months)]) if len(months) > 1 else grain
    length = max(size for size in GRAIN_MONTHS.values() if spacing % size == 0)
    if options.year_end is None:
        year_start = int(months[0] + (not firsts)) % length
    if year_start and options.year_end is None:
        log.note(
            f"Each origin's date was taken to {'start' if firsts else 'end'} its "
            f"{GRAIN_NAMES[length]}.",
            f"If it does not, set {option('year_end')}.",
        )
    return OriginScale(months=length, year_start=year_start)


def _fiscal(entries: Entries, log: Log) -> OriginScale:
    """Years such as 1990/91, whose valuation dates may show when they end."""
    development = entries.development
    if development.kind in ("number", "fiscal"):
        log.note(
            "The file does not show when its years end.", f"To date them, set {option('year_end')}."
        )
        return OriginScale(months=12, kind="fiscal")
    ends = np.unique(_valuation_ends(development))
    spacing = int(np.median(np.diff(ends))) if len(ends) > 1 else 12
    year_start = (_youngest_age(entries) - spacing) % 12
    if spacing == 12:  # a short latest diagonal must not move the year end
        year_start = int(np.argmax(np.bincount(ends % 12)))
    if not year_start or spacing not in GRAIN_NAMES or not development.on_period_boundaries():
        raise DataError(
            f"{log.sheet.place} does not show in which month origin years such as "
            f"{entries.origin.label(0)} end. Give it with {option('year_end')}."
        )
    log.note(
        f"Origin years were taken to end in {_month_name(year_start)}, from the valuation dates."
    )
    return OriginScale(months=12, year_start=year_start)

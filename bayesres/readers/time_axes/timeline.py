"""Entries placed in time, and cut off at a valuation."""

from dataclasses import dataclass, replace

import numpy as np

from bayesres.arrays import Array, Indices, Mask
from bayesres.data.periods import Periods, Valuation, month_end
from bayesres.errors import DataError, SettingError
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import quoted
from bayesres.readers.tables.entries import Entries
from bayesres.readers.time_axes.origins import OriginScale, check_not_alone

_MAX_HISTORY = 3_600  # months


@dataclass(frozen=True, kw_only=True, eq=False)
class Timeline:
    """Entries with their times, in the months of `scale`.

    Attributes:
        entries: The amounts.
        scale: How origins are measured and labelled.
        starts: The first month of each entry's origin.
        ends: The month just after each entry's valuation, so that its age is this less its start.
        dates: For a list of incremental amounts, the ends of all its periods, empty ones too.
    """

    entries: Entries
    scale: OriginScale
    starts: Indices
    ends: Indices
    dates: Indices | None = None

    @property
    def latest(self) -> int:
        """The end of the last period."""
        return int(self.ends[self.entries.valued].max() if self.dates is None else self.dates[-1])

    def take(self, chosen: Mask | Indices) -> "Timeline":
        entries = self.entries.take(chosen)
        if entries is self.entries:
            return self
        return replace(self, entries=entries, starts=self.starts[chosen], ends=self.ends[chosen])

    def sound(self, log: Log) -> "Timeline":
        """Without the segments that have failed."""
        return self.take(self.entries.sound(log))

    def blank(self, chosen: Mask) -> "Timeline":
        """Without the chosen entries' amounts, but with their origins and exposure."""
        amounts = np.where(chosen, np.nan, self.entries.amounts)
        entries = replace(self.entries, amounts=amounts, dashes=self.entries.dashes & ~chosen)
        return replace(self, entries=entries)

    def neighbours(self, measure: str, log: Log) -> tuple[Array, Indices, Indices]:
        """A measure's amounts, and the pairs of them that follow one another in an origin."""
        amounts = self.entries.amounts[self.entries.measures.index(measure)]
        segment = log.segment_of(self.entries.rows)
        order = np.lexsort((self.ends, self.starts, segment))
        order = order[~np.isnan(amounts[order])]
        linked = (np.diff(segment[order]) == 0) & (np.diff(self.starts[order]) == 0)
        return amounts, order[:-1][linked], order[1:][linked]

    def name_date(self, end: int | np.integer) -> str:
        if self.scale.kind == "dated":
            return str(month_end(int(end) - 1))
        return f"month {end - self.starts.min()}"

    def end_at(self, valuation: Valuation) -> int:
        """The month just after a valuation that the user gave."""
        first, scale = int(self.starts.min()), self.scale
        by_month = Periods(
            origins=tuple(map(scale.label, range(first, self.starts.max() + 1, scale.months))),
            developments=1,
            diagonal=0,
            origin_months=scale.months,
            development_months=1,
            first_age=1,
            start=first if scale.kind == "dated" else None,
        )
        months = by_month.diagonal_at(valuation) + 1
        if not 0 < months <= _MAX_HISTORY:
            raise SettingError(
                f"The valuation {valuation} is outside the data, whose first origin is "
                f"{by_month.origins[0]}. Choose a date within it."
            )
        return first + months

    def cut(self, end: int, log: Log) -> "Timeline":
        """Without the amounts and origins that come after a valuation."""
        later = self.ends[self.entries.valued] > end
        if later.all():
            raise SettingError(
                f"{log.sheet.place} has no amounts by {self.name_date(end)}. Choose a later "
                "valuation."
            )
        if later.any():
            log.note(f"The amounts after {self.name_date(end)} were left out.")
        return self.blank(self.ends > end).take(self.starts < end)


def timeline(
    entries: Entries, scale: OriginScale, starts: Indices, ends: Indices, log: Log
) -> Timeline:
    """Without the blanks and zeros that come before an origin began. An amount there is refused."""
    early = ends <= starts
    log.refuse(
        entries.rows,
        early & entries.nonzero,
        lambda k: (
            f"the amount at {quoted(entries.development.label(k))} comes before its origin, "
            f"{quoted(entries.origin.label(k))}. Correct one of them."
        ),
    )
    line = Timeline(entries=entries, scale=scale, starts=starts, ends=ends)
    line = line.blank(early) if early.any() else line
    valued = line.entries.valued
    if not valued.any():
        raise DataError(
            f"{log.sheet.place} has no amounts after its origins begin. Check the dates."
        )
    dated = line.entries.take(valued)
    check_not_alone(ends[valued], dated.development, "age or date", dated.rows, log)
    return line.sound(log)

"""Future amounts by when they fall due. A year is twelve months, at any grain."""

from bayesres.arrays import Array, Indices
from bayesres.data.periods import Periods
from bayesres.results.align_segments import by_due_date


def years_ahead(periods: Periods, width: int) -> Indices:
    """The future year, from 0, in which each cell falls due (origin, development)."""
    return (periods.periods_ahead(width) - 1) * periods.development_months // 12


def by_year(future: Array, periods: Periods) -> Array:
    """Increments (draw, origin, development) summed by future year (year, origin, draw)."""
    return by_due_date(future, years_ahead(periods, future.shape[-1]))

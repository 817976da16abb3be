"""Future amounts by when they fall due. A year is twelve months, at any grain."""

import numpy as np

from bayesres.arrays import Array, Indices
from bayesres.data.periods import Periods


def years_ahead(periods: Periods, width: int) -> Indices:
    """The future year, from 0, in which each cell falls due (origin, development)."""
    return (periods.periods_ahead(width) - 1) * periods.development_months // 12


def by_year(future: Array, periods: Periods) -> Array:
    """Increments (draw, origin, development) summed by future year (year, origin, draw)."""
    return by_due_date(future, years_ahead(periods, future.shape[-1]))


def by_due_date(future: Array, due: Indices) -> Array:
    """Increments (draw, origin, development) summed by when each is `due` (due, origin, draw)."""
    amounts = np.zeros((due.max() + 1, len(due), len(future)))
    for origin, dates in enumerate(due):
        present, starts = np.unique(dates, return_index=True)
        amounts[present, origin] = np.add.reduceat(future[:, origin], starts, axis=-1).T
    return amounts

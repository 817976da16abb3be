"""Bringing valuations to evenly spaced dates that end at the latest (GIRO 2002, 3.5 and 3.6)."""

from dataclasses import replace

import numpy as np

from bayesres.arrays import Array, Indices
from bayesres.data.periods import GRAIN_NAMES, Periods
from bayesres.notes import warning


def development_months(dates: Indices, origin_months: int) -> int:
    """The shortest period at which most of the history was valued."""
    gaps = np.diff(dates)
    for months in sorted(GRAIN_NAMES):
        if months < origin_months and 2 * gaps[gaps <= months].sum() > gaps.sum():
            return months
    return origin_months


def months_between_ages(ages: Indices, origin_months: int) -> int:
    """The longest step between ages that start close together and then widen, and else 1."""
    gaps = np.diff(np.unique(ages))
    widens = len(gaps) > 1 and (np.diff(gaps) >= 0).all() and gaps[0] < gaps[-1] <= origin_months
    return int(gaps[-1]) if widens and gaps[-1] in GRAIN_NAMES and not ages.max() % gaps[-1] else 1


def on_regular_dates(
    amounts: Array, ages: Indices, periods: Periods, valuation: str
) -> tuple[Periods, Array, list[str]]:
    """The periods, the amounts (measure, origin, development), and notes on any adjustment.

    Args:
        amounts: Cumulative amounts (measure, origin, date).
        ages: Each origin's age in months at each date.
        periods: The origins and the lengths of the periods.
        valuation: What to call the last date.
    """
    months, dates = periods.development_months, ages[0]
    regular = (dates[-1] - dates) % months == 0
    known = ~np.isnan(amounts).all(axis=0)
    youngest, oldest = ages[known].min(), ages[known].max()
    first_age = (dates[-1] - 1) % months + 1
    if regular.all() and first_age < months < youngest <= first_age + months:
        first_age = youngest  # ages such as 15, 27 and 39
    last_age = oldest + (dates[-1] - oldest) % months
    wanted = np.arange(first_age, min(last_age, dates[-1]) + 1, months)
    periods = replace(
        periods,
        developments=len(wanted),
        diagonal=int(dates[-1] - first_age) // months,
        first_age=int(first_age),
    )
    grid = np.full((len(amounts), *periods.shape), np.nan)
    origin, date = np.nonzero(known & regular)
    grid[:, origin, (ages[origin, date] - first_age) // months] = amounts[:, origin, date]
    if regular.all():
        return periods, grid, []
    grain = GRAIN_NAMES[months]
    if regular.sum() == (dates[-1] - dates[0]) // months + 1:
        return periods, grid, [f"Valuations that fall within a development {grain} were not used."]
    for measure, origin in np.ndindex(grid.shape[:2]):
        grid[measure, origin] = _interpolated(
            amounts[measure, origin], ages[origin], wanted, oldest, months
        )
    note = warning(
        f"The valuation dates are not evenly spaced. The latest amounts, at {valuation}, are as "
        f"given; the earlier ones were interpolated in straight lines to whole {grain}s before "
        "that date. This smooths the triangle, so prediction intervals will be too narrow, and "
        "it is roughest for the youngest origin, whose reserve is usually too low. Amounts at "
        "every quarter or month would avoid this."
    )
    return periods, np.where(periods.past, grid, np.nan), [note]


def _interpolated(
    amounts: Array, ages: Indices, wanted: Indices, oldest: int, months: int
) -> Array:
    """One origin's amounts at the wanted ages, and NaN outside the ages at which it was seen."""
    seen = ~np.isnan(amounts)
    if not seen.any():
        return np.full(len(wanted), np.nan)
    ages, amounts = ages[seen], amounts[seen]
    if ages[0] < 2 * months:
        ages, amounts = np.append(0, ages), np.append(0.0, amounts)
    # Nothing develops beyond the triangle's last age, so an origin that reached it stays there.
    beyond = amounts[-1] if ages[-1] == oldest else np.nan
    return np.interp(wanted, ages, amounts, left=np.nan, right=beyond)

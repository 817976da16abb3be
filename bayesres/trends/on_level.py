"""Premium at today's rates, by the parallelogram method.

Policies are taken to be written evenly through time, and each to earn evenly over its term.

1. Each rate change multiplies the rate level of the policies written from its date.
2. `share_written_since`: the share of an origin period's premium that comes from those policies
   is an area in the diagram of policy terms against time.
3. `on_level_factors`: the factor is the latest rate level over the period's average level.

    >>> import bayesres as br
    >>> triangle = br.sample("commercial-auto")
    >>> restated = br.on_level(triangle, {"1997-01-01": 0.10})
    >>> print(f"{restated.exposure[-1] / triangle.exposure[-1]:.4f}")  # 1.10 / 1.05
    1.0476
"""

import calendar
import datetime
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesres.arrays import Array
from bayesres.data.periods import month_number
from bayesres.data.restatements import RATE_LEVEL, check_restatable, restated
from bayesres.data.triangle import Triangle
from bayesres.errors import DataError, SettingError
from bayesres.notes import listing
from bayesres.settings import check_choice, check_number

RateChanges: TypeAlias = Mapping[Any, float] | Iterable[tuple[Any, float]] | pd.DataFrame


def on_level(
    triangle: Triangle,
    rate_changes: RateChanges,
    *,
    policy_months: float = 12,
    premium: str = "earned",
) -> Triangle:
    """The triangle with each origin's premium brought to the rate level after the last change.

    The claims stay as they are, and a note says what was done. Each origin's premium is taken to
    be that of its whole period.

    Args:
        triangle: The data, with premium and dated origins.
        rate_changes: The change at each effective date, as in {"2012-07-01": 0.10}; or a Series,
            a list of pairs, or a DataFrame with a column of dates and then one of changes.
        policy_months: The term of a policy.
        premium: "earned" in the origin period, as for accident years; or "written" in it, as for
            underwriting years, where the term does not matter.
    """
    check_restatable(triangle, "on_level", RATE_LEVEL)
    check_number("policy_months", policy_months, above=0, at_most=1200)
    check_choice("The premium", premium, ("earned", "written"))
    changes, periods = _dated_changes(rate_changes), triangle.periods
    if triangle.exposure is None:
        raise DataError(
            "On-levelling needs premium for each origin, and the triangle has none. Add a premium "
            "column to the file, or pass exposure=."
        )
    if periods.start is None:
        raise DataError(
            f"The origins {periods.origins[0]} to {periods.origins[-1]} have no dates, so the rate "
            "changes cannot be placed among them. Label them with dates, such as 1997."
        )
    factors = on_level_factors(
        bounds=periods.start + periods.origin_months * np.arange(len(periods.origins) + 1.0),
        times=np.array([_in_months(date) for date in changes]),
        changes=np.array(list(changes.values())),
        term=policy_months if premium == "earned" else 0,
    )
    listed = listing((f"{change:+.1%} on {date}" for date, change in changes.items()), limit=12)
    policies = f", for {policy_months:g}-month policies" if premium == "earned" else ""
    note = (
        f"{premium.capitalize()} premium is restated to the rate level of {max(changes)} by the "
        f"parallelogram method{policies}, and loss ratios are on that level. The rate changes are "
        f"{listed}. The on-level factor is {factors[0]:.3f} for {periods.origins[0]} and "
        f"{factors[-1]:.3f} for {periods.origins[-1]}."
    )
    return restated(replace(triangle, exposure=triangle.exposure * factors), RATE_LEVEL, [note])


def on_level_factors(bounds: Array, times: Array, changes: Array, term: float) -> Array:
    """The latest rate level over each period's average. Times are in months, and rising."""
    levels = np.cumprod(1 + changes)
    average = 1 + share_written_since(bounds, times, term) @ np.diff(levels, prepend=1.0)
    return levels[-1] / average


def share_written_since(bounds: Array, times: Array, term: float) -> Array:
    """The share of each period's premium from policies written since each time (period, time).

    Those policies' share of what is being earned rises from 0 to 1 over one term. So what they
    have earned by a period's bound is a triangle's area, and after that term a rectangle's too.
    """
    elapsed = (bounds[:, None] - times).clip(min=0)
    rising = elapsed.clip(max=term)
    area = elapsed - rising + (rising**2 / (2 * term) if term else 0)
    return np.diff(area, axis=0) / np.diff(bounds)[:, None]


def _in_months(date: datetime.date) -> float:
    """The start of the day, with every month as long as any other."""
    return month_number(date) + (date.day - 1) / calendar.monthrange(date.year, date.month)[1]


def _dated_changes(given: Any) -> dict[datetime.date, float]:
    """The changes by date, earliest first."""
    if isinstance(given, pd.DataFrame):
        given = given.itertuples(index=given.shape[1] == 1)
    try:
        pairs = [(date, change) for date, change in getattr(given, "items", lambda: given)()]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise SettingError(
            'rate_changes must give one or more changes by date, as in {"2012-07-01": 0.10}.'
        )
    changes = {}
    for label, change in pairs:
        try:
            date = datetime.datetime.fromisoformat(str(label)).date()
        except ValueError:
            raise SettingError(
                f"rate_changes has {label!r} where there must be a date. Write it like 2012-07-01."
            ) from None
        if date in changes:
            raise SettingError(f"rate_changes has two changes on {date}. Give them as one.")
        hint = "Write a rise of 5% as 0.05."
        check_number(f"The rate change on {date}", change, above=-1, below=1, hint=hint)
        changes[date] = float(change)
    return dict(sorted(changes.items()))

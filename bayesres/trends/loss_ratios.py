"""Expected loss ratios: rolling them on, and checking them against the claims."""

from collections.abc import Mapping, Sequence
from typing import Any, overload

import numpy as np

from bayesres.arrays import Array
from bayesres.data.claims import Claims
from bayesres.data.periods import Label
from bayesres.development.factors import Development
from bayesres.errors import SettingError
from bayesres.notes import warning
from bayesres.settings import check_numbers, plain

LOSS_RATIO_HINT = "Give it as a share of the exposure: 0.7 for 70%."
_FAR = 10

_Rates = float | Sequence[float] | Mapping[Label, float]


@overload
def roll_loss_ratio(
    loss_ratio: _Rates, *, rate_change: Mapping[Label, float], inflation: _Rates = 0.0
) -> dict[Label, float]: ...
@overload
def roll_loss_ratio(
    loss_ratio: _Rates, *, rate_change: Sequence[float], inflation: _Rates = 0.0
) -> tuple[float, ...]: ...
def roll_loss_ratio(
    loss_ratio: _Rates,
    *,
    rate_change: Sequence[float] | Mapping[Label, float],
    inflation: _Rates = 0.0,
) -> tuple[float, ...] | dict[Label, float]:
    """Expected loss ratios, each the one before times (1 + inflation) / (1 + rate change).

    The result has the form of `rate_change`, and can be given to any method as its `loss_ratio`.

    Args:
        loss_ratio: The loss ratio of the origin before the first, which is rolled on through all
            of them. Or, for each origin, that of the origin before, which is rolled on one step.
        rate_change: The change in premium rates going into each origin, oldest first: a list, or
            a mapping by origin. 0.05 is a rise of 5%.
        inflation: Claims inflation going into each origin: one rate, or one for each.
    """
    changes = plain(rate_change)
    if not isinstance(changes, tuple | Mapping):
        raise SettingError(f"rate_change is {changes!r}, but must have a rate for each origin.")
    origins = list(changes) if isinstance(changes, Mapping) else list(range(len(changes)))
    bounds = {"above": -1, "at_most": 10, "hint": "Write a rise of 5% as 0.05."}
    steps = 1 + _for_each("inflation", inflation, origins, **bounds)
    steps /= 1 + _for_each("rate_change", changes, origins, **bounds)
    starts = _for_each("loss_ratio", loss_ratio, origins, at_least=0, hint=LOSS_RATIO_HINT)
    one_step = isinstance(plain(loss_ratio), tuple | Mapping)
    rolled = (starts * (steps if one_step else steps.cumprod())).tolist()
    return (
        dict(zip(origins, rolled, strict=True)) if isinstance(changes, Mapping) else tuple(rolled)
    )


def plausibility_notes(development: Development, ultimate: Array) -> list[str]:
    """A warning if given ultimates (NaN for none) are nowhere near the claims: 70 for 70%, say."""
    expected_to_date = ultimate * development.developed_to_date
    known = np.isfinite(expected_to_date)
    expected, actual = expected_to_date[known].sum(), development.claims.latest[known].sum()
    if actual <= 0 or 1 / _FAR < expected / actual < _FAR or not expected:
        return []
    return [
        warning(
            f"The a priori loss ratios imply claims to date of {expected:,.6g}, against actual "
            f"claims of {actual:,.6g}.",
            hint="Check that 70% is written as 0.7, and that the exposure and the claims are in "
            "the same units.",
        )
    ]


def _for_each(name: str, value: object, origins: Sequence[object], **bounds: Any) -> Array:
    given = plain(value)
    check_numbers(name, given, **bounds)
    if isinstance(given, Mapping):
        given = tuple(given[origin] for origin in origins if origin in given)
    if isinstance(given, tuple) and len(given) != len(origins):
        raise SettingError(
            f"{name} covers {len(given)} of the origins, and rate_change has {len(origins)}. "
            "Give one number, or one for each of them."
        )
    return np.broadcast_to(given, len(origins)).astype(float)


def trend_index(trend: float, claims: Claims) -> Array:
    """Each origin's level of claims against the first's, at a yearly trend."""
    return (1 + trend) ** claims.periods.origin_years

"""How an origin's claims move from one age to the next.

The likelihood and the forecast both call these functions, with `xp` as PyTensor or as NumPy, so
they cannot disagree. Amounts are in units of an average year's ultimate claims.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from bayesres.bayes.models.dynamic.zero_inflated_nig import Lumpy

Terms = Mapping[str, Any]

PIVOT_AGE = 3.0  # years: what varies with age is quoted at this one
_LEAST_DISPERSION = 1e-5  # keeps the posterior proper for a triangle with no noise at all
_LEAST_ACTIVITY = 1e-7
_CLAIM_SCATTER = 0.3  # a lone claim's size is uncertain by this share of the dispersion, at least
_MOST_SKEW = 0.95


def rates_by_link(p: Terms, link: Terms, xp: Any) -> dict[str, Any]:
    """What depends on the age alone.

    Args:
        p: The parameters.
        link: Each link's middle `age` and length in `years`, the `span` by which the age grows
            over it, and any `usual_outstanding` case reserves for each unit of claims to date.
        xp: The array module.
    """
    age = link["age"]
    dispersion = p["dispersion"] * xp.exp(p["dispersion_slope"] * xp.log(age / PIVOT_AGE))
    dispersion = dispersion + _LEAST_DISPERSION
    growth = link["span"] * xp.exp(p["log_growth"])
    rates = {
        "growth": growth,
        "kept": 1 - p["reversal"] * (age / (age + PIVOT_AGE)),
        "dispersion": dispersion,
        "claim": dispersion * p["claim_size"],
    }
    if "payout" in p:
        usual, incurred = link["usual_outstanding"], dispersion * p["incurred_dispersion"]
        # A smooth minimum: paying out the usual case reserves cannot exceed the usual growth.
        fastest = -xp.expm1(-link["years"] * p["payout"])
        rates |= {
            "usual_outstanding": usual,
            "payout": 1 / xp.sqrt(1 / fastest**2 + (usual / growth) ** 2),
            "emergence": growth * p["emergence"],
            "incurred_dispersion": incurred,
            "incurred_claim": incurred * p["incurred_claim_size"],
        }
    return rates


def credibility(p: Terms, volume: Any) -> Any:
    """Bühlmann's weight on an origin's own claims, given those expected of a year by that age."""
    return volume / (volume + p["dispersion"] / p["loss_ratio_spread"] ** 2)


class Drivers(NamedTuple):
    """What a cell's movement is expected from.

    Attributes:
        base: The claims to date, as a credibility blend of the origin's own and those expected.
        extra: The payments expected from having more case reserves than usual.
        activity: The movement expected before any of it is reversed.
    """

    base: Any
    extra: Any
    activity: Any


def drivers(p: Terms, rate: Terms, cell: Terms, drift: Any, xp: Any) -> Drivers:
    """The drivers of each cell.

    Args:
        p: The parameters.
        rate: `rates_by_link`, at each cell's link.
        cell: At the start of the link: the origin's `own` claims, those `expected` from its
            exposure, a year's `volume` of them, and any case reserves `outstanding`.
        drift: The log of the factor by which speed, calendar year and origin change the growth.
        xp: The array module.
    """
    base = cell["expected"] + credibility(p, cell["volume"]) * (cell["own"] - cell["expected"])
    extra = 0.0
    if "payout" in rate:
        extra = rate["payout"] * (cell["outstanding"] - rate["usual_outstanding"] * base)
    return Drivers(base, extra, (base * rate["growth"] + extra) * xp.exp(drift) + _LEAST_ACTIVITY)


def movement(p: Terms, rate: Terms, driven: Drivers, xp: Any) -> Lumpy:
    """The distribution of the movement in the measure that develops."""
    noise = rate["dispersion"], rate["claim"], p["tail_shape"], p["skew"]
    return _lumpy(driven.activity * rate["kept"], driven.activity, *noise, xp)


def incurred_movement(p: Terms, rate: Terms, driven: Drivers, surprise: Any, xp: Any) -> Lumpy:
    """That of the movement in incurred claims, given the `surprise` in the same cell's payments.

    New claims emerge, and unusually high case reserves bring savings as they are paid out.
    """
    mean = driven.base * rate["emergence"] - p["savings"] * driven.extra
    noise = rate["incurred_dispersion"], rate["incurred_claim"]
    law = _lumpy(mean, driven.activity, *noise, p["incurred_tail_shape"], p["incurred_skew"], xp)
    return replace(law, mean=law.mean + p["pass_through"] * surprise)


def _lumpy(
    mean: Any, activity: Any, dispersion: Any, claim: Any, shape: Any, skew: Any, xp: Any
) -> Lumpy:
    """As for a sum of claims, the variance is in proportion to the activity at any grain."""
    events = activity / claim
    chance = -xp.expm1(-events)
    return Lumpy(
        events=events,
        chance=chance,
        mean=mean / chance,
        variance=dispersion * (activity / chance + _CLAIM_SCATTER**2 * dispersion),
        shape=shape,
        skew=_MOST_SKEW * xp.tanh(skew),
    )

"""Whether the fitted model would generate a triangle like the one that it was given."""

import numpy as np
from scipy.special import kolmogorov

from bayesres.arrays import Array, Mask
from bayesres.data.claims import Claims
from bayesres.development.messages import name_ages
from bayesres.display import amount_format
from bayesres.notes import warning

_FAR = 4.0  # standard deviations of a development period's replicated total
_MATERIAL = 0.01  # of all the increments, added without their signs
_UNLIKELY = 1e-3  # the p-value of the cells' percentiles being uniform
_MIN_DISTANCE = 0.2  # from uniform: in a large triangle a smaller misfit is sure, but harmless
_HINT = "Look at br.plots.replications, and exclude what is not expected to recur."


def misfit_notes(
    claims: Claims, replicated: Array, links: Mask, rng: np.random.Generator
) -> list[str]:
    """A warning if the replicated increments (draw, origin, link) miss the real ones badly."""
    actual = np.where(links, claims.incremental[:, 1:], 0.0)
    totals = np.where(links, replicated, 0.0).sum(axis=1)
    misses = actual.sum(axis=0) - totals.mean(axis=0)
    is_far = np.abs(misses) > np.maximum(
        _FAR * totals.std(axis=0), _MATERIAL * np.abs(actual).sum()
    )
    if is_far.any():
        amount = amount_format(claims.latest)
        problem = (
            f"at {name_ages(is_far, claims.periods)} its simulated increments come to "
            f"{amount(totals.mean(axis=0)[is_far].sum())}, against an actual "
            f"{amount(actual[:, is_far].sum())}"
        )
    elif _is_uneven(actual[links], replicated[:, links], rng):
        problem = "the actual increments are not spread as its simulated ones are"
    else:
        return []
    text = f"The model does not reproduce the triangle: {problem}. Its reserve may be unreliable."
    return [warning(text, _HINT)]


def _is_uneven(actual: Array, replicated: Array, rng: np.random.Generator) -> bool:
    """The Kolmogorov–Smirnov test on the cells' percentiles, with ties at zero broken at random."""
    below, tied = (replicated < actual).mean(axis=0), (replicated == actual).mean(axis=0)
    percentiles = np.sort(below + tied * rng.random(len(actual)))
    count = len(percentiles)
    distance = np.abs(percentiles - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    return bool(distance > _MIN_DISTANCE and kolmogorov(distance * np.sqrt(count)) < _UNLIKELY)

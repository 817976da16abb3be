"""Gamma noise at a fraction of NumPy's cost, for methods that need some in every future cell.

Wilson, E. B. and Hilferty, M. M. (1931). The distribution of chi-square. Proceedings of the
National Academy of Sciences 17(12), 684-688.

The cube root of a gamma variable is almost normal. So (1 + c z)^3 / (1 + 3 c^2), with z standard
normal, is almost a gamma with mean 1, and c is chosen to give it the right variance. It is worst
at a variance of 1, where the 99.5th percentile is 1% too high.

A variance v above 1 is reached by an identity: a gamma with mean 1 and variance v / (1 + v), times
(1 + v) exp(-v E) with E standard exponential, is a gamma with mean 1 and variance v.

The noise is in single precision. The amounts to which it is applied are not.
"""

from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

Single = NDArray[np.float32]

_SCORES = 2**16
_LOWEST = -1 + 1e-6  # so that rounding cannot take an amount through zero


def gamma_surprise(variance: Single, shape: tuple[int, ...], rng: np.random.Generator) -> Single:
    """Gamma variables with mean 1, less that mean. `variance` is broadcast to `shape`."""
    skewed = variance > 1
    mild = variance / (1 + skewed * variance)
    # The cube's variance is (9 c^2 + 36 c^4 + 15 c^6) / (1 + 3 c^2)^2. This inverts it, to 0.1%.
    c_squared = mild * (1 / 9 + mild * (2 / 81 + mild * (3.6 / 729)))
    cz = _normal_scores().take(rng.integers(_SCORES, size=shape, dtype=np.uint16))
    cz *= np.sqrt(c_squared)
    # Multiplied out, so that a very small variance is not lost in rounding.
    surprise = (cz * (3 + cz * (3 + cz)) - 3 * c_squared) / (1 + 3 * c_squared)
    if skewed.any():
        cells = np.broadcast_to(skewed, shape)
        v = np.broadcast_to(variance, shape)[cells]
        boost = (1 + v) * np.exp(-v * rng.standard_exponential(len(v)))
        surprise[cells] = (1 + surprise[cells]) * boost - 1
    return np.maximum(surprise, _LOWEST, out=surprise)


@cache
def _normal_scores() -> Single:
    """Evenly spaced normal quantiles. Picking one is five times as quick as drawing a normal."""
    quantile = NormalDist().inv_cdf
    lower = np.array([quantile((k + 0.5) / _SCORES) for k in range(_SCORES // 2)])
    scores = np.concatenate([lower, -lower])
    return (scores / scores.std()).astype(np.float32)

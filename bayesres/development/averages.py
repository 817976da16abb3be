"""Average link ratios.

The axis `link` runs over the development periods between one age and the next. Amounts have axes
(..., origin, link), and are zero where a link ratio is not used.
"""

import numpy as np

from bayesres.arrays import Array, Indices, Mask, divide

# An average is the best estimate when the next amount's variance is proportional to this power of
# the last (Murphy 1994). The additive pattern is given the variance of the volume-weighted one.
VARIANCE_POWERS = {
    "volume": 1,
    "simple": 2,
    "geometric": 2,
    "regression": 0,
    "recency": 2,
    "additive": 1,
}


def ratio_weights(average: str, opening: Array, calendar: Indices) -> Array:
    """Each link ratio's share in its average. `calendar` is the period in which a ratio starts."""
    weights = np.where(opening != 0, opening ** (2 - VARIANCE_POWERS[average]), 0.0)
    if average == "recency":  # D'Ortona and Melisi (2016), section 2.1
        weights = weights * (calendar + 1)
    return divide(weights, weights.sum(axis=-2, keepdims=True), 0.0)


def average_factors(average: str, opening: Array, closing: Array, calendar: Indices) -> Array:
    """The average link ratio (..., link), for any average but the additive pattern's."""
    by_volume = growth_ratio(opening.sum(axis=-2), closing.sum(axis=-2))
    if average == "volume":
        return by_volume
    ratios = divide(closing, opening, 0.0)
    if average == "geometric":
        logs = np.log(np.where(ratios > 0, ratios, 1.0))
        mean = np.exp(divide(logs.sum(axis=-2), (ratios > 0).sum(axis=-2)))
    else:
        mean = (ratio_weights(average, opening, calendar) * ratios).sum(axis=-2)
    return np.where(opening.any(axis=-2), mean, by_volume)


def growth_ratio(opening: Array, closing: Array) -> Array:
    """closing / opening: infinite for a rise from zero or less, and NaN from nothing to nothing."""
    ratio = divide(closing, opening, otherwise=0.0)
    ratio = np.where((opening <= 0) & (closing > 0), np.inf, ratio)
    return np.where((opening == 0) & (closing == 0), np.nan, ratio)


def incremental_loss_ratios(incremental: Array, exposure: Array, cells: Mask) -> Array:
    """Each age's incremental claims over the exposure that they came from (..., development)."""
    amounts = np.where(cells, incremental, 0.0).sum(axis=-2)
    exposed = (cells * exposure[..., None]).sum(axis=-2)
    return np.where(cells.any(axis=-2) & (amounts == 0), 0.0, divide(amounts, exposed))


def extremes(ratios: Array, low: int, high: int) -> Mask:
    """The lowest and highest ratios of each period that has enough of them to keep one."""
    count = (~np.isnan(ratios)).sum(axis=-2, keepdims=True)
    rank = ratios.argsort(axis=-2, kind="stable").argsort(axis=-2)
    return ((rank < low) | (rank >= count - high)) & (rank < count) & (count > low + high)

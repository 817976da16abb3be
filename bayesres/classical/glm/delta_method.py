"""Prediction errors and draws for a model of independent incremental claims.

The parameter error is given as loadings (origin, development, k): the first-order change in the
logarithm of each cell's mean, for each of k independent standard normals.
"""

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.results.reserves import with_total
from bayesres.stochastic.prediction_error import MeanSquaredErrors
from bayesres.stochastic.quick_gamma import gamma_surprise

_MAX_SQUARED_CV = 1e18  # its square is within single precision


def first_order_errors(means: Array, variances: Array, loadings: Array) -> MeanSquaredErrors:
    """Those of the reserves, from the cells' means and process variances, zero in the past."""
    by_origin = np.einsum("od,odk->ko", means, loadings)
    parameter = (with_total(by_origin) ** 2).sum(axis=0)
    return MeanSquaredErrors(with_total(variances.sum(axis=-1)), parameter)


def simulate_increments(
    means: Array, variances: Array, loadings: Array, draws: int, rng: np.random.Generator
) -> Array:
    """Draws (draw, origin, development) in which each cell has its first-order mean and variance.

    A cell's mean is lognormal, so that it keeps its sign, and its amount is gamma about that.
    """
    normals = rng.standard_normal((loadings.shape[-1], draws))
    # Draws lie side by side in memory, so that each step works on whole rows.
    increments = np.zeros((*means.shape, draws))
    for origin, row in enumerate(means):
        ages = np.flatnonzero(row)
        mean, variance = row[ages, None], variances[origin, ages, None]
        squared_cv = (loadings[origin, ages] ** 2).sum(axis=-1, keepdims=True)
        log_variance = np.log1p(squared_cv)
        logs = (loadings[origin, ages] * np.sqrt(divide(log_variance, squared_cv, 0.0))) @ normals
        logs -= log_variance / 2
        relative = np.exp(logs, out=logs)
        process = divide(variance, np.maximum(mean**2, variance / _MAX_SQUARED_CV), 0.0)
        process = np.divide(process, relative.clip(min=1 / _MAX_SQUARED_CV), dtype=np.float32)
        relative *= 1 + gamma_surprise(process, relative.shape, rng)
        relative *= mean
        increments[origin, ages] = relative
    return increments.transpose(2, 0, 1)

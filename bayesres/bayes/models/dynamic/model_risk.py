"""Model risk: one error that is common to all future increments."""

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.bayes.models.dynamic.priors import Priors

_MAX_RELATIVE_ERROR = 1.0


def size_of(priors: Priors, total: Array, gross: Array) -> float:
    """The learned size, from draws of the total and of its increments added without their signs."""
    error = min(float(divide(total.std(), gross.mean(), 0.0)), _MAX_RELATIVE_ERROR)
    return float(np.hypot(priors.min_model_risk, priors.relative_model_risk * error))


def shocks(size: float | Array, normals: Array) -> Array:
    """The share by which all future increments are misjudged: lognormal, with a mean of zero."""
    return np.expm1(size * normals - size**2 / 2)

"""Future claims simulated from the ODP model, by refitting pseudo triangles.

The steps and the references are in `bayesres.classical.glm.odp_bootstrap`.
"""

from collections.abc import Callable

import numpy as np

from bayesres.arrays import Array
from bayesres.stochastic.distributions import in_blocks, poisson_noise, ratio_noise
from bayesres.stochastic.odp import ODPModel
from bayesres.stochastic.prediction_error import expected_paths, factor_uncertainty

MIN_DENOMINATOR = 0.3  # of its fitted value, in a pseudo triangle
# Draws errors (cell, draw) for past increments with the given means.
PastNoise = Callable[[Array, int], Array]


def denominator_cv(model: ODPModel) -> Array:
    """The coefficient of variation of the sum behind each factor that matters, else 0 (link)."""
    variances = model.dispersion * np.abs(model.fitted).cumsum(axis=-1)[:, :-1]
    matters = (model.fitted_factors != 1) & expected_paths(model.development).any(axis=0)
    return matters * np.sqrt((model.weights**2 * variances).sum(axis=0))


def simulate_odp(
    model: ODPModel, past_noise: PastNoise, draws: int, rng: np.random.Generator, *, linear: bool
) -> Array:
    """Increments (draw, origin, development), drawn from refits of pseudo triangles.

    Args:
        model: The fitted model.
        past_noise: The source of the pseudo triangles' errors.
        draws: How many pseudo triangles to make.
        rng: The source of the process error.
        linear: Whether to keep only the first-order effect of the errors on each refit. The draws
            then have the chain ladder's mean and the variance of `odp_errors`.
    """
    development, claims = model.development, model.development.claims
    data_share, stated_se = factor_uncertainty(development)
    expected = expected_paths(development)
    # Draws lie side by side in memory, and only one column of the pseudo triangles is ever held.
    increments = np.zeros((*claims.periods.shape[::-1], draws))
    amounts = _pseudo_column(model.fitted[:, 0], past_noise, draws)
    for link, factor in enumerate(development.finite_factors):
        incremental = _pseudo_column(model.fitted[:, link + 1], past_noise, draws)
        error = refit_factor(model, link, amounts, incremental, data_share[link], linear=linear)
        if stated_se[link]:
            error += ratio_noise(factor, np.array(stated_se[link]), 1.0, rng, draws)
        for rows in in_blocks(claims.latest_index <= link, draws):
            if linear:
                means = amounts[rows] * (factor - 1) + expected[rows, link, None] * error
                noise = poisson_noise(
                    expected[rows, link] * (factor - 1), model.dispersion, rng, draws
                ).T
            else:
                means = amounts[rows] * (factor - 1 + error)
                noise = poisson_noise(means, model.dispersion, rng)
            increments[link + 1, rows] = means + noise
            incremental[rows] = means
        amounts += incremental
    return increments.T


def refit_factor(
    model: ODPModel, link: int, opening: Array, incremental: Array, share: float, *, linear: bool
) -> Array:
    """Each pseudo triangle's development factor, less the fitted one (draw).

    The factor is 1 + sum of incremental claims / sum of opening claims, each (origin, draw). Only
    `share` of the difference is kept, where the rest of the factor is selected with its own cv.
    """
    # Not `@`, which on a large triangle would keep every core spinning for no gain.
    denominator, numerator = (
        np.einsum("o,od->d", model.weights[:, link], column) for column in (opening, incremental)
    )
    error = numerator - (model.fitted_factors[link] - 1) * denominator
    error *= share / (1.0 if linear else denominator.clip(min=MIN_DENOMINATOR))
    return error


def _pseudo_column(means: Array, past_noise: PastNoise, draws: int) -> Array:
    """One age's incremental claims in every pseudo triangle (origin, draw)."""
    column = np.zeros((len(means), draws))
    for rows in in_blocks(means != 0, draws):
        column[rows] = means[rows, None] + past_noise(means[rows], draws)
    return column

"""Future claims simulated from Mack's model."""

import numpy as np

from bayesres.arrays import Array
from bayesres.development.expected_emergence import chain_ladder_ultimate
from bayesres.development.factors import Development
from bayesres.notes import warning
from bayesres.stochastic.distributions import in_blocks, ratio_noise
from bayesres.stochastic.mack import MackModel

_MIN_AMOUNT = 1e-12  # of the latest amount: keeps the ratios of a path that dies out finite
_WIPED_OUT = 0.01  # of the latest amount and of the expected ultimate
_TOO_OFTEN = 0.1  # of the draws


def simulate_paths(
    model: MackModel, factors: Array, variance: Array, power: int, rng: np.random.Generator
) -> Array:
    """Increments (draw, origin, development), each link ratio drawn given the amount before it.

    Args:
        model: The fitted model.
        factors: The true factors in each draw (draw, link).
        variance: The variance of the next amount over |amount|^power: (link) or (origin, link).
        power: That power.
        rng: The source of randomness.
    """
    claims = model.development.claims
    # A draw's variance follows its factor. The mean variance is unchanged, and a factor near zero
    # is spared a variance that it could only have by rare, very large jumps.
    variance = np.broadcast_to(variance / model.development.finite_factors, model.loadings.shape)
    # Draws lie side by side in memory, so that each step works on whole rows.
    increments = np.zeros((*claims.periods.shape[::-1], len(factors)))
    amounts = np.repeat(claims.latest[:, None], len(factors), axis=-1)
    for link, factor in enumerate(np.ascontiguousarray(factors.T)):
        for rows in in_blocks((claims.latest_index <= link) & (claims.latest != 0), len(factor)):
            start = amounts[rows]
            size = np.maximum(np.abs(start), _MIN_AMOUNT * np.abs(claims.latest[rows, None]))
            sd = np.sqrt(variance[rows, link, None] * factor / size ** (2 - power))
            incremental = start * (factor - 1 + ratio_noise(factor, sd, model.floor, rng))
            increments[link + 1, rows] = incremental
            amounts[rows] = start + incremental
    return increments.T


def collapse_notes(development: Development, paths: Array) -> list[str]:
    """A warning if an origin's claims vanish in many of the draws of `simulate_paths`.

    An amount that keeps its sign can have an error of several times its mean only by being almost
    nothing in most draws, and very large in a few.
    """
    latest, expected = development.claims.latest, chain_ladder_ultimate(development)
    nothing = _WIPED_OUT * np.minimum(np.abs(latest), np.abs(expected))
    shares = (np.abs(latest + paths.sum(axis=-1)) < nothing).mean(axis=0)
    if not (collapsed := shares > _TOO_OFTEN).any():
        return []
    return [
        warning(
            f"The claims of {development.claims.periods.name_origins(collapsed)} fall to almost "
            f"nothing in {'up to ' if collapsed.sum() > 1 else ''}{shares.max():.0%} of the draws, "
            "because Mack's process variance is large relative to them. The percentiles there are "
            "not reliable.",
            hint="Look for a link ratio from a very small amount, and exclude it in the pattern.",
        )
    ]

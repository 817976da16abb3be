"""The bootstrap of the over-dispersed Poisson model."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array
from bayesres.classical.pattern_method import PatternMethod
from bayesres.data.claims import Claims
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging
from bayesres.development.factors import develop
from bayesres.development.messages import name_links
from bayesres.notes import warning
from bayesres.results.projection import Projection
from bayesres.stochastic.distributions import resampler
from bayesres.stochastic.odp import fit_odp
from bayesres.stochastic.odp_simulation import MIN_DENOMINATOR, denominator_cv, simulate_odp
from bayesres.stochastic.tail_uncertainty import fit_tail

# Coefficients of variation of a factor's denominator in the pseudo triangles.
_NOISY = 0.25  # about one draw in 400 reaches MIN_DENOMINATOR
_THIN = 0.4  # one in 25 does, and the floor would shape the answer


@dataclass(frozen=True, kw_only=True)
class Bootstrap(PatternMethod):
    """The ODP bootstrap of England and Verrall (1999), with gamma process error (England 2002).

    The estimate is the mean of the draws, which is a little above the chain ladder's. If the
    pattern has selected, benchmark or smoothed factors, the draws are moved to centre on them.
    On a triangle so thin that the refits would explode, they are linearised, with a warning.

    Args:
        pattern: The factors and the tail.
    """

    roll_rule = "factors"

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        development = develop(self.pattern, claims)
        model = fit_odp(development)
        model.check()
        tail = fit_tail(self.pattern, claims)
        # A cell that is alone in its row or column is fitted exactly, and tells nothing of scatter.
        known = ~np.isnan(model.residuals)
        alone = (known.sum(axis=0) == 1) | (known.sum(axis=1, keepdims=True) == 1)
        resample = resampler(np.where(alone, np.nan, model.residuals), rng)

        def from_the_residuals(means: Array, draws: int) -> Array:
            return np.sqrt(model.dispersion * np.abs(means))[:, None] * resample(len(means), draws)

        cv = denominator_cv(model)
        thin = bool((cv > _THIN).any())
        simulated = simulate_odp(model, from_the_residuals, draws, rng, linear=thin)
        future = None
        if thin or development.given_weight.any() or self.pattern.curve is not None:
            future = emerging(chain_ladder_ultimate(development), development)
            simulated += future[:, : claims.periods.developments] - simulated.mean(axis=0)
        return Projection(
            future=future,
            draws=tail.extend(simulated, claims, rng),
            details=model.details() | tail.details,
            notes=[*model.notes(), *_denominator_notes(cv), *tail.notes],
        )


def _denominator_notes(cv: Array) -> list[str]:
    if (cv > _THIN).any():
        return [
            warning(
                f"The amounts behind the factors from {name_links(cv > _THIN)} are so small "
                "beside the scatter that resampled factors would explode. Each refit is linearised "
                "instead, which keeps the variance but may understate the upper tail."
            )
        ]
    if (cv > _NOISY).any():
        return [
            f"The amounts behind the factors from {name_links(cv > _NOISY)} are small beside the "
            f"scatter. In each refit their sum is held at {MIN_DENOMINATOR:.0%} of its fitted "
            "value or more, so that no factor explodes."
        ]
    return []

"""The bootstrap of the over-dispersed Poisson (ODP) model.

England, P. and Verrall, R. (1999). Analytic and bootstrap estimates of prediction errors in claims
reserving. Insurance: Mathematics and Economics 25(3), 281-293.
England, P. (2002). Addendum to the above. Insurance: Mathematics and Economics 31(3), 461-466.

With X the incremental claims, n their number and p the number of parameters:

1. `develop`: the chain ladder's development factors.
2. `fit_odp`, in `bayesres.stochastic.odp`, since other methods use it:
   `run_backwards`: fitted amounts m, from the latest diagonal back through the factors;
   `pearson_residuals`: r = (X - m) / sqrt(m);
   `scale_parameter`: the dispersion, phi = sum r^2 / (n - p).
3. `resample_residuals`: pseudo claims X* = m + r* sqrt(m).
4. `simulate_odp`, in `bayesres.stochastic.odp_simulation`, for each pseudo triangle:
   `refit_factor`: the chain ladder again, which projects future means m*;
   `poisson_noise`: each future amount is gamma, with mean m* and variance phi m*.

For speed and memory, step 4 builds no whole pseudo triangle: it makes one column of all of them at
a time, and refits that column's factor. tests/classical/glm/test_literal_bootstrap.py builds them
one by one, and gets the same projections from the same residuals.

There are two departures from the papers. The residuals are centred and scaled to variance phi,
without those that are zero by construction, where England multiplies them by sqrt(n / (n - p)).
And a factor's denominator is kept away from zero: see `_denominator_notes`.

    >>> import bayesres as br
    >>> result = br.Bootstrap().fit(br.sample("taylor-ashe"), draws=20_000, seed=1)
    >>> total = result.summary().loc["Total"] / 1e6
    >>> print(f"{total['reserve']:.0f} million, with a standard error of {total['se']:.0f} million")
    19 million, with a standard error of 3 million
"""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array
from bayesres.classical.pattern_method import PatternMethod
from bayesres.data.claims import Claims
from bayesres.data.periods import Periods
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging
from bayesres.development.factors import develop
from bayesres.development.messages import name_ages
from bayesres.notes import warning
from bayesres.results.projection import Projection
from bayesres.stochastic.distributions import resampler
from bayesres.stochastic.odp import ODPModel, fit_odp
from bayesres.stochastic.odp_simulation import (
    MIN_DENOMINATOR,
    PastNoise,
    denominator_cv,
    simulate_odp,
)
from bayesres.stochastic.tail_uncertainty import fit_tail

# Coefficients of variation of a factor's denominator in the pseudo triangles.
_NOISY = 0.25  # about one draw in 400 reaches MIN_DENOMINATOR
_UNSTABLE = 0.4  # one in 25 does, and the floor would shape the answer


@dataclass(frozen=True, kw_only=True)
class Bootstrap(PatternMethod):
    """The ODP bootstrap of England and Verrall (1999), with gamma process error (England 2002).

    The estimate is the mean of the draws, which is a little above the chain ladder's. If the
    pattern has selected, benchmark or smoothed factors, the draws are moved to centre on them.
    Where claims are so sparse that the refits are unstable, they are linearised, with a warning.

    Args:
        pattern: The development factors and the tail.
    """

    roll_rule = "factors"

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        development = develop(self.pattern, claims)
        model = fit_odp(development)
        model.check()
        past_noise = resample_residuals(model, rng)
        cv = denominator_cv(model)
        unstable = bool((cv > _UNSTABLE).any())
        simulated = simulate_odp(model, past_noise, draws, rng, linear=unstable)
        tail, future = fit_tail(self.pattern, claims), None
        if unstable or development.given_weight.any() or self.pattern.curve is not None:
            future = emerging(chain_ladder_ultimate(development), development)
            simulated += future[:, : claims.periods.developments] - simulated.mean(axis=0)
        return Projection(
            future=future,
            draws=tail.extend(simulated, claims, rng),
            details=model.details() | tail.details,
            notes=[*model.notes(), *_denominator_notes(cv, claims.periods), *tail.notes],
        )


def resample_residuals(model: ODPModel, rng: np.random.Generator) -> PastNoise:
    """A function that draws r* sqrt(m), with replacement, for cells with fitted amounts m."""
    # A cell that is alone in its row or column is fitted exactly, and its residual is zero.
    known = ~np.isnan(model.residuals)
    alone = (known.sum(axis=0) == 1) | (known.sum(axis=1, keepdims=True) == 1)
    standardised = resampler(np.where(alone, np.nan, model.residuals), rng)

    def past_noise(fitted: Array, draws: int) -> Array:
        sd = np.sqrt(model.dispersion * np.abs(fitted))
        return sd[:, None] * standardised(len(fitted), draws)

    return past_noise


def _denominator_notes(cv: Array, periods: Periods) -> list[str]:
    small = "Opening cumulative claims at {} are small relative to their process variance"
    if (cv > _UNSTABLE).any():
        return [
            warning(
                f"{small.format(name_ages(cv > _UNSTABLE, periods))} (CV above {_UNSTABLE}), so "
                "the resampled development factors are unstable. A first-order approximation is "
                "used. It preserves the prediction error but may understate high percentiles."
            )
        ]
    if (cv > _NOISY).any():
        return [
            f"{small.format(name_ages(cv > _NOISY, periods))} (CV above {_NOISY}). In each pseudo "
            f"triangle their sum is held at {MIN_DENOMINATOR:.0%} of its fitted value or more, to "
            "keep the development factors stable."
        ]
    return []

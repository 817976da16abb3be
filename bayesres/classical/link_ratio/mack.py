"""Mack's method: the chain ladder with its prediction error in closed form."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.classical.pattern_method import PatternMethod
from bayesres.data.claims import Claims
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging
from bayesres.development.factors import develop
from bayesres.results.projection import Projection
from bayesres.stochastic.distributions import ratio_noise
from bayesres.stochastic.mack import MackModel, fit_mack, prediction_errors, scaled_variance
from bayesres.stochastic.mack_simulation import collapse_notes, simulate_paths
from bayesres.stochastic.prediction_error import expected_paths
from bayesres.stochastic.tail_uncertainty import fit_tail


@dataclass(frozen=True, kw_only=True)
class Mack(PatternMethod):
    """The chain ladder with the standard errors of Mack (1993, 1999).

    The errors are in closed form, with process and parameter error apart in `details`. Mack's
    model has no distribution, so the percentiles come from gamma link ratios with its moments.

    Args:
        pattern: The factors and the tail. The range is centred on whatever it selects.
    """

    roll_rule = "factors"

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        development = develop(self.pattern, claims)
        model = fit_mack(development)
        model.check()
        tail = fit_tail(self.pattern, claims)
        future = emerging(chain_ladder_ultimate(development), development)
        errors, so_far = prediction_errors(model)
        errors = tail.added_to(errors, future, claims)
        paths = _paths_with_macks_moments(model, so_far, draws, rng)
        return Projection(
            future=future,
            draws=tail.extend(paths, claims, rng),
            se=errors.se,
            details=model.details() | tail.details | errors.details(),
            notes=[*model.notes(), *tail.notes, *collapse_notes(development, paths)],
        )


def _paths_with_macks_moments(
    model: MackModel, errors_so_far: Array, draws: int, rng: np.random.Generator
) -> Array:
    factors, amounts = model.development.finite_factors, expected_paths(model.development)
    drawn = (factors + ratio_noise(factors, model.factor_se, model.floor, rng, draws)).clip(min=0)
    # An uncertain factor on an uncertain amount adds a variance that Mack's formula leaves out.
    # It is taken off the process variance, so that the draws have the error that is reported.
    left_out = model.factor_se**2 * errors_so_far
    process = np.maximum(scaled_variance(amounts, model.variance, model.power) - left_out, 0)
    per_unit = divide(process, np.abs(amounts), 0.0)
    return simulate_paths(model, drawn, per_unit, 1, rng)

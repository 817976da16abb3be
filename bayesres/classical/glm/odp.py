"""The over-dispersed Poisson model, with its prediction error in closed form."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array
from bayesres.classical.pattern_method import PatternMethod
from bayesres.data.claims import Claims
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging
from bayesres.development.factors import develop
from bayesres.results.projection import Projection
from bayesres.stochastic.distributions import poisson_noise
from bayesres.stochastic.odp import fit_odp, odp_errors
from bayesres.stochastic.odp_simulation import simulate_odp
from bayesres.stochastic.tail_uncertainty import fit_tail


@dataclass(frozen=True, kw_only=True)
class ODP(PatternMethod):
    """The chain ladder with the prediction error of the ODP model (England and Verrall 2002).

    It is in closed form, with process and parameter error apart in `details`. The
    percentiles come from gamma increments and the same first-order parameter error.

    Args:
        pattern: The development factors and the tail. The draws are centred on what it selects.
    """

    roll_rule = "factors"

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        development = develop(self.pattern, claims)
        model = fit_odp(development)
        model.check()
        tail = fit_tail(self.pattern, claims)
        future = emerging(chain_ladder_ultimate(development), development)
        errors = tail.added_to(odp_errors(model), future, claims)

        def from_the_model(means: Array, draws: int) -> Array:
            return poisson_noise(means, model.dispersion, rng, draws).T

        simulated = simulate_odp(model, from_the_model, draws, rng, linear=True)
        return Projection(
            future=future,
            draws=tail.extend(simulated, claims, rng),
            se=errors.se,
            details=model.details() | tail.details | errors.details(),
            notes=[*model.notes(), *tail.notes],
        )

"""The bootstrap of Mack's model."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array
from bayesres.classical.pattern_method import PatternMethod
from bayesres.data.claims import Claims
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging
from bayesres.development.factors import develop
from bayesres.notes import warning
from bayesres.results.projection import Projection
from bayesres.stochastic.distributions import resampler
from bayesres.stochastic.mack import MackModel, fit_mack
from bayesres.stochastic.mack_simulation import collapse_notes, simulate_paths
from bayesres.stochastic.tail_uncertainty import fit_tail


@dataclass(frozen=True, kw_only=True)
class MackBootstrap(PatternMethod):
    """Mack's model, with the factors' errors from resampled residuals (England and Verrall 2006).

    The estimate is the chain ladder's, which is the mean of this bootstrap.

    Args:
        pattern: The development factors and the tail. The draws are centred on what it selects.
    """

    roll_rule = "factors"

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        development = develop(self.pattern, claims)
        model = fit_mack(development)
        model.check()
        tail = fit_tail(self.pattern, claims)
        notes = [*model.notes(), *tail.notes]
        factors = _resampled_factors(model, draws, rng)
        negative = (factors < 0) & development.links_to_come.any(axis=0)
        if negative.any():
            share = negative.any(axis=-1).mean()
            text = (
                f"In {share:.2%} of the draws a resampled development factor was negative, and was "
                "set to zero. This lifts the draws above the estimate."
            )
            notes.append(warning(text) if share > 0.01 else text)
        paths = simulate_paths(model, factors.clip(min=0), model.variance, model.power, rng)
        return Projection(
            future=emerging(chain_ladder_ultimate(development), development),
            draws=tail.extend(paths, claims, rng),
            details=model.details() | tail.details,
            notes=[*notes, *collapse_notes(development, paths)],
        )


def _resampled_factors(model: MackModel, draws: int, rng: np.random.Generator) -> Array:
    """Factors (draw, link) averaged from pseudo link ratios, with the weights of the real ones.

    The weights are not resampled, so no denominator can come near zero.
    """
    resample = resampler(model.residuals, rng)
    errors = np.empty((len(model.factor_se), draws))
    for link, loadings in enumerate(model.loadings.T):
        loadings = loadings[loadings != 0] if loadings.any() else np.ones(1)
        errors[link] = loadings @ resample(len(loadings), draws)
    return model.development.finite_factors + model.factor_se * errors.T

"""The Bayesian chain ladder: Mack's model, with priors on its factors and variances."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.bayes.factor_priors import (
    LEAST_CV,
    LEAST_GROWTH,
    check_pattern_prior,
    growth_prior,
    informed_normal,
    observed_development,
    unit_free,
)
from bayesres.bayes.inputs import Inputs, Parameters, Symbol
from bayesres.bayes.method import BayesianMethod
from bayesres.data.claims import Claims
from bayesres.development.factors import develop
from bayesres.development.messages import name_links
from bayesres.development.pattern import Pattern
from bayesres.errors import DataError
from bayesres.results.projection import Detail, Projection
from bayesres.stochastic.distributions import ratio_noise
from bayesres.stochastic.mack import fit_mack
from bayesres.stochastic.tail_uncertainty import fit_tail

_VARIANCE_SHAPE = 3.0  # the least whole shape for which a variance has a finite variance itself
_CURVE_CLAIMS = 1000  # the triangle's weight against the default curve's fallback
_DEFAULT_REACH = 3  # a default prior spans at least this many of the average's standard errors


@dataclass(frozen=True, kw_only=True)
class BayesChainLadder(BayesianMethod):
    """Mack's model, in which each factor is a credibility blend of its average and a prior.

    Vague priors give the chain ladder with Mack's standard error, and tight ones the benchmark.

    Args:
        pattern: The cells to leave out, the benchmark or selected factors with their `cv`, and
            the tail with its `tail_se`.
        pattern_cv: How sure the prior factors are, where the pattern's own `cv` does not say. By
            default 0.25 of the growth for those that it gives, and 2 for the rest.
    """

    pattern: Pattern = field(default_factory=Pattern)
    pattern_cv: float | None = None

    roll_rule = "factors"

    def __post_init__(self) -> None:
        check_pattern_prior(self.pattern, self.pattern_cv)

    @staticmethod
    def build(data: Mapping[str, Symbol]) -> None:
        import pymc as pm

        ratio = pm.InverseGamma("variance_", _VARIANCE_SHAPE, _VARIANCE_SHAPE - 1, dims="link")
        variance = data["prior_variance"] * ratio
        growth = informed_normal(
            "growth",
            data["prior_growth"],
            data["prior_sd"],
            estimate=data["average_growth"],
            precision=data["volume"] / variance,
            dims="link",
        )
        # Normal link ratios with variance sigma^2 / amount, through their sufficient statistics.
        squares = data["squares"] + data["volume"] * (growth - data["average_growth"]) ** 2
        likelihood = -(data["ratios"] * pm.math.log(ratio) + squares / variance) / 2
        pm.Potential("link_ratios", likelihood.sum())

        pm.Deterministic("factor", 1 + growth, dims="link")
        pm.Deterministic("variance", variance * data["unit"], dims="link")

    def inputs(self, claims: Claims) -> Inputs:
        observed, unit = observed_development(self.pattern, claims), np.abs(claims.latest).sum()
        mack = fit_mack(observed)
        if not np.isfinite(mack.variance).any() or not unit:
            raise DataError(
                f"Too little data for {self.name}: it needs two origins with claims that have "
                "passed through the same development, to measure their scatter. Use the chain "
                "ladder, or BayesODP with a dispersion."
            )
        develop(self.pattern, claims).check()
        prior = growth_prior(self.pattern, self.pattern_cv, observed, unit / _CURVE_CLAIMS)
        is_seen = np.isfinite(observed.averages)
        ratios = np.count_nonzero(observed.before, axis=0) * is_seen
        average = np.where(is_seen, observed.averages - 1, 0.0)
        size = np.abs(prior.mean).clip(min=LEAST_GROWTH)

        # A column that never moved would overrule any benchmark, so it borrows scatter from the
        # prior. One that moved without any scatter is believed, as far as can be computed.
        least = (LEAST_CV * size) ** 2 * mack.volume
        is_flat = (mack.variance < LEAST_GROWTH**2 * least) & ((average == 0) | (ratios < 2))
        borrowed = size**2 * mack.volume / ratios.clip(min=1)
        variance = np.where(is_flat, borrowed, np.maximum(mack.variance, least))
        reach = np.maximum(np.abs(average), _DEFAULT_REACH * np.sqrt(variance / mack.volume))
        data = {
            "average_growth": average,
            "ratios": ratios,
            "volume": is_seen * mack.volume / unit,
            "squares": (ratios - 1).clip(min=0) * ~is_flat * variance / unit,
            "prior_growth": prior.mean,
            "prior_sd": prior.cv * np.where(prior.is_stated, size, np.maximum(size, reach)),
            "prior_variance": variance / unit,
        }
        notes = [*prior.notes, *(note for note in mack.notes() if note not in observed.notes())]
        if (flat := is_flat & observed.links_to_come.any(axis=0)).any():
            notes.append(
                f"Mack's variance is zero from {name_links(flat)}. The prior there takes a link "
                "ratio's standard deviation to be as large as its expected growth."
            )
        return Inputs(
            data={name: unit_free(x) for name, x in data.items()}
            | {"unit": unit, "floor": unit_free(mack.floor)},
            coords={"link": np.arange(1, claims.periods.developments)},
            notes=notes,
        )

    def simulate(
        self, claims: Claims, inputs: Inputs, parameters: Parameters, rng: np.random.Generator
    ) -> Projection:
        data, tail = inputs.data, fit_tail(self.pattern, claims)
        factors, variances = parameters["factor"], parameters["variance"]
        increments = np.zeros((len(factors), *claims.periods.shape))
        amounts = np.tile(claims.latest, (len(factors), 1))
        for link in range(factors.shape[-1]):
            rows, here = claims.latest_index <= link, np.s_[:, link, None]
            moved = _movements(amounts[:, rows], factors[here], variances[here], data["floor"], rng)
            increments[:, rows, link + 1] = moved
            amounts[:, rows] += moved
        evidence = data["prior_sd"] ** 2 * data["volume"] * data["unit"] / variances
        details: dict[str, Detail] = {
            "factor": ("link", factors.mean(axis=0)),
            "factor_se": ("link", factors.std(axis=0)),
            "factor_credibility": ("link", (evidence / (1 + evidence)).mean(axis=0)),
            "variance": ("link", variances.mean(axis=0)),
            # Whatever the factors, they are applied to the origin's own claims alone.
            "credibility": ("origin", np.ones_like(claims.latest)),
        }
        return Projection(
            draws=tail.extend(increments, claims, rng),
            details=details | tail.details,
            notes=tail.notes,
        )

    def replicate(
        self, claims: Claims, inputs: Inputs, parameters: Parameters, rng: np.random.Generator
    ) -> Array:
        # Each movement given the real amount before it. The model takes the first age as given.
        factors, variances = parameters["factor"][:, None], parameters["variance"][:, None]
        before = np.nan_to_num(claims.cumulative[:, :-1])
        moved = _movements(before, factors, variances, inputs.data["floor"], rng)
        return np.concatenate([np.full((*moved.shape[:-1], 1), np.nan), moved], axis=-1)


def _movements(
    amounts: Array, factor: Array, variance: Array, floor: float, rng: np.random.Generator
) -> Array:
    """Gamma increments with Mack's mean and variance, skewed as link ratios are."""
    sd = np.sqrt(divide(variance, np.abs(amounts), 0.0))
    return amounts * (factor - 1 + ratio_noise(factor, sd, floor, rng))

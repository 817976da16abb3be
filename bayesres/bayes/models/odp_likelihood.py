"""The over-dispersed Poisson likelihood, which BayesODP, BayesBF and BayesCapeCod share.

Amounts are divided by the dispersion, and then behave as counts of claims. The likelihood of a
triangle is a product of two parts (Verrall 2000): how each origin's latest amount was split
between ages, which depends on the factors alone, and the latest amounts themselves. It needs
only sums over rows and columns, so a gradient's cost is linear in the number of periods.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesres.arrays import Array, Mask, divide
from bayesres.bayes.factor_priors import (
    LEAST_GROWTH,
    check_pattern_prior,
    growth_prior,
    link_totals,
    observed_development,
    unit_free,
)
from bayesres.bayes.inputs import Inputs, Parameters, Symbol
from bayesres.bayes.method import BayesianMethod
from bayesres.data.claims import Claims
from bayesres.development.factors import Development, share_developed
from bayesres.development.messages import name_links
from bayesres.development.pattern import Pattern, prior_factors
from bayesres.display import amount_format
from bayesres.errors import DataError, SettingError
from bayesres.notes import warning
from bayesres.results.projection import Detail, Projection
from bayesres.settings import check_number
from bayesres.stochastic.distributions import poisson_noise, ratio_noise
from bayesres.stochastic.odp import fit_odp
from bayesres.stochastic.tail_uncertainty import Tail, fit_tail

_LEAST_DISPERSION = 1e-8  # of the claims to date: a triangle without noise has none
_MATERIAL = 0.1  # of the reserve


@dataclass(frozen=True, eq=False, kw_only=True)
class Counts:
    """A triangle in units of its dispersion.

    Attributes:
        claims: The triangle itself.
        dispersion: The amount that counts as one claim.
        latest: Each origin's latest amount, or zero if that is negative.
        factors: The posterior mean of each factor, from the development alone.
        developed: The share of each origin's ultimate that those factors put in the past.
    """

    claims: Claims
    dispersion: float
    latest: Array
    factors: Array
    developed: Array


@dataclass(frozen=True, kw_only=True)
class PoissonModel(BayesianMethod):
    """A prior pattern and the ODP likelihood. A model adds its prior on the origins' ultimates."""

    pattern: Pattern = field(default_factory=Pattern)
    pattern_cv: float | None = None
    dispersion: float | None = None

    def __post_init__(self) -> None:
        check_pattern_prior(self.pattern, self.pattern_cv)
        if self.dispersion is not None:
            hint = "It is an increment's variance over its mean, in the claims' currency."
            check_number("dispersion", self.dispersion, above=0, hint=hint)

    @abstractmethod
    def _origin_inputs(self, counts: Counts) -> tuple[dict[str, Any], list[str]]:
        """The data for the prior on the ultimates, free of the currency unit, and notes on it."""

    @abstractmethod
    def _origin_details(self, data: Mapping[str, Any], parameters: Parameters) -> dict[str, Detail]:
        """What the fit found about the origins, their credibility included."""

    def inputs(self, claims: Claims) -> Inputs:
        observed, tail = observed_development(self.pattern, claims), fit_tail(self.pattern, claims)
        dispersion, doubts = self._dispersion(observed)
        prior = growth_prior(self.pattern, self.pattern_cv, observed, dispersion)
        if (falling := prior_factors(self.pattern, claims)[0] < 1).any():
            raise SettingError(
                f"The pattern's factors from {name_links(falling)} are below 1, and {self.name} "
                "cannot project falling claims. Raise them to 1, or use BayesChainLadder."
            )
        before, moved = link_totals(observed).clip(min=0) / dispersion
        growth = prior.mean.clip(min=LEAST_GROWTH)
        # With these, growth has the prior's mean and cv, and acts as `prior_moved` more claims.
        prior_moved = growth + (1 + growth) / prior.cv**2
        prior_before = prior_moved / growth
        factors = 1 + (prior_moved + moved) / (prior_before + before)
        extra = shortfall(prior_moved + moved)
        counts = Counts(
            claims=claims,
            dispersion=dispersion,
            latest=claims.latest.clip(min=0) / dispersion,
            factors=factors,
            developed=share_developed(factors)[claims.latest_index] / tail.factor,
        )
        data, notes = self._origin_inputs(counts)
        data |= {"before": before, "moved": moved, "latest": counts.latest, "tail": tail.factor}
        data |= {
            "prior_moved": prior_moved + extra,
            "prior_before": prior_before + extra / (factors - 1).clip(min=LEAST_GROWTH**2),
            "factor_credibility": before / (before + prior_before),
        }
        data = {name: unit_free(values) for name, values in data.items()}
        developments = np.arange(claims.periods.developments) + 1
        return Inputs(
            data=data | {"age": claims.latest_index, "dispersion": dispersion},
            coords={
                "origin": claims.periods.origins,
                "development": developments,
                "link": developments[:-1],
            },
            notes=[*doubts, *prior.notes, *_floor_notes(observed, counts), *notes, *tail.notes],
        )

    def simulate(
        self, claims: Claims, inputs: Inputs, parameters: Parameters, rng: np.random.Generator
    ) -> Projection:
        data, tail = inputs.data, fit_tail(self.pattern, claims)
        shares = np.diff(parameters["pattern"], axis=-1, prepend=0.0)
        shares = np.concatenate([shares, _tail_shares(tail, len(shares), rng)], axis=-1)
        to_come = claims.to_come(shares.shape[-1])
        details: dict[str, Detail] = {
            "factor": ("link", parameters["factor"].mean(axis=0)),
            "factor_credibility": ("link", data["factor_credibility"]),
            "developed": ("origin", parameters["pattern"].mean(axis=0)[claims.latest_index]),
            "dispersion": data["dispersion"],
        }
        return Projection(
            draws=_increments(parameters["ultimate"], shares, to_come, data["dispersion"], rng),
            details=details | tail.details | self._origin_details(data, parameters),
        )

    def replicate(
        self, claims: Claims, inputs: Inputs, parameters: Parameters, rng: np.random.Generator
    ) -> Array:
        shares = np.diff(parameters["pattern"], axis=-1, prepend=0.0)
        ultimate, dispersion = parameters["ultimate"], inputs.data["dispersion"]
        return _increments(ultimate, shares, claims.periods.past, dispersion, rng)

    def _dispersion(self, observed: Development) -> tuple[float, list[str]]:
        """The dispersion given, or else Pearson's estimate; and any doubt about it."""
        if self.dispersion is not None:
            return self.dispersion, []
        cure = "Give dispersion=, an increment's variance over its mean, from a similar book"
        estimate = fit_odp(observed).dispersion
        least = _LEAST_DISPERSION * np.abs(observed.claims.latest).sum()
        if not np.isfinite(estimate) or not least:
            raise DataError(
                f"Too little data for {self.name}: the {observed.claims.measure} claims leave "
                f"nothing over to measure their scatter. {cure}; or use a deterministic method."
            )
        if estimate < least:
            text = (
                f"The claims fit the pattern exactly, so the range allows for no scatter. {cure}."
            )
            return least, [warning(text)]
        return estimate, []


def learn_pattern(data: Mapping[str, Symbol]) -> Symbol:
    """Declare the factors and their likelihood, and return each origin's share developed."""
    import pymc as pm
    import pytensor.tensor as pt

    # The share of the claims at a link's end that arrived during the link: 1 - 1 / factor.
    new = pm.Beta("new_", data["prior_moved"], data["prior_before"] + 1, dims="link")
    log_factor = -pt.log1p(-new)
    pm.Potential("movements", (data["moved"] * pt.log(new) - data["before"] * log_factor).sum())

    pm.Deterministic("factor", pt.exp(log_factor), dims="link")
    to_last_age = pt.concatenate([pt.cumsum(log_factor[::-1])[::-1], pt.zeros(1)])
    pattern = pm.Deterministic("pattern", pt.exp(-to_last_age) / data["tail"], dims="development")
    return pattern[data["age"]]


def shortfall(claims: Array) -> Array:
    """The claims to add where a prior and the data together come to less than one.

    Below one, a posterior is a spike at zero with a long tail, which cannot be sampled. The
    claims are added at the posterior mean, so they leave that as it was.
    """
    return (1 - claims).clip(0, 1)


def pooled_ratio(method: str, counts: Counts, exposure: Array) -> float:
    """Claims to date over the exposure used up, as in Cape Cod."""
    ratio = divide(counts.latest[exposure > 0].sum(), exposure @ counts.developed, 0.0)
    if not ratio:
        raise DataError(
            f"Too little data for {method}: no origin has both claims and exposure. Check them, "
            "or give BayesBF a loss_ratio."
        )
    return float(ratio)


def _floor_notes(observed: Development, counts: Counts) -> list[str]:
    """What was done with the negative sums, which a Poisson mean cannot follow."""
    claims, notes = observed.claims, []
    before, moved = link_totals(observed)
    if (floored := (moved < 0) | (before < 0)).any():
        passing = counts.latest / counts.developed * counts.dispersion @ observed.links_to_come
        falls = divide(-moved, before, 0.0).clip(0, 1) * share_developed(counts.factors)[:-1]
        ignored, reserve = passing @ falls, passing @ np.diff(share_developed(counts.factors))
        text = (
            f"Claims fall in total, or start below zero, from {name_links(floored)}. This model "
            "cannot project a fall, so it counts those sums as zero."
        )
        if ignored > _MATERIAL * reserve:
            amount = amount_format(ignored)(ignored)
            text = warning(
                f"{text} Like falls in future would take about {amount} off the reserve. "
                "BayesChainLadder allows for them."
            )
        notes.append(text)
    if (negative := claims.latest < 0).any():
        notes.append(
            f"The latest amount is negative for {claims.periods.name_origins(negative)}. It counts "
            "as zero in estimating what is to come."
        )
    return notes


def _tail_shares(tail: Tail, draws: int, rng: np.random.Generator) -> Array:
    """The share of the expected ultimate in each period of the tail (draw, period)."""
    if not len(tail.factors):
        return np.empty((draws, 0))
    surprise = ratio_noise(tail.factor, np.array([tail.se]), tail.floor, rng, draws)
    return (np.diff(tail.factors.cumprod(), prepend=1.0) + surprise * tail.shares) / tail.factor


def _increments(
    ultimate: Array, shares: Array, cells: Mask, dispersion: float, rng: np.random.Generator
) -> Array:
    """Gamma amounts (draw, origin, development) in the chosen cells, with the ODP's variance."""
    increments = np.zeros((*ultimate.shape, shares.shape[-1]))
    for origin, chosen in enumerate(cells):
        means = ultimate[:, origin, None] * shares[:, chosen]
        increments[:, origin, chosen] = means + poisson_noise(means, dispersion, rng)
    return increments

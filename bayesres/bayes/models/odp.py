"""The Bayesian over-dispersed Poisson model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesres.bayes.factor_priors import LEAST_CV, check_cv
from bayesres.bayes.inputs import Parameters, Symbol
from bayesres.bayes.models.odp_likelihood import (
    Counts,
    PoissonModel,
    learn_pattern,
    pooled_ratio,
    shortfall,
)
from bayesres.results.projection import Detail


@dataclass(frozen=True, kw_only=True)
class BayesODP(PoissonModel):
    """Increments with mean ultimate × share of the age, and variance dispersion × mean.

    With vague priors it has the chain ladder's mean and the ODP bootstrap's spread.

    Args:
        cv: How far an origin may be from a typical one, as a coefficient of variation. A typical
            origin has the triangle's overall loss ratio, or without exposure its average ultimate.
        pattern: The cells to leave out, any factors to take as priors, and the tail.
        pattern_cv: How sure the prior factors are, where the pattern's own `cv` does not say. By
            default 0.25 of the growth for those that it gives, and 2 for the rest.
        dispersion: An increment's variance over its mean. By default it is Pearson's estimate.
    """

    cv: float = 1.0

    roll_rule = "factors"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_cv("cv", self.cv)

    @staticmethod
    def build(data: Mapping[str, Symbol]) -> None:
        import pymc as pm

        developed = learn_pattern(data)
        # What each origin would have reached by now on average. Given this, and not the ultimate,
        # the latest amounts say nothing about the factors.
        by_now = pm.Gamma("by_now_", data["prior_shape"], data["prior_rate"], dims="origin")
        pm.Potential("claims_to_date", (data["latest"] * pm.math.log(by_now) - by_now).sum())

        ultimate = data["written"] * by_now / developed
        pm.Deterministic("ultimate", ultimate * data["dispersion"], dims="origin")

    def _origin_inputs(self, counts: Counts) -> tuple[dict[str, Any], list[str]]:
        claims, notes = counts.claims, []
        size = claims.exposure
        if size is None or not (size >= 0).all() or not size @ counts.latest:
            size = np.ones_like(counts.latest)
        typical = pooled_ratio(self.name, counts, size) * size * counts.developed
        # As for the factors, a large origin must not be explained away by its small neighbours.
        expected = np.maximum(typical, counts.latest / 2)
        written = expected > 0
        if (empty := written & (counts.latest == 0) & claims.to_come().any(axis=-1)).any():
            notes.append(
                f"There are no claims yet for {claims.periods.name_origins(empty)}, so the reserve "
                "there rests on the prior that an origin is like the others. If no business was "
                "written, give an exposure of zero."
            )
        shape = max(self.cv, LEAST_CV) ** -2
        rate = shape / np.where(written, expected, 1.0)
        extra = shortfall(shape + counts.latest)
        return {
            "prior_shape": shape + extra,
            "prior_rate": rate + extra * (rate + 1) / (shape + counts.latest),
            "credibility": written / (1 + rate),
            "written": written,
        }, notes

    def _origin_details(self, data: Mapping[str, Any], parameters: Parameters) -> dict[str, Detail]:
        return {"credibility": ("origin", data["credibility"])}

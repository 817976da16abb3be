"""The Bayesian Bornhuetter-Ferguson model (Verrall 2004), with errors common to all origins."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.bayes.factor_priors import LEAST_CV, check_cv, informed_normal
from bayesres.bayes.inputs import Inputs, Parameters, Symbol
from bayesres.bayes.models.odp_likelihood import (
    Counts,
    PoissonModel,
    learn_pattern,
    pooled_ratio,
    shortfall,
)
from bayesres.data.claims import Claims
from bayesres.data.periods import PerOrigin
from bayesres.development.factors import develop
from bayesres.errors import SettingError
from bayesres.results.projection import Detail
from bayesres.settings import check_number, keep_numbers
from bayesres.trends.loss_ratios import LOSS_RATIO_HINT, plausibility_notes

_SENSELESS = 30  # times the claims to date


@dataclass(frozen=True, kw_only=True)
class BayesBF(PoissonModel):
    """The ODP model with a prior loss ratio for each origin.

    A tight prior gives Bornhuetter-Ferguson, and a vague one the chain ladder. As in the
    classical method, the loss ratios have no say in the pattern.

    Args:
        loss_ratio: The expected ultimate as a share of exposure: one number, one for each origin,
            or a mapping by origin. Origins that a mapping leaves out rest on their own claims. By
            default it is the triangle's Cape Cod loss ratio, which is no outside opinion.
        cv: The coefficient of variation of each prior loss ratio: 0.2 makes 70% mean 70% ± 14%.
        correlation: The correlation between the errors in different origins' log loss ratios.
        pattern: The cells to leave out, any factors to take as priors, and the tail.
        pattern_cv: How sure the prior factors are, where the pattern's own `cv` does not say. By
            default 0.25 of the growth for those that it gives, and 2 for the rest.
        dispersion: An increment's variance over its mean. By default it is Pearson's estimate.
    """

    loss_ratio: PerOrigin | None = None
    cv: float = 0.2
    correlation: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loss_ratio is not None:
            keep_numbers(self, "loss_ratio", above=0, hint=LOSS_RATIO_HINT)
        if self.loss_ratio in ((), {}):
            raise SettingError(f"loss_ratio is empty. {LOSS_RATIO_HINT}")
        check_cv("cv", self.cv)
        check_number("correlation", self.correlation, at_least=0, at_most=1)

    @staticmethod
    def build(data: Mapping[str, Symbol]) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        developed = learn_pattern(data)
        shape, latest, sd = data["prior_shape"], data["latest"], data["prior_common_sd"]

        # The error common to the priors, learned with the pattern held at its estimate and each
        # origin's own error integrated out, which leaves a negative binomial likelihood.
        log_error = informed_normal(
            "log_error", -(sd**2) / 2, sd, estimate=0, precision=data["evidence"], dims=None
        )
        error = pm.Deterministic("common_error", pt.exp(log_error))
        likelihood = latest * log_error - (shape + latest) * pt.log1p(
            error * data["expected_by_now"] / shape
        )
        pm.Potential("claims_to_date", (data["is_given"] * likelihood).sum())

        # Each ultimate is gamma, given the pattern and its own claims. Stating that posterior
        # outright keeps the priors from pulling on the pattern.
        prior = data["prior_ultimate"] * pt.switch(data["is_given"], error, 1)
        mean = (shape + latest) / (shape / prior + data["is_observed"] * developed)
        firmness = shape + latest + shortfall(shape + latest)
        ultimate = data["written"] * mean * pm.Gamma("ultimate_", firmness, firmness, dims="origin")
        pm.Deterministic("ultimate", ultimate * data["dispersion"], dims="origin")
        pm.Deterministic("loss_ratio", ultimate * data["per_exposure"], dims="origin")

    def inputs(self, claims: Claims) -> Inputs:
        self._exposure(claims)  # its absence is the first thing to mend
        return super().inputs(claims)

    def _given(self, claims: Claims) -> Array:
        """The loss ratios, with NaN for the origins that a mapping leaves out."""
        return claims.periods.per_origin("loss_ratio", self.loss_ratio or 0.0)

    def _exposure(self, claims: Claims) -> Array:
        """The exposure, or zero for an origin without a loss ratio, which needs none."""
        if claims.exposure is not None:
            needed = ~np.isnan(self._given(claims)) | (claims.exposure >= 0)
            claims = replace(claims, exposure=np.where(needed, claims.exposure, 0.0))
        return claims.need_exposure(self.name)

    def _origin_inputs(self, counts: Counts) -> tuple[dict[str, Any], list[str]]:
        exposure = self._exposure(counts.claims) / counts.dispersion
        prior, notes = self._prior_ultimates(counts, exposure)
        is_given = prior > 0
        if (alone := ~is_given & ((counts.latest > 0) | (exposure > 0))).any():
            notes.append(
                f"There is no loss ratio or no exposure for "
                f"{counts.claims.periods.name_origins(alone)}, so the chain ladder is used there."
            )
        prior = np.where(is_given, prior, counts.latest / counts.developed)
        written = prior > 0

        log_variance = np.log1p(max(self.cv, LEAST_CV) ** 2)
        own_variance = max(np.expm1((1 - self.correlation) * log_variance), LEAST_CV**2 / 2)
        shape = np.where(is_given, 1 / own_variance, LEAST_CV)
        by_now = is_given * prior * counts.developed
        return {
            "prior_ultimate": np.where(written, prior, 1.0),
            "prior_shape": shape,
            "prior_common_sd": max(np.sqrt(self.correlation * log_variance), LEAST_CV / 2),
            "expected_by_now": by_now,
            "evidence": (shape * by_now / (shape + by_now)).sum(),
            "is_given": is_given,
            "is_observed": 1.0,
            "written": written,
            "per_exposure": divide(1, exposure, 0.0),
        }, notes

    def _prior_ultimates(self, counts: Counts, exposure: Array) -> tuple[Array, list[str]]:
        """Exposure times loss ratio, with NaN where none is given; and notes on them."""
        if self.loss_ratio is None:
            ratio = pooled_ratio(self.name, counts, exposure)
            return ratio * exposure, [
                f"No loss ratio is given, so the prior is the triangle's own Cape Cod ratio of "
                f"{ratio:.1%}, with a cv of {self.cv:.0%}. That uses the claims twice. Give "
                "loss_ratio (--loss-ratio) for an outside opinion."
            ]
        prior = self._given(counts.claims) * exposure
        expected, actual = np.nansum(prior * counts.developed), counts.latest[prior > 0].sum()
        # The one claim added to each side keeps chance in a thin triangle from being refused.
        if actual and not 1 / _SENSELESS < (expected + 1) / (actual + 1) < _SENSELESS:
            raise SettingError(
                f"loss_ratio expects {expected / actual:.3g} times the claims that there are by "
                f"now. {LOSS_RATIO_HINT} Check also that exposure and claims have the same units."
            )
        development = develop(self.pattern, counts.claims)
        return prior, plausibility_notes(development, prior * counts.dispersion)

    def _origin_details(self, data: Mapping[str, Any], parameters: Parameters) -> dict[str, Detail]:
        expected = parameters["common_error"][:, None] * data["expected_by_now"]
        credibility = (expected / (expected + data["prior_shape"])).mean(axis=0)
        loss_ratio = np.where(data["per_exposure"], parameters["loss_ratio"].mean(axis=0), np.nan)
        return {
            "credibility": ("origin", np.where(data["is_given"], credibility, data["written"])),
            "loss_ratio": ("origin", loss_ratio),
            "common_error": parameters["common_error"].mean(),
        }

    def _draw_prior(self, inputs: Inputs, draws: int, rng: np.random.Generator) -> Parameters:
        unseen = {"latest": np.zeros_like(inputs.data["latest"]), "is_observed": 0.0}
        return super()._draw_prior(replace(inputs, data={**inputs.data, **unseen}), draws, rng)

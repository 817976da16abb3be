"""The expected loss method."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, Mask
from bayesres.classical.exposure.exposure_method import ExposureMethod
from bayesres.data.claims import Claims
from bayesres.data.periods import PerOrigin, for_every_origin
from bayesres.development.expected_emergence import timing
from bayesres.development.factors import Development
from bayesres.settings import keep_numbers
from bayesres.trends.loss_ratios import LOSS_RATIO_HINT, plausibility_notes


@dataclass(frozen=True, kw_only=True)
class ExpectedLoss(ExposureMethod):
    """An ultimate of exposure times loss ratio, whatever the claims have been so far.

    Args:
        loss_ratio: The a priori loss ratio, as a share of exposure: one number, or one for each
            origin. To use it for some origins only, see `Blend`.
        pattern: When the reserve emerges. It has no effect on the amount.
    """

    loss_ratio: PerOrigin

    roll_rule = "ultimate"

    def __post_init__(self) -> None:
        super().__post_init__()
        keep_numbers(self, "loss_ratio", at_least=0, hint=LOSS_RATIO_HINT)

    def _given(self, claims: Claims) -> Array:
        return for_every_origin("loss_ratio", self.loss_ratio, claims.periods)

    def _loss_ratios(self, development: Development, exposure: Array) -> Array:
        return self._given(development.claims)

    def _check(self, development: Development, exposed: Mask) -> None:
        development.check_tail()

    def _future(self, development: Development, ultimate: Array) -> Array:
        return (ultimate - development.claims.latest)[..., None] * timing(development)

    def _credibility(self, development: Development) -> Array:
        return np.zeros_like(development.developed_to_date)

    def _notes(self, development: Development) -> list[str]:
        claims = development.claims
        ultimate, name = self._given(claims) * self._exposure(claims), claims.periods.name_origins
        notes = plausibility_notes(development, ultimate)
        if (exceeded := claims.latest > ultimate).any():
            notes.append(
                f"The claims of {name(exceeded)} already exceed the expected ultimate, so the "
                "reserve there is negative."
            )
        if (unknown := np.isnan(development.developed_to_date)).any():
            notes.append(f"There is no pattern for {name(unknown)}, so the reserve emerges evenly.")
        if (done := (development.developed_to_date == 1) & (claims.latest != ultimate)).any():
            notes.append(
                f"The pattern has no more development for {name(done)}, so the gap to the "
                "expected ultimate falls in the next period."
            )
        return notes

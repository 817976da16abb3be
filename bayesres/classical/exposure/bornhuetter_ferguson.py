"""The Bornhuetter-Ferguson method."""

from dataclasses import dataclass, replace

import numpy as np

from bayesres.arrays import Array, Mask
from bayesres.classical.exposure.exposure_method import ExposureMethod
from bayesres.data.claims import Claims
from bayesres.data.periods import PerOrigin
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging
from bayesres.development.factors import Development
from bayesres.errors import SettingError
from bayesres.settings import keep_numbers
from bayesres.trends.loss_ratios import LOSS_RATIO_HINT, plausibility_notes


@dataclass(frozen=True, kw_only=True)
class BornhuetterFerguson(ExposureMethod):
    """The undeveloped part of an a priori ultimate (Bornhuetter and Ferguson 1972).

    Args:
        loss_ratio: The a priori loss ratio, as a share of exposure: one number, one for each
            origin, or a mapping by origin. Origins that it leaves out take the chain ladder.
        pattern: The factors and the tail.
    """

    loss_ratio: PerOrigin

    def __post_init__(self) -> None:
        super().__post_init__()
        keep_numbers(self, "loss_ratio", at_least=0, hint=LOSS_RATIO_HINT)
        if self.loss_ratio in ((), {}):
            raise SettingError(f"loss_ratio is empty. {LOSS_RATIO_HINT}")

    def _given(self, claims: Claims) -> Array:
        """The loss ratios, with NaN for the origins that take the chain ladder."""
        return claims.periods.per_origin("loss_ratio", self.loss_ratio)

    def _exposure(self, claims: Claims) -> Array:
        # An origin on the chain ladder needs no premium, and old premiums are often lost.
        if claims.exposure is not None:
            unneeded = np.isnan(self._given(claims))
            claims = replace(claims, exposure=np.where(unneeded, 0.0, claims.exposure))
        return super()._exposure(claims)

    def _loss_ratios(self, development: Development, exposure: Array) -> Array:
        return self._given(development.claims)

    def _check(self, development: Development, exposed: Mask) -> None:
        claims = development.claims
        on_chain_ladder = np.isnan(self._given(claims)) & (claims.latest != 0)
        development.check(scaled=on_chain_ladder, needed=exposed)

    def _future(self, development: Development, ultimate: Array) -> Array:
        on_chain_ladder = np.isnan(self._given(development.claims))
        ultimate = np.where(on_chain_ladder, chain_ladder_ultimate(development), ultimate)
        return emerging(ultimate, development)

    def _credibility(self, development: Development) -> Array:
        on_chain_ladder = np.isnan(self._given(development.claims))
        return np.where(on_chain_ladder, 1.0, development.developed_to_date)

    def _notes(self, development: Development) -> list[str]:
        claims = development.claims
        given = self._given(claims)
        notes = plausibility_notes(development, given * self._exposure(claims))
        if np.isnan(given).any():
            origins = claims.periods.name_origins(np.isnan(given))
            notes.append(
                f"No a priori loss ratio is given for {origins}, so the chain ladder is used there."
            )
        return notes

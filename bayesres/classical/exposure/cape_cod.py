"""The Cape Cod method, and its generalisation by Gluck (1997)."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, Mask, divide, widened
from bayesres.classical.exposure.exposure_method import ExposureMethod
from bayesres.data.periods import PerOrigin, for_every_origin
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging, timing
from bayesres.development.factors import Development
from bayesres.settings import check_number, check_trend, keep_numbers
from bayesres.trends.loss_ratios import trend_index


@dataclass(frozen=True, kw_only=True)
class CapeCod(ExposureMethod):
    """Bornhuetter-Ferguson, with a loss ratio of the claims to date over the exposure used up.

    Args:
        trend: The annual trend in the loss ratio from origin to origin: 0.05 for 5%.
        decay: The weight that an origin's loss ratio gives to an origin a year away. At 1 all
            origins share one loss ratio, and at 0 the method is the chain ladder.
        variance_factors: For each origin, one over the credibility of its chain ladder ultimate.
            By default its factor to ultimate; the paid factors suit a projection of incurred.
        pattern: The factors and the tail.
    """

    trend: float = 0.0
    decay: float = 1.0
    variance_factors: PerOrigin | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_trend(self.trend)
        check_number("decay", self.decay, at_least=0, at_most=1)
        if self.variance_factors is not None:
            keep_numbers(self, "variance_factors", at_least=1)

    def _loss_ratios(self, development: Development, exposure: Array) -> Array:
        claims, credibility = development.claims, self._credibility(development)
        credited = claims.latest
        if self.variance_factors is not None:
            credited = credibility * chain_ladder_ultimate(development)
        used_up = np.where(exposure == 0, 0.0, credibility * exposure)
        years = claims.periods.origin_years
        weights = self.decay ** np.abs(years - years[:, None])
        return cape_cod_loss_ratios(credited, used_up, trend_index(self.trend, claims), weights)

    def _check(self, development: Development, exposed: Mask) -> None:
        if self.variance_factors is None:
            super()._check(development, exposed)
        else:
            development.check(needed=exposed)

    def _future(self, development: Development, ultimate: Array) -> Array:
        if self.variance_factors is None:
            return emerging(ultimate, development)
        # The ultimate is a blend of the chain ladder's and the expected (GIRO 2002, 6.3.9).
        own, shares = chain_ladder_ultimate(development), timing(development)
        pull = (1 - self._credibility(development)) * (ultimate - own)
        return widened(emerging(own, development), shares.shape[-1]) + pull[..., None] * shares

    def _credibility(self, development: Development) -> Array:
        if self.variance_factors is None:
            return development.developed_to_date
        periods = development.claims.periods
        return 1 / for_every_origin("variance_factors", self.variance_factors, periods)


def cape_cod_loss_ratios(claims: Array, used_up: Array, index: Array, weights: Array) -> Array:
    """Each origin's loss ratio (..., origin): trended claims over used-up exposure (GIRO 6.3.2).

    `weights` (origin, origin) says how much each origin counts towards each other's.
    """
    return index * divide((claims / index) @ weights, used_up @ weights)

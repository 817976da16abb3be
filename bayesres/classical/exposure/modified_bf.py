"""The modified Bornhuetter-Ferguson method."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.classical.exposure.exposure_method import ExposureMethod
from bayesres.data.claims import Claims
from bayesres.development.expected_emergence import chain_ladder_ultimate
from bayesres.development.factors import Development
from bayesres.settings import check_trend
from bayesres.trends.loss_ratios import trend_index


@dataclass(frozen=True, kw_only=True)
class ModifiedBF(ExposureMethod):
    """Bornhuetter-Ferguson, with the mean of the origins' chain ladder loss ratios as its own.

    This is method 2 of Stanard (1985) and, with a trend, that of D'Ortona and Melisi (2016).
    If the triangle has no exposure, all origins are taken to be of one size, as in those papers.

    Args:
        trend: The annual trend in the loss ratio from origin to origin: 0.05 for 5%.
        pattern: The factors and the tail.
    """

    trend: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_trend(self.trend)

    def _exposure(self, claims: Claims) -> Array:
        if claims.exposure is None:
            return np.ones(len(claims.periods.origins))
        return super()._exposure(claims)

    def _loss_ratios(self, development: Development, exposure: Array) -> Array:
        index = trend_index(self.trend, development.claims)
        own = divide(chain_ladder_ultimate(development), exposure * index)
        # An origin too young to have developed at all says nothing of the loss ratio.
        counted = (exposure != 0) & (development.developed_to_date != 0)
        mean = divide(np.where(counted, own, 0.0).sum(axis=-1), counted.sum(axis=-1))
        return mean[..., None] * index

    def _notes(self, development: Development) -> list[str]:
        if development.claims.exposure is not None:
            return []
        return ["The triangle has no exposure, so every origin is taken to be of the same size."]

"""The chain ladder."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array
from bayesres.classical.pattern_method import PatternMethod
from bayesres.data.claims import Claims
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging
from bayesres.development.factors import develop
from bayesres.results.method import DeterministicMethod
from bayesres.results.projection import Projection


@dataclass(frozen=True, kw_only=True)
class ChainLadder(PatternMethod, DeterministicMethod):
    """Each origin's latest amount, multiplied by its remaining development factors.

    With selected factors or the additive pattern, this is the loss development method.

    Args:
        pattern: The factors and the tail. By default volume-weighted averages, and no tail.
    """

    roll_rule = "factors"

    def expected(self, claims: Claims) -> Array:
        development = develop(self.pattern, claims)
        return emerging(chain_ladder_ultimate(development), development)

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        development = develop(self.pattern, claims)
        development.check()
        return Projection(
            future=emerging(chain_ladder_ultimate(development), development),
            details=development.details() | development.statistics_of_fit(),
            notes=development.notes(),
        )

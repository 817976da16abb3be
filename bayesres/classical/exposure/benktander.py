"""Benktander's method."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, Mask
from bayesres.classical.exposure.bornhuetter_ferguson import BornhuetterFerguson
from bayesres.development.factors import Development
from bayesres.notes import warning
from bayesres.settings import check_number


@dataclass(frozen=True, kw_only=True)
class Benktander(BornhuetterFerguson):
    """Bornhuetter-Ferguson again, with its own ultimate as the expected one (Benktander 1976).

    Args:
        loss_ratio: As for `BornhuetterFerguson`.
        iterations: 1 is Bornhuetter-Ferguson, and many approach the chain ladder.
        pattern: The factors and the tail.
    """

    iterations: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("iterations", self.iterations, at_least=1, at_most=50, whole=True)

    def _check(self, development: Development, exposed: Mask) -> None:
        super()._check(development, exposed | (development.claims.latest != 0))

    def _future(self, development: Development, ultimate: Array) -> Array:
        to_come = 1 - development.developed_to_date
        for _ in range(self.iterations - 1):
            ultimate = development.claims.latest + np.where(ultimate == 0, 0.0, to_come * ultimate)
        return super()._future(development, ultimate)

    def _credibility(self, development: Development) -> Array:
        return 1 - (1 - super()._credibility(development)) ** self.iterations

    def _notes(self, development: Development) -> list[str]:
        notes = super()._notes(development)
        if self.iterations > 1 and (diverging := development.developed_to_date > 2).any():
            origins = development.claims.periods.name_origins(diverging)
            notes.append(
                warning(
                    f"The claims of {origins} are expected to fall by more than half, so each "
                    "iteration moves further from the chain ladder. Benktander's method is not "
                    "reliable there."
                )
            )
        return notes

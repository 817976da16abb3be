"""What the methods share that expect an ultimate from exposure and a loss ratio."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, Mask
from bayesres.classical.pattern_method import PatternMethod
from bayesres.data.claims import Claims
from bayesres.development.expected_emergence import emerging
from bayesres.development.factors import Development, develop
from bayesres.errors import DataError
from bayesres.notes import warning
from bayesres.results.method import DeterministicMethod
from bayesres.results.projection import Projection


@dataclass(frozen=True, kw_only=True)
class ExposureMethod(PatternMethod, DeterministicMethod):
    """Exposure times a loss ratio, emerging by the pattern. A method supplies `_loss_ratios`."""

    def expected(self, claims: Claims) -> Array:
        exposure, development = self._exposure(claims), self._develop(claims)
        ratios = self._loss_ratios(development, exposure)
        return self._future(development, expected_ultimate(exposure, ratios))

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        exposure, development = self._exposure(claims), self._develop(claims)
        self._check(development, exposure != 0)
        ratios = self._loss_ratios(development, exposure)
        future = self._future(development, expected_ultimate(exposure, ratios))
        undefined = ~np.isfinite(future.sum(axis=-1, where=claims.to_come(future.shape[-1])))
        if undefined.any():
            raise DataError(
                f"{self.name} can estimate no loss ratio for "
                f"{claims.periods.name_origins(undefined)}, because no exposure that bears on it "
                "has been seen to develop. Give one yourself, with Bornhuetter-Ferguson."
            )
        notes = [*development.notes(), *self._notes(development)]
        unexposed = (exposure == 0) & (claims.latest != 0) & ~future.any(axis=-1)
        if (unexposed := unexposed & claims.to_come(future.shape[-1]).any(axis=-1)).any():
            notes.append(
                warning(
                    f"There are claims but no exposure for {claims.periods.name_origins(unexposed)}"
                    ", so nothing more is reserved there.",
                    hint="Check the exposure.",
                )
            )
        details = {
            "loss_ratio": ("origin", ratios),
            "credibility": ("origin", self._credibility(development)),
        }
        return Projection(future=future, details=development.details() | details, notes=notes)

    @abstractmethod
    def _loss_ratios(self, development: Development, exposure: Array) -> Array:
        """The expected ultimate for a unit of exposure (..., origin)."""

    def _exposure(self, claims: Claims) -> Array:
        return claims.need_exposure(self.name)

    def _develop(self, claims: Claims) -> Development:
        return develop(self.pattern, claims)

    def _check(self, development: Development, exposed: Mask) -> None:
        development.check(scaled=np.zeros_like(exposed), needed=exposed)

    def _future(self, development: Development, ultimate: Array) -> Array:
        return emerging(ultimate, development)

    def _credibility(self, development: Development) -> Array:
        """The weight of each origin's chain ladder ultimate against the expected one."""
        return development.developed_to_date

    def _notes(self, development: Development) -> list[str]:
        return []


def expected_ultimate(exposure: Array, loss_ratios: Array) -> Array:
    """Exposure times loss ratio. An origin without business needs no loss ratio."""
    return np.where(exposure == 0, 0.0, exposure * loss_ratios)

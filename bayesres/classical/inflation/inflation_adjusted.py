"""The chain ladder on claims at constant prices."""

from dataclasses import dataclass, field

import numpy as np

from bayesres.arrays import Array
from bayesres.data.claims import Claims
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging
from bayesres.development.factors import Development, develop
from bayesres.development.pattern import Pattern, check_pattern
from bayesres.errors import SettingError
from bayesres.results.method import DeterministicMethod
from bayesres.results.projection import Projection
from bayesres.trends.inflation import (
    InflationAssumptions,
    Prices,
    deflated,
    measure_notes,
    past_levels,
)


@dataclass(frozen=True, kw_only=True)
class InflationAdjusted(InflationAssumptions, DeterministicMethod):
    """The inflation-adjusted chain ladder (Tsoukatos 1978, appendix A1).

    Past payments are brought to the latest period's prices, projected by the chain ladder, and
    inflated to the periods in which they will be paid.

    Args:
        past_inflation: An annual rate, or one for each year up to the valuation, oldest first.
        index: In place of `past_inflation`, price levels by period: {2023: 100, 2024: 104}.
        future_inflation: An annual rate, or one for each future year, the last of which goes on.
            By default the past trend goes on.
        pattern: The development pattern. Its factors and its tail are at constant prices.
    """

    pattern: Pattern = field(default_factory=Pattern)

    roll_rule = "factors"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_pattern(self.pattern)

    def expected(self, claims: Claims) -> Array:
        return _inflated(*self._fit(claims), claims)

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        real, prices = self._fit(claims)
        real.check()
        future = _inflated(real, prices, claims)
        notes = [*real.notes(), *prices.notes(), *measure_notes(claims)]
        if (claims.observed & np.isnan(claims.incremental)).any():
            notes.append(
                "An amount that built up across missing cells is deflated as if it had been spread "
                "over them like the other origins' payments."
            )
        details = {f"real_{name}": value for name, value in real.details().items()}
        return Projection(
            future=future, details=details | prices.details(future.shape[-1]), notes=notes
        )

    def _fit(self, claims: Claims) -> tuple[Development, Prices]:
        past = past_levels(self, claims.periods)
        if past is None:
            raise SettingError(
                f"{self.name} needs a price index or the past rate of inflation. Give index= or "
                "past_inflation=, or use separation, which estimates it from the triangle."
            )
        prices = Prices(claims.periods, past, self.future_inflation)
        return develop(self.pattern, deflated(claims, past)), prices


def _inflated(real: Development, prices: Prices, claims: Claims) -> Array:
    increments = emerging(chain_ladder_ultimate(real), real)
    return increments * prices.levels(claims.to_come(increments.shape[-1]))

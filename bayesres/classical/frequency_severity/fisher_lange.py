"""Numbers of claims still to close, times the average cost of closing one."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, carried_on
from bayesres.classical.frequency_severity.average_costs import (
    Costs,
    CountAssumptions,
    at_start,
    count_notes,
    develop_counts,
)
from bayesres.data.claims import CLOSED, Claims
from bayesres.development.expected_emergence import chain_ladder_ultimate
from bayesres.development.factors import Development
from bayesres.development.pattern import used_cells
from bayesres.errors import DataError, SettingError
from bayesres.notes import warning
from bayesres.results.method import DeterministicMethod
from bayesres.results.projection import Projection
from bayesres.settings import check_type


@dataclass(frozen=True, kw_only=True)
class FisherLange(CountAssumptions, DeterministicMethod):
    """The Fisher-Lange method (D'Ortona and Melisi 2016, section 2.3).

    The claims that are open or not yet reported close at the rates seen at each age, all by the
    last, and each costs the average paid for a claim closed at that age. The triangle needs the
    cumulative measures "reported_count" and "closed_count".

    Args:
        past_inflation: An annual rate, or one for each year up to the valuation, oldest first.
            By default it is the log-linear trend of the average costs, common to all ages.
        index: In place of `past_inflation`, price levels by period: {2023: 100, 2024: 104}.
        future_inflation: An annual rate, or one for each future year, the last of which goes on.
            By default the past trend goes on.
        average: "volume" weights each origin's closing rate and cost by its claims, and "simple"
            weights all alike.
        pattern: The development of the numbers reported. A tail also gives the claims longer to
            close. Cells that it leaves out are left out of the rates and costs too.
        trend_by_age: Gives each age with three or more costs its own trend, as the paper does.
            With few claims or large ones, those trends can be unstable.
    """

    trend_by_age: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_type("trend_by_age", self.trend_by_age, bool, "True or False")
        if self.trend_by_age and not self._estimates_inflation:
            raise SettingError(
                "trend_by_age estimates past inflation, and past_inflation or index gives it. "
                "Choose one."
            )

    def expected(self, claims: Claims) -> Array:
        fit = self._fit(claims)
        return fit.costs.of(fit.closing)

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        fit = self._fit(claims)
        notes = count_notes(fit.reported)
        fit.costs.check(fit.closing, self.name)
        details = {
            "count": (("origin", "development"), fit.closing),
            "count_factor": ("link", fit.reported.factors),
            "outstanding_count": ("origin", fit.outstanding),
            "closing_rate": ("development", fit.rates),
            **fit.costs.details(),
        }
        notes += [*fit.costs.notes(), *_notes(fit, claims)]
        return Projection(future=fit.costs.of(fit.closing), details=details, notes=notes)

    def _fit(self, claims: Claims) -> "_Settlement":
        reported = develop_counts(self.pattern, claims, self.name)
        closed = claims.need_measure(CLOSED, self.name)
        ultimate, width = chain_ladder_ultimate(reported), reported.developed.shape[-1]
        used = used_cells(self.pattern, claims) & ~np.isnan(closed.incremental)
        unclosed = ultimate[..., None] - at_start(closed.cumulative)
        rates = self._ratio_by_age(closed.incremental, unclosed, used)
        # Where earlier origins had nothing left to close, later ones are taken to finish too.
        rates = np.where(np.isnan(rates) & used.any(axis=-2), 1.0, rates)
        rates = carried_on(np.clip(rates, 0.0, 1.0), width)
        rates[..., -1] = 1.0
        outstanding = ultimate - self._closed_to_date(claims, closed)
        to_come = claims.to_come(width)
        future = closing_counts(
            np.maximum(outstanding, 0.0), np.where(to_come, rates[..., None, :], 0.0)
        )
        return _Settlement(
            reported=reported,
            outstanding=outstanding,
            rates=rates,
            closing=np.where(to_come, future, carried_on(closed.incremental, width)),
            costs=self._costs(claims, closed.incremental, width, trend_by_age=self.trend_by_age),
        )

    def _closed_to_date(self, claims: Claims, closed: Claims) -> Array:
        origins = np.arange(len(claims.periods.origins))
        missing = ~closed.observed[origins, claims.latest_index]
        if missing.any():
            raise DataError(
                f"{self.name} needs {CLOSED} at the age of the latest payment, and it is missing "
                f"for {claims.periods.name_origins(missing)}. Fill it in."
            )
        return closed.cumulative[..., origins, claims.latest_index]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Settlement:
    reported: Development
    outstanding: Array
    rates: Array
    closing: Array
    costs: Costs


def closing_counts(outstanding: Array, rates: Array) -> Array:
    """Claims closed in each cell: the rate times those left (D'Ortona and Melisi, 18 and 19).

    `outstanding` is by origin. `rates` (..., origin, development) is zero in the past.
    """
    closing = -np.diff(np.cumprod(1 - rates, axis=-1), axis=-1, prepend=1.0)
    return np.where(outstanding[..., None] == 0, 0.0, outstanding[..., None] * closing)


def _notes(fit: _Settlement, claims: Claims) -> list[str]:
    notes, name = [], claims.periods.name_origins
    if (overclosed := fit.outstanding < -0.5).any():
        notes.append(
            warning(
                f"More claims are closed than are expected ever to be reported for "
                f"{name(overclosed)}, so none are taken to be outstanding."
            )
        )
    stranded = ~claims.to_come(len(fit.rates)).any(axis=-1) & (fit.outstanding > 0.5)
    if stranded.any():
        notes.append(
            warning(
                f"The last age has been reached with claims still open for {name(stranded)} "
                f"({fit.outstanding[stranded].sum():,.0f} of them), and nothing is reserved for "
                "those.",
                hint="Give the pattern a tail.",
            )
        )
    return notes

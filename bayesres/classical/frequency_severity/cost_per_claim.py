"""Numbers of open claims, times the average payment on each."""

from dataclasses import dataclass, replace

import numpy as np

from bayesres.arrays import Array
from bayesres.classical.frequency_severity.average_costs import (
    Costs,
    CountAssumptions,
    at_start,
    count_notes,
)
from bayesres.data.claims import CLOSED, REPORTED, Claims
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging
from bayesres.development.factors import Development, develop
from bayesres.notes import warning
from bayesres.results.method import DeterministicMethod
from bayesres.results.projection import Projection
from bayesres.trends.row_column_fit import fit_two_way


@dataclass(frozen=True, kw_only=True)
class CostPerClaim(CountAssumptions, DeterministicMethod):
    """The cost per claim method (Tsoukatos 1978, appendix A2).

    The number of claims open during each period is projected by the chain ladder, and multiplied
    by the average payment on an open claim at that age. The triangle needs the cumulative
    measures "reported_count" and "closed_count".

    Args:
        past_inflation: An annual rate, or one for each year up to the valuation, oldest first.
            By default it is the log-linear trend of the average costs, common to all ages.
        index: In place of `past_inflation`, price levels by period: {2023: 100, 2024: 104}.
        future_inflation: An annual rate, or one for each future year, the last of which goes on.
            By default the past trend goes on.
        average: "volume" weights each origin's cost by its claims, and "simple" weights all alike.
        pattern: The development of the running total of the numbers open. Cells that it leaves
            out are left out of the costs too.
    """

    def expected(self, claims: Claims) -> Array:
        _, counts, costs = self._fit(claims)
        return costs.of(counts)

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        development, counts, costs = self._fit(claims)
        notes = count_notes(development)
        costs.check(counts, self.name)
        notes += costs.notes()
        observed = self._open(claims)
        if (observed < 0).any():
            cell = claims.periods.cell(*np.argwhere(observed < 0)[0])
            notes.append(
                warning(
                    f"More claims are closed than reported, first at {cell}. None count as open."
                )
            )
        if (np.isnan(observed) & claims.periods.past).any():
            notes.append(
                "Where counts are missing, the number open is filled in from the other origins "
                "and ages. Those cells are not used for the costs."
            )
        details = {
            "count": (("origin", "development"), counts),
            "count_factor": ("link", development.factors),
            **costs.details(),
        }
        return Projection(future=costs.of(counts), details=details, notes=notes)

    def _open(self, claims: Claims) -> Array:
        """Claims open at any time in a period: reported by its end, and not closed at its start."""
        reported, closed = (claims.need_measure(name, self.name) for name in (REPORTED, CLOSED))
        return reported.cumulative - at_start(closed.cumulative)

    def _fit(self, claims: Claims) -> tuple[Development, Array, Costs]:
        observed = np.maximum(self._open(claims), 0.0)
        running_total = np.cumsum(_without_gaps(observed, claims), axis=-1)
        name = "open_count"
        development = develop(
            self.pattern, replace(claims, measure=name, measures={name: running_total})
        )
        counts = emerging(chain_ladder_ultimate(development), development)
        return development, counts, self._costs(claims, observed, counts.shape[-1])


def _without_gaps(counts: Array, claims: Claims) -> Array:
    """Missing past counts take the chain ladder's fitted values, which leave its factors alone."""
    gaps = np.isnan(counts) & claims.periods.past
    if not gaps.any():
        return counts
    origins, ages = fit_two_way(counts)
    return np.where(gaps, origins[..., None] * ages[..., None, :], counts)

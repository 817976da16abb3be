"""Combining classes of business, and the benefit of their diversity (GIRO 2002, 5.2.3.6)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayesres.arrays import Array
from bayesres.data.periods import GRAIN_NAMES
from bayesres.development.pattern import Pattern
from bayesres.display import amount_format
from bayesres.errors import BayesresError, SettingError
from bayesres.notes import is_warning, listing, warning
from bayesres.results.align_segments import Pool, padded_sum, pool_of, pooled, unpooled
from bayesres.results.method import choose_seed
from bayesres.results.reserves import TOTAL, Reserves, need_draws
from bayesres.risk.adjustments.order import (
    AS_PAYMENTS,
    COMBINED,
    DISCOUNTED,
    check_reserves,
    find_step,
    is_net,
)
from bayesres.risk.aggregation.copula import Copula, Correlation
from bayesres.risk.cash_flows.payment_pattern import as_payments
from bayesres.risk.one_year.cdr_regression import REVISION, REVISION_DIMS, revisions
from bayesres.settings import record

_PERCENTILES = (75, 90, 95, 99, 99.5)
_STATISTICS = ("reserve", "se", *(f"p{level:g}" for level in _PERCENTILES))
_MOST_WARNINGS = 12


def combine(
    results: Mapping[str, Reserves],
    *,
    correlation: Correlation,
    copula: Literal["gaussian", "t"] = "gaussian",
    degrees_of_freedom: float | None = None,
    measure: str | None = None,
    seed: int | None = None,
) -> Reserves:
    """The total of several classes. Each keeps its own draws, put in a new order.

    A note states the benefit, and `diversification` sets it out.

    Args:
        results: Each class's result by name, with the same valuation date and number of draws.
        correlation: The copula's correlation between every two classes' total reserves; or a
            matrix, in the order of `results` or as a DataFrame labelled by name.
        copula: "gaussian", or "t", in which extremes come together more often.
        degrees_of_freedom: Of the t copula; fewer make extremes more dependent. By default 4.
        measure: The basis of the total. By default the classes' own if they agree, and otherwise
            "paid": incurred results then have their case reserves added, to give unpaid claims.
        seed: The same seed gives the same numbers. By default one is chosen and recorded.
    """
    if not isinstance(results, Mapping) or not results:
        raise SettingError('Give the results by name: combine({"motor": a, "liability": b}, ...).')
    for each in results.values():
        check_reserves(each, "Each class in combine")
    measures = {each.measure for each in results.values()}
    names = [str(name) for name in results]
    total = Combination(
        correlation=correlation,
        copula=copula,
        degrees_of_freedom=degrees_of_freedom,
        measure=measure or (measures.pop() if len(measures) == 1 else "paid"),
        names=names,
        seed=seed,
    )
    outcomes = [total.add(name, each) for name, each in zip(names, results.values(), strict=True)]
    combined = total.result()
    kept = combined.details.assign(segment_draws=(("draw", "segment"), np.column_stack(outcomes)))
    return replace(combined, details=kept)


def diversification(combined: Reserves) -> pd.DataFrame:
    """Each segment, their sum, the benefit and the total, as they stood when combined.

    Args:
        combined: A result of `combine`.
    """
    check_reserves(combined, "diversification")
    if "diversification" not in combined.details:
        raise SettingError(f"This {combined.method} result is not a combination. Use combine.")
    segments = combined.details["segment_summary"].to_pandas()
    added, benefit = segments.sum().to_numpy(), combined.details["diversification"].to_numpy()
    rows = pd.DataFrame(
        [added, 0.0 - benefit, added - benefit], ["Sum", "Diversification", TOTAL], segments.columns
    )
    return pd.concat([segments, rows]).rename_axis(index="segment", columns=None)


class Combination:
    """A running total of segments, which keeps only a few numbers for each.

    It takes the arguments of `combine`. `names` is needed only for a matrix or a negative
    correlation, and not every name has to be added.
    """

    def __init__(
        self,
        *,
        correlation: Correlation,
        copula: str = "gaussian",
        degrees_of_freedom: float | None = None,
        measure: str = "paid",
        names: Sequence[str] | None = None,
        seed: int | None = None,
    ) -> None:
        self._measure, self._seed = measure, choose_seed(seed)
        self._copula = Copula(correlation, copula, degrees_of_freedom, names, self._seed)
        self._pool: Pool | None = None
        self._revisions = np.zeros((1, 1))
        self._shared_steps: tuple[Mapping[str, Any], ...] = ()
        self._statistics: dict[str, Array] = {}
        self._made_by: dict[str, dict[str, Any]] = {}
        self._warnings: dict[str, list[str]] = {}
        self._converted: list[str] = []
        self._grains: set[tuple[int, int]] = set()

    def add(self, name: str, result: Reserves) -> Array:
        """Add a segment, and return its total reserve in each of the combined draws.

        A segment that is refused leaves the total as it was.
        """
        try:
            check_reserves(result, "A combination")
            if name in self._statistics:
                raise SettingError("a segment of that name is in already. Name each differently.")
            segment = self._on_basis(result)
            simulated = need_draws(segment, "A combination")
            self._check_alike(segment, len(simulated))
            outcomes = simulated.sum(axis=(1, 2))
            order = self._copula.order(name, outcomes)
            pool = pool_of(segment, simulated[order])
            pool = pool if self._pool is None else pooled(self._pool, pool)
        except BayesresError as error:
            raise type(error)(f"Cannot combine {name}: {error}") from None
        # Each year's revisions get the correlation afresh. In the order of the totals they would
        # have only a part of it, and the one-year view would be too narrow.
        yearly = [
            np.sort(moves)[self._copula.ranks(name, len(moves), year)]
            for year, moves in enumerate(revisions(segment).T, start=1)
        ]
        self._pool = pool
        self._revisions = padded_sum(self._revisions, np.column_stack(yearly))
        self._remember(name, segment, outcomes, converted=segment is not result)
        return outcomes[order]

    def result(self) -> Reserves:
        """The total so far."""
        if self._pool is None:
            raise SettingError("There is nothing to combine. Add a segment with draws.")
        triangle, expected, simulated = unpooled(self._pool, "All segments")
        segments = np.array(list(self._statistics.values()))
        benefit = segments.sum(axis=0) - _statistics(expected.sum(), simulated.sum(axis=(1, 2)))
        benefit[0] = 0.0  # best estimates add up, but for rounding
        details = xr.Dataset(
            {
                "segment_summary": (("segment", "statistic"), segments),
                "diversification": ("statistic", benefit),
                REVISION: (REVISION_DIMS, self._revisions),
            },
            coords={"segment": list(self._statistics), "statistic": list(_STATISTICS)},
        )
        return Reserves(
            triangle=triangle,
            measure=self._measure,
            method=COMBINED,
            settings=record({**self._copula.settings, "segments": self._made_by}),
            seed=self._seed,
            expected=expected,
            simulated=simulated,
            details=details,
            notes=(*self._notes(self._pool, segments.sum(axis=0), benefit), *self._passed_on()),
            adjustments=self._shared_steps,
        )

    def _on_basis(self, result: Reserves) -> Reserves:
        if result.measure == self._measure:
            return result
        if (result.measure, self._measure) != ("incurred", "paid"):
            raise SettingError(
                f"it projects {result.measure}, and the total is of {self._measure}. Only "
                "incurred results can be converted, and only to paid: fit it on that measure."
            )
        result.triangle.claims("incurred").need_measure("paid", "Adding IBNR to unpaid claims")
        return as_payments(result, Pattern())

    def _check_alike(self, segment: Reserves, draws: int) -> None:
        if self._pool is None:
            return
        if draws != len(self._pool.simulated):
            raise SettingError(
                f"it has {draws:,} draws, and those before it {len(self._pool.simulated):,}. Fit "
                "every segment with the same draws=."
            )
        if _shared_steps(segment) != self._shared_steps:
            raise SettingError(
                "it is not discounted or timed as those before it are. Combine the segments "
                "first and discount the total, or discount all of them alike."
            )

    def _remember(self, name: str, segment: Reserves, outcomes: Array, *, converted: bool) -> None:
        periods = segment.triangle.periods
        self._statistics[name] = _statistics(segment.expected.sum(), outcomes)
        self._made_by[name] = {
            "method": segment.method,
            "seed": segment.seed,
            "steps": [each["step"] for each in segment.adjustments],
            "net": is_net(segment),
        }
        self._shared_steps = _shared_steps(segment)
        self._grains.add((periods.origin_months, periods.development_months))
        if converted:
            self._converted.append(name)
        for note in filter(is_warning, segment.notes):
            # Past the first few kinds of warning, only the segments' names are kept.
            known = note in self._warnings or len(self._warnings) < _MOST_WARNINGS
            self._warnings.setdefault(note if known else "", []).append(name)

    def _notes(self, pool: Pool, added: Array, benefit: Array) -> list[str]:
        show, count = amount_format(added[0]), len(self._statistics)
        basis = {"paid": "unpaid claims", "incurred": "IBNR, without case reserves"}
        notes = [
            f"This is the total of {listing(self._statistics)}, as "
            f"{basis.get(self._measure, self._measure)}, under {self._copula.describe()}."
        ]
        if count > 1:
            notes.append(
                f"Diversification takes {show(benefit[1])} off the sum of the segments' standard "
                f"errors ({show(added[1])}), and {show(benefit[-1])} off the sum of their "
                f"{_PERCENTILES[-1]:g}th percentiles ({show(added[-1])})."
            )
        if self._converted:
            notes.append(
                f"For {listing(self._converted)}, case reserves were added to the IBNR of the "
                "incurred projection, and payments follow the paid chain ladder's pattern."
            )
        if net := [name for name, made in self._made_by.items() if made["net"]]:
            notes.append(f"Reserves are net of reinsurance for {listing(net)}.")
        if any(step["step"] == DISCOUNTED for step in self._shared_steps):
            notes.append("Every segment was discounted, on the same curve.")
        if len(self._grains) > 1:
            notes.append(
                f"The segments' grains differ. The total is by origin "
                f"{GRAIN_NAMES[pool.periods.origin_months]} and development "
                f"{GRAIN_NAMES[pool.periods.development_months]}."
            )
        return notes

    def _passed_on(self) -> list[str]:
        further = warning("There are further warnings in these segments' own notes.")
        return [
            f"{note or further} [{listing(dict.fromkeys(names))}]"
            for note, names in self._warnings.items()
        ]


def _shared_steps(segment: Reserves) -> tuple[Mapping[str, Any], ...]:
    """The steps that change what a result's amounts mean, and so must be those of the total."""
    timed = segment.measure != "paid" and find_step(segment, AS_PAYMENTS)
    discounted = find_step(segment, DISCOUNTED)
    return (*([{"step": AS_PAYMENTS}] if timed else []), *([discounted] if discounted else []))


def _statistics(reserve: float, outcomes: Array) -> Array:
    return np.array([reserve, outcomes.std(ddof=1), *np.percentile(outcomes, _PERCENTILES)])

"""The total of a book, built up as its segments finish."""

from collections.abc import Mapping
from contextlib import suppress

from bayesres.catalogue.from_settings import located
from bayesres.errors import BayesresError
from bayesres.execution.runner import seed_for
from bayesres.notes import listing, warning
from bayesres.results.reserves import Reserves
from bayesres.valuation.plan import Plan, Total


class RunningTotal:
    """Takes each segment's headline result, and keeps none of its draws.

    A segment that cannot be combined loses the book its range, rather than dropping out of it.

    Attributes:
        refusal: Why a range that was asked for cannot be given, if it cannot.
    """

    def __init__(self, plan: Plan, seed: int) -> None:
        self.refusal = ""
        self._is_book = plan.source.is_book
        self._measures = _measures(plan)
        self._combination = None
        if plan.total is not None and self._measures:
            from bayesres.risk.aggregation.combine import Combination

            correlation, names = _correlation(plan.total, list(plan.segments))
            with located("total"):
                self._combination = Combination(
                    correlation=correlation,
                    copula=plan.total.copula,
                    degrees_of_freedom=plan.total.degrees_of_freedom,
                    measure=self._measures[0] if len(self._measures) == 1 else "paid",
                    names=names,
                    seed=seed_for(seed),
                )

    def add(self, name: str, result: Reserves) -> None:
        if self._combination is not None:
            try:
                self._combination.add(name, result)
            except BayesresError as error:
                self._combination, self.refusal = None, str(error)

    def result(self) -> Reserves | None:
        return None if self._combination is None else self._combination.result()

    def notes(self) -> list[str]:
        """Why the total has no range, if it has none."""
        if self._combination is not None or not self._is_book:
            return []
        notes = [
            warning(f"The total has no range. {self.refusal}")
            if self.refusal
            else "The total is the sum of the best estimates. For its range, give a correlation."
        ]
        if len(self._measures) > 1:
            notes.append(
                warning(
                    f"There is no total, because reserves on {listing(self._measures)} claims "
                    "cannot be added. Combining them under a correlation puts them on one basis."
                )
            )
        return notes


def _measures(plan: Plan) -> list[str]:
    measures = set()
    for segment in plan.segments.values():
        with suppress(BayesresError):  # the segment's fits will fail, and say why
            measures.add(segment.triangle.claims(segment.measure).measure)
    return sorted(measures)


def _correlation(
    total: Total, segments: list[str]
) -> tuple[float | list[tuple[float, ...]], list[str] | None]:
    """The correlation, and the names of its rows if a matrix has to be formed."""
    if isinstance(total.correlation, Mapping):
        return list(total.correlation.values()), list(total.correlation)
    return total.correlation, segments if total.correlation < 0 else None

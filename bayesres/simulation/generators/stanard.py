"""Stanard (1985), section III: a low-volume book, claim by claim."""

from dataclasses import asdict, dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from bayesres.arrays import Array, Indices
from bayesres.settings import check_choice, check_number, record
from bayesres.simulation.generators.claim_lists import (
    check_book,
    cumulative,
    lognormal,
    row_sums,
    rows_of,
)
from bayesres.simulation.generators.generator import Generator
from bayesres.simulation.generators.run_offs import RunOffs

_STANDARD: dict[str, Any] = {
    "severity": 10_400.0,
    "severity_cv": 34_800 / 10_400,
    "case_reserve_cv": 2**0.5,
    "inflation": 0.0,
    "premium_growth": 0.0,
    "claim_distribution": "skewed",
    "lag_distribution": "exponential",
}
# How each of the paper's exhibits departs from its standard model.
_EXHIBITS: dict[int, dict[str, Any]] = {
    1: {"severity": 1.0, "severity_cv": 0.0, "case_reserve_cv": 0.0},
    2: {},
    3: {"inflation": 0.08},
    4: {"inflation": 0.08, "premium_growth": 0.08},
    5: {"inflation": 0.10, "future_inflation": 0.06, "premium_growth": 0.10},
    6: {"case_reserve_cv": 0.0},
    7: {"claim_distribution": "uniform"},
    8: {"lag_distribution": "uniform"},
}


@dataclass(frozen=True, kw_only=True)
class Stanard(Generator):
    """Claims with report and payment lags, errors in case reserves and Butsic's inflation.

    It gives `incurred` (studied by default), `paid`, `reported_count` and `closed_count`. The
    exposure is the expected cost of the first origin before inflation, grown at `premium_growth`.
    A setting that is left out takes the exhibit's value.

    Args:
        exhibit: The paper's scenario. 1: claims of exactly 1, so counts. 2: random sizes, the
            standard model. 3: inflation of 8%. 4: the same, with premiums that keep pace. 5: 10%,
            falling to 6% after the valuation, with premiums at 10%. 6: exact case reserves.
            7: uniform numbers and sizes. 8: uniform lags.
        origins: The number of accident years, and of development years.
        claims: The mean number of claims a year.
        dispersion: The variance of that number over its mean.
        severity: The mean claim before inflation.
        severity_cv: Its coefficient of variation.
        case_reserve_cv: That of a case reserve's ratio to the claim.
        report_lag: The mean months from accident to report.
        payment_lag: The mean months from report to payment.
        inflation: The yearly rate up to the valuation.
        future_inflation: The rate after it. By default the same.
        settlement_share: Butsic's α: how much of the inflation between accident and payment
            reaches the claim.
        premium_growth: The yearly growth of the exposure.
        claim_distribution: "skewed" for normal numbers of lognormal claims, or "uniform" for both
            uniform, when `dispersion` and `severity_cv` play no part.
        lag_distribution: "exponential" or "uniform".
        tail: Whether surprises after the last age count as error, as they do in the paper.
    """

    exhibit: int = 2
    origins: int = 5
    claims: float = 40
    dispersion: float = 1.5
    severity: float | None = None
    severity_cv: float | None = None
    case_reserve_cv: float | None = None
    report_lag: float = 18
    payment_lag: float = 12
    inflation: float | None = None
    future_inflation: float | None = None
    settlement_share: float = 0.5
    premium_growth: float | None = None
    claim_distribution: str | None = None
    lag_distribution: str | None = None
    tail: bool = True

    def __post_init__(self) -> None:
        check_number("exhibit", self.exhibit, at_least=1, at_most=len(_EXHIBITS), whole=True)
        chosen = self._chosen
        check_book(self.origins, self.claims)
        check_number("severity", chosen.severity, above=0)
        for name in ("dispersion", "severity_cv", "case_reserve_cv", "report_lag", "payment_lag"):
            check_number(name, getattr(chosen, name), at_least=0, at_most=1000)
        for name in ("inflation", "future_inflation", "premium_growth"):
            check_number(name, getattr(chosen, name), above=-1, at_most=1, hint="Write 8% as 0.08.")
        check_number("settlement_share", self.settlement_share, at_least=0, at_most=1)
        check_choice("claim_distribution", chosen.claim_distribution, ("skewed", "uniform"))
        check_choice("lag_distribution", chosen.lag_distribution, ("exponential", "uniform"))

    @cached_property
    def _chosen(self) -> SimpleNamespace:
        """Every setting. The fields stay as given, so that `replace` can change the exhibit."""
        chosen = asdict(self)
        for name, value in (_STANDARD | _EXHIBITS[self.exhibit]).items():
            if chosen[name] is None:
                chosen[name] = value
        if chosen["future_inflation"] is None:
            chosen["future_inflation"] = chosen["inflation"]
        return SimpleNamespace(**chosen)

    @property
    def _settings(self) -> Any:
        return record(self) | record(vars(self._chosen))

    @property
    def _size(self) -> float:
        return self.origins * self.claims

    def simulate(self, runs: int, rng: np.random.Generator) -> RunOffs:
        width, chosen = self.origins, self._chosen
        counts, cost = self._numbers_and_sizes(runs, rng)
        origin = rows_of(counts) % width
        accident = 12 * origin + rng.integers(0, 12, len(cost))
        report = accident + self._lag(self.report_lag, len(cost), rng)
        payment = report + self._lag(self.payment_lag, len(cost), rng)
        error = lognormal(rng, 1.0, chosen.case_reserve_cv, len(cost))
        case_reserve = cost * error * self._butsic(accident, report)
        settlement = cost * self._butsic(accident, payment)

        reported_at, paid_at = report // 12 - origin, payment // 12 - origin
        paid = cumulative(counts, paid_at, width, settlement)
        # Summed claim by claim at each age, so that a year without change is exactly flat.
        outstanding = [
            row_sums(counts, case_reserve * ((reported_at <= age) & (age < paid_at)))
            for age in range(width)
        ]
        measures = {
            "incurred": paid + np.stack(outstanding, axis=-1),
            "paid": paid,
            "reported_count": cumulative(counts, reported_at, width),
            "closed_count": cumulative(counts, paid_at, width),
        }
        amount, number = row_sums(counts, settlement), counts.astype(float)
        ultimates = zip(measures, (amount, amount, number, number), strict=True)
        tail = {name: ultimate - measures[name][..., -1] for name, ultimate in ultimates}
        exposure = self.claims * chosen.severity * (1 + chosen.premium_growth) ** np.arange(width)
        return RunOffs(measures=measures, exposure=exposure, tail=tail if self.tail else {})

    def _numbers_and_sizes(self, runs: int, rng: np.random.Generator) -> tuple[Indices, Array]:
        shape, chosen = (runs, self.origins), self._chosen
        if chosen.claim_distribution == "uniform":
            counts = rng.integers(1, round(2 * self.claims), shape)
            return counts, rng.uniform(0, 2 * chosen.severity, counts.sum())
        numbers = rng.normal(self.claims, np.sqrt(self.dispersion * self.claims), shape)
        counts = np.maximum(np.rint(numbers), 1).astype(np.intp)
        return counts, lognormal(rng, chosen.severity, chosen.severity_cv, counts.sum())

    def _lag(self, mean: float, size: int, rng: np.random.Generator) -> Indices:
        """Whole months. Rounding to the nearest gives the paper's factors to ultimate."""
        if self._chosen.lag_distribution == "uniform":
            return rng.integers(0, round(2 * mean), size, endpoint=True)
        return np.rint(rng.exponential(mean, size)).astype(np.intp)

    def _butsic(self, accident: Indices, valued: Indices) -> Array:
        """Inflation on a claim valued in a later month: I(valued)^α × I(accident)^(1 − α)."""
        share = self.settlement_share
        return np.exp(share * self._log_index(valued) + (1 - share) * self._log_index(accident))

    def _log_index(self, month: Indices) -> Array:
        past = np.minimum(month / 12, self.origins)
        future = month / 12 - past
        before, after = np.log1p([self._chosen.inflation, self._chosen.future_inflation])
        return past * before + future * after

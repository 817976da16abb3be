"""D'Ortona and Melisi (2016), section 3.3: Pareto claims that grow until they are settled."""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, Indices
from bayesres.settings import check_number
from bayesres.simulation.generators.claim_lists import check_book, cumulative, row_sums
from bayesres.simulation.generators.generator import Generator
from bayesres.simulation.generators.run_offs import RunOffs


@dataclass(frozen=True, kw_only=True)
class SingleSettlements(Generator):
    """Each claim keeps its percentile in a Pareto distribution that widens with age.

    A claim counts from the year of its report, and stops growing in the year of its settlement.
    Any that is later than the last year falls in that year. It gives `paid`, `reported_count` and
    `closed_count`. The exposure is the expected cost if every claim were settled at once.

    Args:
        origins: The number of accident years, and of development years.
        claims: The mean number of claims a year.
        report_lag: The mean months from accident to report.
        payment_lag: The mean months from report to settlement.
        scale: The smallest claim in the first year.
        scale_step: What it gains each year, before inflation.
        shape: The Pareto shape in the first year.
        shape_step: What it loses each year. The paper prints 0.5, which would take the shape to
            zero in five years.
        inflation: The yearly rate, by origin and by age.
    """

    origins: int = 11
    claims: float = 1000
    report_lag: float = 24
    payment_lag: float = 24
    scale: float = 1000
    scale_step: float = 50
    shape: float = 2.5
    shape_step: float = 0.05
    inflation: float = 0.04

    def __post_init__(self) -> None:
        check_book(self.origins, self.claims)
        for name in ("report_lag", "payment_lag", "scale_step", "shape_step"):
            check_number(name, getattr(self, name), at_least=0)
        check_number("scale", self.scale, above=0)
        check_number(
            "shape",
            self.shape,
            above=1 + self.shape_step * (self.origins - 1),
            hint="Otherwise the last claims have no finite mean. Raise it, or lower shape_step.",
        )
        check_number("inflation", self.inflation, above=-1, at_most=1, hint="Write 4% as 0.04.")

    @property
    def _size(self) -> float:
        return self.origins * self.claims

    def simulate(self, runs: int, rng: np.random.Generator) -> RunOffs:
        width = self.origins
        counts = rng.poisson(self.claims, (runs, width))
        total = counts.sum()
        report = rng.random(total) + rng.exponential(self.report_lag / 12, total)
        settlement = report + rng.exponential(self.payment_lag / 12, total)
        reported_at = np.minimum(report, width - 1).astype(np.intp)
        settled_at = np.minimum(settlement, width - 1).astype(np.intp)
        rarity = rng.standard_exponential(total)  # −ln(1 − p), for the claim's percentile p

        amounts = [
            row_sums(counts, (reported_at <= age) * self._amount(rarity, settled_at.clip(max=age)))
            for age in range(width)
        ]
        index = (1 + self.inflation) ** np.arange(width)
        measures = {
            "paid": np.stack(amounts, axis=-1) * index[:, None],
            "reported_count": cumulative(counts, reported_at, width),
            "closed_count": cumulative(counts, settled_at, width),
        }
        mean_claim = self.scale * self.shape / (self.shape - 1)
        return RunOffs(measures=measures, exposure=self.claims * mean_claim * index)

    def _amount(self, rarity: Array, age: Indices) -> Array:
        """β(age) / (1 − p)^(1 / α(age)): the paper's formulas 40 and 41."""
        ages = np.arange(self.origins)
        scales = (self.scale + self.scale_step * ages) * (1 + self.inflation) ** ages
        shapes = self.shape - self.shape_step * ages
        return scales[age] * np.exp(rarity / shapes[age])

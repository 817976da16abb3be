"""D'Ortona and Melisi (2016), section 3.4: aggregate claims under random inflation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array
from bayesres.settings import check_number
from bayesres.simulation.generators.claim_lists import MAX_ORIGINS, checked_shares
from bayesres.simulation.generators.generator import Generator
from bayesres.simulation.generators.run_offs import RunOffs

_DELAY = (0.22, 0.18, 0.15, 0.12, 0.10, 0.08, 0.06, 0.04, 0.027, 0.016, 0.007)


@dataclass(frozen=True, kw_only=True)
class PentikainenRantala(Generator):
    """A cell is the base year's cost × growth × inflation × the pattern × a structure variable.

    Inflation is autoregressive over calendar years, and the structure variable over each origin's
    ages. It gives `paid`, `reported_count` and `closed_count`. The exposure is the base year's
    expected cost, grown at `growth` and at the mean inflation.

    Args:
        delay: The share of the claims settled in each development year. There are as many origins.
        claims: The mean number of claims in the base year.
        moments: The mean of a claim, of its square and of its cube.
        growth: The yearly growth in the number of claims.
        structure_sd: The standard deviation of each year's shock to the structure variable.
        structure_memory: The share of its departure from 1 that lasts a year.
        inflation: The mean yearly rate.
        inflation_sd: The standard deviation of each year's shock to the rate.
        inflation_memory: The share of its departure from the mean that lasts a year.
        inflation_floor: The lowest rate.
    """

    delay: Sequence[float] = _DELAY
    claims: float = 1000
    moments: Sequence[float] = (6e3, 1e9, 1e14)  # the paper's 0.006, 0.001, 0.0001 are in millions
    growth: float = 0.01
    structure_sd: float = 0.05
    structure_memory: float = 0.6
    inflation: float = 0.04
    inflation_sd: float = 0.015
    inflation_memory: float = 0.7
    inflation_floor: float = 0.02

    def __post_init__(self) -> None:
        object.__setattr__(self, "delay", checked_shares("delay", self.delay, MAX_ORIGINS))
        check_number("claims", self.claims, at_least=1, at_most=1e9)
        check_number("The number of moments", np.size(self.moments), at_least=3, at_most=3)
        object.__setattr__(self, "moments", tuple(self.moments))
        for moment in self.moments:
            check_number("A moment", moment, above=0)
        for name in ("structure_sd", "structure_memory", "inflation_sd", "inflation_memory"):
            check_number(name, getattr(self, name), at_least=0, at_most=1)
        for name in ("growth", "inflation"):
            check_number(name, getattr(self, name), above=-1, at_most=1, hint="Write 4% as 0.04.")
        check_number(
            "inflation_floor",
            self.inflation_floor,
            above=-1,
            at_most=self.inflation,
            hint="Set it no higher than the mean inflation.",
        )

    @property
    def _size(self) -> float:
        return len(self.delay) ** 2

    def simulate(self, runs: int, rng: np.random.Generator) -> RunOffs:
        pattern = np.array(self.delay)
        years = np.arange(len(pattern))
        volume = (1 + self.growth) ** years
        number = rng.poisson(self.claims, (runs, 1, 1))
        cost = self._base_cost(runs, rng)[:, None, None]
        shares = volume[:, None] * pattern * self._structure(runs, rng)
        index = self._inflation_index(runs, rng)[:, np.add.outer(years, years)]
        closed = (number * shares).cumsum(axis=-1)
        # The paper has no open claims. Here they are the settlements still expected.
        still_open = number * volume[:, None] * (pattern[::-1].cumsum()[::-1] - pattern)
        measures = {
            "paid": (cost * shares * index).cumsum(axis=-1),
            "reported_count": closed + still_open,
            "closed_count": closed,
        }
        exposure = self.claims * self.moments[0] * volume * (1 + self.inflation) ** years
        return RunOffs(measures=measures, exposure=exposure)

    def _base_cost(self, runs: int, rng: np.random.Generator) -> Array:
        """The shifted gamma with the compound Poisson's three moments, which the paper's
        Wilson-Hilferty formula approximates. It is cut off at zero."""
        mean, variance, third = self.claims * np.array(self.moments)
        scale = third / (2 * variance)
        shape = variance / scale**2
        return np.maximum(mean + scale * (rng.standard_gamma(shape, runs) - shape), 0.0)

    def _structure(self, runs: int, rng: np.random.Generator) -> Array:
        """q (run, origin, development), which starts each origin at 1."""
        width = len(self.delay)
        departure = np.zeros((runs, width, width))
        for age in range(1, width):
            shock = rng.normal(0, self.structure_sd, (runs, width))
            departure[..., age] = self.structure_memory * departure[..., age - 1] + shock
        return 1 + departure

    def _inflation_index(self, runs: int, rng: np.random.Generator) -> Array:
        """Prices (run, calendar year), from 1 in the first."""
        index = np.ones((runs, 2 * len(self.delay) - 1))
        rate = np.full(runs, self.inflation)
        for year in range(1, index.shape[-1]):
            index[:, year] = index[:, year - 1] * (1 + rate)
            expected = self.inflation + self.inflation_memory * (rate - self.inflation)
            rate = np.maximum(rng.normal(expected, self.inflation_sd), self.inflation_floor)
        return index

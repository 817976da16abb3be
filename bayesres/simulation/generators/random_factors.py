"""D'Ortona and Melisi (2016), sections 3.1 and 3.2: a random ultimate, paid at a random pace."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array
from bayesres.settings import check_number
from bayesres.simulation.generators.claim_lists import check_book, row_sums
from bayesres.simulation.generators.generator import Generator
from bayesres.simulation.generators.run_offs import RunOffs


@dataclass(frozen=True, kw_only=True)
class _RandomPattern(Generator):
    """A Poisson number of lognormal claims, spread over the years by `_shares_paid`."""

    origins: int = 11
    claims: float = 1000
    log_mean: float = 7.36
    log_sd: float = 1.51
    inflation: float = 0.04

    def __post_init__(self) -> None:
        check_book(self.origins, self.claims)
        check_number("log_mean", self.log_mean, at_least=-30, at_most=30)
        check_number("log_sd", self.log_sd, at_least=0, at_most=5)
        check_number("inflation", self.inflation, above=-1, at_most=1, hint="Write 4% as 0.04.")

    @property
    def _size(self) -> float:
        return self.origins * self.claims

    @abstractmethod
    def _shares_paid(self, runs: int, rng: np.random.Generator) -> Array:
        """The share of the ultimate paid by each age but the last (run, origin, development)."""

    def simulate(self, runs: int, rng: np.random.Generator) -> RunOffs:
        counts = rng.poisson(self.claims, (runs, self.origins))
        index = (1 + self.inflation) ** np.arange(self.origins)
        ultimate = index * row_sums(counts, rng.lognormal(self.log_mean, self.log_sd, counts.sum()))
        shares = np.append(self._shares_paid(runs, rng), np.ones((*counts.shape, 1)), axis=-1)
        # The paper does not say how its counts develop. Here every claim is known at once, and
        # they close in step with the payments.
        measures = {
            "paid": ultimate[..., None] * shares,
            "reported_count": counts[..., None] * np.ones_like(shares),
            "closed_count": counts[..., None] * shares,
        }
        expected_cost = self.claims * np.exp(self.log_mean + self.log_sd**2 / 2)
        return RunOffs(measures=measures, exposure=expected_cost * index)


@dataclass(frozen=True, kw_only=True)
class RandomFactors(_RandomPattern):
    """Each year, what is unpaid shrinks by exp(−(a + b × uniform + c × ln(1 + age))).

    It gives `paid`, `reported_count` and `closed_count`. The exposure is the expected ultimate.

    Args:
        origins: The number of accident years, and of development years.
        claims: The mean number of claims a year.
        log_mean: The mean of a claim's logarithm.
        log_sd: Its standard deviation.
        inflation: The yearly growth of claims from one origin to the next.
        speed: a, the least rate of payment.
        speed_range: b, the width of the rate's random part.
        acceleration: c, how the rate rises with age.
    """

    speed: float = 0.1
    speed_range: float = 0.2
    acceleration: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("speed", "speed_range", "acceleration"):
            check_number(name, getattr(self, name), at_least=0)

    def _shares_paid(self, runs: int, rng: np.random.Generator) -> Array:
        ages = np.arange(self.origins - 1)
        chance = rng.random((runs, self.origins, len(ages)))
        rates = self.speed + self.speed_range * chance + self.acceleration * np.log1p(ages)
        return -np.expm1(-rates.cumsum(axis=-1))


@dataclass(frozen=True, kw_only=True)
class BackwardFactors(_RandomPattern):
    """The ultimate is divided back by lognormal factors.

    The logarithm of the kth factor from the end has a mean and a standard deviation in proportion
    to k + (k − 1)². It gives `paid`, `reported_count` and `closed_count`. The exposure is the
    expected ultimate.

    Args:
        origins: The number of accident years, and of development years.
        claims: The mean number of claims a year.
        log_mean: The mean of a claim's logarithm.
        log_sd: Its standard deviation.
        inflation: The yearly growth of claims from one origin to the next.
        last_growth: The mean of the last factor's logarithm.
        last_growth_sd: Its standard deviation.
    """

    last_growth: float = 1 / 100
    last_growth_sd: float = 1 / 500

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("last_growth", "last_growth_sd"):
            check_number(name, getattr(self, name), at_least=0, at_most=1)

    def _shares_paid(self, runs: int, rng: np.random.Generator) -> Array:
        k = np.arange(1, self.origins)
        size = (runs, self.origins, len(k))
        growth = (k + (k - 1) ** 2) * rng.normal(self.last_growth, self.last_growth_sd, size)
        return np.exp(-growth.cumsum(axis=-1))[..., ::-1]

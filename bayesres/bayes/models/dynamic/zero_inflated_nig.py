"""The distribution of one cell's increment: often nothing at all, and now and then very large.

An increment that is not zero is normal inverse Gaussian. It is skewed, has heavy tails and can be
negative, yet all its moments exist, so that no one draw can ruin a mean.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesres.arrays import Array
from bayesres.bayes.inputs import Symbol


@dataclass(frozen=True, kw_only=True)
class ZeroInflatedNIG:
    """An increment's distribution. The fields are NumPy arrays or PyTensor symbols.

    In the usual parameters, with s = √(variance × shape) and c = 1 − skew²: α = shape / (c s),
    β = α × skew, δ = s √c and μ = mean − s × skew.

    Attributes:
        events: Minus the log of the chance of no increment, as for a Poisson count.
        chance: The chance of an increment.
        mean: The increment's mean, given that there is one.
        variance: Its variance, given the same.
        shape: Small for heavy tails, and large for normal ones.
        skew: Between -1 and 1.
    """

    events: Any
    chance: Any
    mean: Any
    variance: Any
    shape: Any
    skew: Any

    @property
    def expected(self) -> Any:
        return self.chance * self.mean

    def log_density(self, increment: Symbol, xp: Any) -> Symbol:
        """The log-probability of a zero, or else the log-density. `xp` is the array module."""
        complement = 1 - self.skew**2
        scale = xp.sqrt(self.variance * self.shape)
        alpha = self.shape / complement
        offset = (increment - self.mean) / scale + self.skew
        squared = complement + offset**2
        distance = alpha * xp.sqrt(squared)
        # z e^z K1(z), within 1% for every z. The Bessel function would take most of a fit's time.
        bessel = xp.sqrt(xp.sqrt(1 + distance * (3.7 + (np.pi / 2) ** 2 * distance)))
        height = self.chance * bessel * (xp.sqrt(complement) / np.pi) / (squared * scale)
        density = xp.log(height) + self.shape + (alpha * self.skew) * offset - distance
        return xp.where(increment * increment > 0, density, -self.events)

    def draw(self, rng: np.random.Generator) -> Array:
        """One increment for each element: a normal whose variance is itself random."""
        size = np.shape(self.mean)
        mixing = rng.wald(1.0, self.shape, size)
        skew_term = self.skew * np.sqrt(self.shape) * (mixing - 1)
        normal_term = np.sqrt((1 - self.skew**2) * mixing) * rng.standard_normal(size)
        increment = self.mean + np.sqrt(self.variance) * (skew_term + normal_term)
        return np.where(rng.random(size) < self.chance, increment, 0.0)

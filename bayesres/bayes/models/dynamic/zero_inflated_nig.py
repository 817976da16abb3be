"""The distribution of one cell's movement: often nothing at all, and now and then very large.

A movement that is not zero is normal inverse Gaussian. It is skewed, has heavy tails and can be
negative, yet all its moments exist, so that no one draw can ruin a mean.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesres.arrays import Array
from bayesres.bayes.inputs import Symbol


@dataclass(frozen=True, kw_only=True)
class ZeroInflatedNIG:
    """A movement's distribution. The fields are NumPy arrays or PyTensor symbols.

    Attributes:
        events: Minus the log of the chance of no movement, as for a Poisson count.
        chance: The chance of a movement.
        mean: The movement's mean, given that there is one.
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

    def log_density(self, movement: Symbol, xp: Any) -> Symbol:
        """The log-probability of a zero, or else the log-density. `xp` is the array module."""
        flatness = 1 - self.skew**2
        scale = xp.sqrt(self.variance * self.shape)
        steepness = self.shape / flatness
        offset = (movement - self.mean) / scale + self.skew
        squared = flatness + offset**2
        distance = steepness * xp.sqrt(squared)
        # z e^z K1(z), within 1% for every z. The Bessel function would take most of a fit's time.
        bessel = xp.sqrt(xp.sqrt(1 + distance * (3.7 + (np.pi / 2) ** 2 * distance)))
        height = self.chance * bessel * (xp.sqrt(flatness) / np.pi) / (squared * scale)
        density = xp.log(height) + self.shape + (steepness * self.skew) * offset - distance
        return xp.where(movement * movement > 0, density, -self.events)

    def draw(self, rng: np.random.Generator) -> Array:
        """One movement for each element: a normal whose variance is itself random."""
        size = np.shape(self.mean)
        mixing = rng.wald(1.0, self.shape, size)
        lean = self.skew * np.sqrt(self.shape) * (mixing - 1)
        scatter = np.sqrt((1 - self.skew**2) * mixing) * rng.standard_normal(size)
        movement = self.mean + np.sqrt(self.variance) * (lean + scatter)
        return np.where(rng.random(size) < self.chance, movement, 0.0)

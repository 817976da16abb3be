"""From lists of single claims to triangles. A row is one origin of one run."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bayesres.arrays import Array, Indices
from bayesres.errors import SettingError
from bayesres.settings import check_number

MAX_ORIGINS = 60
MAX_CLAIMS = 100_000


def check_book(origins: int, claims: float) -> None:
    """Reject a book that is empty, or too large to simulate claim by claim."""
    check_number("origins", origins, at_least=2, at_most=MAX_ORIGINS, whole=True)
    check_number("claims", claims, at_least=1, at_most=MAX_CLAIMS)


def checked_shares(name: str, shares: Sequence[float], most: int) -> tuple[float, ...]:
    """A distribution over development periods, once it is known to be one."""
    count = len(shares) if np.ndim(shares) == 1 else 0
    check_number(f"The number of shares in {name}", count, at_least=2, at_most=most)
    for share in shares:
        check_number(f"A share in {name}", share, at_least=0)
    if abs(sum(shares) - 1) > 1e-6:
        raise SettingError(
            f"The shares in {name} add up to {sum(shares):.7g}. Give each period's own share, "
            "not the cumulative one, so that they add up to 1."
        )
    return tuple(float(share) for share in shares)


def rows_of(counts: Indices) -> Indices:
    """Each claim's row, given the number of claims in each."""
    return np.repeat(np.arange(counts.size), counts.ravel())


def row_sums(counts: Indices, amounts: Array) -> Array:
    """The total of each row's claims, in the shape of `counts`."""
    totals = np.bincount(rows_of(counts), amounts, minlength=counts.size)
    return totals.astype(float).reshape(counts.shape)


def cumulative(counts: Indices, ages: Indices, width: int, amounts: ArrayLike = 1.0) -> Array:
    """Cumulative totals (..., development) of amounts that each fall at one age, from 0.

    Amounts that fall after the last of the `width` ages are left out.
    """
    cells = rows_of(counts) * (width + 1) + np.minimum(ages, width)
    weights = np.broadcast_to(amounts, cells.shape)
    totals = np.bincount(cells, weights, minlength=counts.size * (width + 1))
    return totals.reshape(*counts.shape, width + 1)[..., :width].cumsum(axis=-1, dtype=float)


def lognormal(rng: np.random.Generator, mean: float, cv: float, size: int) -> Array:
    """Lognormal amounts with this mean and coefficient of variation."""
    variance = np.log1p(cv**2)
    return mean * rng.lognormal(-variance / 2, np.sqrt(variance), size)

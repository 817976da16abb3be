"""What the methods on paid and incurred claims share. Pairs are always (paid, incurred)."""

import numpy as np

from bayesres.arrays import Array
from bayesres.data.claims import Claims
from bayesres.data.quality_checks import mismatch
from bayesres.development.factors import Development
from bayesres.errors import DataError

MEASURES = ("paid", "incurred")


def paid_and_incurred(claims: Claims, method: str) -> tuple[Claims, Claims]:
    """The two triangles, once they are known to end at the same ages."""
    paid, incurred = (claims.need_measure(measure, method) for measure in MEASURES)
    if claims.measure not in MEASURES:
        raise DataError(
            f"{method} projects paid or incurred claims, and not {claims.measure}. Choose one of "
            "them as the measure."
        )
    if (apart := paid.latest_index != incurred.latest_index).any():
        raise DataError(
            f"{method} needs the latest paid and incurred claims at the same age, and one is "
            f"missing for {claims.periods.name_origins(apart)}. Fill it in, or use a method that "
            "needs one measure."
        )
    return paid, incurred


def check_they_belong_together(claims: Claims, method: str) -> None:
    """Raise a `DataError` if paid and incurred claims are swapped, or in different units."""
    if why := mismatch(claims):
        raise DataError(f"{method} needs paid and incurred claims that belong together. {why}")


def increments_with_tail(cumulative: Array, development: Development) -> Array:
    """The increments of a completed square (..., origin, development), and of the tail after it."""
    tail = cumulative[..., -1:] * development.tail_factors.cumprod(axis=-1)[..., None, :]
    return np.diff(np.concatenate([cumulative, tail], axis=-1), axis=-1, prepend=0.0)

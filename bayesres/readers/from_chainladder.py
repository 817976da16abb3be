"""Triangles of the chainladder package, as tables. The package itself is never imported."""

from typing import Any

import numpy as np
import pandas as pd

from bayesres.errors import DataError


def chainladder_table(triangle: Any) -> pd.DataFrame:
    """A long table with each origin's first day, each valuation date, and a column a measure."""
    if not all(hasattr(triangle, name) for name in ("origin_grain", "is_cumulative", "kdims")):
        raise DataError(
            f"A {type(triangle).__name__} is not a chainladder Triangle. Use read_triangle for a "
            "file or a DataFrame."
        )
    if triangle.shape[0] != 1:
        raise DataError(
            f"The chainladder triangle has {triangle.shape[0]} segments, by "
            f"{', '.join(triangle.key_labels)}. Select one with .loc, or add them up with .sum()."
        )
    if triangle.is_pattern or triangle.is_ultimate:
        raise DataError("The chainladder triangle holds factors or projections. Give the claims.")
    by_age = triangle.val_to_dev().set_backend("numpy")
    origins, ages = by_age.shape[2:]
    starts = np.asarray(by_age.odims, dtype="datetime64[D]")
    valuations = np.asarray(by_age.valuation, dtype="datetime64[D]").reshape(ages, origins).T
    past = valuations <= np.datetime64(by_age.valuation_date, "D")
    # chainladder stores a zero as NaN, so a blank can be a gap only after claims have begun.
    values = np.asarray(by_age.values[0], dtype=float)
    gaps = np.logical_or.accumulate(~np.isnan(values), axis=-1) & bool(by_age.is_cumulative)
    values = np.where(np.isnan(values) & ~gaps, 0.0, values)
    columns = {str(name): grid[past] for name, grid in zip(by_age.columns, values, strict=True)}
    origin = np.broadcast_to(starts[:, None], past.shape)[past]
    return pd.DataFrame({"origin": origin, "valuation": valuations[past], **columns})

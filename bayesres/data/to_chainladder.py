"""A triangle in the form of the chainladder package, which is imported only here."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesres.arrays import Array
from bayesres.data.periods import Periods
from bayesres.errors import DataError, SettingError

_UNDATED_START = 12 * 2001


def chainladder_triangle(
    periods: Periods, measures: Mapping[str, Array], exposure: Array | None
) -> Any:
    try:
        import chainladder
    except ImportError:
        raise SettingError(
            "This needs the chainladder package. Install it with pip install chainladder."
        ) from None
    columns = dict(measures)
    if exposure is not None:
        columns["premium"] = np.broadcast_to(exposure[:, None], periods.shape)
    start = _UNDATED_START if periods.start is None else periods.start
    origin, age = np.nonzero(periods.past)
    starts = start + origin * periods.origin_months
    ends = starts + periods.first_age + age * periods.development_months
    table = pd.DataFrame({name: values[periods.past] for name, values in columns.items()})
    table = table.assign(
        origin=_first_days(starts), valuation=_first_days(ends) - pd.Timedelta(days=1)
    )
    converted = chainladder.Triangle(  # type: ignore[abstract]
        table, origin="origin", development="valuation", columns=list(columns), cumulative=True
    )
    # It adds empty origins and ages, up to the valuation date.
    converted = converted.iloc[:, :, : periods.shape[0], : periods.shape[1]]
    cells = np.nan_to_num(np.where(periods.past, list(columns.values()), 0.0))
    if not np.array_equal(np.nan_to_num(converted.set_backend("numpy").values[0]), cells):
        raise DataError(
            f"The chainladder package lays out these {periods.shape[0]} origins and "
            f"{periods.shape[1]} ages differently, so amounts would move between cells. Build its "
            "triangle yourself, from to_frame()."
        )
    return converted


def _first_days(months: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((months - 12 * 1970).astype("datetime64[M]").astype("datetime64[ns]"))

"""A study's results as tables."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from bayesres.display import amount_format
from bayesres.results.reserves import TOTAL

_AMOUNTS = ("bias", "sd", "rmse", "difference")
_DECIMALS = {"percentage_error": 1, "correlation": 2, "cover": 1, "chi_squared": 3}
_ORDER = ("scenario", "test", "method", "origin")


def summary(result: xr.Dataset, *, by_origin: bool = False) -> pd.DataFrame:
    """A study's statistics as a table, with a row for each scenario or test, and method.

    Args:
        result: What `study` or one of `studies` returned.
        by_origin: Whether to give each origin a row, or only the total.
    """
    scores = result.drop_dims("triangle", errors="ignore")
    scores = scores.drop_vars(["generator", "measure", "model"], errors="ignore")
    if "origin" in scores.dims and not by_origin:
        scores = scores.sel(origin=TOTAL, drop=True)
    return scores.to_dataframe([name for name in _ORDER if name in scores.dims])


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """A `summary` for reading: each figure with its Monte Carlo error, and no empty columns."""
    table = table.dropna(axis="columns", how="all")
    amount = amount_format(table.filter(["rmse"]))
    text = {}
    for name in table.columns:
        if name.endswith("_mc") or name in ("truth", "truth_sd", "runs", "unconverged"):
            continue
        layout = f"{{:z,.{_DECIMALS.get(name, 0)}f}}".format
        show = amount if name in _AMOUNTS else layout
        errors = table.get(f"{name}_mc", np.full(len(table), np.nan))
        text[name] = [_with_error(*pair, show) for pair in zip(table[name], errors, strict=True)]
    return pd.DataFrame(text, index=table.index)


def _with_error(value: float, error: float, show: Callable[[float], str]) -> str:
    if np.isnan(value):
        return ""
    return f"{show(value)} ±{show(error)}" if error > 0 else show(value)

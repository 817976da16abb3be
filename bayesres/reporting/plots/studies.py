"""Plots of a simulation study: each method's prediction errors, and its intervals' coverage."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bayesres.errors import SettingError
from bayesres.reporting.formatting.colours import INK, method_colours
from bayesres.reporting.plots.style import (
    check_made_by,
    draw_rows,
    name_rows,
    set_title,
    show_amounts,
    show_labels,
    show_legend,
    styled,
)
from bayesres.settings import check_choice

_AMOUNTS = {"rmse": "Root mean square error", "bias": "Bias", "sd": "Standard deviation"}
_STATISTICS = {
    **_AMOUNTS,
    "percentage_error": "Mean prediction error, per cent",
    "correlation": "Correlation with the truth",
    "rank_sum": "Rank sum",
    "cover": "Coverage of the 90% interval, per cent",
}


def study_origins(
    result: xr.Dataset,
    *,
    statistic: str = "rmse",
    colours: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A statistic of each method by origin, with a line of two Monte Carlo errors each way.

    Args:
        result: The result of `study`, or one scenario of a paper's.
        statistic: "rmse", "bias", "sd", "percentage_error", "correlation", "rank_sum" or "cover".
        colours: By method, in place of their own.
        ax: The axes to draw on.
    """
    check_choice("The statistic", statistic, _STATISTICS)
    _check_one_scenario(result)
    if statistic == "cover" and result["cover"].isnull().all():
        raise SettingError("There is no coverage, as no method in this study has draws. Add one.")
    ax = styled(ax, x="Origin", y=_STATISTICS[statistic])
    _draw_by_origin(ax, result, statistic, colours)
    if statistic in _AMOUNTS:
        show_amounts(ax.yaxis)
    elif statistic == "cover":
        ax.axhline(90, color=INK, linewidth=1, linestyle="--")
        ax.set_ylim(top=101)
    return ax


def study_totals(
    result: xr.Dataset, *, colours: Mapping[str, str] | None = None, ax: Axes | None = None
) -> Axes:
    """Each method's prediction error in the total reserve: its mean, and 50% and 90% intervals.

    Args:
        result: The result of `study`, or one scenario of a paper's.
        colours: By method, in place of their own.
        ax: The axes to draw on.
    """
    _check_one_scenario(result)
    errors = (result["total_estimate"] - result["total_truth"]).transpose(..., "method").to_pandas()
    spread = {f"p{level}": errors.quantile(level / 100) for level in (5, 25, 75, 95)}
    table = pd.DataFrame({"centre": errors.mean(), **spread})
    ax = styled(ax, x="Estimate less the true reserve", grid="x")
    ax.axvline(0, color=INK, linewidth=1)
    draw_rows(ax, table, list(method_colours(table.index, colours).values()))
    return ax


def tsoukatos(
    result: xr.Dataset,
    *,
    test: str = "forecast, 1 year",
    colours: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each method's root mean square difference in one of Tsoukatos's tests.

    Args:
        result: The result of `studies.tsoukatos`.
        test: One of its tests.
        colours: By method, in place of their own.
        ax: The axes to draw on.
    """
    check_made_by("studies.tsoukatos", isinstance(result, xr.Dataset) and "test" in result.dims)
    check_choice("The test", test, list(result.indexes["test"]))
    differences = result["rmse"].sel(test=test).to_series()
    ax = styled(ax, x="Root mean square difference", grid="x")
    colours = method_colours(differences.index, colours)
    ax.barh(range(len(differences)), differences, height=0.6, color=list(colours.values()))
    ax.set_xlim(left=0)
    name_rows(ax, list(differences.index))
    set_title(ax, test.capitalize())
    return ax


def _check_one_scenario(study: xr.Dataset) -> None:
    check_made_by("study", isinstance(study, xr.Dataset) and "origin" in study.dims)
    if "scenario" in study.dims:
        raise SettingError("A plot shows one scenario. Pick it with result.isel(scenario=0).")


def _draw_by_origin(
    ax: Axes, study: xr.Dataset, statistic: str, colours: Mapping[str, str] | None
) -> None:
    study = study.isel(origin=slice(-1))  # the total would dwarf the origins
    positions = np.arange(study.sizes["origin"])
    size = 4 if len(positions) <= 15 else 0
    colours = method_colours(study.indexes["method"], colours)
    lines: dict[str, Artist] = {}
    for place, (name, colour) in enumerate(colours.items()):
        own = study.sel({"method": name})
        centre, slack = own[statistic].to_numpy(), 2 * own[f"{statistic}_mc"].to_numpy()
        if not np.isnan(centre).all():
            # A little apart, so that methods that agree do not hide each other.
            x = positions + 0.04 * (place - (len(colours) - 1) / 2)
            ax.vlines(x, centre - slack, centre + slack, color=colour, alpha=0.6, linewidth=0.9)
            (lines[name],) = ax.plot(x, centre, color=colour, marker="o", markersize=size)
    show_labels(ax.xaxis, list(study.indexes["origin"]))
    show_legend(ax, lines, beside=True)

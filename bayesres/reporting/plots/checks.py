"""Plots that check a method against the data: residuals, replications and experience."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from bayesres.arrays import Array
from bayesres.errors import DataError
from bayesres.monitoring.actual_vs_expected import Experience
from bayesres.reporting.formatting.colours import GRID, INK, MUTED, RISE, method_colours
from bayesres.reporting.formatting.phrases import increments_of, period_name
from bayesres.reporting.plots.style import (
    check_made_by,
    draw_ranges,
    show_amounts,
    show_labels,
    show_legend,
    styled,
)
from bayesres.settings import check_choice
from bayesres.validation.mack_tests import AssumptionChecks

AGAINST = ("origin", "development", "calendar", "fitted")
_BANDS = {"Below": "#6699CC", "In the 90% interval": GRID, "Above": RISE}


def residuals(
    result: AssumptionChecks, *, against: str = "calendar", ax: Axes | None = None
) -> Axes:
    """The chain ladder's standardised residuals, with a line through each period's mean.

    Args:
        result: The result of `check_assumptions`.
        against: "origin", "development", "calendar" or "fitted".
        ax: The axes to draw on.
    """
    check_made_by("check_assumptions", isinstance(result, AssumptionChecks))
    check_choice("against", against, AGAINST)
    table = result.residuals
    if table.empty:
        raise DataError("The triangle is too small to have residuals. It needs three origins.")
    period = period_name(result.triangle.periods)
    labels = {"origin": "Origin", "fitted": "Fitted increment"}
    ax = styled(
        ax, x=labels.get(against, f"{against.capitalize()} {period}"), y="Standardised residual"
    )
    positions = table[against]
    if against == "origin":
        positions, origins = positions.factorize()
        show_labels(ax.xaxis, list(origins), most=5)
    elif against == "fitted":
        show_amounts(ax.xaxis)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.axhline(0, color=MUTED, linewidth=0.8)
    size = 16 if len(table) < 200 else 5
    ax.scatter(positions, table["residual"], s=size, color=MUTED, alpha=0.55, linewidths=0)
    if against != "fitted":
        means = table["residual"].groupby(np.asarray(positions)).mean()
        ax.plot(means.index, means, color=INK, linewidth=1.4)
    return ax


def replications(
    result: xr.Dataset, *, by: str = "development", colour: str = MUTED, ax: Axes | None = None
) -> Axes:
    """The triangle's incremental claims, against those that the fitted model would generate.

    Args:
        result: The result of a Bayesian model's `posterior_predictive`.
        by: "development" or "origin", for each one's sum and its 50% and 90% intervals, less the
            median; or "cell", for a map of the cells that are outside their 90% interval.
        colour: Of the intervals.
        ax: The axes to draw on.
    """
    is_replicated = isinstance(result, xr.Dataset) and "replicated" in result
    check_made_by("BayesianMethod.posterior_predictive", is_replicated)
    check_choice("by", by, ("development", "origin", "cell"))
    if by == "cell":
        return _draw_cells(styled(ax, x="Development period", y="Origin", grid=""), result)
    over = "origin" if by == "development" else "development"
    sums = result["replicated"].sum(over).to_numpy().reshape(-1, result.sizes[by])
    # Beside the amounts themselves, the intervals of a large book would be too short to see.
    median = np.median(sums, axis=0)
    spread = np.percentile(sums - median, [5, 25, 50, 75, 95], axis=0)
    table = pd.DataFrame(spread.T, columns=["p5", "p25", "centre", "p75", "p95"])
    positions, weight = np.arange(len(table)), 0.8 if len(table) < 20 else 0.45
    along = "Origin" if by == "origin" else "Development period"
    ax = styled(ax, x=along, y="Incremental claims less the median")
    model = draw_ranges(ax, positions, table, colour, weight=weight)
    observed = result["observed"].sum(over) - median
    actual = ax.scatter(positions, observed, marker="x", s=36 * weight, color=INK, zorder=4)
    show_labels(ax.xaxis, result[by].to_numpy().tolist(), most=10 if over == "origin" else 5)
    show_amounts(ax.yaxis)
    show_legend(ax, {"Replicated": model, "Actual": actual})
    return ax


def cells_outside(result: xr.Dataset) -> Array:
    """By cell: -1 below its replications' 90% interval, 1 above and 0 inside.

    It is NaN where nothing was observed, or the model takes the amount as given.
    """
    observed = result["observed"].to_numpy()
    replicated = result["replicated"].to_numpy().reshape(-1, *observed.shape)
    low, high = np.percentile(np.nan_to_num(replicated), [5, 95], axis=0)
    is_given = np.isclose(low, observed) & np.isclose(high, observed) & (observed != 0)
    return np.where(is_given, np.nan, np.sign(observed - np.clip(observed, low, high)))


def _draw_cells(ax: Axes, result: xr.Dataset) -> Axes:
    sides = cells_outside(result)
    edges = [np.arange(size + 1) - 0.5 for size in sides.shape[::-1]]
    colours, bands = ListedColormap(list(_BANDS.values())), BoundaryNorm([-2, -0.5, 0.5, 2], 3)
    ax.pcolormesh(*edges, sides, cmap=colours, norm=bands, edgecolors="white", linewidth=0.6)
    ax.invert_yaxis()
    show_labels(ax.xaxis, result["development"].to_numpy().tolist(), most=10)
    show_labels(ax.yaxis, result["origin"].to_numpy().tolist(), most=10)
    show_legend(ax, {name: Patch(color=colour) for name, colour in _BANDS.items()})
    return ax


def experience(result: Experience, *, colour: str | None = None, ax: Axes | None = None) -> Axes:
    """What has emerged for each origin, beside what was expected and its 90% prediction interval.

    Args:
        result: The result of `actual_vs_expected`.
        colour: In place of the earlier method's own.
        ax: The axes to draw on.
    """
    check_made_by("actual_vs_expected", isinstance(result, Experience))
    method = result.earlier.method
    table = result.by_origin.iloc[:-1].rename(columns={"expected": "centre"})
    positions = np.arange(len(table))
    ax = styled(ax, x="Origin", y=increments_of(result.earlier.measure))
    expected = draw_ranges(ax, positions, table, colour or method_colours([method])[method])
    actual = ax.scatter(positions, table["actual"], marker="x", s=30, color=INK, zorder=4)
    show_labels(ax.xaxis, list(table.index))
    show_amounts(ax.yaxis)
    show_legend(ax, {"Expected": expected, "Actual": actual})
    return ax

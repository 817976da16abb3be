"""Plots of a backtest: whether the prediction intervals are well calibrated."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayesres.arrays import Array
from bayesres.errors import SettingError
from bayesres.reporting.formatting.colours import GRID, INK, MUTED, method_colours
from bayesres.reporting.formatting.phrases import counted, increments_of
from bayesres.reporting.plots.style import check_made_by, draw_rows, set_title, show_legend, styled
from bayesres.results.comparison import Comparison
from bayesres.settings import check_choice
from bayesres.validation.backtest_result import Backtest
from bayesres.validation.holdout import HORIZONS

_KS_5_PER_CENT = 136  # over the root of the number of cases: the critical distance, in points


def pp(
    result: Backtest | xr.Dataset | Mapping[str, ArrayLike],
    *,
    horizon: str = "all",
    colours: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A p-p plot: where outcomes fell in their predictive distributions, against a uniform.

    A well calibrated method stays in the band about the diagonal, the Kolmogorov-Smirnov test at
    5%. Intervals that are too narrow make an S, and estimates that are too high sag below it.

    Args:
        result: A backtest, a study, or outcomes' percentiles (0 to 100) by method.
        horizon: For a backtest, "all" that has been observed since, or the "next year".
        colours: By method, in place of their own.
        ax: The axes to draw on.
    """
    percentiles = _percentiles(result, horizon)
    colours = method_colours(percentiles, colours)
    percentiles = {name: each for name, each in percentiles.items() if len(each)}
    if not percentiles:
        raise SettingError("A p-p plot needs draws, and no method here has any. Add one that has.")
    ax = styled(ax, x="Expected percentile", y="Outcome's percentile", grid="")
    diagonal = np.array([0, 100])
    slack = _KS_5_PER_CENT / np.sqrt(max(map(len, percentiles.values())))
    ax.fill_between(diagonal, diagonal - slack, diagonal + slack, color=GRID, linewidth=0)
    ax.plot(diagonal, diagonal, color=MUTED, linewidth=0.8)
    lines: dict[str, Artist] = {}
    for name, ordered in percentiles.items():
        expected = 100 * (np.arange(len(ordered)) + 0.5) / len(ordered)
        marker = "o" if len(ordered) <= 30 else ""
        (lines[name],) = ax.plot(
            expected, ordered, color=colours[name], marker=marker, markersize=4, clip_on=False
        )
    ax.set(xlim=diagonal, ylim=diagonal, aspect="equal")
    show_legend(ax, lines, beside=True)
    return ax


def hindsight(
    result: Backtest,
    *,
    valuation: object = None,
    segment: str | None = None,
    colours: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each method's forecast and 90% prediction interval at one valuation, against the outcome.

    Args:
        result: A backtest.
        valuation: One of its valuations. By default the first.
        segment: One of its segments. By default the first.
        colours: By method, in place of their own.
        ax: The axes to draw on.
    """
    check_made_by("backtest", isinstance(result, Backtest))
    case = result.scores.sel(horizon="all")
    for dimension, wanted in {"valuation": valuation, "segment": segment}.items():
        labels = case[dimension].to_numpy().tolist()
        chosen = labels[0] if wanted is None else str(wanted)
        check_choice(f"The {dimension}", chosen, labels)
        case = case.sel({dimension: chosen})
    table = case[["expected", "p5", "p95"]].to_dataframe().rename(columns={"expected": "centre"})
    ax = styled(ax, x=f"{increments_of(result.measure)} since then", grid="x")
    draw_rows(ax, table, list(method_colours(table.index, colours).values()))
    ax.axvline(float(case["actual"]), color=INK, linewidth=1.3)
    set_title(ax, valuation_name(case["valuation"].item()))
    return ax


def valuation_name(label: str) -> str:
    """A backtest's valuation for a heading: "As at 1996", or "2 diagonals back"."""
    if label.startswith("-"):
        return f"{counted(-int(label), 'diagonal')} back"
    return f"As at {label}"


def _percentiles(
    result: Backtest | xr.Dataset | Mapping[str, ArrayLike], horizon: str
) -> dict[str, Array]:
    """Each method's known percentiles, in order."""
    if isinstance(result, Backtest):
        check_choice("The horizon", horizon, HORIZONS)
        result = _by_method(result.scores["percentile"].sel(horizon=horizon))
    elif isinstance(result, xr.Dataset):
        check_made_by("study", "total_percentile" in result)
        result = _by_method(result["total_percentile"])
    check_made_by("backtest", isinstance(result, Mapping) and not isinstance(result, Comparison))
    ordered = {name: np.sort(np.asarray(each, float), axis=None) for name, each in result.items()}
    return {name: each[~np.isnan(each)] for name, each in ordered.items()}


def _by_method(values: xr.DataArray) -> dict[str, Array]:
    return {name: values.sel({"method": name}).to_numpy() for name in values.indexes["method"]}

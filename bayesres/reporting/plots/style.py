"""What every plot shares: its axes, their style, and the marks for a range.

Style is set on the axes alone, so that matplotlib's own settings stay as the user left them.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from bayesres.arrays import Array
from bayesres.errors import SettingError
from bayesres.reporting.formatting.colours import GRID, INK, MUTED, RULE, method_colours
from bayesres.reporting.formatting.labels import for_plot
from bayesres.reporting.formatting.units import Units
from bayesres.results.comparison import Comparison
from bayesres.results.reserves import Reserves
from bayesres.valuation.headline import as_comparison, choose_headline

_SIZE = (7.5, 4.0)
_BINS = 240
LEGEND_COLUMNS = 4


class AmountFormatter(Formatter):
    """Tick labels for amounts of claims. A report sets `units` to its currency."""

    units = Units()

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        # Matplotlib also asks for ticks beyond the ends, which must not set the scale.
        shown = values if self.axis is None else self.axis.get_view_interval()
        return [for_plot(label) for label in self.units.ticks(values, float(np.abs(shown).max()))]


def new_figure(width: float, height: float) -> Figure:
    """A figure to be saved, in inches. Pyplot does not know of it, so it needs no display."""
    return Figure(figsize=(width, height), layout="constrained")


def styled(ax: Axes | None, *, x: str = "", y: str = "", grid: str = "y") -> Axes:
    """The axes given, or new ones that a notebook will show, labelled and lightly ruled."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=_SIZE, layout="constrained")
    for side, spine in ax.spines.items():
        spine.set(visible=side == "bottom", color=RULE)
    ax.tick_params(color=RULE, labelcolor=INK)
    ax.tick_params(axis="y", length=0)
    ax.set_axisbelow(True)
    for name, axis in {"x": ax.xaxis, "y": ax.yaxis}.items():
        if name in grid:
            axis.grid(True, color=GRID)
    ax.set_xlabel(for_plot(x, 90), color=MUTED)
    ax.set_ylabel(for_plot(y, 60), color=MUTED)
    return ax


def density_axes(ax: Axes | None, label: str, *, of_amounts: bool = True) -> Axes:
    """Axes for a distribution, whose heights mean nothing to a reader."""
    ax = styled(ax, x=label, grid="")
    ax.set_yticks([])
    if of_amounts:
        show_amounts(ax.xaxis)
    return ax


def check_made_by(function: str, is_so: bool) -> None:
    """Refuse a result that the plot cannot draw."""
    if not is_so:
        raise SettingError(f"This plot draws the result of br.{function}. Call that first.")


def leading(result: Reserves | Comparison, colour: str | None) -> tuple[Reserves, str]:
    """The result that a plot of one method draws, and its colour."""
    results = as_comparison(result)
    headline = choose_headline(results)
    return headline.result, colour or method_colours(results)[headline.name]


def set_title(ax: Axes, title: object) -> None:
    ax.set_title(for_plot(title, 48), loc="left", fontsize="medium", fontweight="bold", color=INK)


def show_amounts(axis: Axis) -> None:
    # Matplotlib's own count of ticks along x is for labels shorter than "£125,000".
    inches = axis.axes.bbox.width / axis.axes.figure.dpi
    count = max(round(inches / 0.8), 3) if axis is axis.axes.xaxis else 6
    axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(AmountFormatter())


def show_labels(axis: Axis, labels: Sequence[object], most: int = 12) -> None:
    """Name positions 0, 1, ..., skipping evenly so that at most `most` are named."""
    step = max(math.ceil(len(labels) / most), 1)
    positions = range((len(labels) - 1) % step, len(labels), step)
    axis.set_ticks(positions, [for_plot(labels[position]) for position in positions])


def show_legend(ax: Axes, entries: Mapping[str, Artist], *, beside: bool = False) -> None:
    """A legend clear of the data: in a row above the axes, or in a column beside them."""
    place: dict[str, Any] = (
        {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        if beside
        else {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    )
    place["ncols"] = 1 if beside else LEGEND_COLUMNS
    labels = [for_plot(label) for label in entries]
    ax.legend(entries.values(), labels, frameon=False, handlelength=1.4, labelcolor=INK, **place)


def draw_ranges(
    ax: Axes,
    positions: ArrayLike,
    table: pd.DataFrame,
    colours: str | Sequence[str],
    *,
    across: bool = False,
    weight: float = 1.0,
) -> Artist:
    """A dot at each row's `centre`, a line from `p5` to `p95`, and a bar from `p25` to `p75`."""
    lines = ax.hlines if across else ax.vlines
    for low, high, width in [("p5", "p95", 1.5), ("p25", "p75", 5.0)]:
        if low in table:
            lines(positions, table[low], table[high], colors=colours, linewidth=width * weight)
    x, y = (table["centre"], positions) if across else (positions, table["centre"])
    size, edge = 42 * weight**2, 1.6 * weight
    return ax.scatter(x, y, s=size, c="white", edgecolors=colours, linewidths=edge, zorder=3)


def draw_rows(ax: Axes, table: pd.DataFrame, colours: str | Sequence[str]) -> None:
    """The ranges of a table's rows, one under another, each named at the left."""
    draw_ranges(ax, np.arange(len(table)), table, colours, across=True)
    name_rows(ax, list(table.index))


def name_rows(ax: Axes, names: Sequence[object]) -> None:
    """Name positions 0, 1, ... from the top, with amounts along the bottom."""
    show_labels(ax.yaxis, names, most=40)
    ax.set_ylim(len(names) - 0.4, -0.6)
    show_amounts(ax.xaxis)


def density(draws: Array, limits: tuple[float, float] | None = None) -> tuple[Array, Array]:
    """A smoothed density of the draws, by default over all but their outermost 0.1% each side.

    The bandwidth is Silverman's rule on the quartiles, so that a wild draw does not flatten it.
    """
    low, lower, upper, high = np.percentile(draws, [0.1, 25, 75, 99.9])
    bandwidth = 0.9 * (upper - lower) * len(draws) ** -0.2
    low, high = limits or (low, high)
    if high - low <= 1e-9 * abs(high):
        half = 0.01 * abs(high) or 1.0
        low, high = low - half, high + half
    step = (high - low) / _BINS
    # Counting beyond both ends keeps the smoothing from bending the curve there.
    counts, edges = np.histogram(draws, 3 * _BINS, (2 * low - high, 2 * high - low))
    smooth = gaussian_filter1d(counts / (len(draws) * step), np.clip(bandwidth / step, 0.5, _BINS))
    shown = slice(_BINS, 2 * _BINS)
    return edges[shown] + step / 2, smooth[shown]

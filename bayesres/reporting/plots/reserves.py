"""Plots of the reserve and its prediction intervals: in total, by method, origin and segment."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bayesres.arrays import Array
from bayesres.reporting.formatting.colours import INK, method_colours
from bayesres.reporting.plots.style import (
    check_made_by,
    density,
    density_axes,
    draw_ranges,
    draw_rows,
    leading,
    show_amounts,
    show_labels,
    show_legend,
    styled,
)
from bayesres.results.comparison import Comparison
from bayesres.results.reserves import Reserves, need_draws
from bayesres.risk.adjustments.order import COMBINED
from bayesres.settings import check_number
from bayesres.valuation.book import Book
from bayesres.valuation.headline import as_comparison


def outcomes(
    result: Reserves | Comparison,
    *,
    margin: float | None = None,
    colour: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One method's distribution of the total reserve, its best estimate and 90% interval.

    Args:
        result: A result with draws. Of a comparison, the headline method is drawn.
        margin: A risk margin, as an amount, to mark above the best estimate.
        colour: In place of the method's own.
        ax: The axes to draw on.
    """
    result, colour = leading(result, colour)
    draws, best = _total_draws(result), float(result.expected.sum())
    low, high = np.percentile(draws, [5, 95])
    amounts, heights = density(draws)
    ax = density_axes(ax, "Total reserve")
    ax.plot(amounts, heights, color=colour)
    inside = np.linspace(low, high, 200)
    marks: dict[str, Artist] = {
        "90% prediction interval": ax.fill_between(
            inside, np.interp(inside, amounts, heights), color=colour, alpha=0.18, linewidth=0
        ),
        "Best estimate": ax.axvline(best, color=INK, linewidth=1.3),
    }
    if margin is not None:
        marks["With the risk margin"] = ax.axvline(
            best + margin, color=INK, linewidth=1.3, linestyle="--"
        )
    ax.set_ylim(bottom=0)
    show_legend(ax, marks)
    return ax


def distributions(
    result: Reserves | Comparison,
    *,
    colours: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The methods' distributions of the total reserve, overlaid.

    Args:
        result: One result or a comparison. A method without draws is a dotted upright line.
        colours: By method, in place of their own.
        ax: The axes to draw on.
    """
    results = as_comparison(result)
    ax = density_axes(ax, "Total reserve")
    lines: dict[str, Artist] = {}
    for name, colour in method_colours(results, colours).items():
        if results[name].has_draws:
            draws = _total_draws(results[name])
            low, high = np.percentile(draws, [0.25, 99.5])
            (lines[name],) = ax.plot(*density(draws, (low, high)), color=colour, linewidth=1.8)
        else:
            lines[name] = ax.axvline(results[name].expected.sum(), color=colour, linestyle=":")
    ax.set_ylim(bottom=0)
    show_legend(ax, lines, beside=True)
    return ax


def totals(
    result: Reserves | Comparison,
    *,
    colours: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each method's total reserve as a dot, with a bar and a line for its 50% and 90% intervals.

    Args:
        result: One result or a comparison.
        colours: By method, in place of their own.
        ax: The axes to draw on.
    """
    results = as_comparison(result)
    ax = styled(ax, x="Total reserve", grid="x")
    draw_rows(ax, _centred(results.totals()), list(method_colours(results, colours).values()))
    return ax


def origins(
    result: Reserves | Comparison,
    *,
    last: int | None = None,
    colours: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each origin's reserve by each method, with its 50% and 90% prediction intervals.

    Args:
        result: One result or a comparison.
        last: Draw only this many of the latest origins.
        colours: By method, in place of their own.
        ax: The axes to draw on.
    """
    results = as_comparison(result)
    if last is not None:
        check_number("last", last, at_least=1, whole=True)
    labels = results.triangle.origins[-last:] if last else results.triangle.origins
    ax = styled(ax, x="Origin", y="Reserve")
    weight = float(np.clip(45 / (len(labels) * len(results)), 0.35, 1))
    gap = min(0.75 / len(results), 0.2)
    marks = {}
    for place, (name, colour) in enumerate(method_colours(results, colours).items()):
        table = _centred(results[name].summary().iloc[-1 - len(labels) : -1])
        positions = np.arange(len(labels)) + gap * (place - (len(results) - 1) / 2)
        draw_ranges(ax, positions, table, colour, weight=weight)
        (marks[name],) = ax.plot([], [], color=colour, linewidth=4)
    show_labels(ax.xaxis, labels)
    show_amounts(ax.yaxis)
    if len(results) > 1:
        show_legend(ax, marks)
    return ax


def segments(result: Book, *, largest: int = 20, ax: Axes | None = None) -> Axes:
    """The reserves of a book's largest segments, with their 50% and 90% prediction intervals.

    Args:
        result: The result of `run_valuation`.
        largest: How many segments to draw.
        ax: The axes to draw on.
    """
    check_made_by("run_valuation", isinstance(result, Book))
    check_number("largest", largest, at_least=1, at_most=40, whole=True)
    table = result.totals().iloc[:-1]
    table = table.loc[table["reserve"].abs().nlargest(largest).index]
    ax = styled(ax, x="Reserve", grid="x")
    draw_rows(ax, _centred(table), method_colours([COMBINED])[COMBINED])
    return ax


def _total_draws(result: Reserves) -> Array:
    return need_draws(result, "A distribution").sum(axis=(-2, -1))


def _centred(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.rename(columns={"reserve": "centre"})

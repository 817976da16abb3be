"""Plots of the future: development, cash flows and the one-year view."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayesres.arrays import Array
from bayesres.data.periods import Label
from bayesres.reporting.formatting.colours import INK
from bayesres.reporting.formatting.phrases import increments_of, period_name
from bayesres.reporting.plots.style import leading, set_title, show_amounts, styled
from bayesres.results.comparison import Comparison
from bayesres.results.reserves import Reserves
from bayesres.results.reserves import cash_flows as by_calendar_period
from bayesres.risk.cash_flows.payment_pattern import is_payments
from bayesres.risk.one_year.cdr import claims_development

_NEGLIGIBLE = 0.02  # the share of a long tail that a plot may leave off its right-hand side
_MAX_YEARS = 20
FAN_REACH = 2  # times the triangle's width: a longer tail would squeeze the data into a corner


def development(
    result: Reserves | Comparison,
    *,
    origin: Label | None = None,
    colour: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A fan chart: one origin's claims to date, their projection, and its 50% and 90% intervals.

    Args:
        result: One result. Of a comparison, the headline method is drawn.
        origin: The origin's label. By default the latest.
        colour: In place of the method's own.
        ax: The axes to draw on.
    """
    result, colour = leading(result, colour)
    claims = result.triangle.claims(result.measure)
    periods = claims.periods
    measure = result.measure.replace("_", " ")
    row = -1 if origin is None else periods.position(origin)
    width = min(result.expected.shape[-1], FAN_REACH * periods.developments)
    ages, ahead = np.arange(width) + 1, slice(claims.latest_index[row], width)

    def projected(future: Array) -> Array:
        return (claims.latest[row] + future[..., row, :].cumsum(axis=-1))[..., ahead]

    ax = styled(ax, x=f"Development {period_name(periods)}", y=f"Cumulative {measure}")
    if result.simulated is not None:
        for band in [(5, 95), (25, 75)]:
            low, high = np.percentile(projected(result.simulated), band, axis=0)
            ax.fill_between(ages[ahead], low, high, color=colour, alpha=0.2, linewidth=0)
    ax.plot(ages[ahead], projected(result.expected), color=colour)
    past, dot = claims.cumulative[row], 4 if width <= 20 else 2
    ax.plot(ages[: len(past)], past, color=INK, linewidth=1, marker="o", markersize=dot)
    ax.update_datalim([(1, 0)])
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 4, 5, 10]))
    show_amounts(ax.yaxis)
    set_title(ax, f"Origin {periods.origins[row]}")
    return ax


def cash_flows(
    result: Reserves | Comparison, *, colour: str | None = None, ax: Axes | None = None
) -> Axes:
    """What is expected in each future calendar period, with its 90% prediction interval.

    Args:
        result: One result. Of a comparison, the headline method is drawn.
        colour: In place of the method's own.
        ax: The axes to draw on.
    """
    result, colour = leading(result, colour)
    periods = result.triangle.periods
    expected = by_calendar_period(result.expected, periods)
    count = _worth_drawing(expected)
    ax = styled(
        ax,
        x=f"{period_name(periods).capitalize()}s after the valuation",
        y="Payments" if is_payments(result) else increments_of(result.measure),
    )
    _draw_bars(ax, pd.Series(expected[:count], np.arange(count) + 1), colour)
    if result.simulated is not None:
        flows = by_calendar_period(result.simulated, periods)[:, :count]
        low, high = np.percentile(flows, [5, 95], axis=0)
        ax.vlines(np.arange(count) + 1, low, high, color=INK, linewidth=1)
    return ax


def one_year(
    result: Reserves | Comparison, *, colour: str | None = None, ax: Axes | None = None
) -> Axes:
    """The standard error of each future year's claims development result, for up to 20 years.

    Args:
        result: A result with draws. Of a comparison, the headline method is drawn.
        colour: In place of the method's own.
        ax: The axes to draw on.
    """
    result, colour = leading(result, colour)
    errors = claims_development(result)["se"].to_series()
    ax = styled(ax, x="Years after the valuation", y="Standard error")
    _draw_bars(ax, errors.iloc[:_MAX_YEARS], colour)
    return ax


def _draw_bars(ax: Axes, heights: pd.Series, colour: str) -> None:
    ax.bar(heights.index, heights, width=0.7, color=colour, alpha=0.65, linewidth=0)
    ax.set_xlim(0.4, len(heights) + 0.6)
    ax.xaxis.set_major_locator(MaxNLocator(14, integer=True, steps=[1, 2, 4, 10], min_n_ticks=1))
    show_amounts(ax.yaxis)


def _worth_drawing(amounts: Array) -> int:
    """How many of the first periods hold all but a negligible part; all, if they are few."""
    if len(amounts) <= 20:
        return len(amounts)
    emerged = np.abs(amounts).cumsum()
    return int(np.searchsorted(emerged, (1 - _NEGLIGIBLE) * emerged[-1])) + 1

"""Plots that check a method against the data: residuals, and actual against expected."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayesres.errors import DataError
from bayesres.monitoring.actual_vs_expected import Experience
from bayesres.reporting.formatting.colours import INK, MUTED, method_colours
from bayesres.reporting.formatting.phrases import movement_in, period_name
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


def experience(result: Experience, *, colour: str | None = None, ax: Axes | None = None) -> Axes:
    """What has emerged for each origin, beside what was expected and its 90% range.

    Args:
        result: The result of `actual_vs_expected`.
        colour: In place of the earlier method's own.
        ax: The axes to draw on.
    """
    check_made_by("actual_vs_expected", isinstance(result, Experience))
    method = result.earlier.method
    table = result.by_origin.iloc[:-1].rename(columns={"expected": "centre"})
    positions = np.arange(len(table))
    ax = styled(ax, x="Origin", y=movement_in(result.earlier.measure))
    expected = draw_ranges(ax, positions, table, colour or method_colours([method])[method])
    actual = ax.scatter(positions, table["actual"], marker="x", s=30, color=INK, zorder=4)
    show_labels(ax.xaxis, list(table.index))
    show_amounts(ax.yaxis)
    show_legend(ax, {"Expected": expected, "Actual": actual})
    return ax

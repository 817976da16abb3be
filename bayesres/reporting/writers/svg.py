"""A chart as SVG.

Matplotlib's layout engines measure every label several times over, which is most of the cost of a
chart. The margins are worked out here instead, from the widest label of each kind.
"""

import io
import math
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation

from bayesres.reporting.content import Chart
from bayesres.reporting.formatting.units import Units
from bayesres.reporting.plots.style import LEGEND_COLUMNS, AmountFormatter

_WIDTH = 8.6  # inches, as are the next two
_LINE = 0.2  # of text
_GAP = 0.08
_SWITCH_SECONDS = 0.0002
_STYLE = {
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9.5,
    "axes.titley": 1.0,  # left to itself, matplotlib measures the axes to place each title
    "svg.fonttype": "none",  # the browser sets the text, so labels in any script can be read
    "svg.hashsalt": "bayesres",  # the same report twice is the same file
}


class _Margins(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float


def draw_chart(chart: Chart, units: Units) -> bytes:
    with _styled():
        return _drawn(chart, units)


@contextmanager
def drawing(charts: Iterable[Chart], units: Units, into: dict[Chart, bytes]) -> Iterator[None]:
    """Draw charts on another thread for as long as the block lasts, which should draw none.

    Any that fails or is not reached is left out of `into`.
    """
    is_over = threading.Event()

    def draw() -> None:
        for chart in takewhile(lambda _: not is_over.is_set(), charts):
            with suppress(Exception):  # `draw_chart` will raise it again
                into[chart] = _drawn(chart, units)

    thread, interval = threading.Thread(target=draw), sys.getswitchinterval()
    with _styled():  # which is the whole process's, so it is set and restored by this thread
        thread.start()
        try:
            # NumPy gives up the interpreter at every step, and would wait 5 ms to get it back.
            sys.setswitchinterval(min(interval, _SWITCH_SECONDS))
            yield
        finally:
            sys.setswitchinterval(interval)
            is_over.set()
            thread.join()


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        yield


def _drawn(chart: Chart, units: Units) -> bytes:
    rows = math.ceil(len(chart.panels) / chart.across)
    figure = Figure(figsize=(_WIDTH, chart.height * rows))
    for position, panel in enumerate(chart.panels):
        ax = figure.add_subplot(rows, chart.across, position + 1)
        panel(ax=ax)
        if chart.same_rows and position:
            ax.set_yticks([])
        for axis in (ax.xaxis, ax.yaxis):
            if isinstance(formatter := axis.get_major_formatter(), AmountFormatter):
                formatter.units = units
    _lay_out(figure, chart)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def _lay_out(figure: Figure, chart: Chart) -> None:
    """Make the panels all one size, with room in each column for its widest labels."""
    margins = np.array([_margins(ax) for ax in figure.axes])
    columns = [margins[column :: chart.across] for column in range(chart.across)]
    left, right = np.array([each[:, :2].max(axis=0, initial=0) for each in columns]).T
    bottom, top = margins[:, 2:].max(axis=0)
    width = (_WIDTH - left.sum() - right.sum()) / chart.across
    starts = np.cumsum(left + width + right) - width - right
    for position, ax in enumerate(figure.axes):
        row, column = divmod(position, chart.across)
        base = figure.get_figheight() - (row + 1) * chart.height + bottom
        box = starts[column], base, width, chart.height - bottom - top
        ax.set_position(tuple(box / np.tile(figure.get_size_inches(), 2)))
        for axis, place, shift in [
            (ax.xaxis, (0.5, 0), (0, _LINE + _GAP - bottom)),
            (ax.yaxis, (0, 0.5), (_LINE - left[column], 0)),
        ]:
            moved = ax.transAxes + ScaledTranslation(*shift, figure.dpi_scale_trans)
            axis.set_label_coords(*place, transform=moved)


def _margins(ax: Axes) -> _Margins:
    along = _tick_labels(ax.xaxis)
    overhang = _widest(along) / 2  # of a label at either end of the axis
    left = _widest(_tick_labels(ax.yaxis)) + _GAP + (_LINE + _GAP) * bool(ax.get_ylabel())
    lines = max((label.count("\n") + 1 for label in along), default=0) + bool(ax.get_xlabel())
    right, top = overhang + _GAP, _GAP + _LINE * bool(ax.get_title("left"))
    if (legend := ax.get_legend()) is not None:
        names = [text.get_text() for text in legend.get_texts()]
        if legend.get_bbox_to_anchor().x0 > ax.bbox.x0 + 1:  # beside the axes
            right = _widest(names) + 3 * _LINE
        else:
            top += _LINE * math.ceil(len(names) / LEGEND_COLUMNS) + _GAP / 2
    return _Margins(max(left, overhang), right, _LINE * lines + 2 * _GAP, top)


def _tick_labels(axis: Axis) -> list[str]:
    low, high = sorted(axis.get_view_interval())
    ticks = list(axis.get_majorticklocs())
    labels = axis.get_major_formatter().format_ticks(ticks)
    return [label for tick, label in zip(ticks, labels, strict=True) if low <= tick <= high]


def _widest(labels: Iterable[str]) -> float:
    """In inches. Only the few longest are measured."""
    lines = sorted((line for label in labels for line in label.splitlines()), key=len)[-3:]
    measure = text_to_path.get_text_width_height_descent
    return max((measure(line, FontProperties(), False)[0] for line in lines), default=0) / 72

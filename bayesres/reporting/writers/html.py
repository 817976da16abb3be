"""A report as one HTML file that needs nothing else."""

import base64
import io
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import jinja2
import matplotlib
import matplotlib.style
import numpy as np

from bayesres.reporting.content import Chart, Column, Report, Table, cannot
from bayesres.reporting.formatting.labels import printable
from bayesres.reporting.formatting.units import Units
from bayesres.reporting.plots.style import AmountFormatter, new_figure

_CHART_WIDTH = 8.6  # inches
_LINE = 112  # the digits that fit across A4 paper, with the space between columns
_GAP = 2
_WRAPS_AT = 20
_STYLE = {
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9.5,
    "svg.fonttype": "none",  # the browser sets the text, so labels in any script can be read
    "svg.hashsalt": "bayesres",  # the same report twice is the same file
}


@dataclass(frozen=True)
class _Row:
    cells: Sequence[str]
    is_total: bool


@dataclass(frozen=True)
class _Part:
    """As many of a table's columns as fit across the page, as text."""

    columns: Sequence[Column]
    rows: Sequence[_Row]
    folded: Sequence[_Row]


def render_page(report: Report) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesres.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        report=report,
        kind=lambda block: type(block).__name__,
        parts=_parts,
        picture=lambda chart: _picture(chart, report.units),
    )


def _parts(table: Table) -> Iterator[_Part]:
    """The table, cut into runs of columns if it is too wide. Each run repeats the rows' names."""
    texts = [
        [
            str(value) if column.format is None else column.format.text(value)
            for value in column.values
        ]
        for column in table.columns
    ]
    runs = _runs([_width(*each) for each in zip(table.columns, texts, strict=True)])
    body = len(texts[0]) - table.totals
    for run in runs:
        rows = [
            _Row(cells, is_total=number >= body)
            for number, cells in enumerate(zip(*(texts[each] for each in run), strict=True))
            if len(runs) == 1 or any(cells[1:])
        ]
        fold = slice(table.unfolded, body) if table.unfolded is not None else slice(0)
        folded = rows[fold]
        if folded:
            dots = _Row(["…", *[""] * (len(run) - 1)], is_total=False)
            rows[fold] = [dots] if table.unfolded else []
        yield _Part([table.columns[each] for each in run], rows, folded)


def _runs(widths: Sequence[int]) -> list[list[int]]:
    """The fewest runs of columns that fit the line, all about as long, each led by column 0."""
    others = np.arange(1, len(widths))
    for count in range(1, max(len(others), 1) + 1):
        runs = [[0, *part.tolist()] for part in np.array_split(others, count)]
        if all(sum(widths[position] for position in run) <= _LINE for run in runs):
            break
    return runs


def _width(column: Column, texts: Sequence[str]) -> int:
    longest = max(map(len, texts), default=0)
    if column.format is None:
        longest = min(longest, _WRAPS_AT)
    words = column.heading.replace("-", "- ").split()  # a heading wraps after a hyphen too
    return max(longest, *map(len, words), 1) + _GAP


def _picture(chart: Chart, units: Units) -> dict[str, str]:
    """The chart as the `source` of an image, or else the `excuse` for it."""
    try:
        with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            svg = _drawn(chart, units)
    except Exception as error:  # whatever broke, the rest of the report is kept
        return {"excuse": cannot(error)}
    return {"source": f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"}


def _drawn(chart: Chart, units: Units) -> bytes:
    rows = math.ceil(len(chart.panels) / chart.across)
    figure = new_figure(_CHART_WIDTH, chart.height * rows)
    figure.set_layout_engine("constrained", wspace=0.05, hspace=0.07)
    for position, panel in enumerate(chart.panels):
        ax = figure.add_subplot(rows, chart.across, position + 1)
        panel(ax=ax)
        if chart.same_rows and position:
            ax.tick_params(labelleft=False)
        for axis in (ax.xaxis, ax.yaxis):
            if isinstance(formatter := axis.get_major_formatter(), AmountFormatter):
                formatter.units = units
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()

"""A whole study in one figure."""

import xarray as xr
from matplotlib.figure import Figure

from bayesres.reporting import plots
from bayesres.reporting.plots.style import new_figure, set_title


def study_figure(result: xr.Dataset) -> Figure:
    """A panel for each of Tsoukatos's tests, or a row for each scenario of a paper's study."""
    return _tests(result) if "test" in result.dims else _scenarios(result)


def _tests(result: xr.Dataset) -> Figure:
    figure = new_figure(12, 2 + 0.7 * result.sizes["method"])
    for test, ax in zip(result.indexes["test"], figure.subplots(2, 3).flat, strict=True):
        plots.tsoukatos(result, test=test, ax=ax)
    return figure


def _scenarios(result: xr.Dataset) -> Figure:
    """Prediction errors by origin and in total, and coverage if there is any."""
    rows, columns = result.sizes["scenario"], 3 if result["cover"].notnull().any() else 2
    figure = new_figure(6.5 * columns, 3.0 * rows)
    grid = figure.subplots(rows, columns, squeeze=False)
    for name, axes in zip(result.indexes["scenario"], grid, strict=True):
        scenario = result.sel(scenario=name)
        plots.study_origins(scenario, ax=axes[0])
        plots.study_totals(scenario, ax=axes[1])
        if scenario["cover"].notnull().any():
            plots.study_origins(scenario, statistic="cover", ax=axes[2])
        set_title(axes[0], name)
    return figure

"""Plots of a Bayesian fit: what the data changed, and whether the chains agree."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bayesres.arrays import Array
from bayesres.bayes.method import BayesianMethod
from bayesres.catalogue.from_settings import method_of
from bayesres.errors import SettingError
from bayesres.reporting.formatting.colours import MUTED
from bayesres.reporting.formatting.phrases import period_name
from bayesres.reporting.plots.style import (
    density,
    density_axes,
    draw_ranges,
    leading,
    show_amounts,
    show_labels,
    show_legend,
    styled,
)
from bayesres.results.comparison import Comparison
from bayesres.results.reserves import Reserves
from bayesres.settings import check_choice

TOTAL_RESERVE = "total_reserve"
_AMOUNTS = (TOTAL_RESERVE, "ultimate")
_WIDEST = 1.5  # posterior ranges each side: any more, and a vague prior hides the posterior
_CHAIN_STYLES = ("-", "--", "-.", ":")


def prior_posterior(
    result: Reserves | Comparison,
    *,
    parameter: str = TOTAL_RESERVE,
    prior: Reserves | None = None,
    colour: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A quantity's distribution before and after the model has seen the data.

    Args:
        result: A Bayesian fit. Of a comparison, the headline method is drawn.
        parameter: A variable of the posterior. One with a value for each origin or age is drawn
            as medians and 90% credible intervals.
        prior: The model's `prior_predictive`, if you have it already.
        colour: In place of the method's own.
        ax: The axes to draw on.
    """
    result, colour = leading(result, colour)
    variables = parameters(result)
    check_choice("The parameter", parameter, variables)
    after = variables[parameter]
    before = (prior or prior_of(result)).posterior["prior"].to_dataset()[parameter]
    if after.ndim == 2:
        ax = density_axes(ax, in_words(parameter), of_amounts=parameter in _AMOUNTS)
        marks = _draw_densities(ax, before.to_numpy().ravel(), after.to_numpy().ravel(), colour)
    else:
        along = in_words(str(after.dims[-1]))
        if after.dims[-1] == "link":
            along = f"From development {period_name(result.triangle.periods)}"
        elif after.dims[-1] in ("development", "calendar"):
            along += f" {period_name(result.triangle.periods)}"
        ax = styled(ax, x=along, y=in_words(parameter))
        marks = _draw_intervals(ax, before, after, colour)
        if parameter in _AMOUNTS:
            show_amounts(ax.yaxis)
    show_legend(ax, dict(zip(("Prior", "Posterior"), marks, strict=True)))
    return ax


def chains(
    result: Reserves | Comparison,
    *,
    parameter: str = TOTAL_RESERVE,
    colour: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A quantity's distribution in each of the sampler's chains, which should lie together.

    Args:
        result: A Bayesian fit. Of a comparison, the headline method is drawn.
        parameter: Any variable of the posterior that is a single number.
        colour: In place of the method's own.
        ax: The axes to draw on.
    """
    result, colour = leading(result, colour)
    numbers = {name: each for name, each in parameters(result).items() if each.ndim == 2}
    check_choice("The parameter", parameter, numbers)
    draws = numbers[parameter].to_numpy()
    low, high = np.percentile(draws, [0.1, 99.5])
    ax = density_axes(ax, in_words(parameter), of_amounts=parameter in _AMOUNTS)
    for number, chain in enumerate(draws):
        style = _CHAIN_STYLES[number % len(_CHAIN_STYLES)]
        ax.plot(*density(chain, (low, high)), color=colour, linewidth=1.1, linestyle=style)
    ax.set_ylim(bottom=0)
    return ax


def prior_of(result: Reserves) -> Reserves:
    """The prior predictive of the model behind a result."""
    model = method_of(result)
    if not isinstance(model, BayesianMethod):
        raise SettingError(f"{result.method} is not a BayesianMethod, so its priors are unknown.")
    return model.prior_predictive(result.triangle, measure=result.measure, seed=result.seed)


def parameters(result: Reserves) -> dict[str, xr.DataArray]:
    """The posterior's single numbers, then its variables by origin, then by anything else."""
    variables = result.posterior["posterior"].data_vars
    chosen = {str(name): each for name, each in variables.items() if each.ndim <= 3}
    return dict(sorted(chosen.items(), key=lambda x: (x[1].ndim, "origin" not in x[1].dims)))


def _limits(before: Array, after: Array) -> tuple[float, float]:
    """A view of the whole posterior, and of as much of the prior as does not dwarf it."""
    low, high = np.percentile(after, [0.1, 99.9])
    reach = _WIDEST * (high - low)
    lowest, highest = np.nanpercentile(before, [2, 95])
    return np.clip(lowest, low - reach, low), np.clip(highest, high, high + reach)


def _draw_densities(ax: Axes, before: Array, after: Array, colour: str) -> list[Artist]:
    limits = _limits(before, after)
    prior = ax.fill_between(*density(before, limits), color=MUTED, alpha=0.3, linewidth=0)
    (posterior,) = ax.plot(*density(after, limits), color=colour, linewidth=1.8)
    ax.set_ylim(bottom=0)
    return [prior, posterior]


def _draw_intervals(
    ax: Axes, before: xr.DataArray, after: xr.DataArray, colour: str
) -> list[Artist]:
    positions = np.arange(after.shape[-1])
    low, high = np.nanpercentile(before, [5, 95], axis=(0, 1))
    prior = ax.bar(positions, high - low, bottom=low, color=MUTED, alpha=0.2, linewidth=0)[0]
    spread = np.percentile(after, [5, 50, 95], axis=(0, 1))
    table = pd.DataFrame(spread.T, columns=["p5", "centre", "p95"])
    posterior = draw_ranges(ax, positions, table, colour, weight=0.7 if len(table) < 20 else 0.4)
    bottom, top = _limits(np.append(low, high), after.to_numpy())
    if top > bottom:
        ax.set_ylim(bottom - (top - bottom) / 20, top + (top - bottom) / 20)
    show_labels(ax.xaxis, after[after.dims[-1]].to_numpy().tolist(), most=4)
    return [prior, posterior]


def in_words(name: str) -> str:
    return name.replace("_", " ").capitalize()

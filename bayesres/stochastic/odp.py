"""The over-dispersed Poisson model: each increment has variance phi |mean|.

It is fitted as the chain ladder run backwards, which is its quasi-likelihood estimate on a whole
triangle (Renshaw and Verrall 1998), and still has an answer when a column sums to less than zero.
"""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, Indices, divide
from bayesres.development.averages import ratio_weights
from bayesres.development.factors import Development, share_developed
from bayesres.development.messages import name_ages
from bayesres.errors import DataError
from bayesres.notes import warning
from bayesres.results.projection import Detail
from bayesres.results.reserves import with_total
from bayesres.stochastic.prediction_error import (
    MeanSquaredErrors,
    expected_paths,
    factor_uncertainty,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class ODPModel:
    """The model, fitted to one triangle.

    Attributes:
        development: The factors.
        fitted: The fitted increments (origin, development), zero in the future cells.
        fitted_factors: The factors behind them (link): the data's averages, where there are any.
        weights: Each factor is a weighted sum of amounts over the same sum one age earlier.
            These are the weights (origin, link), scaled to make the fitted denominator 1.
        residuals: Unscaled Pearson residuals (origin, development), NaN where there is none.
        dispersion: phi, or NaN if there are no more cells than parameters.
    """

    development: Development
    fitted: Array
    fitted_factors: Array
    weights: Array
    residuals: Array
    dispersion: float

    def check(self) -> None:
        """Raise a `DataError` if the factors or the dispersion cannot be estimated."""
        self.development.check()
        if np.isnan(self.dispersion):
            raise DataError(
                "The ODP model cannot estimate its dispersion: "
                f"{np.isfinite(self.residuals).sum()} incremental amounts leave no degrees of "
                "freedom. Use the chain ladder, or SelectedRange with link_ratio_se."
            )

    def notes(self) -> list[str]:
        development, notes = self.development, self.development.notes()
        if (self.fitted < 0).any():
            notes.append(
                "Some fitted incremental claims are negative. Their variances use their absolute "
                "values."
            )
        claims = development.claims
        offsetting = development.cells & (self.fitted == 0) & (claims.incremental != 0)
        if offsetting.any():
            cell = claims.periods.cell(*np.argwhere(offsetting)[0])
            notes.append(
                f"Some incremental claims cancel out, the first at {cell}. Their fitted value is "
                "zero, so the ODP model gives them no variance, and leaves them out of the "
                "dispersion (scale parameter φ)."
            )
        _, stated_se = factor_uncertainty(development)
        no_data = ~self.weights.any(axis=0) & (development.finite_factors != 1) & (stated_se == 0)
        if (no_data := no_data & development.links_to_come.any(axis=0)).any():
            notes.append(
                warning(
                    "No data lies behind the development factors at "
                    f"{name_ages(no_data, claims.periods)}, so the prediction error takes them as "
                    "certain.",
                    hint="Select them in the pattern, and give their uncertainty as its cv.",
                )
            )
        return notes

    def details(self) -> dict[str, Detail]:
        return self.development.details() | {"dispersion": self.dispersion}


def fit_odp(development: Development) -> ODPModel:
    """Fit about the data's own averages, whatever factors were selected."""
    claims, averages = development.claims, development.averages
    factors = np.where(np.isnan(averages), development.factors, averages)
    cumulative = run_backwards(claims.latest, claims.latest_index, factors)
    means = np.where(claims.to_come(), 0.0, np.diff(cumulative, axis=-1, prepend=0.0))
    residuals = pearson_residuals(np.where(development.cells, claims.incremental, np.nan), means)
    # Ages before an unknown factor are gathered into the first age after it.
    cumulative = np.nan_to_num(cumulative)
    opening = np.where(development.cells[:, 1:], cumulative[:, :-1], 0.0)
    shares = ratio_weights(development.pattern.average, opening, claims.periods.calendar()[:, :-1])
    return ODPModel(
        development=development,
        fitted=np.where(claims.to_come(), 0.0, np.diff(cumulative, axis=-1, prepend=0.0)),
        fitted_factors=np.where(np.isfinite(factors), factors, 1.0),
        weights=divide(shares, opening, 0.0),
        residuals=residuals,
        dispersion=scale_parameter(residuals),
    )


def run_backwards(latest: Array, latest_index: Indices, factors: Array) -> Array:
    """Cumulative amounts (origin, development), from the latest back through the factors."""
    passed = np.arange(len(factors)) < latest_index[:, None]
    return latest[:, None] * share_developed(np.where(passed, factors, 1.0))


def pearson_residuals(increments: Array, means: Array) -> Array:
    """(actual - fitted) / sqrt|fitted|, for the incremental claims that are not NaN.

    The means add up to each origin's latest amount, so a cell that is left out would still pull
    on the rest of its row. Each row's errors are therefore made to add up to zero.
    """
    errors = increments - means
    sizes = np.where(np.isnan(errors), 0.0, np.abs(means))
    errors -= sizes * divide(np.nansum(errors, axis=-1), sizes.sum(axis=-1), 0.0)[:, None]
    return divide(errors, np.sqrt(sizes))


def scale_parameter(residuals: Array) -> float:
    """The dispersion phi: the sum of squared residuals over the degrees of freedom, or NaN.

    There is a parameter for each origin and each age that has a residual, less one.
    """
    known = ~np.isnan(residuals)
    parameters = known.any(axis=0).sum() + known.any(axis=1).sum() - 1
    degrees_of_freedom = known.sum() - max(parameters, 0)
    if degrees_of_freedom <= 0:
        return np.nan
    return float(np.nansum(residuals**2) / degrees_of_freedom)


def odp_errors(model: ODPModel) -> MeanSquaredErrors:
    """The mean squared errors at the last age. The parameter error is by the delta method.

    On a whole triangle they are those of the generalised linear model (England and Verrall 2002).
    """
    development, claims = model.development, model.development.claims
    factors, amounts = development.finite_factors, expected_paths(development)
    data_share, stated_se = factor_uncertainty(development)
    process = model.dispersion * np.abs(amounts * (factors - 1)).sum(axis=-1)
    # How the reserves move with each factor, and with each origin's own latest amount.
    by_factor = with_total(amounts.T / share_developed(factors)[1:, None])
    own = 1 / share_developed(factors)[claims.latest_index] - 1
    by_latest = with_total(np.diag(own))
    parameter = ((stated_se[:, None] * by_factor) ** 2).sum(axis=0)
    # How each factor moves with an increment at each age (development, link).
    ages, links = np.ogrid[: len(factors) + 1, : len(factors)]
    by_increment = (ages <= links + 1) - model.fitted_factors * (ages <= links)
    for origin, variances in enumerate(model.dispersion * np.abs(model.fitted)):
        through_factors = (by_increment * model.weights[origin] * data_share) @ by_factor
        parameter += variances @ (through_factors + by_latest[origin]) ** 2
    return MeanSquaredErrors(with_total(process), parameter)

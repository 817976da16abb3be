"""Mack's model (1993, 1999): its variances, its closed-form errors, and paths drawn from it.

Given the amount C, the next has mean f C and variance sigma^2 |C|^power.
"""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.development.averages import VARIANCE_POWERS, ratio_weights
from bayesres.development.factors import Development
from bayesres.development.messages import name_links
from bayesres.errors import DataError
from bayesres.results.projection import Detail
from bayesres.stochastic.prediction_error import (
    MeanSquaredErrors,
    expected_paths,
    factor_uncertainty,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class MackModel:
    """Mack's model, fitted to one triangle.

    Attributes:
        development: The factors.
        power: The power of the amount in the variance: 1 for volume-weighted averages.
        variance: Mack's sigma^2 (link). It is NaN throughout if no link has two ratios.
        volume: The variance over the squared standard error of the average (link). For
            volume-weighted averages it is the sum of the amounts behind the factor.
        loadings: The share of each ratio in the error of its average; the squares sum to 1.
        residuals: Standardised residuals (origin, link), NaN where there is none.
        factor_se: The standard error of each factor (link).
        floor: The lowest link ratio seen, held between 0 and 1.
    """

    development: Development
    power: int
    variance: Array
    volume: Array
    loadings: Array
    residuals: Array
    factor_se: Array
    floor: float

    def check(self) -> None:
        """Refuse a triangle that says nothing of the variances."""
        development = self.development
        development.check()
        if np.isnan(self.variance).any():
            raise DataError(
                "Too little data for Mack's model: it needs two origins with claims that have "
                "passed through the same development, to measure their scatter. Use the chain "
                "ladder, or SelectedRange with link_ratio_se."
            )

    def notes(self) -> list[str]:
        development, notes = self.development, self.development.notes()
        ahead = development.links_to_come.any(axis=0)
        thin = ahead & (np.count_nonzero(development.before, axis=0) < 2)
        if thin[:-1].any():  # the last link of a square triangle always is
            notes.append(
                f"There are fewer than two link ratios from {name_links(thin)}, so the variance "
                "there is extrapolated by Mack's rule."
            )
        if (zeros := ((development.before == 0) & (development.after != 0)).any(axis=0)).any():
            notes.append(
                f"Some claims grow from zero from {name_links(zeros)}, which Mack's model cannot "
                "explain. They are left out of the variance, which may be too low."
            )
        if (development.before < 0).any() or (development.claims.latest < 0).any():
            notes.append("Some cumulative amounts are negative. Their variances use their size.")
        return notes

    def details(self) -> dict[str, Detail]:
        return self.development.details() | {
            "variance": ("link", self.variance),
            "volume": ("link", self.volume),
            "factor_se": ("link", self.factor_se),
            "variance_power": self.power,
        }


def fit_mack(development: Development) -> MackModel:
    """Estimate the variances about the data's own averages, whatever factors were selected."""
    average, before = development.pattern.average, development.before
    power = VARIANCE_POWERS[average]
    ratios, count = divide(development.after, before), np.count_nonzero(before, axis=0)
    relative_sd = np.sqrt(divide(scaled_variance(before, 1.0, power), before**2, 0.0))
    centre = np.where(np.isfinite(development.averages), development.averages, np.nan)
    deviations = divide(ratios - centre, relative_sd)
    measured = (count > 1) & ~np.isnan(centre)
    squares = np.nansum(deviations**2, axis=0)
    variance = _extrapolated(np.where(measured, divide(squares, count - 1), np.nan))
    calendar = development.claims.periods.calendar()[:, :-1]
    loadings = ratio_weights(average, before, calendar) * relative_sd
    length = np.sqrt((loadings**2).sum(axis=0))
    volume = _nearest_known(divide(1.0, length**2))
    data_share, stated_se = factor_uncertainty(development)
    return MackModel(
        development=development,
        power=power,
        variance=variance,
        volume=volume,
        loadings=divide(loadings, length, 0.0),
        residuals=np.where(measured, divide(deviations, np.sqrt(variance)), np.nan),
        factor_se=np.hypot(data_share * np.sqrt(variance / volume), stated_se),
        floor=float(np.clip(np.nanmin(ratios, initial=1.0), 0, 1)),
    )


def scaled_variance(amounts: Array, variance: Array | float, power: int) -> Array:
    """The variance of the next amount. An origin without claims has none."""
    return np.where(amounts == 0, 0.0, variance * np.abs(amounts) ** power)


def prediction_errors(model: MackModel) -> tuple[MeanSquaredErrors, Array]:
    """Mack's errors at the last age, and their sum at the start of each link (origin, link)."""
    amounts = expected_paths(model.development)
    variances = scaled_variance(amounts, model.variance, model.power)
    errors, so_far = MeanSquaredErrors(*np.zeros((2, len(amounts) + 1))), np.zeros_like(amounts)
    for link, factor in enumerate(model.development.finite_factors):
        so_far[:, link] = (errors.process + errors.parameter)[:-1]
        se = model.factor_se[link]
        errors = errors.after_link(amounts[:, link], factor, se, variances[:, link])
    return errors, so_far


def _extrapolated(variance: Array) -> Array:
    """Fill each gap by Mack's rule: the last two variances' trend, but no more than either."""
    variance = variance.copy()
    for link in np.flatnonzero(np.isnan(variance)):
        if link >= 2 and not np.isnan(variance[link - 2]):
            older, newer = variance[link - 2 : link]
            variance[link] = min(older, newer, newer**2 / older if older else 0.0)
    return _nearest_known(variance)


def _nearest_known(values: Array) -> Array:
    """Fill each NaN with the last value before it, or else with the first after it."""
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return values
    earlier = np.searchsorted(known, np.arange(len(values)), side="right") - 1
    return values[known[np.maximum(earlier, 0)]]

"""Mack's model (1993, 1999): its variances, its closed-form errors, and paths drawn from it.

Given the amount C, the next has mean f C and variance sigma^2 |C|^power.
"""

from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.classical.averages import VARIANCE_POWERS, ratio_weights
from bayesres.classical.development import Development, name_links
from bayesres.classical.emergence import chain_ladder_ultimate
from bayesres.classical.noise import in_blocks, ratio_noise
from bayesres.classical.pattern import prior_factors
from bayesres.errors import DataError
from bayesres.notes import warning
from bayesres.results.projection import Detail
from bayesres.results.reserves import with_total

_SMALLEST = 1e-12  # of the latest amount: keeps the ratios of a path that dies out finite
_WIPED_OUT = 0.01  # of the latest amount and of the expected ultimate
_TOO_OFTEN = 0.1  # of the draws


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


@dataclass(frozen=True, eq=False)
class Errors:
    """Mean squared errors of the ultimate: for each origin, and then for the total."""

    process: Array
    parameter: Array

    @property
    def se(self) -> Array:
        return np.sqrt(self.process + self.parameter)

    def after_link(self, amounts: Array, factor: float, se: float, variance: Array) -> "Errors":
        """One step of the recursion of Mack (1999), for the origins with non-zero `amounts`.

        Args:
            amounts: The expected amounts that pass through the link.
            factor: The link's factor.
            se: The factor's standard error.
            variance: The process variance that the link adds to each origin.
        """
        return Errors(
            self.process * factor**2 + with_total(variance),
            self.parameter * factor**2 + (with_total(amounts) * se) ** 2,
        )

    def details(self) -> dict[str, Detail]:
        found: dict[str, Detail] = {}
        for name, errors in (("process_se", self.process), ("parameter_se", self.parameter)):
            found |= {name: ("origin", np.sqrt(errors[:-1])), f"total_{name}": np.sqrt(errors[-1])}
        return found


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


def factor_uncertainty(development: Development) -> tuple[Array, Array]:
    """How much of its average's error each factor keeps, and the error stated for the rest."""
    pattern, weight = development.pattern, development.given_weight
    if pattern.cv is None:
        return np.ones_like(weight), np.zeros_like(weight)
    _, stated = prior_factors(pattern, development.claims)
    return 1 - weight, weight * np.nan_to_num(stated)


def scaled_variance(amounts: Array, variance: Array | float, power: int) -> Array:
    """The variance of the next amount. An origin without claims has none."""
    return np.where(amounts == 0, 0.0, variance * np.abs(amounts) ** power)


def expected_paths(development: Development) -> Array:
    """The expected amount at the start of each link to come, and 0 elsewhere (origin, link)."""
    to_come = development.links_to_come
    steps = np.where(to_come, development.finite_factors, 1.0)
    return to_come * development.claims.latest[:, None] * steps.cumprod(axis=-1) / steps


def prediction_errors(model: MackModel) -> tuple[Errors, Array]:
    """Mack's errors at the last age, and their sum at the start of each link (origin, link)."""
    amounts = expected_paths(model.development)
    variances = scaled_variance(amounts, model.variance, model.power)
    errors, so_far = Errors(*np.zeros((2, len(amounts) + 1))), np.zeros_like(amounts)
    for link, factor in enumerate(model.development.finite_factors):
        so_far[:, link] = (errors.process + errors.parameter)[:-1]
        se = model.factor_se[link]
        errors = errors.after_link(amounts[:, link], factor, se, variances[:, link])
    return errors, so_far


def simulate_paths(
    model: MackModel, factors: Array, variance: Array, power: int, rng: np.random.Generator
) -> Array:
    """Increments (draw, origin, development), each link ratio drawn given the amount before it.

    Args:
        model: The fitted model.
        factors: The true factors in each draw (draw, link).
        variance: The variance of the next amount over |amount|^power: (link) or (origin, link).
        power: That power.
        rng: The source of randomness.
    """
    claims = model.development.claims
    # A draw's variance follows its factor. The mean variance is unchanged, and a factor near zero
    # is spared a variance that it could only have by rare, vast jumps.
    variance = np.broadcast_to(variance / model.development.finite_factors, model.loadings.shape)
    # Draws lie side by side in memory, so that each step works on whole rows.
    increments = np.zeros((*claims.periods.shape[::-1], len(factors)))
    amounts = np.repeat(claims.latest[:, None], len(factors), axis=-1)
    for link, factor in enumerate(np.ascontiguousarray(factors.T)):
        for rows in in_blocks((claims.latest_index <= link) & (claims.latest != 0), len(factor)):
            start = amounts[rows]
            size = np.maximum(np.abs(start), _SMALLEST * np.abs(claims.latest[rows, None]))
            sd = np.sqrt(variance[rows, link, None] * factor / size ** (2 - power))
            moved = start * (factor - 1 + ratio_noise(factor, sd, model.floor, rng))
            increments[link + 1, rows] = moved
            amounts[rows] = start + moved
    return increments.T


def collapse_notes(development: Development, paths: Array) -> list[str]:
    """A warning if an origin's claims vanish in many of the draws of `simulate_paths`.

    An amount that keeps its sign can have an error of several times its mean only by being almost
    nothing in most draws, and vast in a few.
    """
    latest, expected = development.claims.latest, chain_ladder_ultimate(development)
    nothing = _WIPED_OUT * np.minimum(np.abs(latest), np.abs(expected))
    shares = (np.abs(latest + paths.sum(axis=-1)) < nothing).mean(axis=0)
    if not (collapsed := shares > _TOO_OFTEN).any():
        return []
    return [
        warning(
            f"The claims of {development.claims.periods.name_origins(collapsed)} fall to almost "
            f"nothing in {'up to ' if collapsed.sum() > 1 else ''}{shares.max():.0%} of the draws, "
            "because Mack's variance is so large beside them. Do not rely on the percentiles "
            "there. Look for a link ratio from a tiny amount, and exclude it in the pattern."
        )
    ]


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

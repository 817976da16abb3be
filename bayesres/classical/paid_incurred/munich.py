"""The Munich chain ladder, which draws the paid and the incurred projections together.

Quarg, G. and Mack, T. (2004). Munich chain ladder. Blätter der DGVFM 26(4), 597-630.

For paid claims P, with incurred claims I; and then again with the two exchanged:

1. `develop` and `sigma_squared`: the chain ladder's f[k], and Mack's sigma[k].
2. `level_ratios`: at each age, q[k] = sum I / sum P, and
       rho^2[k] = sum P (I / P - q[k])^2 / (n[k] - 1).
3. `correlation`: lambda, the slope through the origin of the link ratios' standardised residuals
   on those of I / P at the start of the same period.
4. `complete_squares`: age by age, for both measures at once,
       P[k + 1] = P[k] (f[k] + lambda sigma[k] / rho[k] (I[k] / P[k] - q[k])).

    >>> import bayesres as br
    >>> found = br.Munich(last_sigma=0.1).fit(br.sample("quarg-mack")).details
    >>> [round(float(found[f"{measure}_ultimate"].sum())) for measure in ("paid", "incurred")]
    [32371, 32688]
"""

from dataclasses import dataclass, replace

import numpy as np

from bayesres.arrays import Array, Mask, divide
from bayesres.classical.paid_incurred.both_measures import (
    MEASURES,
    check_they_belong_together,
    increments_with_tail,
    paid_and_incurred,
)
from bayesres.classical.pattern_method import SELECTIONS, PatternMethod
from bayesres.classical.second_triangle import checked_notes
from bayesres.data.claims import Claims
from bayesres.development.factors import Development, develop, share_developed
from bayesres.development.messages import name_ages
from bayesres.errors import DataError
from bayesres.notes import warning
from bayesres.results.method import DeterministicMethod
from bayesres.results.projection import Detail, Projection
from bayesres.settings import check_number
from bayesres.stochastic.mack import extrapolate_by_macks_rule, sigma_squared, weighted_residuals

_ROUNDING = 1e-12  # in a ratio
_MAX_OVERSHOOT = 0.25  # of the larger chain ladder ultimate


@dataclass(frozen=True, kw_only=True)
class Munich(PatternMethod, DeterministicMethod):
    """The Munich chain ladder (Quarg and Mack 2004), on the measures "paid" and "incurred".

    An origin that has paid little of its incurred claims gets higher paid factors and lower
    incurred ones. The result projects the measure chosen, and `details` has both ultimates.

    Args:
        last_sigma: Mack's sigma where there is one link ratio, for both measures. By default it
            is extrapolated by Mack's rule.
        pattern: Its exclusions apply to both triangles, and its tail to the measure projected.
    """

    last_sigma: float | None = None

    roll_rule = "factors"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._reject(("average", *SELECTIONS), "it adjusts two sets of volume-weighted factors")
        if self.last_sigma is not None:
            check_number("last_sigma", self.last_sigma, at_least=0)

    def expected(self, claims: Claims) -> Array:
        sides, own = self._fit(claims), MEASURES.index(claims.measure)
        return increments_with_tail(complete_squares(sides)[own], sides[own].development)

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        sides, own = self._fit(claims), MEASURES.index(claims.measure)
        check_they_belong_together(claims, self.name)
        has_claims = np.any([side.development.claims.latest != 0 for side in sides], axis=0)
        notes, squares = [], complete_squares(sides)
        details: dict[str, Detail] = {"tail": float(sides[own].development.tail)}
        for measure, side, square in zip(MEASURES, sides, squares, strict=True):
            notes += checked_notes(side.development, f"the {measure} claims", scaled=has_claims)
            if np.isnan(side.sigma).any():
                raise DataError(
                    f"{self.name} cannot estimate σ² for the {measure} claims: no development "
                    "period has two or more link ratios. Use the chain ladder."
                )
            details |= {
                f"{measure}_ultimate": ("origin", square[:, -1]),
                f"{measure}_factor": ("link", side.development.factors),
                f"{measure}_sigma": ("link", side.sigma),
                f"{measure}_rho": ("link", side.rho),
                f"{measure}_lambda": side.slope,
            }
        return Projection(
            future=increments_with_tail(squares[own], sides[own].development),
            details=details,
            notes=[*notes, *_data_notes(sides), *_stability_notes(sides, squares)],
        )

    def _fit(self, claims: Claims) -> tuple["Side", "Side"]:
        untailed = replace(self.pattern, tail=1.0)
        paid, incurred = (
            develop(self.pattern if each.measure == claims.measure else untailed, each)
            for each in paid_and_incurred(claims, self.name)
        )
        cells = _cells_with_ratios(paid) & _cells_with_ratios(incurred)
        return self._side(paid, incurred, cells), self._side(incurred, paid, cells)

    def _side(self, own: Development, other: Development, cells: Mask) -> "Side":
        link_residuals = weighted_residuals(own)
        variance = sigma_squared(link_residuals)
        if self.last_sigma is not None:
            variance = np.where(np.isnan(variance), self.last_sigma**2, variance)
        sigma = np.sqrt(extrapolate_by_macks_rule(variance))
        ratio, rho, level_residuals = level_ratios(own.claims, other.claims, cells)
        slope = correlation(level_residuals, divide(link_residuals, sigma[..., None, :]))
        return Side(development=own, sigma=sigma, ratio=ratio, rho=rho, slope=slope)


@dataclass(frozen=True, eq=False, kw_only=True)
class Side:
    """One measure's parameters: f, sigma, q and rho (..., link), and lambda."""

    development: Development
    sigma: Array
    ratio: Array
    rho: Array
    slope: Array

    def step(self, link: int, own: Array, other: Array) -> Array:
        """The next cumulative amounts (..., origin), multiplied out so that `own` may be zero."""
        factor, sigma, ratio, rho = (
            values[..., link, None]
            for values in (self.development.factors, self.sigma, self.ratio, self.rho)
        )
        pull = self.slope[..., None] * divide(sigma, rho) * (other - ratio * own)
        developed = own * np.where(np.isfinite(factor), factor, np.nan)
        return np.where((own == 0) & (other == 0), 0.0, developed + np.where(rho > 0, pull, 0.0))


def level_ratios(own: Claims, other: Claims, cells: Mask) -> tuple[Array, Array, Array]:
    """q and rho at the start of each period (..., link), and the standardised residuals."""
    base, top = (np.where(cells, each.cumulative[..., :-1], 0.0) for each in (own, other))
    ratio = divide(top.sum(axis=-2), base.sum(axis=-2))
    deviations = divide(top, base) - ratio[..., None, :]
    residuals = np.sqrt(base) * np.where(np.abs(deviations) < _ROUNDING, 0.0, deviations)
    rho = np.sqrt(sigma_squared(residuals))
    return ratio, rho, divide(residuals, rho[..., None, :])


def correlation(level_residuals: Array, link_residuals: Array) -> Array:
    """lambda, from the cells (..., origin, link) that have both residuals; 0 if none has."""
    both = ~np.isnan(level_residuals + link_residuals)
    x, y = np.where(both, level_residuals, 0.0), np.where(both, link_residuals, 0.0)
    return divide((x * y).sum(axis=(-2, -1)), (x * x).sum(axis=(-2, -1)), 0.0)


def complete_squares(sides: tuple[Side, Side]) -> tuple[Array, Array]:
    """Cumulative paid and incurred claims (..., origin, development), up to the last age."""
    paid, incurred = (side.development.claims.cumulative.copy() for side in sides)
    for link, rows in enumerate(sides[0].development.links_to_come.T):
        opening = paid[..., rows, link], incurred[..., rows, link]
        paid[..., rows, link + 1] = sides[0].step(link, *opening)
        incurred[..., rows, link + 1] = sides[1].step(link, *opening[::-1])
    return paid, incurred


def _cells_with_ratios(development: Development) -> Mask:
    """Positive amounts that open a link ratio in use, or close one on the latest diagonal."""
    claims = development.claims
    is_latest = np.arange(claims.periods.developments - 1) == claims.latest_index[:, None]
    used = development.cells[..., 1:] | (is_latest & development.cells[..., :-1])
    return used & (claims.cumulative[..., :-1] > 0)


def _data_notes(sides: tuple[Side, Side]) -> list[str]:
    development, notes = sides[0].development, []
    periods = development.claims.periods
    if any((side.development.claims.cumulative <= 0).any() for side in sides):
        notes.append(
            "Cumulative amounts of zero or less are left out of the paid-to-incurred ratios."
        )
    if (unadjusted := development.links_to_come.any(axis=0) & ~(sides[0].rho > 0)).any():
        notes.append(
            f"The paid-to-incurred ratios at the start of {name_ages(unadjusted, periods)} are too "
            "few or all equal, so the chain ladder's factors are not adjusted there."
        )
    return notes


def _stability_notes(sides: tuple[Side, Side], squares: tuple[Array, Array]) -> list[str]:
    notes, separate = [], []
    for measure, side in zip(MEASURES, sides, strict=True):
        claims, factors = side.development.claims, side.development.finite_factors
        separate.append(claims.latest / share_developed(factors)[claims.latest_index])
        if side.slope < 0:
            notes.append(
                warning(
                    f"The Munich correlation (λ) for {measure} claims is {side.slope:.2f}. Being "
                    "negative, it moves the paid and incurred projections further apart."
                )
            )
    ultimates, room = np.array(squares)[..., -1], _MAX_OVERSHOOT * np.abs(separate).max(axis=0)
    low, high = np.min(separate, axis=0) - room, np.max(separate, axis=0) + room
    if (unstable := ((ultimates < low) | (ultimates > high)).any(axis=0)).any():
        notes.append(
            warning(
                f"The Munich ultimates of {claims.periods.name_origins(unstable)} lie more than "
                f"{_MAX_OVERSHOOT:.0%} outside the paid and incurred chain ladders'. The "
                "adjustment is unstable where the paid-to-incurred ratios hardly vary.",
                hint="Look for a small rho in the details, or use another method.",
            )
        )
    return notes

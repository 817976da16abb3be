"""The Tweedie family of generalised linear models, from the over-dispersed Poisson to the gamma.

England, P. D. and Verrall, R. J. (2002). Stochastic claims reserving in general insurance. British
Actuarial Journal 8(3), 443-518.
Wüthrich, M. V. (2003). Claims reserving using Tweedie's compound Poisson model. ASTIN Bulletin
33(2), 331-346.

Incremental claims X[i, j] have mean m = a[i] b[j], and variance phi m^p.

1. `fit_effects`: a and b solve the quasi-likelihood equations, sum (X - m) m^(1 - p) = 0 in every
   row and column.
2. `pearson_residuals`: r = (X - m) / m^(p / 2), and phi = sum r^2 / the degrees of freedom.
3. `estimate_power`, if p is not given.
4. `unit_covariance`: that of log a and log b is phi times the inverse of the information matrix.
5. `first_order_errors`: the process variance, and the parameter variance by the delta method.

    >>> import bayesres as br
    >>> total = br.Tweedie(power=2).fit(br.sample("taylor-ashe")).summary().loc["Total"]
    >>> print(f"{total['reserve']:,.0f} with a standard error of {total['se']:,.0f}")
    18,085,772 with a standard error of 2,702,701
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, Mask, divide
from bayesres.classical.glm.delta_method import first_order_errors, simulate_increments
from bayesres.classical.pattern_method import SELECTIONS, PatternMethod
from bayesres.data.claims import Claims
from bayesres.development.messages import name_cell_ages
from bayesres.development.pattern import exclusion_notes, used_cells
from bayesres.errors import DataError
from bayesres.notes import warning
from bayesres.results.projection import Detail, Projection
from bayesres.settings import check_number
from bayesres.stochastic.distributions import covariance_root
from bayesres.stochastic.odp import scale_parameter
from bayesres.stochastic.tail_uncertainty import fit_tail

_MAX_SWEEPS = 2000
_SETTLED = 1e-11
_NEGLIGIBLE = 1e-12  # of the largest effect


@dataclass(frozen=True, kw_only=True)
class Tweedie(PatternMethod):
    """A generalised linear model with a log link, and a factor for each origin and each age.

    The variance of an incremental amount is the dispersion (scale parameter φ) times its mean to
    the `power`. The prediction error is in closed form. The draws are gamma, with its moments.

    Args:
        power: From 1, the over-dispersed Poisson model, to 2, the gamma. None estimates it.
        pattern: The cells to leave out of the fit, and the tail.
    """

    power: float | None = 1.5

    roll_rule = "factors"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._reject(("average", *SELECTIONS), "it estimates its own pattern", "or use ODP")
        if self.power is not None:
            hint = "1 is the ODP model and 2 the gamma. None estimates it."
            check_number("power", self.power, at_least=1, at_most=2, hint=hint)

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        used = used_cells(self.pattern, claims)
        needed = claims.to_come()[claims.latest != 0].any(axis=0)
        if (unseen := needed & ~used.any(axis=0)).any():
            raise DataError(
                f"{self.name} has no incremental claims at "
                f"{name_cell_ages(unseen, claims.periods)}: they are missing or excluded. Exclude "
                "fewer, or use ODP with selected factors."
            )
        power = estimate_power(claims, used) if self.power is None else self.power
        fit = fit_tweedie(claims, used, power)
        means, loadings = _forecast(fit, claims)
        variances = fit.dispersion * means**power
        tail = fit_tail(self.pattern, claims)
        errors = tail.added_to(first_order_errors(means, variances, loadings), means, claims)
        simulated = simulate_increments(means, variances, loadings, draws, rng)
        notes = [*exclusion_notes(self.pattern, claims), *_notes(fit, claims, used), *tail.notes]
        if self.power is None:
            limit = ", the end of its range" if power in (1, 2) else ""
            notes.append(
                f"The Tweedie power is estimated at {power:.2f}{limit}. The prediction error "
                "takes it as known."
            )
        details: dict[str, Detail] = {
            "power": power,
            "dispersion": fit.dispersion,
            "share": ("development", fit.columns / fit.columns.sum()),
        }
        return Projection(
            future=tail.extend(means, claims),
            draws=tail.extend(simulated, claims, rng),
            se=errors.se,
            details=details | tail.details | errors.details(),
            notes=notes,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class TweedieFit:
    """The model at one power.

    Attributes:
        power: p.
        rows: a (origin), which is zero for an origin with no positive mean.
        columns: b (development), likewise.
        residuals: Pearson residuals (origin, development), NaN outside the fit.
        dispersion: phi.
        weights: m^(2 - p) in the cells of the fit, and 0 elsewhere.
        covariance: That of log a and then log b, over phi.
    """

    power: float
    rows: Array
    columns: Array
    residuals: Array
    dispersion: float
    weights: Array
    covariance: Array


def fit_tweedie(claims: Claims, used: Mask, power: float) -> TweedieFit:
    increments = np.where(used, claims.incremental, 0.0)
    rows, columns = fit_effects(increments, used, power)
    if np.isnan(rows).any():
        cause = "zeros fill most of an origin or an age"
        if (increments < 0).any():
            lowest = claims.periods.cell(*np.unravel_index(increments.argmin(), increments.shape))
            cause = f"incremental claims are negative, as at {lowest}"
        raise DataError(
            f"The Tweedie model with power {power:.3g} has no solution, which can happen when "
            f"{cause}. Exclude those cells in the pattern, or use ODP."
        )
    means = used * np.outer(rows, columns)
    residuals = pearson_residuals(increments, means, power)
    dispersion = scale_parameter(residuals)
    if np.isnan(dispersion):
        raise DataError(
            f"The Tweedie model cannot estimate its dispersion: the {np.count_nonzero(means)} "
            "cells with a positive mean leave no degrees of freedom. Use the chain ladder."
        )
    weights = _power(means, 2 - power)
    return TweedieFit(
        power=power,
        rows=rows,
        columns=columns,
        residuals=residuals,
        dispersion=dispersion,
        weights=weights,
        covariance=unit_covariance(weights),
    )


def fit_effects(increments: Array, used: Mask, power: float) -> tuple[Array, Array]:
    """a and b, by solving the rows' equations and the columns' in turn.

    Given b, a row's has the solution a = sum X b^(1 - p) / sum b^(2 - p). If that is not positive
    the row's mean is zero, and it drops out. So does a column. All are NaN if they never settle.
    """

    def solve(amounts: Array, cells: Array, others: Array) -> Array:
        weights = _power(others, 1 - power)
        effects = divide(amounts @ weights, cells @ (weights * others), 0.0)
        return np.where(effects > _NEGLIGIBLE * np.abs(effects).max(), effects, 0.0)

    cells = used.astype(float)
    rows = np.asarray((increments > 0).any(axis=-1), float)
    with suppress(FloatingPointError), np.errstate(over="raise"):  # they can drift without limit
        for _ in range(_MAX_SWEEPS):
            columns = solve(increments.T, cells.T, rows)
            previous, rows = rows, solve(increments, cells, columns)
            if (np.abs(rows - previous) <= _SETTLED * rows).all():
                return rows, columns
    return np.full(len(cells), np.nan), np.full(len(cells.T), np.nan)


def pearson_residuals(increments: Array, means: Array, power: float) -> Array:
    return divide(increments - means, means ** (power / 2))


def unit_covariance(weights: Array) -> Array:
    """The inverse of the information matrix, with the best known row's log a held fixed."""
    information = np.block(
        [[np.diag(weights.sum(axis=1)), weights], [weights.T, np.diag(weights.sum(axis=0))]]
    )
    size = np.sqrt(np.diag(information))
    free = size > 0
    free[weights.sum(axis=1).argmax()] = False
    block, scale = np.ix_(free, free), np.outer(size[free], size[free])
    scaled = information[block] / scale
    if np.linalg.matrix_rank(scaled, hermitian=True) < len(scaled):
        raise DataError(
            "The Tweedie model cannot compare the origins, because some have no age with claims "
            "in common with the rest. Exclude fewer cells, or use the chain ladder."
        )
    covariance = np.zeros_like(information)
    covariance[block] = np.linalg.inv(scaled) / scale
    return covariance


def estimate_power(claims: Claims, used: Mask) -> float:
    """The power from 1 to 2 at which the squared residuals have no trend in log m.

    It solves sum (r^2 / phi - (1 - h)) log m = 0, where h is a cell's leverage. Like the fit, that
    uses only the first two moments, so it allows negative amounts.
    """
    from scipy.optimize import brentq

    def trend(power: float) -> float:
        fit = fit_tweedie(claims, used, power)
        origin, age = np.nonzero(fit.weights)
        column, v = len(fit.rows) + age, fit.covariance
        spread = v[origin, origin] + 2 * v[origin, column] + v[column, column]
        leverage = fit.weights[origin, age] * spread
        excess = divide(fit.residuals[origin, age] ** 2, fit.dispersion, 0.0) - (1 - leverage)
        return float(excess @ np.log(fit.rows[origin] * fit.columns[age]))

    if trend(1.0) <= 0:
        return 1.0
    return 2.0 if trend(2.0) >= 0 else float(brentq(trend, 1.0, 2.0, xtol=1e-6))


def _forecast(fit: TweedieFit, claims: Claims) -> tuple[Array, Array]:
    """The future means, and their loadings for the delta method.

    An origin with no cell in the fit has a = its latest amount / the sum of b to that age.
    """
    root = covariance_root(fit.dispersion * fit.covariance)
    by_row, by_column = np.split(root, [len(fit.rows)])
    outside = (fit.rows == 0) & (claims.latest > 0)
    to_date = np.where(claims.to_come(), 0.0, fit.columns)[outside]
    developed, latest = to_date.sum(axis=-1), claims.latest[outside]
    if not developed.all():
        origins = claims.periods.name_origins(outside & ~(~claims.to_come() @ fit.columns > 0))
        raise DataError(
            f"The Tweedie model cannot project {origins}: it has claims at ages where the fit "
            "expects none. Exclude fewer cells, or use a method based on premium."
        )
    rows = fit.rows.copy()
    rows[outside] = latest / developed
    by_row[outside] = -(to_date / developed[:, None]) @ by_column
    variance = fit.dispersion * ((rows[outside, None] * to_date) ** fit.power).sum(axis=-1)
    own = np.eye(len(rows))[:, outside] * np.sqrt(variance) / latest
    by_row = np.column_stack([by_row, own])
    by_column = np.pad(by_column, [(0, 0), (0, own.shape[-1])])
    return claims.to_come() * np.outer(rows, fit.columns), by_row[:, None] + by_column


def _notes(fit: TweedieFit, claims: Claims, used: Mask) -> list[str]:
    notes, periods, is_open = [], claims.periods, claims.to_come().any(axis=-1)
    increments = np.where(used, claims.incremental, 0.0)
    if (falling := (fit.columns == 0) & increments.any(axis=0)).any():
        notes.append(
            warning(
                f"Incremental claims at {name_cell_ages(falling, periods)} come to zero or less "
                f"when weighted ({increments[:, falling].sum():,.0f} in total). The Tweedie model "
                "needs a positive mean, so they are left out, and none are projected there.",
                hint="ODP and Mack project negative development.",
            )
        )
    if (outside := is_open & (fit.rows == 0) & (claims.latest > 0)).any():
        notes.append(
            f"The incremental claims of {periods.name_origins(outside)} are missing, excluded or "
            "without a positive mean. The latest amount is developed by the fitted pattern."
        )
    if (negative := is_open & (fit.rows == 0) & (claims.latest < 0)).any():
        notes.append(
            warning(
                f"The claims of {periods.name_origins(negative)} are negative. The Tweedie model "
                "needs a positive mean, so nothing is reserved there."
            )
        )
    return notes


def _power(values: Array, exponent: float) -> Array:
    """Positive values to any power, and zero for zero."""
    return np.power(values, exponent, out=np.zeros_like(values), where=values > 0)

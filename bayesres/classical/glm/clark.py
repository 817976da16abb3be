"""Clark's growth curve models.

Clark, D. R. (2003). LDF curve-fitting and stochastic reserving: a maximum likelihood approach.
Casualty Actuarial Society Forum, Fall 2003, 41-91.

G(x) is the percentage developed x months after the average accident date:

    loglogistic: G = x^omega / (x^omega + theta^omega)
    Weibull:     G = 1 - exp(-(x / theta)^omega)

Incremental claims from x to y are over-dispersed Poisson, with mean U (G(y) - G(x)). In the LDF
model each origin has its own U. In the Cape Cod model U is premium times one loss ratio.

1. `average_ages`: x, with the paper's adjustment for an origin that is not yet fully exposed.
2. `fit_growth_curve`: omega and theta, by maximum likelihood. The U are solved for in closed form,
   so the search is over two parameters.
3. `dispersion`: sigma^2 = sum (actual - fitted)^2 / fitted / (n - p).
4. `forecast`: U = claims to date / G, and the reserve is U (G(limit) - G(latest age)).
5. `first_order_errors`: the process variance is sigma^2 times the reserve, and the parameter
   variance is by the delta method.

The paper inverts the information matrix of all the parameters. Here U is replaced by the expected
claims to date, whose estimate is independent of the curve's. That gives the same variance.

    >>> import bayesres as br
    >>> total = br.Clark().fit(br.sample("taylor-ashe-clark")).summary().loc["Total"] / 1e6
    >>> print(f"{total['reserve']:.2f} million, with a standard error of {total['se']:.2f} million")
    28.99 million, with a standard error of 4.89 million
"""

import math
from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, Mask, divide
from bayesres.classical.glm.delta_method import first_order_errors, simulate_increments
from bayesres.classical.pattern_method import SELECTIONS, TAIL, PatternMethod
from bayesres.data.claims import Claims
from bayesres.data.periods import Periods
from bayesres.development.pattern import MAX_TAIL_YEARS, exclusion_notes, used_cells
from bayesres.errors import DataError
from bayesres.notes import Note, warning
from bayesres.results.projection import Projection
from bayesres.settings import check_choice, check_number, check_type
from bayesres.stochastic.distributions import covariance_root

CURVES = {"loglogistic": "loglogistic", "weibull": "Weibull"}
_UNLIMITED_YEARS = 30  # without a limit, the period that ends here gathers all later development
_MAX_STEPS = 100
_MAX_DISTANCE = 12  # from the start, in log omega or log theta
_SETTLED = 1e-8  # in the same
_MIN_STEP = 1e-5  # below which a fall in the likelihood is only rounding
_MAX_TAIL = 2.0  # the factor beyond the triangle above which the reserve is mostly extrapolation


@dataclass(frozen=True, kw_only=True)
class Clark(PatternMethod):
    """A growth curve fitted to incremental claims, with the errors of Clark (2003).

    The curve runs on past the triangle, so the reserve includes a tail. Process and parameter
    error are apart in `details`. The draws are gamma, with those moments.

    Args:
        curve: "loglogistic", or "weibull", which has a lighter tail.
        cape_cod: Whether all origins share one loss ratio on their exposure. Otherwise each has
            its own ultimate, which is Clark's LDF model.
        max_years: The age at which development stops, if the triangle's last age is not later.
            None follows the curve to its end.
        pattern: The cells to leave out when the curve is fitted.
    """

    curve: str = "loglogistic"
    cape_cod: bool = False
    max_years: float | None = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        self._reject(("average", *SELECTIONS), "the growth curve is its pattern")
        self._reject(TAIL, "the growth curve gives the tail", "and set max_years")
        check_choice("The growth curve", self.curve, CURVES)
        check_type("cape_cod", self.cape_cod, bool, "True or False")
        if self.max_years is not None:
            hint = "It is in years, not months. None sets no limit."
            check_number("max_years", self.max_years, above=0, at_most=MAX_TAIL_YEARS, hint=hint)

    @property
    def roll_rule(self) -> str:  # type: ignore[override]
        """That of Cape Cod, or of the chain ladder."""
        return "cashflow" if self.cape_cod else "factors"

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        periods, sample = claims.periods, self._sample(claims)
        parameters, information = fit_growth_curve(sample)
        sigma_squared = dispersion(sample, parameters)
        root = covariance_root(sigma_squared * np.linalg.inv(information))
        shares, slopes, _ = period_shares(self.curve, parameters, *self._ages(periods))
        level, means, loadings = forecast(sample, claims, shares, slopes @ root, sigma_squared)
        developed = shares.cumsum()
        variances = sigma_squared * np.abs(means)
        errors = first_order_errors(means, variances, loadings)
        tail = float(developed[-1] / developed[periods.developments - 1])
        details = {
            "omega": np.exp(parameters[0]),
            "theta": np.exp(parameters[1]),
            "dispersion": sigma_squared,
            "factor": ("link", divide(developed[1:], developed[:-1])[: periods.developments - 1]),
            "tail": tail,
            "developed": ("origin", developed[claims.latest_index] / developed[-1]),
            **({"loss_ratio": ("origin", level)} if self.cape_cod else {}),
        }
        return Projection(
            future=means,
            draws=simulate_increments(means, variances, loadings, draws, rng),
            se=errors.se,
            details=details | errors.details(),
            notes=[
                *exclusion_notes(self.pattern, claims),
                *_data_notes(sample, claims),
                self._tail_note(periods, tail),
            ],
        )

    def _sample(self, claims: Claims) -> "Sample":
        count = len(claims.periods.origins)
        exposure, groups = np.ones(count), np.eye(count)
        if self.cape_cod:
            exposure, groups = claims.need_exposure("Clark's Cape Cod model"), np.ones((1, count))
        used = used_cells(self.pattern, claims) & (exposure > 0)[:, None]
        totals = groups @ np.where(used, claims.incremental, 0.0).sum(axis=-1)
        used &= (totals @ groups > 0)[:, None]
        sample = Sample(
            curve=self.curve,
            ages=average_ages(12 * claims.periods.ages(), claims.periods),
            increments=np.where(used, claims.incremental, 0.0),
            used=used,
            exposure=exposure,
            groups=groups * (exposure > 0),
        )
        if sample.degrees_of_freedom <= 0 or used.any(axis=0).sum() < 3 - self.cape_cod:
            raise DataError(
                f"Clark's model cannot estimate its curve and its dispersion from {used.sum()} "
                f"incremental amounts at {used.any(axis=0).sum()} ages, in origins with positive "
                "claims. Use a method with a selected pattern."
            )
        return sample

    def _ages(self, periods: Periods) -> tuple[Array, Array]:
        """`average_ages` at the end of every period, to the limit."""
        last = 12 * periods.ages()[-1]
        limit = max(12 * (self.max_years or _UNLIMITED_YEARS), last)
        extra = math.ceil(round((limit - last) / periods.development_months, 6))
        months = 12 * periods.ages(periods.developments + max(extra, self.max_years is None))
        months[-1] = np.inf if self.max_years is None else limit
        return average_ages(months, periods)

    def _tail_note(self, periods: Periods, tail: float) -> str:
        if self.max_years is not None and self.max_years <= periods.ages()[-1]:
            text = "Clark's curve is not followed beyond the triangle's last age."
            return Note(text, "Raise max_years for a tail.")
        end = f"to {self.max_years:g} years" if self.max_years else "to its end"
        text = (
            f"Development after the last age is a factor of {tail:.4f}, from Clark's "
            f"{CURVES[self.curve]} curve {end}."
        )
        if self.max_years is None:
            text += " All that remains in the last period shown is taken to fall in it."
        if tail <= _MAX_TAIL:
            return text
        hint = "Lower max_years, or try the Weibull curve."
        return warning(f"{text} Most of the ultimate is therefore extrapolated.", hint)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """The data to which the curve is fitted.

    Attributes:
        curve: The curve's name.
        ages: `average_ages` at the end of each development period.
        increments: Incremental claims (origin, development), zero where they are not used.
        used: The cells in the likelihood.
        exposure: Each origin's premium, or 1 in the LDF model.
        groups: 1 for the origins that share a level U / exposure (group, origin).
    """

    curve: str
    ages: tuple[Array, Array]
    increments: Array
    used: Mask
    exposure: Array
    groups: Array

    @property
    def degrees_of_freedom(self) -> int:
        levels = np.count_nonzero(self.groups @ self.used.sum(axis=-1))
        return int(self.used.sum() - levels - 2)


def average_ages(months: Array, periods: Periods) -> tuple[Array, Array]:
    """Months since the average accident to date, and the share of the origin that is exposed."""
    length = periods.origin_months
    return np.maximum(months - length / 2, months / 2), np.minimum(months / length, 1.0)


def period_shares(
    curve: str, parameters: Array, ages: Array, exposed: Array
) -> tuple[Array, Array, Array]:
    """G(y) - G(x) for each period, and its derivatives by the parameters, log omega and log theta.

    Returns:
        The shares (period), their gradients (period, 2) and their Hessians (period, 2, 2).
    """
    omega = np.exp(parameters[0])
    z = np.clip(omega * (np.log(ages) - parameters[1]), -700, 700)
    power = np.exp(z)  # (x / theta)^omega
    if curve == "weibull":
        developed, remaining = -np.expm1(-power), np.exp(-power)
        slope, bend = power * remaining, 1 - power
    else:
        developed, remaining = power / (1 + power), 1 / (1 + power)
        slope, bend = developed * remaining, remaining - developed
    # G has the derivatives slope and slope x bend by z, and z has these by the parameters.
    dz = np.column_stack([z, np.full_like(z, -omega)])
    d2z = dz[:, [[0, 1], [1, 1]]] * [[1, 1], [1, 0]]
    slope, bent = (exposed * slope)[:, None], (exposed * slope * bend)[:, None]
    hessian = (bent * dz)[:, None] * dz[..., None] + slope[:, None] * d2z
    # Late in a light tail G rounds to 1, so there the share is the fall in 1 - G.
    early, late = exposed * developed, 1 - exposed + exposed * remaining
    shares = np.where(early < 0.5, np.diff(early, prepend=0.0), -np.diff(late, prepend=1.0))
    return shares, np.diff(slope * dz, axis=0, prepend=0.0), np.diff(hessian, axis=0, prepend=0.0)


def fit_growth_curve(sample: Sample) -> tuple[Array, Array]:
    """log omega and log theta, and their observed information for a dispersion of 1.

    With each U at its best value, the log-likelihood is that of sharing out each group's claims
    among its cells. It is climbed by Newton's method, or by scoring where it is not concave.
    """
    by_age, by_group = sample.increments.sum(axis=0), sample.groups @ sample.increments.sum(axis=1)
    weights = sample.groups @ (sample.used * sample.exposure[:, None])
    weights, by_group = weights[by_group > 0], by_group[by_group > 0]

    def likelihood(parameters: Array) -> tuple[float, Array, Array, Array]:
        """Its logarithm, its gradient, and the observed and the expected information."""
        shares, slopes, hessians = period_shares(sample.curve, parameters, *sample.ages)
        totals = weights @ shares
        value = by_age @ np.log(np.where(by_age == 0, 1.0, shares)) - by_group @ np.log(totals)
        cells, means = divide(slopes, shares[:, None], 0.0), weights @ slopes / totals[:, None]
        level, between = by_group / totals @ weights, means.T * by_group @ means
        surprise = divide(by_age, shares, 0.0) - level
        return (
            float(value) if np.isfinite(value) else -np.inf,
            by_age @ cells - by_group @ means,
            cells.T * by_age @ cells - between - hessians.T @ surprise,
            cells.T * (level * shares) @ cells - between,
        )

    parameters = start = np.array([0.0, np.log(sample.ages[0].mean() / 2)])
    with np.errstate(all="ignore"):  # a far trial has no likelihood, and is halved
        current = likelihood(parameters)
        for _ in range(_MAX_STEPS):
            value, gradient, observed, expected = current
            concave = _is_positive_definite(observed)
            if not (concave or _is_positive_definite(expected)):
                break
            step = np.linalg.solve(observed if concave else expected, gradient)
            if concave and np.abs(step).max() < _SETTLED:
                return parameters + step, observed
            step /= max(np.abs(step).max(), 1.0)
            while (current := likelihood(parameters + step))[0] < value and (
                np.abs(step).max() > _MIN_STEP
            ):
                step /= 2
            parameters = parameters + step
            if np.abs(parameters - start).max() > _MAX_DISTANCE:
                break
    raise DataError(
        f"Clark's {CURVES[sample.curve]} curve has no best fit to these claims: the likelihood "
        "keeps rising as the curve degenerates. That happens when development does not slow down, "
        "stops at once, or is negative. Try the other curve, or use ODP."
    )


def dispersion(sample: Sample, parameters: Array) -> float:
    """Clark's sigma^2."""
    shares, _, _ = period_shares(sample.curve, parameters, *sample.ages)
    unit = sample.used * np.outer(sample.exposure, shares)
    claims, expected = (sample.groups @ cells.sum(axis=-1) for cells in (sample.increments, unit))
    fitted = (divide(claims, expected, 0.0) @ sample.groups)[:, None] * unit
    squares = divide((sample.increments - fitted) ** 2, fitted, 0.0)
    return float(squares.sum() / sample.degrees_of_freedom)


def forecast(
    sample: Sample, claims: Claims, shares: Array, share_loadings: Array, sigma_squared: float
) -> tuple[Array, Array, Array]:
    """Each origin's U / exposure, the future means, and their loadings for the delta method.

    Args:
        sample: The origins' exposure and groups.
        claims: The triangle's arrays.
        shares: G(y) - G(x) for every period, to the limit.
        share_loadings: Their first-order errors (development, 2).
        sigma_squared: The dispersion.
    """
    groups, exposure, latest = sample.groups, sample.exposure, claims.latest_index
    developed, curve_loadings = shares.cumsum(), share_loadings.cumsum(axis=0)
    to_date, used_up = groups @ claims.latest, groups @ (exposure * developed[latest])
    level = divide(to_date, used_up) @ groups
    means = claims.to_come(len(developed)) * np.outer(level * exposure, shares)
    # A mean is claims to date x exposure x share / used-up exposure. Its log has three errors.
    of_share = divide(share_loadings, shares[:, None], 0.0)
    of_used_up = divide(groups @ (exposure[:, None] * curve_loadings[latest]), used_up[:, None])
    of_claims = groups.T * np.sqrt(divide(sigma_squared, np.abs(to_date), 0.0))
    by_origin = np.column_stack([-groups.T @ of_used_up, of_claims])
    return level, means, by_origin[:, None] + np.pad(of_share, [(0, 0), (0, len(groups))])


def _is_positive_definite(matrix: Array) -> bool:
    """Whether a symmetric 2 x 2 matrix is, by more than rounding."""
    (a, b), (_, c) = matrix
    return bool(np.isfinite(matrix).all() and a > 0 and a * c - b * b > 1e-9 * a * c > 0)


def _data_notes(sample: Sample, claims: Claims) -> list[str]:
    notes, name = [], claims.periods.name_origins
    if (unexposed := (sample.exposure == 0) & (claims.latest != 0)).any():
        notes.append(
            warning(
                f"There are claims but no exposure for {name(unexposed)}. They are left out of the "
                "fit, and nothing more is reserved there."
            )
        )
    if (negative := (claims.latest < 0) & ~sample.used.any(axis=-1) & ~unexposed).any():
        notes.append(
            f"The claims of {name(negative)} are negative. They are left out when the curve is "
            "fitted, and are then developed by it."
        )
    if (sample.increments.sum(axis=0) < 0).any():
        notes.append(
            warning(
                "Incremental claims sum to less than zero at some ages. A growth curve only "
                "rises, so no negative development is projected."
            )
        )
    return notes

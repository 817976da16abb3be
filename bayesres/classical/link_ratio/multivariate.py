"""The multivariate chain ladder: Mack's model for several triangles whose link ratios correlate.

Braun, C. (2004). The prediction error of the chain ladder method applied to correlated run-off
triangles. ASTIN Bulletin 34(2), 399-423.
Merz, M. and Wüthrich, M. V. (2008). Prediction error of the multivariate chain ladder reserving
method. North American Actuarial Journal 12(2), 175-197.
Zhang, Y. (2010). A general multivariate chain ladder model. Insurance: Mathematics and Economics
46(3), 588-599.

With C[i, k] the vector of the segments' cumulative claims for origin i at age k, and D the
diagonal matrix of its square roots, C[i, k + 1] has mean f[k] C[i, k] and covariance D S[k] D.

1. `fit_mack` gives each segment's own factors.
2. `residual_covariance` estimates S[k] from the residuals about them.
3. `seemingly_unrelated_factors` estimates f[k] again, by generalised least squares. S[k] is then
   taken from the new residuals.
4. `mean_squared_errors` is Mack's recursion, with matrices in place of variances.

Step 3 needs as many origins as segments. Where it cannot be taken, `separate_period` keeps each
segment's own factor, and gives the factors Braun's covariances. The papers give no distribution:
`aligned_paths` is ours.

    >>> import bayesres as br
    >>> total = br.MultivariateChainLadder().fit(br.sample("braun")).totals().loc["Total"]
    >>> print(f"{total['reserve']:,.0f} with a standard error of {total['se']:,.0f}")
    8,213,045 with a standard error of 500,607
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayesres.arrays import Array, Mask, divide
from bayesres.data.arithmetic import period_difference
from bayesres.data.claims import Claims
from bayesres.data.periods import Periods
from bayesres.data.portfolio import segment_name
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging
from bayesres.development.factors import develop
from bayesres.development.messages import name_ages
from bayesres.development.pattern import Pattern, check_pattern
from bayesres.errors import BayesresError, DataError, SettingError
from bayesres.results.portfolio_method import JointProjection, PortfolioMethod
from bayesres.results.projection import Projection
from bayesres.settings import check_choice
from bayesres.stochastic.correlated_paths import aligned_paths, correlation_of
from bayesres.stochastic.mack import MackModel, fit_mack
from bayesres.stochastic.mack_simulation import collapse_notes
from bayesres.stochastic.prediction_error import MeanSquaredErrors, expected_paths
from bayesres.stochastic.tail_uncertainty import fit_tail

_SINGULAR = 1e-6  # the smallest eigenvalue of a correlation matrix that is inverted
_ROUNDING = 1e-9  # of a link ratio
_INDEPENDENT_PERIODS = 3  # the last ones, in Merz and Wüthrich's estimator


@dataclass(frozen=True, kw_only=True)
class MultivariateChainLadder(PortfolioMethod):
    """The chain ladder for segments of the same periods, whose development is correlated.

    The total's `details["correlation"]` has the correlations at each development period.

    Args:
        pattern: Exclusions, selected factors and the tail. The average must be "volume".
        estimator: "zhang", for seemingly unrelated regressions as in R's MultiChainLadder; or
            "merz-wuthrich", which has unbiased covariances, makes the last three development
            periods independent, and keeps the product terms of the parameter error.
        by_segment: A pattern for some segments alone: {"motor": {"pattern": Pattern(last=5)}}.
    """

    pattern: Pattern = field(default_factory=Pattern)
    estimator: str = "zhang"

    segment_settings = ("pattern",)
    roll_rule = "factors"

    def __post_init__(self) -> None:
        check_pattern(self.pattern)
        if self.pattern.average != "volume":
            raise SettingError(
                f"The multivariate chain ladder weights link ratios by volume, so it cannot take a "
                f"{self.pattern.average} average. Leave the average out, or use Mack."
            )
        check_choice("The estimator", self.estimator, ("zhang", "merz-wuthrich"))
        super().__post_init__()

    def project(
        self, claims: Mapping[Any, Claims], draws: int, rng: np.random.Generator
    ) -> JointProjection:
        periods = _common_periods(claims)
        own, tails, failures = {}, {}, {}
        for key, each in claims.items():
            pattern = self.for_segment(key).pattern
            try:
                model = fit_mack(develop(pattern, each))
                model.check()
                own[key], tails[key] = model, fit_tail(pattern, each)
            except BayesresError as error:
                failures[key] = str(error)
        if not own:
            return JointProjection(segments={}, failures=failures)
        merz_wuthrich = self.estimator == "merz-wuthrich"
        links = fit_periods(list(own.values()), merz_wuthrich=merz_wuthrich)
        models = [_with_joint_estimates(each, links, k) for k, each in enumerate(own.values())]
        process, parameter = mean_squared_errors(models, links, product_terms=merz_wuthrich)
        correlations = np.array([correlation_of(each.covariance) for each in links])
        of_factors = np.array([correlation_of(each.factor_covariance) for each in links])
        paths = aligned_paths(models, correlations, of_factors, draws, rng)

        segments, tail_factors = {}, [tail.factor for tail in tails.values()]
        total = (process + parameter) * np.outer(tail_factors, tail_factors)
        for k, (key, model) in enumerate(zip(own, models, strict=True)):
            development, tail = model.development, tails[key]
            future = emerging(chain_ladder_ultimate(development), development)
            errors = MeanSquaredErrors(process[:, k, k], parameter[:, k, k])
            errors = tail.added_to(errors, future, claims[key])
            total[:, k, k] = errors.se**2
            segments[key] = Projection(
                future=future,
                draws=tail.extend(paths[k], claims[key], rng),
                se=errors.se,
                details=model.details() | tail.details | errors.details(),
                notes=[*model.notes(), *tail.notes, *collapse_notes(development, paths[k])],
            )
        has_tails = sum(len(tail.factors) > 0 for tail in tails.values()) > 1
        return JointProjection(
            segments=segments,
            failures=failures,
            se=np.sqrt(total.sum(axis=(1, 2)).clip(min=0)),
            details={"correlation": (("link", "segment", "other_segment"), correlations)},
            notes=_notes(links, periods, has_tails) if len(models) > 1 else [],
        )


@dataclass(frozen=True, eq=False)
class Period:
    """The estimates for one development period.

    Attributes:
        factors: f (segment).
        covariance: S, whose diagonal is Mack's sigma^2 (segment, segment).
        factor_covariance: That of the estimates of f (segment, segment).
        basis: "joint"; or, with separate factors, whether the correlation is the period's "own",
            "pooled" over all periods, or "none".
    """

    factors: Array
    covariance: Array
    factor_covariance: Array
    basis: str


def fit_periods(models: Sequence[MackModel], *, merz_wuthrich: bool) -> list[Period]:
    """Each development period's estimates: joint where the data allows it, and else separate."""
    opening = np.array([each.development.opening for each in models]).T  # (link, origin, segment)
    closing = np.array([each.development.closing for each in models]).T
    averages = np.array([each.development.averages for each in models]).T[:, None]
    varies = (np.abs(divide(closing, opening) - averages) > _ROUNDING).any(axis=1)
    varies &= (np.count_nonzero(opening, axis=1) > 1) & np.isfinite(averages[:, 0])
    standardised = np.nan_to_num([each.residuals for each in models]).T * np.sign(opening)
    standardised *= varies[:, None]
    everywhere = standardised.reshape(-1, len(models))
    pooled = correlation_of(everywhere.T @ everywhere)
    if merz_wuthrich:
        varies[-_INDEPENDENT_PERIODS:] = False

    periods = []
    for link, chosen in enumerate(varies):
        start, end = opening[link][:, chosen], closing[link][:, chosen]
        correlation, basis, block = np.eye(len(models)), "none", np.ix_(chosen, chosen)
        if chosen.sum() > 1:
            correlation[block], basis = pooled[block], "pooled"
            if start.all(axis=1).sum() >= chosen.sum():
                residuals = standardised[link][:, chosen]
                correlation[block], basis = correlation_of(residuals.T @ residuals), "own"
        period = separate_period(models, link, correlation, basis)
        is_average = np.array_equal(period.factors[chosen], averages[link, 0, chosen])
        if basis == "own" and is_average and ((start > 0) | (start == 0) & (end == 0)).all():
            period = joint_period(period, chosen, start, end, unbiased=merz_wuthrich)
        periods.append(period)
    return periods


def separate_period(
    models: Sequence[MackModel], link: int, correlation: Array, basis: str
) -> Period:
    """Mack's estimates for each segment, and the covariances that follow from a correlation."""
    sigma = np.sqrt([each.variance[link] for each in models])
    se = np.array([each.factor_se[link] for each in models])
    loadings = np.array([each.loadings[:, link] for each in models])
    overlap = loadings @ loadings.T  # 1 where two averages weight the origins alike
    np.fill_diagonal(overlap, 1.0)
    factors = np.array([each.development.finite_factors[link] for each in models])
    covariance = correlation * np.outer(sigma, sigma)
    return Period(factors, covariance, correlation * overlap * np.outer(se, se), basis)


def joint_period(
    separate: Period, chosen: Mask, opening: Array, closing: Array, *, unbiased: bool
) -> Period:
    """The period with joint estimates for the chosen segments, unless those are unstable.

    They are if S cannot be inverted, or if a factor lies outside all its own link ratios.
    """
    x = np.sqrt(opening)  # (origin, segment), and 0 where there is no link ratio
    y = divide(closing, x, 0.0)
    first = residual_covariance(x, y, separate.factors[chosen], unbiased=unbiased)
    if np.linalg.eigvalsh(correlation_of(first))[0] < _SINGULAR:
        return separate
    estimate, its_covariance = seemingly_unrelated_factors(x, y, first)
    ratios = divide(closing, opening)
    lowest, highest = np.nanmin(ratios, axis=0).clip(min=0), np.nanmax(ratios, axis=0)
    if ((estimate <= lowest) | (estimate >= highest)).any():
        return separate
    factors, covariance = separate.factors.copy(), separate.covariance.copy()
    factor_covariance, block = separate.factor_covariance.copy(), np.ix_(chosen, chosen)
    factors[chosen], factor_covariance[block] = estimate, its_covariance
    covariance[block] = residual_covariance(x, y, estimate, unbiased=unbiased)
    return Period(factors, covariance, factor_covariance, "joint")


def residual_covariance(x: Array, y: Array, factors: Array, *, unbiased: bool) -> Array:
    """S, from the regressions y = f x, with x = sqrt(C[k]) and y = C[k + 1] / x (origin, segment).

    The sums of products are divided by n - 1. The `unbiased` divisor is n - 2 + w, where w is the
    squared cosine between two segments' x. It is not used if it gives no covariance matrix.
    """
    residuals, count = y - factors * x, np.count_nonzero(x, axis=0)
    products, divisor = residuals.T @ residuals, np.sqrt(np.outer(count - 1, count - 1))
    if unbiased:
        covariance = products / (divisor - 1 + correlation_of(x.T @ x) ** 2)
        if np.linalg.eigvalsh(correlation_of(covariance))[0] >= 0:
            return covariance
    return products / divisor


def seemingly_unrelated_factors(x: Array, y: Array, covariance: Array) -> tuple[Array, Array]:
    """f = (sum D S^-1 D)^-1 sum D S^-1 y, over the origins, and its covariance, the first term.

    Each origin brings the segments for which it has a link ratio. The sums are formed in standard
    deviations, so that the segments' units do not matter.
    """
    sigma, correlation = np.sqrt(covariance.diagonal()), correlation_of(covariance)
    size = np.linalg.norm(x, axis=0)
    information, score = np.zeros_like(covariance), np.zeros(len(covariance))
    for has in np.unique(x > 0, axis=0):
        cells, block = np.ix_(((x > 0) == has).all(axis=1), has), np.ix_(has, has)
        precision = np.linalg.inv(correlation[block])
        regressors, responses = (x / size)[cells], (y / sigma)[cells]
        information[block] += precision * (regressors.T @ regressors)
        score[has] += (precision * (regressors.T @ responses)).sum(axis=1)
    inverse, unit = np.linalg.inv(information), sigma / size
    return unit * (inverse @ score), inverse * np.outer(unit, unit)


def mean_squared_errors(
    models: Sequence[MackModel], periods: Sequence[Period], *, product_terms: bool
) -> tuple[Array, Array]:
    """Process and parameter covariances of the ultimates (origin and total, segment, segment).

    From zero at an origin's latest age, with C the projected amounts and elementwise products:

        process[k + 1]   = f f' process[k]   + D S D
        parameter[k + 1] = f f' parameter[k] + Cov(f) C C'

    With `product_terms`, the second f f' has Cov(f) added. For the total, C sums the origins.
    """
    projected = np.array([expected_paths(each.development) for each in models]).T
    process, parameter = np.zeros((2, projected.shape[1] + 1, len(models), len(models)))
    for period, amounts in zip(periods, projected, strict=True):
        carried, roots = np.outer(period.factors, period.factors), np.sqrt(np.abs(amounts))
        added = period.covariance * roots[:, :, None] * roots[:, None, :]
        process = process * carried + np.concatenate([added, added.sum(axis=0, keepdims=True)])
        amounts = np.vstack([amounts, amounts.sum(axis=0)])
        parameter = parameter * (carried + product_terms * period.factor_covariance)
        parameter += period.factor_covariance * amounts[:, :, None] * amounts[:, None, :]
    return process, parameter


def _with_joint_estimates(model: MackModel, periods: Sequence[Period], segment: int) -> MackModel:
    own = model.development.factors
    factors = np.where(np.isfinite(own), [each.factors[segment] for each in periods], own)
    return replace(
        model,
        development=replace(model.development, factors=factors),
        variance=np.array([each.covariance[segment, segment] for each in periods]),
        factor_se=np.sqrt([each.factor_covariance[segment, segment] for each in periods]),
    )


def _common_periods(claims: Mapping[Any, Claims]) -> Periods:
    (first, one), *others = claims.items()
    for key, other in others:
        if difference := period_difference(one.periods, other.periods):
            raise DataError(
                "The multivariate chain ladder needs the same periods in every segment. Of "
                f"{segment_name(first)} and {segment_name(key)}, {difference}"
            )
    if one.periods.developments < 2:
        raise DataError(
            "The multivariate chain ladder needs link ratios, and the triangles have only one "
            "age. Use a method based on premium, such as the expected loss method."
        )
    return one.periods


def _notes(links: Sequence[Period], periods: Periods, has_tails: bool) -> list[str]:
    sentences = {
        "own": "At {}, each segment keeps its own development factor, since a joint estimate is "
        "unstable, meets amounts of zero or less, or would replace a selected factor. The "
        "correlation there is still allowed for.",
        "pooled": "At {}, there are fewer origins than segments. Each segment keeps its own "
        "development factor, and the correlation is that of all development periods together.",
        "none": "No correlation between segments is estimated at {}, so none is allowed for there.",
    }
    bases = np.array([each.basis for each in links])
    notes = [
        text.format(name_ages(bases == basis, periods))
        for basis, text in sentences.items()
        if basis in bases
    ]
    return notes + ["The segments' tails are taken to be independent of each other."] * has_tails

"""Priors on development, and the pieces from which the models state their priors."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayesres.arrays import Array, Mask
from bayesres.bayes.inputs import Symbol
from bayesres.data.claims import Claims
from bayesres.data.periods import Periods
from bayesres.development.factors import Development, develop
from bayesres.development.messages import name_ages
from bayesres.development.pattern import Pattern, check_pattern, exclusion_notes, prior_factors
from bayesres.errors import DataError
from bayesres.notes import warning
from bayesres.settings import check_number

# Each CV is that of a development portion: a development factor minus one.
STATED_CV = 0.25  # for a factor that the actuary supplies
DEFAULT_CV = 2.0  # for a factor read from the default curve
MIN_CV = 1e-4  # a prior any tighter gives the same reserves
MIN_DEVELOPMENT = 1e-6
_CHANCE_CLAIMS = 2
# The prior on the default curve, log((factor - 1) a year) = a + b log(age) + c age.
_CURVE_MEAN = np.array([0.0, -1.5, -0.2])
_CURVE_SD = np.array([3.0, 1.5, 0.3])


@dataclass(frozen=True, eq=False, kw_only=True)
class FactorPrior:
    """The prior on each development portion: the development factor minus one.

    Attributes:
        mean: Its mean (link).
        cv: Its coefficient of variation (link).
        is_stated: The periods where it comes from the pattern, not from the default curve.
        notes: Where it came from.
    """

    mean: Array
    cv: Array
    is_stated: Mask
    notes: list[str]


def check_pattern_prior(pattern: Pattern, pattern_cv: float | None) -> None:
    check_pattern(pattern)
    if pattern_cv is not None:
        check_cv("pattern_cv", pattern_cv)


def check_cv(name: str, cv: float) -> None:
    hint = "Write 20% as 0.2; 0.001 is all but certain, and 10 is vague."
    check_number(name, cv, at_least=0, at_most=1000, hint=hint)


def observed_development(pattern: Pattern, claims: Claims) -> Development:
    """The volume-weighted averages of the cells that the pattern keeps: all a likelihood sees."""
    return develop(replace(pattern, average="volume", curve=None), claims)


def factor_prior(
    pattern: Pattern, pattern_cv: float | None, observed: Development, dispersion: float
) -> FactorPrior:
    """The pattern's judgement where it has any, and elsewhere a loose prior about a smooth curve.

    `dispersion` is the amount that scaled as one claim in fitting the curve.
    """
    claims, notes = observed.claims, exclusion_notes(pattern, observed.claims)
    stated = prior_factors(pattern, claims)[0]
    is_given = ~np.isnan(stated)
    if pattern.average != "volume" or pattern.curve is not None:
        judged = develop(pattern, claims).factors
        is_judged = np.isfinite(judged) & (judged != observed.factors) & ~is_given
        stated = np.where(is_judged, judged, stated)
    is_stated = ~np.isnan(stated)
    cv = np.where(is_stated, STATED_CV, DEFAULT_CV)
    if pattern_cv is not None:
        cv[:] = pattern_cv
    if pattern.cv is not None:
        cv[is_given] = pattern.cv
    if is_stated.any():
        shares = " or ".join(f"{100 * x:.3g}%" for x in np.unique(cv[is_stated]))
        notes.append(
            f"The development factors supplied for {name_ages(is_stated, claims.periods)} are "
            "treated as priors, which the triangle can move. The standard error of each is "
            f"{shares} of the factor minus one."
        )
    notes += _unseen_notes(observed, is_stated)

    opening, incremental = link_totals(observed).clip(min=0) / dispersion
    curve = _default_curve(opening, incremental, claims.periods)
    # Late payments too many for chance must not be explained away by a curve that has died out.
    undeniable = (incremental - _CHANCE_CLAIMS) / np.maximum(opening, 1)
    default = np.maximum(curve, undeniable / 2).clip(min=MIN_DEVELOPMENT)
    mean = np.where(is_stated, stated - 1, default)
    return FactorPrior(mean=mean, cv=cv.clip(min=MIN_CV), is_stated=is_stated, notes=notes)


def link_totals(development: Development) -> Array:
    """The amounts at the start of each period, and its incremental claims, stacked (2, link)."""
    opening = development.opening.sum(axis=0)
    return np.stack([opening, development.closing.sum(axis=0) - opening])


def unit_free(ratios: ArrayLike) -> Array:
    """Ratios rounded to about nine figures, so that they are the same in any currency unit.

    Otherwise their last bits would differ, and the sampler would take another path.
    """
    mantissa, exponent = np.frexp(np.asarray(ratios, dtype=float))
    return np.ldexp(np.round(np.ldexp(mantissa, 30)), exponent - 30)


def informed_normal(
    name: str, mean: Symbol, sd: Symbol, *, estimate: Symbol, precision: Symbol, dims: str | None
) -> Symbol:
    """A Normal(mean, sd) variable, sampled in units of roughly its posterior.

    `estimate` and `precision` say what the data alone would suggest. They change neither the
    prior nor the posterior, only the sampler's axes, so that it copes whether the prior or the
    data is the tighter.
    """
    import pymc as pm

    scale = 1 / pm.math.sqrt(1 / sd**2 + precision)
    gap = estimate - mean
    if not hasattr(gap, "owner") and not np.any(gap):  # PyTensor can loop for ever on 0 / x
        return mean + scale * pm.Normal(f"{name}_", 0, sd / scale, dims=dims)
    shift = scale * precision * gap
    standardised = pm.Normal(f"{name}_", -shift, sd / scale, dims=dims)
    return mean + scale * (shift + standardised)


def _unseen_notes(observed: Development, is_stated: Mask) -> list[str]:
    """A warning of periods that only the default curve speaks for, or an error if all are such."""
    is_seen = observed.opening.any(axis=0)
    unseen = ~is_seen & ~is_stated & observed.links_to_come.any(axis=0)
    if not unseen.any():
        return []
    ages = name_ages(unseen, observed.claims.periods)
    if not is_seen.any():
        raise DataError(
            f"Too little data: there are no link ratios at {ages}. Give the development factors, "
            "as in Pattern(benchmark=[2.5, 1.4, 1.1])."
        )
    return [
        warning(
            f"There are no link ratios at {ages}, so the development factors there rest on a "
            "curve through the other ages.",
            hint="Give Pattern(benchmark=...) if you can.",
        )
    ]


def _default_curve(opening: Array, incremental: Array, periods: Periods) -> Array:
    """Each development portion, from a logistic regression on age with a normal prior.

    Of the claims at a period's end, the incremental ones are binomial with odds of factor - 1.
    """
    from scipy.optimize import minimize
    from scipy.special import expit

    ages = periods.ages()[1:] - periods.period_years / 2
    terms = np.stack([np.ones_like(ages), np.log(ages), ages], axis=-1)
    closing, precision = opening + incremental, 1 / _CURVE_SD**2

    def log_odds(coefficients: Array) -> Array:
        return np.log(periods.period_years) + terms @ coefficients

    def minus_log_posterior(coefficients: Array) -> tuple[float, Array]:
        odds, miss = log_odds(coefficients), coefficients - _CURVE_MEAN
        binomial = incremental @ np.logaddexp(0, -odds) + opening @ np.logaddexp(0, odds)
        slope = (closing * expit(odds) - incremental) @ terms + precision * miss
        return binomial + precision @ miss**2 / 2, slope

    def curvature(coefficients: Array) -> Array:
        share = expit(log_odds(coefficients))
        return terms.T * (closing * share * (1 - share)) @ terms + np.diag(precision)

    best = minimize(
        minus_log_posterior, _CURVE_MEAN, jac=True, hess=curvature, method="trust-exact", tol=1e-6
    )
    # It stops when the objective is flat to rounding. One more step fixes the last digits too,
    # which must be the same in any currency unit.
    coefficients = best.x - np.linalg.solve(best.hess, best.jac)
    return np.exp(log_odds(coefficients).clip(-30, 30))

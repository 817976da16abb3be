"""Priors on development, and the pieces from which the models state their priors."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayesres.arrays import Array, Mask
from bayesres.bayes.inputs import Symbol
from bayesres.data.claims import Claims
from bayesres.development.factors import Development, develop
from bayesres.development.messages import name_links
from bayesres.development.pattern import Pattern, check_pattern, exclusion_notes, prior_factors
from bayesres.errors import DataError
from bayesres.notes import warning
from bayesres.settings import check_number

STATED_CV = 0.25  # of the growth in a factor that the actuary supplies
DEFAULT_CV = 2.0  # of the growth in a factor read from the default curve
LEAST_CV = 1e-4  # a prior any tighter gives the same reserves
LEAST_GROWTH = 1e-6
_CHANCE_CLAIMS = 2
# Where a thin triangle's curve falls back to: log growth a year is a + b log(age) + c age.
_CURVE_MEAN = np.array([0.0, -1.5, -0.2])
_CURVE_SD = np.array([3.0, 1.5, 0.3])


@dataclass(frozen=True, eq=False, kw_only=True)
class GrowthPrior:
    """What is believed of each link's growth, which is its factor less 1.

    Attributes:
        mean: The expected growth (link).
        cv: Its coefficient of variation (link).
        is_stated: The links where it comes from the pattern, not from the default curve.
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


def growth_prior(
    pattern: Pattern, pattern_cv: float | None, observed: Development, dispersion: float
) -> GrowthPrior:
    """The pattern's judgement where it has any, and elsewhere a loose prior about a smooth curve.

    `dispersion` is the amount that counts as one claim in fitting the curve.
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
        sure = " or ".join(f"{100 * x:.3g}%" for x in np.unique(cv[is_stated]))
        notes.append(
            f"The pattern's factors from {name_links(is_stated)} are priors, which the triangle "
            f"can move. The standard error of each is {sure} of its growth."
        )
    notes += _unseen_notes(observed, is_stated)

    before, moved = link_totals(observed).clip(min=0) / dispersion
    curve = _smooth_growth(before, moved, claims)
    # Late payments too many for chance must not be explained away by a curve that has died out.
    undeniable = (moved - _CHANCE_CLAIMS) / np.maximum(before, 1)
    default = np.maximum(curve, undeniable / 2).clip(min=LEAST_GROWTH)
    mean = np.where(is_stated, stated - 1, default)
    return GrowthPrior(mean=mean, cv=cv.clip(min=LEAST_CV), is_stated=is_stated, notes=notes)


def link_totals(development: Development) -> Array:
    """The amounts at the start of each link, and their movement over it, stacked (2, link)."""
    before = development.before.sum(axis=0)
    return np.stack([before, development.after.sum(axis=0) - before])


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
    shift = scale * precision * (estimate - mean)
    standardised = pm.Normal(f"{name}_", -shift, sd / scale, dims=dims)
    return mean + scale * (shift + standardised)


def _unseen_notes(observed: Development, is_stated: Mask) -> list[str]:
    """A warning of links that only the default curve speaks for, or a refusal if all are such."""
    is_seen = observed.before.any(axis=0)
    unseen = ~is_seen & ~is_stated & observed.links_to_come.any(axis=0)
    if not unseen.any():
        return []
    if not is_seen.any():
        raise DataError(
            f"Too little data: no claims have been seen to develop from {name_links(unseen)}. "
            "Give the factors, as in Pattern(benchmark=[2.5, 1.4, 1.1])."
        )
    return [
        warning(
            f"There are no claims to measure development from {name_links(unseen)}, so the "
            "factors there rest on a curve through the other ages. Give a benchmark if you can."
        )
    ]


def _smooth_growth(before: Array, moved: Array, claims: Claims) -> Array:
    """A curve through the growth by age, fitted as a penalised logistic regression."""
    periods = claims.periods
    ages = periods.ages()[1:] - periods.period_years / 2
    terms = np.stack([np.ones_like(ages), np.log(ages), ages], axis=-1)
    coefficients = _CURVE_MEAN
    for _ in range(100):  # Newton's method
        growth = periods.period_years * np.exp((terms @ coefficients).clip(-30, 30))
        share = growth / (1 + growth)
        expected = (before + moved) * share
        slope = (moved - expected) @ terms - (coefficients - _CURVE_MEAN) / _CURVE_SD**2
        curvature = terms.T * (expected * (1 - share)) @ terms + np.diag(1 / _CURVE_SD**2)
        step = np.linalg.solve(curvature, slope)
        change = np.abs(terms @ step).max(initial=0.0)
        if change < 1e-12:
            break
        coefficients = coefficients + step / max(change, 1.0)  # a longer step could overshoot
    return growth

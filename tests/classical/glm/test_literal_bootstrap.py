"""The bootstrap as England and Verrall describe it, one pseudo triangle at a time."""

from dataclasses import replace

import numpy as np
import pytest

import bayesres as br
from bayesres.development.factors import develop
from bayesres.stochastic.odp import fit_odp
from bayesres.stochastic.odp_simulation import simulate_odp


def development_factors(cumulative):
    both = ~np.isnan(cumulative[:, 1:])
    return cumulative[:, 1:].sum(axis=0, where=both) / cumulative[:, :-1].sum(axis=0, where=both)


def fitted_increments(cumulative):
    factors, fitted = development_factors(cumulative), cumulative.copy()
    for age in reversed(range(len(factors))):
        later = ~np.isnan(fitted[:, age + 1])
        fitted[later, age] = fitted[later, age + 1] / factors[age]
    return np.diff(fitted, prepend=0)


def future_increments(cumulative):
    square = cumulative.copy()
    for age, factor in enumerate(development_factors(cumulative)):
        unknown = np.isnan(square[:, age + 1])
        square[unknown, age + 1] = square[unknown, age] * factor
    return np.where(np.isnan(cumulative), np.diff(square, prepend=0), 0)


def literal_bootstrap(cumulative, draws, rng):
    fitted = fitted_increments(cumulative)
    residuals = (np.diff(cumulative, prepend=0) - fitted) / np.sqrt(fitted)
    residuals = residuals[~np.isnan(residuals)]
    n, p = len(residuals), sum(cumulative.shape) - 1
    phi = (residuals**2).sum() / (n - p)
    adjusted = residuals * np.sqrt(n / (n - p))
    for _ in range(draws):
        pseudo = fitted + rng.choice(adjusted, fitted.shape) * np.sqrt(fitted)
        means = future_increments(pseudo.cumsum(axis=1))
        yield np.sign(means) * rng.gamma(np.abs(means) / phi, phi)


@pytest.mark.parametrize("sample", ["taylor-ashe", "commercial-auto", "merz-wuthrich-2008"])
def test_the_same_residuals_give_the_projections_of_whole_pseudo_triangles(sample):
    claims, draws = br.sample(sample).claims(), 25
    model, fitted = fit_odp(develop(br.Pattern(), claims)), fitted_increments(claims.cumulative)
    rng = np.random.default_rng(1)
    residuals = rng.choice(model.residuals[~np.isnan(model.residuals)], (draws, *fitted.shape))
    errors = residuals * np.sqrt(fitted)
    columns = iter(errors.T)

    def these_errors(means, draws):
        return next(columns)[: len(means)]

    no_process_error = replace(model, dispersion=0.0)
    fast = simulate_odp(no_process_error, these_errors, draws, rng, linear=False)
    literal = [future_increments((fitted + each).cumsum(axis=1)) for each in errors]
    assert fast == pytest.approx(np.array(literal), rel=1e-8)


def test_the_distribution_is_that_of_the_literal_bootstrap():
    triangle, draws = br.sample("taylor-ashe"), 6000
    cells = list(literal_bootstrap(triangle.measures["paid"], draws, np.random.default_rng(1)))
    literal = np.sum(cells, axis=-1)
    fast = br.Bootstrap().fit(triangle, draws=40_000, seed=1).draws["reserve"].values
    literal, fast = (np.column_stack([each, each.sum(axis=1)])[:, 1:] for each in (literal, fast))
    # The Monte Carlo errors are 1.4% of the standard deviation for a mean, about 1.3% for a
    # standard deviation, and at most 4% of it for these percentiles.
    sd = literal.std(axis=0)
    assert (abs(fast.mean(axis=0) - literal.mean(axis=0)) < 0.07 * sd).all()
    assert fast.std(axis=0) == pytest.approx(sd, rel=0.06)
    levels = [5, 50, 95]
    ours, theirs = np.percentile(fast[:, -1], levels), np.percentile(literal[:, -1], levels)
    assert ours == pytest.approx(theirs, abs=0.16 * sd[-1])

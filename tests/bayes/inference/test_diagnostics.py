import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bayesres.bayes.inference.compatibility import import_pymc
from bayesres.bayes.inference.diagnostics import diagnose, effective_size, r_hat_and_ess, split
from bayesres.bayes.inference.sampler import Chains

import_pymc()  # which loads ArviZ quietly
az = pytest.importorskip("arviz")


def autoregression(memory, seed=0, length=1000):
    return signal.lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=(4, length)))


def check(x, divergences=0, kept=4000):
    diverging = np.arange(x.size).reshape(x.shape) < divergences
    chains = Chains({"x": x, "fixed": np.ones_like(x)}, {"diverging": diverging})
    return diagnose(chains, autoregression(0, seed=9), kept, 1)


@given(st.floats(-0.5, 0.9), st.integers(0, 99), st.sampled_from([1, 12]), st.integers(500, 503))
def test_r_hat_and_effective_sizes_are_arvizs(memory, seed, decimals, length):
    draws = np.exp(autoregression(memory, seed, length) / 3).round(decimals)  # rounding makes ties
    r_hat, bulk = r_hat_and_ess(draws[None])[:, 0]
    assert r_hat == pytest.approx(az.rhat(draws), rel=1e-9)
    assert bulk == pytest.approx(az.ess(draws, method="bulk"), rel=1e-6)
    assert effective_size(split(draws)) == pytest.approx(az.ess(draws, method="mean"), rel=1e-6)


def test_independent_draws_pass_even_beside_a_constant():
    assert check(autoregression(0)).converged


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x + np.array([[0.5], [0], [0], [0]]),
        lambda x: x * np.array([[2], [1], [1], [1]]),
        lambda x: x + np.linspace(0, 1, 1000),
        lambda x: autoregression(0.95),
        lambda x: np.arange(4.0)[:, None] + 0 * x,
    ],
    ids=["a chain apart", "a chain wider", "a drift", "slow mixing", "stuck chains"],
)
def test_bad_chains_fail(spoil):
    assert not check(spoil(autoregression(0))).converged


def test_one_divergence_fails():
    assert not check(autoregression(0), divergences=1).converged


@pytest.mark.parametrize("kept", [25, 4000])
def test_the_monte_carlo_error_is_that_of_the_draws_kept(kept):
    error = check(autoregression(0), kept=kept).monte_carlo_error
    assert error == pytest.approx(kept**-0.5, rel=0.08)

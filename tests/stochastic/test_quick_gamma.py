"""The quick gamma noise beside SciPy's exact distribution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bayesres.stochastic.distributions import in_blocks, ratio_noise
from bayesres.stochastic.quick_gamma import gamma_surprise

DRAWS = 2_000_000


@pytest.mark.parametrize("variance", [1e-12, 0.01, 0.3, 1, 1.01, 4, 50])
def test_the_moments_and_the_percentiles_are_the_gammas(variance):
    drawn = gamma_surprise(np.float32([variance]), (DRAWS,), np.random.default_rng(1)).astype(float)
    sd, levels = variance**0.5, [0.005, 0.05, 0.5, 0.75, 0.95, 0.995]
    assert abs(drawn.mean()) < 4 * sd / DRAWS**0.5
    # A gamma's excess kurtosis is 6 times this variance.
    assert drawn.var() == pytest.approx(
        variance, rel=0.001 + 4 * ((2 + 6 * variance) / DRAWS) ** 0.5
    )
    exact = stats.gamma.ppf(levels, 1 / variance, scale=variance) - 1
    assert np.quantile(drawn, levels) == pytest.approx(exact, rel=0.025, abs=0.02 * sd)


@given(st.floats(0, 1e6), st.floats(0, 1e6), st.floats(0, 1))
def test_a_link_ratio_is_finite_and_never_negative(factor, sd, floor):
    noise = ratio_noise(
        factor, np.array(sd * (factor > 1e-6)), floor, np.random.default_rng(1), 200
    )
    assert np.isfinite(noise).all()
    if sd < 1e4 * factor:  # beyond that, the variance cannot be had above zero
        assert (factor + noise >= 0).all()
    assert noise.any() <= (sd > 0)


@given(st.lists(st.booleans(), max_size=30), st.integers(20, 100_000))
def test_the_blocks_hold_each_chosen_origin_once(chosen, draws):
    rows = [row for block in in_blocks(np.array(chosen), draws) for row in range(30)[block]]
    assert rows == list(np.flatnonzero(chosen))

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bayesres.bayes.models.dynamic.zero_inflated_nig import ZeroInflatedNIG


def lumpy(shape, skew, size=()):
    mean = np.full(size, 5.0)
    return ZeroInflatedNIG(
        events=1.0, chance=1 - 1 / np.e, mean=mean, variance=9.0, shape=shape, skew=skew
    )


def scipys(shape, skew):
    """The normal inverse Gaussian of this shape and skew, incremental to mean 5 and variance 9."""
    a = shape / np.sqrt(1 - skew**2)
    mean, variance = stats.norminvgauss.stats(a, skew * a)
    scale = 3 / np.sqrt(variance)
    return stats.norminvgauss(a, skew * a, loc=5 - scale * mean, scale=scale)


@given(shape=st.floats(0.05, 50), skew=st.floats(-0.9, 0.9), movement=st.floats(0.1, 20))
def test_the_density_is_within_one_percent_of_scipys(shape, skew, movement):
    exact = np.log(1 - 1 / np.e) + scipys(shape, skew).logpdf(movement)
    assert lumpy(shape, skew).log_density(movement, np) == pytest.approx(exact, abs=0.01)


def test_a_zero_has_the_poisson_chance_of_no_event():
    assert lumpy(2.0, 0.5).log_density(0.0, np) == pytest.approx(stats.poisson.logpmf(0, 1))


def test_draws_follow_the_same_distribution():
    draws = lumpy(2.0, 0.6, size=200_000).draw(np.random.default_rng(1))
    points = np.array([1.0, 3.0, 5.0, 9.0, 15.0])
    below = (draws[draws != 0][:, None] < points).mean(axis=0)
    assert np.mean(draws == 0) == pytest.approx(1 / np.e, abs=0.005)
    assert below == pytest.approx(scipys(2.0, 0.6).cdf(points), abs=0.005)

"""`Reserves.loo`, and the pointwise log-likelihoods behind it."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import bayesres as br
from bayesres.bayes.inference.compatibility import import_pymc

pytestmark = pytest.mark.filterwarnings("ignore:.*(Pareto|shape parameter)")

pm = import_pymc()
AUTO = br.sample("commercial-auto")
SEEN = np.random.default_rng(1).normal(1, 1, 30)


@dataclass(frozen=True)
class Mean(br.BayesianMethod):
    def inputs(self, claims):
        return br.Inputs(data={"seen": SEEN})

    @staticmethod
    def build(data):
        pm.Normal("noise", pm.Normal("level"), observed=data["seen"])

    def simulate(self, claims, inputs, parameters, rng):
        (level,) = parameters.values()
        return br.Projection(draws=np.multiply.outer(level, np.ones(claims.periods.shape)))


def pointwise(found):
    return found["loo_i"] if hasattr(found, "loo_i") else found.elpd_i  # ArviZ 0.23, and 1


def log_likelihood(method, triangle, **parameters):
    claims = triangle.claims()
    draws = {name: np.array([values], dtype=float) for name, values in parameters.items()}
    return method.log_likelihood(claims, method.inputs(claims), draws)[0]


def test_a_users_model_has_the_closed_form_score_and_so_does_its_saved_result(tmp_path):
    # Without one of the n observations, the level is Normal(sum of the others / n, 1 / n).
    exact = stats.norm.logpdf(SEEN, (SEEN.sum() - SEEN) / 30, np.sqrt(1 + 1 / 30))
    result = Mean().fit(AUTO, draws=8000, seed=1)
    scores = pointwise(result.loo()).values
    assert scores == pytest.approx(exact, abs=0.06)  # the largest Monte Carlo error is 0.012
    result.save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    with pytest.raises(br.SettingError, match=r"loo\(method="):
        loaded.loo()
    assert np.array_equal(pointwise(loaded.loo(method=Mean())), scores)


@pytest.mark.parametrize(
    ("method", "cells"),
    [
        (br.BayesODP(), 55),
        (br.BayesCapeCod(), 55),
        (br.BayesChainLadder(), 45),
        (br.BayesCSR(), 55),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_our_models_score_each_cell_also_once_saved(method, cells, tmp_path):
    result = method.fit(AUTO, draws=20, seed=1)
    result.save(tmp_path / "fit.nc")
    scores = pointwise(br.load(tmp_path / "fit.nc").loo())
    assert scores.equals(pointwise(result.loo()))
    assert np.isfinite(scores).sum() == cells
    assert AUTO.periods.cell(2, 3) in scores["observation"]


SMALL = br.Triangle.from_array(
    [[10, 16, 18], [12, 22], [14]], cumulative=True, exposure=[20, 30, 40]
)


def test_the_odp_log_likelihood_is_poisson_in_units_of_the_dispersion():
    found = log_likelihood(
        br.BayesODP(dispersion=2), SMALL, ultimate=[20, 25, 30], pattern=[0.5, 0.9, 1]
    )
    means = np.outer([20, 25, 30], [0.5, 0.4, 0.1])
    expected = stats.poisson.logpmf(SMALL.claims().incremental / 2, means / 2) - np.log(2)
    np.testing.assert_allclose(found, expected)


def test_the_chain_ladders_log_likelihood_is_normal_given_the_opening_amount():
    found = log_likelihood(br.BayesChainLadder(), SMALL, factor=[1.7, 1.1], variance=[0.3, 0.2])
    amounts = SMALL.claims().cumulative
    opening = amounts[:, :-1]
    expected = stats.norm.logpdf(
        amounts[:, 1:], opening * [1.7, 1.1], np.sqrt(opening * [0.3, 0.2])
    )
    np.testing.assert_allclose(found[:, 1:], expected)
    assert np.isnan(found[:, 0]).all()


def test_the_csr_log_likelihood_is_lognormal():
    level, pattern, sigma = np.array([[-0.1, -0.2, -0.3], [-0.6, -0.1, 0], [0.3, 0.2, 0.1]])
    found = log_likelihood(
        br.BayesCSR(), SMALL, log_loss_ratio=level, log_pattern=pattern, sigma=sigma, speed_up=0.1
    )
    median = SMALL.exposure[:, None] * np.exp(level[:, None] + np.outer([1, 0.9, 0.81], pattern))
    expected = stats.lognorm.logpdf(SMALL.claims().cumulative, sigma, scale=median)
    np.testing.assert_allclose(found, expected)


def test_a_negative_increment_is_left_out_with_a_warning():
    result = br.BayesODP().fit(br.sample("raa"), draws=20, seed=1)  # 1982 falls by 103
    with pytest.warns(br.BayesresWarning, match="left out of the cross-validation: 1"):
        assert pointwise(result.loo()).size == 54


def own(build):
    return type("Own", (Mean,), {"build": staticmethod(build)})()


def hidden(data):
    level = pm.Deterministic("level", pm.Normal("level_"))
    pm.Normal("noise", level, observed=data["seen"])


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (br.Mack(), "has no posterior"),
        (br.BayesBF(), "fits the pattern first"),
        (br.BayesODP(pattern=br.Pattern(exclude=[(1990, 2)])), "1990.* missing or excluded"),
        (own(lambda data: pm.Normal("level")), "no variable has `observed=`"),
        (own(hidden), "needs level_"),
    ],
)
def test_a_model_without_a_pointwise_likelihood_says_why(method, reason):
    with pytest.raises(br.SettingError, match=reason):
        method.fit(AUTO, draws=20, seed=1).loo()


def test_a_prior_predictive_or_another_methods_fit_is_not_cross_validated():
    with pytest.raises(br.SettingError, match="not fitted"):
        br.BayesODP().prior_predictive(AUTO, draws=20, seed=1).loo()
    with pytest.raises(br.SettingError, match="with these settings"):
        br.BayesODP().fit(AUTO, draws=20, seed=1).loo(method=br.BayesODP(cv=0.1))

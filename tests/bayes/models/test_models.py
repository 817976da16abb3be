"""Each model against its references."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesres as br
from benchmarks import convergence, prior_calibration

pytestmark = pytest.mark.filterwarnings("error")

AUTO, TAYLOR_ASHE = br.sample("commercial-auto"), br.sample("taylor-ashe")
AUTO_CHAIN_LADDER = 6576.44
BENCHMARK = [2.0, 1.4, 1.2, 1.1, 1.05, 1.03, 1.02, 1.01, 1.005]
SHARES = [0.5, 0.3, 0.15, 0.05]
TEXTBOOK = [br.BayesODP(), br.BayesChainLadder(), br.BayesBF(loss_ratio=0.7), br.BayesCapeCod()]


def each(methods):
    return pytest.mark.parametrize("method", methods, ids=lambda method: method.name)


def total(method, triangle=AUTO):
    result = method.fit(triangle, seed=1)
    assert result.diagnostics is None or result.diagnostics.converged
    return result.summary().loc["Total"]


def changed(triangle, paid, scale=1):
    exposure = triangle.exposure * scale
    return br.Triangle.from_array(paid, cumulative=True, exposure=exposure, origins=AUTO.origins)


@pytest.mark.parametrize("priors", [{}, {"cv": 100, "pattern_cv": 100}], ids=["default", "vague"])
def test_bayes_odp_has_the_published_mean_and_spread_on_taylor_ashe(priors):
    found = total(br.BayesODP(**priors), TAYLOR_ASHE)
    assert found["reserve"] == pytest.approx(18.68e6, rel=0.03)
    assert found["se"] == pytest.approx(2.99e6, rel=0.08)


def test_vague_bayes_odp_has_the_published_mean_and_spread_on_raa():
    found = total(br.BayesODP(cv=100, pattern_cv=100), br.sample("raa"))
    assert found["reserve"] == pytest.approx(52_135, rel=0.03)
    assert found["se"] == pytest.approx(17_613, rel=0.08)


@pytest.mark.parametrize(
    ("sample", "reserve", "se"),
    [("taylor-ashe", 18_680_856, 2_447_095), ("commercial-auto", AUTO_CHAIN_LADDER, 1442)],
)
def test_a_vague_bayes_chain_ladder_has_macks_published_results(sample, reserve, se):
    found = br.BayesChainLadder(pattern_cv=100).fit(br.sample(sample), draws=16_000, seed=1)
    assert list(found.summary().loc["Total", ["reserve", "se"]]) == pytest.approx(
        [reserve, se], 0.03
    )


@each([br.BayesChainLadder(), br.BayesODP(cv=100)])
@pytest.mark.parametrize("flat_from", [9, 5], ids=["as it is", "with flat late development"])
def test_a_tight_benchmark_gives_the_benchmarks_reserve(method, flat_from):
    paid = AUTO.claims().cumulative.copy()
    paid[:, flat_from:] = 0 * paid[:, flat_from:] + paid[:, [flat_from]]
    triangle = changed(AUTO, paid)
    expected = triangle.claims().latest @ (np.cumprod([1, *BENCHMARK[::-1]]) - 1)
    tight = replace(method, pattern=br.Pattern(benchmark=BENCHMARK, cv=0.001))
    assert total(tight, triangle)["reserve"] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("method", "reference"),
    [
        (br.BayesBF(loss_ratio=0.7, cv=0.001), 5514.61),
        (br.BayesBF(loss_ratio=0.7, cv=0), 5514.61),
        (br.BayesBF(loss_ratio=0.7, cv=100), AUTO_CHAIN_LADDER),
        (br.BayesCapeCod(spread=100), AUTO_CHAIN_LADDER),
    ],
    ids=["tight BF", "certain BF", "vague BF", "Cape Cod with a very large spread"],
)
def test_the_limits_are_the_classical_reserves(method, reference):
    assert total(method)["reserve"] == pytest.approx(reference, rel=0.03)


@pytest.mark.parametrize("trend", [0, 0.05])
def test_bayes_cape_cod_without_spread_is_the_additive_method(trend):
    reference = total(br.Additive(trend=trend))["reserve"]
    assert total(br.BayesCapeCod(spread=0, trend=trend))["reserve"] == pytest.approx(
        reference, 0.03
    )


def test_a_tight_loss_ratio_has_no_say_in_the_pattern():
    low, high = (br.BayesBF(loss_ratio=x, cv=0.001).fit(AUTO, seed=1) for x in (0.4, 1.2))
    assert high.details["factor"].values == pytest.approx(low.details["factor"].values, abs=0.01)
    assert high.expected.sum() == pytest.approx(3 * low.expected.sum(), rel=0.02)


def test_errors_common_to_the_loss_ratios_widen_the_total_where_claims_say_little():
    pattern = br.Pattern(benchmark=BENCHMARK, cv=0.001)
    method = br.BayesBF(loss_ratio=0.7, pattern=pattern)
    for correlation in (0, 0.5):
        prior = replace(method, correlation=correlation).prior_predictive(AUTO, draws=2000, seed=1)
        ratios = prior.posterior["prior"]["loss_ratio"].values[0]
        assert ratios.mean() == pytest.approx(0.7, rel=0.02)
        assert ratios.std() == pytest.approx(0.7 * 0.2, rel=0.05)
        between = np.corrcoef(np.log(ratios.T))[np.triu_indices(10, 1)]
        assert between.mean() == pytest.approx(correlation, abs=0.04)


def test_the_credibility_weight_blends_the_chain_ladder_with_the_prior():
    pattern = br.Pattern(benchmark=BENCHMARK, cv=0.001)
    result = br.BayesBF(loss_ratio=0.5, correlation=0, pattern=pattern).fit(AUTO, seed=1)
    own = AUTO.claims().latest * np.cumprod([1, *BENCHMARK[::-1]]) / AUTO.exposure
    weight = result.details["credibility"].values
    blend = weight * own + (1 - weight) * 0.5
    assert result.details["loss_ratio"].values == pytest.approx(blend, rel=0.01)
    assert 0.1 < weight[-1] < weight[0] < 0.9


def test_origins_without_a_loss_ratio_take_the_chain_ladder():
    ratios = {1996: 0.5, 1997: 0.5}
    result = br.BayesBF(loss_ratio=ratios, cv=0.001).fit(AUTO, seed=1)
    reference = total(br.BornhuetterFerguson(loss_ratio=ratios))["reserve"]
    assert result.expected.sum() == pytest.approx(reference, rel=0.03)
    assert result.details["credibility"].values == pytest.approx([1] * 8 + [0, 0], abs=0.001)


def test_bayes_bf_without_a_loss_ratio_says_that_it_took_cape_cods():
    assert any(
        "Cape Cod loss ratio of 73." in note for note in br.BayesBF().fit(AUTO, seed=1).notes
    )


def planted(spread):
    """Twenty origins of Poisson counts, and the log loss ratios behind them."""
    rng, premium = np.random.default_rng(3), np.full(20, 4000.0)
    log_ratios = rng.normal(0, spread, 20)
    counts = rng.poisson(np.outer(0.7 * premium * np.exp(log_ratios), SHARES))
    known = np.where(np.add.outer(range(20), range(4)) < 20, counts, np.nan)
    return br.Triangle.from_array(known, cumulative=False, exposure=premium), log_ratios


@pytest.mark.parametrize("spread", [0.06, 0.4])
def test_bayes_cape_cod_learns_the_spread(spread):
    triangle, log_ratios = planted(spread)
    learned = br.BayesCapeCod().fit(triangle, seed=1).details["spread"]
    assert learned == pytest.approx(log_ratios.std(), rel=0.5)


@pytest.mark.parametrize("spread", [0, 0.02, 0.06, 0.4])
def test_bayes_cape_cods_spread_is_the_posterior_mean_by_quadrature(spread):
    """With thousands of claims an origin, each log loss ratio is observed with a normal error."""
    triangle, _ = planted(spread)
    claims = triangle.claims()
    seen = np.log(claims.latest / (triangle.exposure * np.cumsum(SHARES)[claims.latest_index]))
    alike = (np.eye(20) + 0.8 ** np.abs(np.subtract.outer(range(20), range(20)))) / 2
    grid = np.geomspace(1e-3, 3, 400)
    weights = stats.norm.pdf(np.log(grid), np.log(0.15), 0.8) * [
        stats.multivariate_normal.pdf(
            seen - seen.mean(), cov=1 + sd**2 * alike + np.diag(1 / claims.latest)
        )
        for sd in grid
    ]
    learned = br.BayesCapeCod(dispersion=1).fit(triangle, seed=1).details["spread"]
    assert learned == pytest.approx(np.average(grid, weights=weights), rel=0.05)


def test_bayes_csr_has_meyers_published_results_for_group_353():
    result = br.BayesCSR().fit(AUTO, draws=10_000, seed=1)
    found = result.summary().loc["Total"]
    assert found["ultimate"] == pytest.approx(37_597, rel=0.005)
    assert found["se"] == pytest.approx(2401, rel=0.08)


@each([*TEXTBOOK, br.BayesCSR()])
def test_scaling_claims_and_premium_scales_every_draw(method):
    scaled = method.fit(changed(AUTO, AUTO.claims().cumulative * 1000, 1000), seed=1)
    expected = 1000 * method.fit(AUTO, seed=1).draws["reserve"].values
    np.testing.assert_allclose(scaled.draws["reserve"], expected, rtol=1e-6, atol=1e-3)


@each([*TEXTBOOK, br.BayesCSR()])
def test_excluded_increments_stay_out_of_the_likelihood(method):
    paid = AUTO.claims().cumulative.copy()
    paid[2, 1] *= 3
    method = replace(method, pattern=br.Pattern(exclude=[(1990, 2), (1990, 3)]))
    spoiled = method.fit(changed(AUTO, paid), seed=1)
    assert np.array_equal(spoiled.simulated, method.fit(AUTO, seed=1).simulated)
    assert any("leaves out 2" in note for note in spoiled.notes)


@each([br.BayesODP(), br.BayesChainLadder(), br.BayesCSR()])
def test_a_tail_adds_its_growth_and_its_uncertainty(method):
    def with_tail(se):
        return total(replace(method, pattern=br.Pattern(tail=1.1, tail_se=se)))

    sure, unsure = with_tail(0), with_tail(0.05)
    assert sure["ultimate"] == pytest.approx(1.1 * total(method)["ultimate"], rel=0.005)
    added = np.sqrt(unsure["se"] ** 2 - sure["se"] ** 2)
    assert added == pytest.approx(0.05 * sure["ultimate"] / 1.1, rel=0.2)


def test_a_tight_bayes_bf_with_a_tail_is_the_classical_one():
    settings = {"loss_ratio": 0.5, "pattern": br.Pattern(tail=1.2, tail_se=0.01)}
    reference = total(br.BornhuetterFerguson(**settings))["reserve"]
    assert total(br.BayesBF(cv=0.001, **settings))["reserve"] == pytest.approx(reference, rel=0.03)


def test_another_average_becomes_the_prior():
    pattern = br.Pattern(average="simple")
    reference = total(br.ChainLadder(pattern=pattern), br.sample("raa"))["reserve"]
    tight = br.BayesChainLadder(pattern=pattern, pattern_cv=0.001)
    assert total(tight, br.sample("raa"))["reserve"] == pytest.approx(reference, rel=0.03)


@each([br.BayesODP(), br.BayesChainLadder()])
def test_prior_factors_have_the_mean_and_the_error_that_were_stated(method):
    method = replace(method, pattern=br.Pattern(benchmark=BENCHMARK, cv=0.2))
    growth = method.prior_predictive(AUTO, seed=1).posterior["prior"]["factor"].values[0] - 1
    assert growth.mean(axis=0) == pytest.approx(np.subtract(BENCHMARK, 1), rel=0.03)
    assert growth.std(axis=0) / growth.mean(axis=0) == pytest.approx(np.full(9, 0.2), rel=0.1)


@each([*TEXTBOOK, br.BayesCSR()])
def test_replicated_past_cells_surround_the_real_ones(method):
    past = method.posterior_predictive(method.fit(AUTO, seed=1), seed=1)
    low, high = np.quantile(past["replicated"], [0.05, 0.95], axis=(0, 1))
    known = ~np.isnan(low)
    assert known.sum() >= 45
    assert not (known & ~AUTO.periods.past).any()
    assert ((low <= past["observed"]) & (past["observed"] <= high)).values[known].mean() > 0.75
    assert np.median((high - low)[known]) < 2000


@pytest.mark.parametrize("name", prior_calibration.MODELS)
@pytest.mark.filterwarnings("ignore::bayesres.BayesresWarning")
def test_intervals_are_calibrated_on_data_simulated_from_the_prior(name):
    found = prior_calibration.percentiles(name, 40, 1, AUTO.as_of(-5))
    assert stats.kstest(found / 100, "uniform").pvalue > prior_calibration.MIN_P_VALUE
    assert np.mean(np.abs(found - 50) < 45) >= 0.75


@pytest.mark.parametrize("name", convergence.MODELS)
def test_real_triangles_converge(name, cas_folder):
    cases = list(convergence.squares(cas_folder / "meyers-200.csv", every=40))
    table, totals = convergence.fit_all(name, cases, 100)
    assert table["converged"].all()
    assert np.isfinite(totals).all()

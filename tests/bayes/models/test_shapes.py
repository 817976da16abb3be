"""Each model on the shapes that real triangles have, and on settings that make no sense."""

from dataclasses import replace

import numpy as np
import pytest

import bayesres as br

pytestmark = pytest.mark.filterwarnings("error")

POISSON = [br.BayesODP(), br.BayesBF(loss_ratio=0.5), br.BayesCapeCod()]
MODELS = [*POISSON, br.BayesChainLadder(), br.BayesCSR()]
FALLING = [6, 5, 4, 3, 2, 1]


def each(methods):
    return pytest.mark.parametrize("method", methods, ids=lambda method: method.name)


def book(shares=FALLING, origins=6, *, noise=0.01, sizes=1, step=1, last=None, blank=(), **options):
    """A triangle at a loss ratio of 50%, and each origin's expected reserve."""
    premium = 100.0 * (5 + np.arange(origins)) * sizes
    means = np.outer(premium / 2, np.divide(shares, np.sum(shares)))
    amounts = (means * np.random.default_rng(1).normal(1, noise, means.shape)).cumsum(axis=1)
    origin, age = np.indices(means.shape)
    amounts[origin * step + age > (origins * step - 1 if last is None else last)] = np.nan
    for cell in blank:
        amounts[cell] = np.nan
    triangle = br.Triangle.from_array(amounts, cumulative=True, exposure=premium, **options)
    return triangle, means.sum(axis=1, where=triangle.claims().to_come())


def with_row(triangle, origin, amount):
    paid = triangle.claims().cumulative.copy()
    paid[origin] = 0 * paid[origin] + amount
    return br.Triangle.from_array(paid, cumulative=True, exposure=triangle.exposure)


SHAPES = {
    "more origins than ages": book([4, 2, 1], origins=8),
    "more ages than origins": book(origins=4, last=6),
    "gaps in a corner and a diagonal": book(
        origins=8, blank=[(0, 0), (0, 1), (1, 0), (2, 2), (3, 1)]
    ),
    "a missing latest cell": book(blank=[(3, 2)]),
    "a period with no business": book(sizes=np.array([1, 1, 0, 1, 1, 1])),
    "flat late development": book([6, 3, 1, 0, 0, 0]),
    "no noise": book(noise=0),
    "quarterly development": book(range(8, 0, -1), 4, step=4, last=13, development_grain="quarter"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_bayes_csr_has_the_expected_reserve_in_the_middle_of_its_wide_range(shape):
    triangle, reserves = SHAPES[shape]
    low, high = br.BayesCSR().fit(triangle, seed=1).summary().loc["Total", ["p25", "p75"]]
    assert low < reserves.sum() < high


def test_bayes_csr_warns_where_its_prior_sets_the_scatter():
    def is_warned(triangle):
        return any("too small" in note for note in br.BayesCSR().inputs(triangle.claims()).notes)

    assert is_warned(book()[0])
    assert not is_warned(br.sample("commercial-auto"))


@each(MODELS[:4])
@pytest.mark.parametrize("shape", SHAPES)
def test_nearly_noiseless_claims_are_completed(method, shape):
    triangle, reserves = SHAPES[shape]
    result = method.fit(triangle, seed=1)
    medians = result.summary()["p50"].to_numpy()[:-1]
    assert medians == pytest.approx(reserves, abs=0.04 * reserves.max())


@each(MODELS)
def test_a_sparse_monthly_triangle_converges_near_the_chain_ladder(method):
    rng, shares = np.random.default_rng(2), 0.15 * 0.85 ** np.arange(36)
    past = np.add.outer(range(36), range(36)) < 36
    amounts = np.where(past, rng.gamma(rng.poisson(12 * shares, (36, 36)), 1000), np.nan)
    premium = np.full(36, 24_000)
    triangle = br.Triangle.from_array(amounts, cumulative=False, exposure=premium, grain="month")
    result = method.fit(triangle, draws=500, seed=1)
    assert result.diagnostics.converged
    low, high = result.summary().loc["Total", ["p10", "p90"]]
    assert low < br.ChainLadder().fit(triangle).expected.sum() < high


@each(POISSON)
def test_an_origin_without_claims_yet_is_reserved_for_from_its_premium(method):
    triangle, reserves = book(noise=0.3)
    result = replace(method, dispersion=100).fit(with_row(triangle, -1, 0), seed=1)
    assert 0.3 * reserves[-1] < result.estimate["reserve"][-1] < reserves[-1]


@each(MODELS[3:])
def test_a_zero_reserve_for_an_origin_without_claims_gets_a_warning(method):
    result = method.fit(with_row(book()[0], -1, 0), seed=1)
    assert result.estimate["reserve"][-1] == 0
    assert any(note.startswith("Warning: There are no claims yet") for note in result.notes)


@each(POISSON[1:])
def test_premium_carries_the_youngest_origin_past_a_first_column_of_zeros(method):
    triangle, reserves = book([0, 5, 4, 3, 2, 1], noise=0.05)
    assert method.fit(triangle, seed=1).estimate["reserve"].values == pytest.approx(reserves, 0.15)


@each(POISSON)
def test_the_poisson_models_warn_of_the_falls_that_they_ignore(method):
    result = method.fit(book([6, 5, -2, 3, -1, 1])[0], seed=1)
    assert any(
        note.startswith("Warning: Incremental claims at 24–36 and 48–60 months")
        for note in result.notes
    )


@each(MODELS[3:])
def test_the_other_models_project_falls(method):
    triangle, reserves = book([6, 5, -2, 3, -1, 1], origins=10)
    assert method.fit(triangle, seed=1).expected.sum() == pytest.approx(reserves.sum(), rel=0.05)


def test_a_range_without_scatter_gets_a_warning():
    notes = br.BayesODP().fit(SHAPES["no noise"][0], seed=1).notes
    assert any(note.startswith("Warning: The claims fit the pattern exactly") for note in notes)


@each(POISSON)
def test_a_single_origin_needs_a_pattern_and_a_dispersion(method):
    alone = br.Triangle.from_array([[200, np.nan, np.nan]], cumulative=True, exposure=[1000])
    with pytest.raises(br.DataError, match=r"Too little data.*dispersion="):
        method.fit(alone)
    with pytest.raises(br.DataError, match=r"Too little data.*benchmark"):
        replace(method, dispersion=1).fit(alone)
    told = replace(method, dispersion=1, pattern=br.Pattern(benchmark=[2, 1.25], cv=0.01))
    assert told.fit(alone, seed=1).expected.sum() == pytest.approx(300, rel=0.02)


@each(MODELS)
@pytest.mark.parametrize("paid", [[[1, 2], [1]], [[0, 0, 0], [0, 0], [0]], [[1], [2]]], ids=str)
def test_too_little_data_is_refused(method, paid):
    triangle = br.Triangle.from_array(paid, cumulative=True, exposure=[4] * len(paid))
    with pytest.raises(br.DataError, match=r"Too little data|no positive amount"):
        method.fit(triangle)


@each([*POISSON[1:], br.BayesCSR()])
def test_a_missing_premium_is_refused(method):
    with pytest.raises(br.DataError, match="needs premium"):
        method.fit(br.sample("taylor-ashe"))


@pytest.mark.parametrize(
    ("model", "settings", "complaint"),
    [
        (br.BayesBF, {"loss_ratio": -0.7}, "loss_ratio is -0.7"),
        (br.BayesBF, {"loss_ratio": 70}, "times the claims"),
        (br.BayesBF, {"loss_ratio": [0.7, 0.8]}, "has 2 values"),
        (br.BayesBF, {"cv": -1}, "cv is -1"),
        (br.BayesBF, {"correlation": 2}, "correlation is 2"),
        (br.BayesCapeCod, {"spread": float("nan")}, "spread is nan"),
        (br.BayesCapeCod, {"trend": 5}, "trend is 5"),
        (br.BayesODP, {"dispersion": 0}, "dispersion is 0"),
        (br.BayesODP, {"pattern": br.Pattern(factors={3: 0.9})}, "36–48 months are below 1"),
        (br.BayesChainLadder, {"pattern": [2, 1.5]}, "must be a Pattern"),
        (br.BayesChainLadder, {"pattern_cv": "wide"}, "pattern_cv is 'wide'"),
        (br.BayesCSR, {"pattern": br.Pattern(factors=[2])}, "keeps Meyers' priors"),
    ],
)
def test_a_senseless_prior_is_refused(model, settings, complaint):
    with pytest.raises(br.SettingError, match=complaint):
        model(**settings).fit(br.sample("commercial-auto"))

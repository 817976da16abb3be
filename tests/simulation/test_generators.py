from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesres as br
from bayesres.simulation.generators import (
    BackwardFactors,
    Generator,
    GroupLife,
    PentikainenRantala,
    RandomFactors,
    RunOffs,
    SingleSettlements,
    Stanard,
)
from bayesres.simulation.generators.generator import chunks, draw
from bayesres.simulation.generators.run_offs import known_claims, shape_of

SMALL = [
    Stanard(),
    RandomFactors(claims=50),
    BackwardFactors(claims=50),
    SingleSettlements(claims=20, origins=5),
    PentikainenRantala(),
    GroupLife(valuations=[3], lives=200_000),
]


def simulate(generator, runs):
    return generator.simulate(runs, np.random.default_rng(1))


def reserves(run_offs, measure):
    latest = known_claims(run_offs, measure).latest
    return run_offs.measures[measure][..., -1].reshape(latest.shape) - latest


@pytest.mark.parametrize("generator", SMALL, ids=lambda generator: generator.name)
def test_a_run_depends_on_the_seed_and_not_on_the_number_of_runs(generator):
    few, more, other = (
        list(generator.triangles(runs, seed=seed).values())
        for runs, seed in [(2, 1), (3, 1), (2, 2)]
    )
    assert few == more[:2]
    assert len({*more, *other}) == 5


@pytest.mark.parametrize("generator", SMALL, ids=lambda generator: generator.name)
def test_triangles_are_complete_and_wind_back_to_what_the_methods_see(generator):
    (square,) = generator.triangles(1, seed=3).values()
    assert np.isfinite(list(square.measures.values())).all()
    seen = square.as_of(square.origins[-1])
    known = known_claims(draw(generator, range(1), 3), "reported_count")
    assert seen.periods == known.periods
    for name, values in known.measures.items():
        np.testing.assert_array_equal(seen.measures[name], values[0])
    np.testing.assert_array_equal(seen.exposure, known.exposure[0])


def test_batches_are_different_draws():
    generator = RandomFactors(claims=20_000)
    assert chunks(generator, 5) == [range(2), range(2, 4), range(4, 5)]
    assert len(set(generator.triangles(5, seed=1).values())) == 5


@pytest.mark.parametrize(
    ("measure", "printed"),
    [("incurred", [3.72, 1.60, 1.24, 1.11, 1.05]), ("paid", [14.29, 2.94, 1.69, 1.30, 1.15])],
)
def test_stanards_lags_give_the_factors_to_ultimate_of_his_note_11(measure, printed):
    run_offs = simulate(Stanard(exhibit=1), 4000)
    by_age = run_offs.measures[measure].mean(axis=(0, 1))
    ultimate = by_age[-1] + run_offs.tail[measure].mean()
    assert ultimate == pytest.approx(40, abs=0.2)
    # The paper's 14.29 is 1 / 0.07, so it is good to one figure only.
    np.testing.assert_allclose(by_age / ultimate, 1 / np.array(printed), atol=0.006)


def test_stanards_numbers_and_sizes_have_the_stated_moments():
    run_offs = simulate(Stanard(report_lag=0, payment_lag=0), 4000)
    counts, paid = (run_offs.measures[name][..., -1] for name in ("closed_count", "paid"))
    assert counts.var() == pytest.approx(60, rel=0.04)
    assert paid.mean() == pytest.approx(40 * 10_400, rel=0.015)
    assert paid.std() == pytest.approx(np.sqrt(40 * 34_800**2 + 60 * 10_400**2), rel=0.1)


@pytest.mark.parametrize(("exhibit", "rate", "later"), [(3, 1.08, 1.08), (5, 1.10, 1.06)])
def test_butsic_inflation_matches_a_sum_over_every_month_and_lag(exhibit, rate, later):
    run_offs = simulate(Stanard(exhibit=exhibit, severity_cv=0, lag_distribution="uniform"), 2000)
    cost = run_offs.measures["paid"][..., -1] + run_offs.tail["paid"]
    counts = run_offs.measures["closed_count"][..., -1] + run_offs.tail["closed_count"]
    index = np.cumprod([1.0] + [rate ** (1 / 12)] * 60 + [later ** (1 / 12)] * 60)
    month, report, payment = np.ogrid[48:60, :37, :25]
    expected = 10_400 * np.sqrt(index[month] * index[month + report + payment]).mean()
    assert cost[:, 4].sum() / counts[:, 4].sum() == pytest.approx(expected, rel=1e-3)


def test_stanards_exhibits_differ_from_the_standard_model_as_he_describes():
    exact = simulate(Stanard(exhibit=6), 200).measures["incurred"]
    assert np.diff(exact).min() > -1e-6
    assert np.diff(simulate(Stanard(), 200).measures["incurred"]).min() < -1e4
    uniform = simulate(Stanard(exhibit=7, report_lag=0), 500).measures["reported_count"]
    assert (uniform.min(), uniform.max()) == (1, 79)
    assert not simulate(Stanard(exhibit=8), 200).tail["reported_count"].any()


@pytest.mark.parametrize(
    ("generator", "inflation"),
    [
        (Stanard(exhibit=3, inflation=0.02), 0.02),
        (replace(Stanard(exhibit=3), inflation=0.02), 0.02),
        (replace(Stanard(), exhibit=3), 0.08),
    ],
)
def test_stanards_settings_that_are_left_out_follow_those_given(generator, inflation):
    spelt_out = Stanard(inflation=inflation, future_inflation=inflation)
    assert np.array_equal(simulate(generator, 5).tail["paid"], simulate(spelt_out, 5).tail["paid"])


@given(
    exhibit=st.integers(1, 8),
    origins=st.integers(2, 8),
    claims=st.floats(1, 30),
    lag=st.floats(0, 60),
)
def test_stanard_never_closes_more_than_is_reported(exhibit, origins, claims, lag):
    generator = Stanard(exhibit=exhibit, origins=origins, claims=claims, report_lag=lag)
    measures = simulate(generator, 5).measures
    assert (measures["closed_count"] <= measures["reported_count"]).all()
    assert (measures["paid"] <= measures["incurred"]).all()
    assert (np.diff(measures["paid"]) >= 0).all()


def test_random_factors_reserve_is_the_closed_form_of_the_printed_formulas():
    ages = np.arange(10)
    unpaid = np.cumprod(np.exp(-0.1) * -np.expm1(-0.2) / 0.2 / np.sqrt(1 + ages))
    expected = 1000 * np.exp(7.36 + 1.51**2 / 2) * 1.04 ** (10 - ages) * unpaid
    assert expected.sum() == pytest.approx(11.7e6, rel=0.005)
    means = reserves(simulate(RandomFactors(), 150), "paid").mean(axis=0)
    np.testing.assert_allclose(means[:0:-1], expected, rtol=0.05)


def test_backward_factors_are_lognormal_with_the_printed_parameters():
    paid = simulate(BackwardFactors(claims=30), 500).measures["paid"]
    growth = np.diff(np.log(paid)).reshape(-1, 10)
    weights = np.array([91, 73, 57, 43, 31, 21, 13, 7, 3, 1])
    np.testing.assert_allclose(growth.mean(axis=0), weights / 100, rtol=0.01)
    np.testing.assert_allclose(growth.std(axis=0), weights / 500, rtol=0.04)


def test_single_settlements_match_the_pareto_mean_over_the_gamma_settlement_time():
    run_offs = simulate(SingleSettlements(claims=300), 100)
    accident = (np.arange(1000) + 0.5) / 1000
    closed = [stats.gamma(2, scale=2).cdf(year - accident).mean() for year in range(11)]
    ages = np.arange(11)
    mean_claim = (1000 + 50 * ages) * 1.04**ages * (2.5 - ages / 20) / (1.5 - ages / 20)
    ultimate = run_offs.measures["paid"][..., -1] / 1.04**ages
    assert ultimate.mean() == pytest.approx(300 * np.diff([*closed, 1]) @ mean_claim, rel=0.01)
    reported = stats.expon(scale=2).cdf(1 - accident).mean()
    first_year = run_offs.measures["paid"][..., 0] / 1.04**ages
    assert first_year.mean() == pytest.approx(300 * reported * mean_claim[0], rel=0.02)


def test_pentikainen_rantala_without_shocks_is_its_formula_50():
    generator = PentikainenRantala(structure_sd=0, inflation_sd=0)
    cells = np.diff(simulate(generator, 5000).measures["paid"], prepend=0)
    origin, age = np.ogrid[:11, :11]
    base = cells[:, 0, 0] / 0.22
    expected = base[0] * 1.01**origin * 1.04 ** (origin + age) * np.array(generator.delay)
    np.testing.assert_allclose(cells[0], expected)
    assert (base.mean(), base.std()) == pytest.approx((6e6, 1e6), rel=0.03)
    assert stats.skew(base) == pytest.approx(0.1, abs=0.08)


def test_pentikainen_rantala_shocks_are_autoregressive_and_inflation_has_a_floor():
    flat = PentikainenRantala(inflation_sd=0, inflation=0, inflation_floor=0, growth=0)
    cells = np.diff(simulate(flat, 1000).measures["paid"], prepend=0) / flat.delay
    structure = cells / cells[..., :1]
    assert structure[..., -1].std() == pytest.approx(0.05 / np.sqrt(1 - 0.6**2), rel=0.03)
    first = simulate(PentikainenRantala(growth=0), 1000).measures["paid"][..., 0]
    assert (first[:, 1:] / first[:, :-1]).min() == pytest.approx(1.02)


def test_group_life_premium_pays_for_the_deaths():
    run_offs = simulate(GroupLife(valuations=[3]), 100)
    ultimate = run_offs.measures["incurred"][..., -1]
    assert ultimate.sum() / run_offs.exposure.sum() == pytest.approx(1, abs=0.02)
    # The three bands' mean rates in the paper's Table 4, for men and for women.
    bands = np.array([[0.005653, 0.009627, 0.011787], [0.003647, 0.005207, 0.005342]])
    deaths = 20_000 * np.array([0.65, 0.35]) @ bands @ [0.362301, 0.360331, 0.277368] / 12
    assert run_offs.exposure[:, 0, 0].mean() / 200_000 == pytest.approx(deaths, rel=0.002)


def test_a_scheme_grows_at_two_per_cent_or_closes_in_forty_years():
    stable, growing, closed = (
        simulate(GroupLife(scheme=scheme, valuations=[3, 42]), 4).exposure.mean(axis=0)
        for scheme in ("stable", "growing", "closed")
    )
    assert growing[0, 24] / stable[0, 24] == pytest.approx(1.02**2, abs=0.006)
    assert closed[1, :12].all()
    assert not closed[1, 12:].any()


@pytest.mark.parametrize(
    ("delay", "below"),
    [
        ("right-skewed", stats.gamma(1.2, scale=12.5).cdf),
        ("uniform", stats.uniform(0, 36).cdf),
        ("normal", stats.norm(18, 4.2).cdf),
        ("left-skewed", lambda months: stats.gamma(1.2, scale=12.5).sf(36 - months)),
    ],
)
def test_group_life_delays_follow_the_papers_distributions(delay, below):
    counts = simulate(GroupLife(delay=delay, valuations=[3]), 50).measures["reported_count"]
    reported = counts.sum(axis=(0, 1, 2))
    expected = (below(np.arange(1, 37)) - below(0)) / (below(36) - below(0))
    np.testing.assert_allclose(reported / reported[-1], expected, atol=0.01)


def test_a_delay_of_ones_own_sets_the_triangles_size():
    run_offs = simulate(GroupLife(delay=[0.5, 0.3, 0.2], valuations=[1, 2]), 4)
    assert shape_of(run_offs) == (4, 2, 3, 3)


@pytest.mark.parametrize(
    ("make", "settings", "message"),
    [
        (Stanard, {"exhibit": 9}, "exhibit is 9"),
        (Stanard, {"inflation": 8}, "Write 8% as 0.08"),
        (Stanard, {"claims": 1e9}, "at most 100,000"),
        (RandomFactors, {"origins": 1}, "origins is 1"),
        (SingleSettlements, {"shape_step": 0.5}, "no finite mean"),
        (PentikainenRantala, {"delay": [0.5, 0.8, 1.0]}, "not the cumulative one"),
        (PentikainenRantala, {"moments": 5}, "number of moments"),
        (GroupLife, {"delay": "left"}, "left-skewed"),
        (GroupLife, {"valuations": [2]}, "at least 3"),
    ],
)
def test_a_senseless_parameter_is_refused_by_name(make, settings, message):
    with pytest.raises(br.SettingError, match=message):
        make(**settings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"measures": np.ones((2, 3, 3))}, "by name"),
        ({"measures": {"paid": np.ones((3, 3))}}, "run, origin, development"),
        ({"measures": {"paid": np.ones((2, 3, 4))}}, "no more than there are origins"),
        ({"measures": {"paid": np.full((2, 3, 3), np.nan)}}, "paid is not finite"),
        ({"measures": {"paid": np.ones((2, 3, 3))}, "exposure": [1, 2]}, "exposure has shape"),
        ({"measures": {"paid": np.ones((2, 3, 3))}, "grain": "week"}, "grain 'week'"),
    ],
)
def test_malformed_run_offs_are_refused(arguments, message):
    with pytest.raises(br.SettingError, match=message):
        RunOffs(**arguments)


def test_a_generator_that_ignores_the_number_of_runs_is_refused():
    @dataclass(frozen=True)
    class Lazy(Generator):
        def simulate(self, runs, rng):
            return RunOffs(measures={"paid": np.ones((1, 3, 3))})

    with pytest.raises(br.SettingError, match=r"Lazy\.simulate was asked for"):
        Lazy().triangles(3)

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesres as br
from bayesres.notes import is_warning
from bayesres.results.projection import Diagnostics
from bayesres.risk.margins.presets import BASES, basis_settings

EVERY_KIND = [
    br.ValueAtRisk(0.75),
    br.ValueAtRisk.apra(),
    br.TailValueAtRisk(0.6),
    br.ProportionalHazards(1.5),
    br.CostOfCapital(level=0.9),
    br.CostOfCapital(level=0.9, run_off="risk"),
]


@pytest.fixture(scope="module")
def one_cell(make):
    """A result whose total is the given distribution, with no sampling noise."""

    def result(distribution, draws=4000):
        cells = np.zeros((draws, 2, 2))
        cells[:, 1, 1] = distribution.ppf((np.arange(draws) + 0.5) / draws)
        return make.result(make.triangle(2), cells)

    return result


def test_normal_value_at_risk_and_tail_value_at_risk_match_their_closed_forms(one_cell):
    result, z = one_cell(stats.norm(1000, 100)), stats.norm.ppf(0.9)
    at_risk = br.risk_margin(result, br.ValueAtRisk(0.9))
    assert (at_risk.best_estimate, at_risk.margin) == pytest.approx((1000, 100 * z), rel=1e-3)
    assert at_risk.confidence == pytest.approx(0.9)
    tail = br.risk_margin(result, br.TailValueAtRisk(0.9))
    assert tail.margin == pytest.approx(100 * stats.norm.pdf(z) / 0.1, rel=1e-3)
    assert tail.confidence == pytest.approx(stats.norm.cdf(tail.margin / 100), abs=1e-3)


def test_proportional_hazards_multiply_an_exponential_mean_by_the_index(one_cell):
    margin = br.risk_margin(one_cell(stats.expon(scale=100)), br.ProportionalHazards(1.5))
    assert margin.total == pytest.approx(150, rel=0.005)


def test_apra_takes_the_greater_of_the_75th_percentile_and_half_a_deviation(one_cell):
    normal = br.risk_margin(one_cell(stats.norm(1000, 100)), "apra")
    assert normal.margin == pytest.approx(100 * stats.norm.ppf(0.75), rel=1e-3)
    skewed = br.risk_margin(one_cell(stats.expon(scale=100)), "apra")
    assert skewed.margin == pytest.approx(50, rel=0.002)  # the percentile would give 38.6


@pytest.mark.parametrize(("best", "margin"), [(120, 50), (95, 50), (80, 100 * np.log(4) - 80)])
def test_apras_floor_starts_from_the_best_estimate_and_not_the_mean(one_cell, best, margin):
    # An exponential of mean 100 has a deviation of 100, and a 75th percentile of 100 ln 4.
    result = one_cell(stats.expon(scale=100))
    held = br.risk_margin(replace(result, expected=result.expected * best / 100), "apra")
    assert held.margin == pytest.approx(margin, rel=0.002)
    assert held.summary()["margin"].iloc[1] == pytest.approx(held.margin)


@given(st.data(), st.floats(0.1, 0.9), st.floats(0.1, 0.9))
def test_margins_rise_with_the_level(make, data, one, other):
    result, (low, high) = data.draw(make.anything), sorted((one, other))
    for basis in (
        br.ValueAtRisk,
        br.TailValueAtRisk,
        lambda level: br.ProportionalHazards(1 + level / 2),
        lambda level: br.CostOfCapital(level=level),
    ):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("bayesres.risk.margins.risk_margin._RESAMPLES", 2)
            lower, higher = (br.risk_margin(result, basis(level)) for level in (low, high))
        assert lower.margin <= higher.margin + 1e-9
        assert lower.confidence <= higher.confidence + 1e-9


@given(st.data(), st.sampled_from(EVERY_KIND))
def test_the_allocation_adds_up_and_the_confidence_is_the_share_of_draws_covered(make, data, basis):
    result = data.draw(make.anything)
    margin = br.risk_margin(result, basis, discount=0.04)
    table = margin.summary()
    np.testing.assert_allclose(table.drop("Total").sum(), table.loc["Total"])
    assert table.loc["Total", "total"] == pytest.approx(margin.total)
    outcomes = br.discount(result, 0.04).draws["reserve"].sum("origin").to_numpy()
    assert margin.confidence == pytest.approx((outcomes <= margin.total).mean(), abs=1 / 200)


@pytest.mark.parametrize("basis", EVERY_KIND[:4], ids=str)
def test_independent_normal_origins_share_the_margin_by_their_variances(make, basis):
    result = make.independent(make.triangle(5), draws=10_000)
    margin = br.risk_margin(result, basis)
    np.testing.assert_allclose(
        margin.summary()["margin"][:-1] / margin.margin, np.arange(5) / 10, atol=0.03
    )


def test_the_monte_carlo_error_of_a_percentile_matches_its_asymptotic_formula(make):
    result = make.independent(make.triangle(5))
    fixed = replace(result, expected=np.round(result.expected, -2))
    sd = 10 * np.sqrt(10)
    formula = np.sqrt(0.75 * 0.25 / 4000) * sd / stats.norm.pdf(stats.norm.ppf(0.75))
    error = br.risk_margin(fixed, br.ValueAtRisk(0.75)).monte_carlo_error
    assert error == pytest.approx(formula, rel=0.25)


@pytest.mark.parametrize("basis", EVERY_KIND[2:5], ids=str)
def test_the_monte_carlo_error_is_how_much_the_margin_moves_between_seeds(make, basis):
    results = (make.independent(make.triangle(3), draws=400, seed=seed) for seed in range(40))
    margins = [br.risk_margin(result, basis) for result in results]
    reported = np.mean([each.monte_carlo_error for each in margins])
    assert reported == pytest.approx(np.std([each.margin for each in margins], ddof=1), rel=0.3)


def test_a_quarter_of_the_effective_draws_doubles_the_error(taylor_ashe):
    slow = Diagnostics(
        converged=True, r_hat=1, ess=1000, divergences=0, reserve_ess=1000, monte_carlo_error=0,
        attempts=1,
    )  # fmt: skip
    chained = br.risk_margin(replace(taylor_ashe, diagnostics=slow), "apra")
    independent = br.risk_margin(taylor_ashe, "apra")
    assert chained.monte_carlo_error == pytest.approx(2 * independent.monte_carlo_error)


@pytest.mark.parametrize(
    "basis",
    [br.ValueAtRisk(0.995), br.TailValueAtRisk(0.99), br.ProportionalHazards(3), "solvency-ii"],
)
def test_a_margin_with_too_few_draws_behind_it_gets_a_warning(make, basis):
    with pytest.warns(br.BayesresWarning, match="too few draws"):
        margin = br.risk_margin(make.independent(make.triangle(3), draws=1000), basis)
    assert any(is_warning(note) and "too few draws" in note for note in margin.notes)


def test_the_default_draws_are_enough_for_one_in_two_hundred(taylor_ashe):
    assert not br.risk_margin(taylor_ashe, br.ValueAtRisk(0.995)).notes


def test_a_negative_margin_gets_a_warning(taylor_ashe):
    assert "margin is negative" in br.risk_margin(taylor_ashe, br.ValueAtRisk(0.3)).notes[0]


def test_a_certain_outcome_needs_no_margin(make):
    certain = make.result(make.triangle(3), np.full((4000, 3, 3), 0.1))
    for basis in EVERY_KIND[:5]:
        margin = br.risk_margin(certain, basis)
        assert (margin.margin, margin.confidence) == pytest.approx((0, 1), abs=1e-9)


def test_a_margin_on_ibnr_says_that_case_reserves_are_left_out(incurred):
    assert "without case reserves" in br.risk_margin(incurred, "apra").notes[-1]
    unpaid = br.risk_margin(incurred, "apra", pattern=br.Pattern())
    paid = incurred.triangle.claims("paid").latest.sum()
    assert unpaid.best_estimate == pytest.approx(38_914 - paid, abs=1)  # Meyers (2015), group 353


def test_a_deterministic_result_is_refused(taylor_ashe):
    with pytest.raises(br.SettingError, match="needs draws"):
        br.risk_margin(br.ChainLadder().fit(taylor_ashe.triangle), br.ValueAtRisk(0.75))


@pytest.mark.parametrize("basis", [0.75, br.ValueAtRisk, "value-at-risk", "solvency-2"])
def test_what_is_not_a_basis_is_refused(taylor_ashe, basis):
    with pytest.raises(br.SettingError, match="solvency-ii"):
        br.risk_margin(taylor_ashe, basis)


def test_a_level_given_as_a_percentage_is_refused():
    with pytest.raises(br.SettingError, match=r"Write 75% as 0\.75"):
        br.ValueAtRisk(75)


@pytest.mark.parametrize("name", [name for name in BASES if "solvency" in name] + ["apra"])
def test_a_preset_can_be_rebuilt_from_its_settings_and_changed(name):
    kind, settings = basis_settings(name)
    assert kind(**{**settings, "level": 0.9}) == BASES[name](level=0.9) != BASES[name]()


def test_a_timing_without_a_discount_is_refused(taylor_ashe):
    with pytest.raises(br.SettingError, match="there is no discount"):
        br.risk_margin(taylor_ashe, "apra", timing="end")

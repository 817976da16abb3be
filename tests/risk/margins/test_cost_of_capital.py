import numpy as np
import pytest
from scipy import stats

import bayesres as br

# The discounted reserve of 17,381,602 is that of England, Verrall and Wüthrich (2019). The costs of
# capital are not published: they were calculated independently, from this opening capital.
OPENING = 4_867_412


@pytest.mark.parametrize(
    ("basis", "calculated"),
    [
        (br.CostOfCapital(rate=0.06, opening_capital=OPENING), 818_047),
        (br.CostOfCapital.solvency_ii(opening_capital=OPENING), 818_047),
        (br.CostOfCapital.solvency_ii_2027(opening_capital=OPENING), 609_031),
        (br.CostOfCapital.solvency_uk(opening_capital=OPENING), 818_047 * 4 / 6),
    ],
)
def test_taylor_ashe_cost_of_capital_matches_the_calculated_figures(taylor_ashe, basis, calculated):
    margin = br.risk_margin(taylor_ashe, basis, discount=0.03)
    assert margin.best_estimate == pytest.approx(17_381_602, abs=1)
    assert margin.margin == pytest.approx(calculated, abs=1)
    assert margin.monte_carlo_error == 0


def test_a_result_discounted_earlier_brings_its_curve(taylor_ashe):
    present, basis = br.discount(taylor_ashe, 0.03), br.CostOfCapital(opening_capital=OPENING)
    assert br.risk_margin(present, basis).margin == pytest.approx(818_047, abs=1)
    with pytest.raises(br.SettingError, match="already discounted"):
        br.risk_margin(present, basis, discount=0.03)


def test_without_opening_capital_it_is_the_one_year_loss(make):
    # Four cells of standard deviation 10 emerge in the first year, then three, two and one.
    margin = br.risk_margin(make.independent(make.triangle(5), draws=20_000), "solvency-ii")
    opening = stats.norm.ppf(0.995) * 20
    np.testing.assert_allclose(margin.capital["capital"], opening * np.r_[10, 6, 3, 1] / 10, 0.03)
    assert margin.margin == pytest.approx(0.06 * 2 * opening, rel=0.03)


def test_capital_can_run_off_with_the_published_yearly_errors(taylor_ashe):
    # England, Verrall and Wüthrich (2019).
    basis = br.CostOfCapital(opening_capital=1_778_968, run_off="risk")
    capital = br.risk_margin(taylor_ashe, basis).capital["capital"]
    np.testing.assert_allclose(capital[:3], [1_778_968, 1_177_727, 885_178], atol=1)


def test_capital_is_charged_by_the_year_at_any_grain(make):
    triangle = make.triangle(2, 12, 3)
    result = make.result(triangle, np.ones((20, 2, 12)))  # 8 are paid in year 1, and 4 in year 2
    margin = br.risk_margin(result, br.CostOfCapital(rate=0.1, opening_capital=300))
    np.testing.assert_allclose(margin.capital["cost"], [30, 10])
    np.testing.assert_allclose(margin.summary()["margin"][:-1], [30 * 4 / 12, 30 * 8 / 12 + 10])


def test_the_taper_stops_at_its_floor(make):
    cells = np.zeros((20, 2, 31))
    cells[:, 1, 30] = 1
    basis = br.CostOfCapital.solvency_ii_2027(opening_capital=1)
    cost = br.risk_margin(make.result(make.triangle(2), cells), basis).capital["cost"]
    np.testing.assert_allclose(cost[[1, 17, 18, 30]] / 0.0475, [1, 0.96**16, 0.5, 0.5])


def test_periodical_payment_orders_take_the_long_term_taper_under_solvency_uk(make):
    cells = np.zeros((20, 2, 31))
    cells[:, 1, 30] = 1  # so capital is level for 30 years
    result = make.result(make.triangle(2), cells)
    # A geometric series for t = 0 to 13, after which 0.9^t is below the floor of 0.25.
    tapered = (1 - 0.9**14) / 0.1 + 16 * 0.25
    margin = br.risk_margin(result, br.CostOfCapital.solvency_uk_ppo(opening_capital=100))
    assert margin.margin == pytest.approx(4 * tapered)
    general = br.risk_margin(result, br.CostOfCapital.solvency_uk(opening_capital=100))
    assert general.margin == pytest.approx(4 * 30)


def test_it_says_wherever_it_is_shown_that_it_is_only_part_of_the_margin(taylor_ashe):
    margin = br.risk_margin(taylor_ashe, "solvency-uk")
    for shown in (repr(margin), margin._repr_html_(), " ".join(margin.notes)):
        assert "only part of the regulatory margin" in shown
    assert "reserve risk only" in str(margin.basis)


def test_capital_cannot_run_off_with_a_negative_reserve(make):
    result = br.recentre(make.independent(make.triangle(3)), -50, how="shift")
    with pytest.raises(br.DataError, match="run_off='risk'"):
        br.risk_margin(result, "solvency-ii")
    assert br.risk_margin(result, br.CostOfCapital(run_off="risk")).margin > 0


def test_a_deterministic_result_takes_a_given_capital_but_has_no_confidence(taylor_ashe):
    result = br.ChainLadder().fit(taylor_ashe.triangle)
    margin = br.risk_margin(result, br.CostOfCapital(opening_capital=OPENING), discount=0.03)
    assert margin.margin == pytest.approx(818_047, abs=1)
    assert np.isnan(margin.confidence)
    assert "no confidence level" in margin.notes[-1]


@pytest.mark.parametrize("rate", [None, 0.03])
def test_a_cost_that_is_not_discounted_says_so(taylor_ashe, rate):
    notes = br.risk_margin(taylor_ashe, br.CostOfCapital(opening_capital=1), discount=rate).notes
    assert any("not discounted" in note for note in notes) == (rate is None)

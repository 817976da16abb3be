from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesres as br
from bayesres.risk.disclosures import ifrs17_confidence, ifrs17_development, s1901_triangles

ESTIMATES = "Estimate of ultimate claims"
NAN = np.nan
# Small enough to work by hand. The chain ladder's factors are 2 and 1.25 now; a year ago the
# first was 1.5, and there was no second.
PAID = [[100, 150, 187.5], [100, 250], [120]]
INCURRED = [[160, 180, 200], [200, 280], [210]]


def small(**more):
    values = {"paid": PAID, "incurred": INCURRED, **more}
    return br.Triangle.from_array(values, cumulative=True, origins=[2020, 2021, 2022])


@pytest.fixture(scope="module")
def now():
    return br.ChainLadder().fit(small())


@pytest.fixture(scope="module")
def last_year():
    return br.ChainLadder().fit(small().as_of(2021))


def same(found, expected):
    np.testing.assert_allclose(np.asarray(found, float), np.asarray(expected, float), atol=1e-9)


def test_the_development_table_matches_a_calculation_by_hand(now, last_year):
    table = ifrs17_development(now, earlier=last_year, discount=0.1)
    assert list(table.columns) == [2020, 2021, 2022, "Total"]
    same(
        table.loc[ESTIMATES],
        [[NAN, 150, 300, NAN], [150, 312.5, NAN, NAN], [187.5, NAN, NAN, NAN]],
    )
    same(table.loc["Reported claims"][2021], [200, 280, NAN])
    same(table.loc["Paid claims"][2020], PAID[0])
    present = np.array([0, 62.5 / 1.1**0.5, 120 / 1.1**0.5 + 60 / 1.1**1.5])
    steps = [[187.5, 312.5, 300], [-187.5, -250, -120], [0, 62.5, 180]]
    steps = np.array([*steps, present - steps[2], present])
    same(table.loc["Liability"], np.column_stack([steps, steps.sum(axis=1)]))


def test_the_s1901_triangles_match_a_calculation_by_hand(now, last_year):
    tables = s1901_triangles(now, earlier=[last_year], discount=0.1, years=2)
    paid = tables["paid"]
    assert list(paid.index) == ["Prior", "N-1", "N", "Total"]
    assert list(paid) == ["0", "1", "2 & +", "In current year", "Sum of years (cumulative)"]
    same(paid.loc["Prior"], [NAN, NAN, 37.5, 37.5, 37.5])
    same(paid.loc["N-1"], [100, 150, NAN, 150, 250])
    same(paid.loc["Total"], [NAN, NAN, NAN, 307.5, 407.5])
    same(tables["best_estimate"].loc["N-1"], [50, 62.5, NAN, 62.5 / 1.1**0.5])
    same(tables["rbns"]["Year end"], [12.5, 30, 90, 132.5])
    assert "Year N is 2022" in paid.attrs["notes"][0]


def test_the_full_template_has_fifteen_years_and_blanks_where_there_is_no_data(now):
    paid = s1901_triangles(now)["paid"]
    assert paid.shape == (17, 18)
    assert paid.loc[:"N-3"].isna().all(axis=None)


def test_booked_ultimates_in_the_data_fill_the_history_and_today_overrides_them():
    result = br.ChainLadder().fit(small(ultimate=[[190, 195, 1], [290, 1], [1]]))
    table = ifrs17_development(result)
    same(table.loc[ESTIMATES][2020], [190, 195, 187.5])
    assert not any("blank" in note for note in table.attrs["notes"])
    same(s1901_triangles(result)["best_estimate"].loc["N-2"][:3], [90, 45, 0])


def test_estimates_that_were_never_made_are_blank_and_said_to_be(now):
    table = ifrs17_development(now)
    assert table.loc[ESTIMATES].count().sum() == 3
    assert any("Cells are blank" in note for note in table.attrs["notes"])


@given(st.data(), st.integers(1, 4))
def test_at_any_grain_the_tables_add_up_to_the_result(make, data, years):
    result = data.draw(make.anything)
    margin = br.risk_margin(result, br.CostOfCapital(opening_capital=100), discount=0.03)
    liability = ifrs17_development(result, margin=margin, years=years).loc["Liability"]
    same(liability.drop(columns="Total").sum(axis="columns"), liability["Total"])
    same(liability.iloc[:2].sum(), liability.iloc[2])
    same(liability.iloc[2:-1].sum(), liability.iloc[-1])
    same(liability["Total"].iloc[[2, -1]], [result.expected.sum(), margin.total])
    tables = s1901_triangles(result, discount=0.03)
    paid = tables["paid"].drop("Total").dropna(how="all")
    same(paid.iloc[:, :16].sum(axis="columns"), paid.iloc[:, -1])
    same(paid.iloc[:, -1].sum(), result.estimate["latest"].sum())
    same(tables["best_estimate"].iloc[-1, -1], margin.best_estimate)


def test_quarterly_origins_are_grouped_into_years_that_end_at_the_valuation(make):
    # Each origin quarter pays 25 a quarter, so a year pays 25 x (4 + 3 + 2 + 1) in its first.
    triangle = make.triangle(10, 3).as_of("2020Q2")
    table = ifrs17_development(make.independent(triangle, draws=20))
    assert list(table.columns) == ["2018/19", "2019/20", "Total"]
    same(table.loc["Paid claims"].iloc[:, :2], [[250, 250], [650, NAN]])


def test_payments_after_the_last_age_are_blank_and_not_zero(make):
    paid = s1901_triangles(make.independent(make.triangle(4, ages=2), draws=20))["paid"]
    same(paid.loc["N-3"].iloc[[0, 1, 2, 3, -2, -1]], [100, 100, NAN, NAN, NAN, 200])
    same(paid.loc["Total"].iloc[-2:], [200, 700])
    assert any("stops at 24 months" in note for note in paid.attrs["notes"])


def test_a_gap_leaves_the_years_total_blank():
    triangle = br.Triangle.from_array([[1, 2, 3, 4], [1, NAN, 3], [1, 2], [1]], cumulative=True)
    paid = s1901_triangles(br.ChainLadder().fit(triangle))["paid"]
    same(paid.loc["Total"].iloc[-2:], [NAN, 10])


def test_an_incurred_result_is_shown_as_unpaid_claims(incurred):
    liability = ifrs17_development(incurred).loc["Liability", "Total"]
    # Meyers (2015) gives an ultimate of 38,914 for group 353 by Mack on incurred claims.
    paid = incurred.triangle.claims("paid").latest.sum()
    np.testing.assert_allclose(liability[:3], [38_914, -paid, 38_914 - paid], atol=1)


def test_confidence_levels_match_the_normal_distribution(make):
    # Ten independent cells of variance 100, of which four emerge in the first year.
    result = make.independent(make.triangle(5), draws=20_000)
    margin = br.risk_margin(result, br.ValueAtRisk(0.75))
    table = ifrs17_confidence(result, {"Percentile": margin, "Stated": 30})
    assert table.loc["Percentile", "confidence"] == pytest.approx(0.75)
    level = stats.norm.cdf(30 / np.sqrt([1000, 400]))
    stated = table.loc["Stated"]
    np.testing.assert_allclose(stated[["confidence", "one_year_confidence"]], level, atol=0.01)
    binomial = np.sqrt(level[0] * (1 - level[0]) / 20_000)
    assert stated["monte_carlo_error"] == pytest.approx(binomial, rel=0.05)
    assert "only a bound" in ifrs17_confidence(result, {"Large": 1e4}).attrs["notes"][-1]


def test_every_table_says_what_it_covers_and_claims_no_compliance(incurred):
    tables = [ifrs17_development(incurred), ifrs17_confidence(incurred, {"Stated": 100})]
    for table in [*tables, *s1901_triangles(incurred).values()]:
        assert "not a statement of compliance" in table.attrs["notes"][0]
        assert "claims in the triangle" in table.attrs["notes"][0]


def test_present_values_from_each_segments_own_curve_are_taken_as_they_are(now):
    present = br.discount(now, 0.1)
    mixed = replace(
        present,
        expected=0.9 * now.expected,
        adjustments=({**present.adjustments[0], "by segment": True},),
    )
    table = ifrs17_development(now, discount=mixed)
    same(table.loc["Liability"].loc["Effect of discounting"], [0, -6.25, -18, -24.25])
    assert "discounted on each segment's curve" in table.attrs["notes"][0]
    same(s1901_triangles(now, discount=mixed)["best_estimate"].iloc[-1, -1], 0.9 * 242.5)


def test_a_net_result_says_that_claims_to_date_are_gross(now):
    table = s1901_triangles(br.net_of(now, br.QuotaShare(ceded=0.5)))["best_estimate"]
    assert table.attrs["title"].startswith("Net")
    assert any("claims to date are gross" in note for note in table.attrs["notes"])


def test_a_valuation_between_year_ends_is_left_out_with_a_note(make):
    triangle = make.triangle(3, 12, 3)
    result, earlier = (make.independent(each, draws=20) for each in (triangle, triangle.as_of(-1)))
    notes = ifrs17_development(result, earlier=earlier).attrs["notes"]
    assert any("2020-09-30 is not at one of the year ends" in note for note in notes)


def test_figures_on_different_bases_are_rejected(now, last_year, taylor_ashe):
    only_incurred = replace(small(), measures={"incurred": small().measures["incurred"]})
    on_another = br.risk_margin(taylor_ashe, "apra")
    for arguments, message in [
        ({"result": br.discount(now, 0.03)}, "needs undiscounted"),
        ({"result": br.ChainLadder().fit(only_incurred)}, "against claims paid"),
        ({"earlier": [last_year, last_year]}, "Two earlier results"),
        ({"earlier": now}, "not before 2022-12-31"),
        ({"earlier": br.net_of(last_year, br.QuotaShare(ceded=0.1))}, "both gross, or both net"),
        ({"earlier": "q4.nc"}, "takes one method's Reserves"),
        ({"discount": br.discount(br.net_of(now, br.QuotaShare(ceded=0.1)), 0.03)}, "not those of"),
        ({"margin": on_another}, "Set it on the same result"),
    ]:
        with pytest.raises(br.BayesresError, match=message):
            ifrs17_development(**{"result": now, **arguments})

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br

RAA = br.sample("raa")
BEFORE = br.Triangle.from_array([[40, 80, 100], [50, 100], [60]], cumulative=True)


def after(*, restated=100, **labels):
    rows = [[40, 80, 100], [50, restated, 130], [60, 140], [30]]
    return br.Triangle.from_array(rows, cumulative=True, **labels)


def test_the_split_matches_the_arithmetic():
    experience = br.actual_vs_expected(br.ChainLadder().fit(BEFORE), after())
    np.testing.assert_allclose(experience.by_cell[["actual", "expected"]], [[30, 25], [80, 60]])
    first, second = 320 / 150, 230 / 180  # the new factors; the earlier ones were 2 and 1.25
    wanted = {
        "earlier": 100 + 125 + 150,
        "experience": 5 + 20 * 1.25,
        "assumptions": 140 * (second - 1.25),
        "new_origins": 30 * first * second,
        "ultimate": 230 + 140 * second + 30 * first * second,
    }
    assert experience.summary().loc["Total"].to_dict() == pytest.approx(wanted)
    assert experience.by_cell["percentile"].isna().all()


def test_each_payment_is_placed_among_the_draws_of_a_saved_result(tmp_path):
    earlier = br.Mack().fit(RAA.as_of(1988), draws=400, seed=1)
    earlier.save(tmp_path / "1988.nc")
    experience = br.actual_vs_expected(tmp_path / "1988.nc", RAA)
    cells = experience.by_cell.set_index(["origin", "development"])
    draws = earlier.draws["future"].sel(origin=1987)
    paid = RAA.to_frame(cumulative=False).loc[1987]
    for age in (3, 4):
        wanted = 100 * (draws.sel(development=age) < paid[age]).mean()
        assert cells.loc[(1987, age), "percentile"] == pytest.approx(wanted)
    assert cells.loc[(1987, 4), "p95"] == pytest.approx(np.percentile(draws[:, 3], 95))
    total, two_years = (
        experience.by_origin.loc["Total"],
        earlier.draws["cashflow"][:, :2].sum(axis=1),
    )
    assert total["actual"] == pytest.approx(cells["actual"].sum())
    assert total["percentile"] == pytest.approx(100 * (two_years < total["actual"]).mean())
    assert np.isnan(cells.loc[(1981, 9), "percentile"])
    assert "nothing after 96 months" in repr(experience)
    assert "nothing after 96 months" in experience._repr_html_()


@pytest.mark.parametrize("kind", [br.ChainLadder, br.Mack, br.BornhuetterFerguson])
def test_selected_assumptions_that_do_not_change_explain_nothing(kind):
    pattern = br.Pattern(factors=[3, 1.8, 1.25, 1.175, 1.12, 1.04, 1.033, 1.02, 1.01], tail=1.01)
    prior = {"loss_ratio": 0.8} if kind is br.BornhuetterFerguson else {}
    earlier = kind(pattern=pattern, **prior).fit(RAA.as_of(-1), draws=20, seed=1)
    split = br.actual_vs_expected(earlier, RAA).summary()
    np.testing.assert_allclose(split["assumptions"], 0, atol=1e-7)
    assert abs(split.loc["Total", "experience"]) > 1000


def test_claims_that_emerge_as_expected_leave_only_the_change_of_assumptions():
    newer = br.Triangle.from_array([[40, 80, 100], [50, 100, 125], [60, 120]], cumulative=True)
    current = br.ChainLadder(pattern=br.Pattern(tail=1.1)).fit(newer)
    split = br.actual_vs_expected(br.ChainLadder().fit(BEFORE), newer, current=current).summary()
    np.testing.assert_allclose(split["experience"], 0, atol=1e-12)
    np.testing.assert_allclose(split["assumptions"], [10, 12.5, 15, 37.5])


@given(
    st.integers(1, 5),
    st.sampled_from([br.ChainLadder(), br.CapeCod(), br.Linear(), br.Separation()]),
    st.sampled_from([None, "ultimate", "factors", "cashflow", "bornhuetter-ferguson"]),
)
def test_the_steps_lead_from_the_earlier_ultimate_to_the_new_one(years, method, rule):
    earlier = method.fit(RAA.as_of(-years))
    split = br.actual_vs_expected(earlier, RAA, rule=rule).summary()
    np.testing.assert_allclose(split.iloc[:, :4].sum(axis=1), method.fit(RAA).summary()["ultimate"])
    assert split.loc["Total", "earlier"] == pytest.approx(earlier.estimate["ultimate"].sum())


def test_restated_history_is_flagged_and_is_not_a_new_payment():
    experience = br.actual_vs_expected(br.ChainLadder().fit(BEFORE), after(restated=110))
    assert experience.by_origin.loc[2, "actual"] == 20
    assert experience.summary().loc[2, "experience"] == pytest.approx(5)
    assert any(note.startswith("Warning") and "restates" in note for note in experience.notes)


def test_a_missing_new_cell_is_merged_with_the_next():
    rows = [[40, 80, 100], [50, 100, 130], [60, np.nan, 170]]
    newer = br.Triangle.from_array(rows, cumulative=True)
    cells = br.actual_vs_expected(br.ChainLadder().fit(BEFORE), newer).by_cell
    assert cells.iloc[-1, :4].tolist() == pytest.approx([3, 3, 110, 90])


@pytest.mark.parametrize("quarters", [1, 4])
def test_an_annual_result_gives_ranges_only_for_whole_years_of_a_quarterly_triangle(quarters):
    annual = br.sample("taylor-ashe")
    increments = np.repeat(annual.claims().incremental / 4, 4, axis=1)[:9]
    quarterly = br.Triangle.from_array(
        increments, cumulative=False, origins=annual.origins[:9], development_grain="quarter"
    )
    newer = quarterly if quarters == 4 else quarterly.as_of(quarters - 4)
    earlier = br.Mack().fit(annual.as_of(-1), draws=100, seed=1)
    by_quarter = br.actual_vs_expected(earlier, newer, current=br.ChainLadder().fit(newer))
    by_year = br.actual_vs_expected(earlier, annual).by_origin
    amounts = ["actual", "expected"]
    np.testing.assert_allclose(by_quarter.by_origin[amounts], by_year[amounts] * quarters / 4)
    assert by_quarter.by_cell["percentile"].isna().all()
    wanted = by_year["percentile"] if quarters == 4 else np.nan
    np.testing.assert_allclose(by_quarter.by_origin["percentile"], wanted)


def test_a_total_outside_its_interval_gets_a_warning():
    amounts = RAA.to_frame().to_numpy(copy=True)
    amounts[7, 2] += 100_000
    newer = br.Triangle.from_array({"incurred": amounts}, cumulative=True, origins=RAA.origins)
    notes = br.actual_vs_expected(br.Mack().fit(RAA.as_of(-1), draws=200, seed=1), newer).notes
    assert any(note.startswith("Warning") and "outside the 90%" in note for note in notes)

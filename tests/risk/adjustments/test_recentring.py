import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br
from bayesres.notes import is_warning


def totals(result):
    return result.draws["reserve"].sum("origin").to_numpy()


@given(st.data(), st.floats(0.5, 2))
def test_percentiles_move_by_the_two_formulas_of_giro_5_1(make, data, ratio):
    result = data.draw(make.anything)
    mean, p90 = totals(result).mean(), result.summary().loc["Total", "p90"]
    selected = ratio * mean
    for how, formula in {"shift": selected + p90 - mean, "pro-rata": p90 * selected / mean}.items():
        total = br.recentre(result, selected, how=how).summary().loc["Total"]
        assert (total["reserve"], total["p90"]) == pytest.approx((selected, formula))


def test_origins_that_a_mapping_leaves_out_keep_their_estimate(taylor_ashe):
    last = taylor_ashe.triangle.origins[-1]
    moved = br.recentre(taylor_ashe, {last: 4e6})
    expected = [*taylor_ashe.estimate["reserve"][:-1], 4e6]
    np.testing.assert_allclose(moved.estimate["reserve"], expected)
    np.testing.assert_allclose(moved.draws["reserve"].mean("draw"), expected)


@pytest.mark.parametrize("how", ["shift", "pro-rata"])
def test_a_range_moves_onto_the_selection_of_giro_5_3_with_its_tail(how):
    raa = br.sample("raa")
    factors = [3, 1.8, 1.25, 1.175, 1.12, 1.04, 1.033, 1.02, 1.01]
    selected = br.ChainLadder(pattern=br.Pattern(factors=factors, tail=1.01)).fit(raa)
    moved = br.recentre(br.Mack().fit(raa, seed=1), selected, how=how)
    assert totals(moved).mean() == pytest.approx(58_263, abs=1)  # GIRO (2002), section 5.3
    np.testing.assert_allclose(moved.estimate["cashflow"], selected.estimate["cashflow"])
    assert any("shifted, not scaled" in note for note in moved.notes) == (how == "pro-rata")


def test_the_warning_of_a_reserve_below_the_case_reserves_follows_the_selection(incurred):
    def warned(result):
        return any("below the case reserves" in note for note in result.notes)

    paid = br.Mack().fit(incurred.triangle, draws=50, seed=1)
    assert not warned(paid)
    assert warned(br.recentre(paid, 1000))
    low = br.Mack(pattern=br.Pattern(factors=[1.01] * 9)).fit(incurred.triangle, draws=50, seed=1)
    assert warned(low)
    assert not warned(br.recentre(low, paid))


def test_a_paid_range_takes_the_ultimate_of_an_incurred_selection(incurred):
    moved = br.recentre(br.Mack().fit(incurred.triangle, seed=1), incurred, how="shift")
    # Meyers (2015): group 353, by Mack on incurred claims.
    assert moved.summary().loc["Total", "ultimate"] == pytest.approx(38_914, abs=1)


def test_a_marked_move_gets_a_warning(taylor_ashe):
    assert not any(map(is_warning, br.recentre(taylor_ashe, 19e6).notes[len(taylor_ashe.notes) :]))
    assert "more than a standard error" in br.recentre(taylor_ashe, 25e6).notes[-1]


@pytest.mark.parametrize(
    ("selected", "message"),
    [(-5, "how='shift'"), ([1, 2], "10 origins"), ({"1066": 1}, "no origin"), (np.nan, "number")],
)
def test_a_senseless_selection_is_refused(taylor_ashe, selected, message):
    with pytest.raises(br.SettingError, match=message):
        br.recentre(taylor_ashe, selected)


def test_a_selection_from_other_data_or_on_another_basis_is_refused(taylor_ashe, incurred):
    with pytest.raises(br.SettingError, match="another triangle"):
        br.recentre(taylor_ashe, incurred)
    with pytest.raises(br.SettingError, match="is discounted"):
        br.recentre(taylor_ashe, br.discount(taylor_ashe, 0.03))


def test_a_total_from_xarray_is_a_total_and_not_a_reserve_for_each_origin(incurred):
    selected = br.CapeCod().fit(incurred.triangle, measure="incurred").estimate["reserve"]
    moved = br.recentre(incurred, selected.sum(), how="shift")
    assert moved.estimate["reserve"].sum() == pytest.approx(float(selected.sum()))


def test_reserves_from_xarray_are_matched_by_origin(taylor_ashe):
    selected = 1.1 * taylor_ashe.estimate["reserve"]
    moved = br.recentre(taylor_ashe, selected[::-1])
    np.testing.assert_allclose(moved.estimate["reserve"], selected)

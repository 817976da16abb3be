import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br


def total(result):
    return result.summary().loc["Total", "reserve"]


def test_taylor_ashe_at_three_per_cent_matches_england_verrall_and_wuthrich(taylor_ashe):
    # England, Verrall and Wüthrich (2019), with payments at mid-year.
    assert total(br.discount(taylor_ashe, 0.03)) == pytest.approx(17_381_602, abs=1)
    deterministic = br.ChainLadder().fit(taylor_ashe.triangle)
    assert total(br.discount(deterministic, 0.03)) == pytest.approx(17_381_602, abs=1)


@given(st.data(), st.floats(-0.02, 0.2))
def test_cash_flows_add_up_to_the_reserve_in_every_draw(make, data, rate):
    result = data.draw(make.anything)
    for draws in (result.draws, br.discount(result, rate).draws):
        np.testing.assert_allclose(
            draws["cashflow"].sum("calendar"), draws["reserve"].sum("origin"), atol=1e-8
        )


@given(st.data(), st.sampled_from(["start", "middle", "end"]))
def test_a_zero_rate_changes_nothing(make, data, timing):
    result = data.draw(make.anything)
    assert br.discount(result, 0, timing=timing).draws.equals(result.draws)


@pytest.mark.parametrize(("timing", "part"), [("start", 0), ("middle", 0.5), ("end", 1)])
@pytest.mark.parametrize(("grain", "step"), [(12, 12), (12, 3), (1, 1)])
def test_each_period_is_discounted_from_its_own_date_tail_included(make, timing, part, grain, step):
    result = make.independent(make.triangle(3, grain, step), tail=2, draws=20)
    flows = result.estimate["cashflow"].to_numpy()
    years = (np.arange(len(flows)) + part) * step / 12
    present = br.discount(result, 0.05, timing=timing)
    np.testing.assert_allclose(present.estimate["cashflow"], flows / 1.05**years)
    assert f"at the {timing} of each" in present.notes[-1]


def test_a_curve_has_constant_forward_rates_between_its_terms_and_is_level_beyond():
    curve = br.YieldCurve(terms=[1, 3], rates=[0.02, 0.04])
    expected = [1, 1.02**-0.5, 1 / 1.02, (1.02 * 1.04**3) ** -0.5, 1.04**-3, 1.04**-7]
    np.testing.assert_allclose(curve.factors([0, 0.5, 1, 2, 3, 7]), expected)


def test_payments_beyond_the_curve_get_a_note(taylor_ashe):
    short = br.YieldCurve(terms=[1, 3], rates=[0.02, 0.04])
    assert "last spot rate" in br.discount(taylor_ashe, short).notes[-1]


@pytest.mark.parametrize(
    ("terms", "rates", "message"),
    [
        ([1, 2], [3, 4], "Write 3% as 0.03"),
        ([2, 1], [0.03, 0.03], "List them rising"),
        ([1, 2], [0.03], "as many of each"),
        ([0, 1], [0.03, 0.03], "first term"),
        ([], [], "list of numbers"),
        ([1], [float("nan")], "Value 1 of rates"),
    ],
)
def test_a_senseless_curve_is_refused(terms, rates, message):
    with pytest.raises(br.SettingError, match=message):
        br.YieldCurve(terms=terms, rates=rates)


def test_a_percentage_given_as_a_rate_is_refused(taylor_ashe):
    with pytest.raises(br.SettingError, match=r"Write 3% as 0\.03"):
        br.discount(taylor_ashe, 3)


def test_a_saved_result_remembers_that_it_is_discounted(taylor_ashe, tmp_path):
    br.discount(taylor_ashe, 0.03).save(tmp_path / "present.nc")
    with pytest.raises(br.SettingError, match="already discounted"):
        br.discount(br.load(tmp_path / "present.nc"), 0.03)


def test_a_comparison_is_refused_with_the_way_to_pick_from_it(taylor_ashe):
    with pytest.raises(br.SettingError, match="pick one"):
        br.discount(br.Comparison({"mack": taylor_ashe}), 0.03)

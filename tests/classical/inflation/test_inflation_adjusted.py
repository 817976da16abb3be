import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br

SHARES = np.array([50.0, 30.0, 15.0, 5.0])


def inflated(levels, **labels):
    """A noiseless triangle at these price levels, and the whole square behind it."""
    calendar = np.add.outer(range(4), range(4))
    square = np.outer([1, 1.3, 0.9, 2], SHARES) * np.asarray(levels)[calendar]
    known = np.where(calendar < 4, square, np.nan)
    return br.Triangle.from_array(known, cumulative=False, **labels), square * (calendar >= 4)


@pytest.mark.parametrize("name", ["raa", "taylor-ashe", "provincial-motor"])
@pytest.mark.parametrize(
    "pattern", [br.Pattern(), br.Pattern(average="simple", last=4, tail=1.05)], ids=["plain", "own"]
)
def test_with_zero_inflation_it_is_the_chain_ladder(name, pattern):
    adjusted = br.InflationAdjusted(past_inflation=0, future_inflation=0, pattern=pattern)
    plain = br.ChainLadder(pattern=pattern).fit(br.sample(name))
    np.testing.assert_allclose(adjusted.fit(br.sample(name)).expected, plain.expected, rtol=1e-10)


def test_with_zero_inflation_it_is_the_chain_ladder_across_gaps():
    amounts = br.sample("taylor-ashe").to_frame().to_numpy(copy=True)
    amounts[0, :2] = amounts[1, 0] = amounts[3, 3] = amounts[5, 4] = np.nan
    triangle = br.Triangle.from_array(amounts, cumulative=True)
    result = br.InflationAdjusted(past_inflation=0).fit(triangle)
    np.testing.assert_allclose(result.expected, br.ChainLadder().fit(triangle).expected)
    assert any("across missing cells" in note for note in result.notes)


@pytest.mark.parametrize("missing", [[(0, 1)], [(0, 0)]], ids=str)
def test_a_movement_across_a_gap_is_deflated_as_other_origins_pay(missing):
    whole, future = inflated(1.3 ** np.arange(7))
    amounts = whole.to_frame().to_numpy(copy=True)
    amounts[tuple(zip(*missing, strict=True))] = np.nan
    triangle = br.Triangle.from_array(amounts, cumulative=True)
    result = br.InflationAdjusted(past_inflation=0.3).fit(triangle)
    np.testing.assert_allclose(result.expected, future)


@given(st.lists(st.floats(-0.1, 0.4), min_size=6, max_size=6))
def test_it_recovers_the_future_of_a_noiseless_triangle_under_any_inflation(rates):
    triangle, future = inflated(np.cumprod([1, *(1 + np.array(rates))]))
    method = br.InflationAdjusted(past_inflation=rates[:3], future_inflation=rates[3:])
    np.testing.assert_allclose(method.fit(triangle).expected, future, rtol=1e-9)


@pytest.mark.parametrize(
    "past",
    [
        {"past_inflation": [0.1, 0.2, 0.0]},
        {"past_inflation": np.array([0.5, 0.1, 0.2, 0.0])},
        {"index": {2019: 1, 2020: 100, 2021: 110, 2022: 132, 2023: 132, 2024: 999}},
        {"index": pd.Series([100, 110, 132, 132], index=["2020", "2021", "2022", "2023"])},
    ],
)
def test_rates_and_an_index_say_the_same_and_the_last_future_rate_goes_on(past):
    levels = [100, 110, 132, 132, 165, 181.5, 199.65]
    triangle, future = inflated(levels, origins=range(2020, 2024))
    result = br.InflationAdjusted(**past, future_inflation=[0.25, 0.1]).fit(triangle)
    np.testing.assert_allclose(result.expected, future)


@pytest.mark.parametrize("past", [{"past_inflation": 0.2}, {"index": {2020: 100, 2021: 120}}])
def test_rates_are_annual_on_a_quarterly_triangle(past):
    quarters = ["2020Q3", "2020Q4", "2021Q1", "2021Q2"]
    triangle, future = inflated(1.2 ** (np.arange(7) / 4), origins=quarters)
    result = br.InflationAdjusted(**past).fit(triangle)
    np.testing.assert_allclose(result.expected, future)
    assert any("past trend of 20.0% a year" in note for note in result.notes)


def test_it_agrees_with_the_chainladder_package_on_a_triangle_trended_by_it():
    cl = pytest.importorskip("chainladder")
    real = cl.load_sample("genins").cum_to_incr().trend(0.06, axis="valuation").incr_to_cum()
    theirs = np.nansum(cl.Chainladder().fit(real).ibnr_.values)
    ours = br.InflationAdjusted(past_inflation=0.06, future_inflation=0)
    assert ours.fit(br.sample("taylor-ashe")).expected.sum() == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "needs a price index or the past rate"),
        ({"past_inflation": 5}, "Write 5% as 0.05"),
        ({"past_inflation": [0.1] * 3}, "has 3 rates, but the triangle needs 9"),
        ({"past_inflation": {1981: 0.1}}, "one rate, or a list"),
        ({"past_inflation": 0, "future_inflation": []}, "one rate, or a list"),
        ({"past_inflation": 0, "index": {1981: 1, 1982: 2}}, "only one"),
        ({"past_inflation": 0, "pattern": [1.5]}, "must be a Pattern"),
        ({"index": [100, 104]}, "price level of two or more periods"),
        ({"index": {1981: 0, 1982: 1}}, "index for 1981"),
        ({"index": {"spring": 1, 1982: 1}}, "cannot be placed"),
        ({"index": {1981: 1, "1981Q2": 1}}, "overlap"),
        ({"index": {y: 1 for y in range(1981, 1991) if y != 1985}}, "ending 1985-12-31"),
    ],
)
def test_missing_or_senseless_inflation_is_refused_by_name(settings, message):
    with pytest.raises(br.SettingError, match=message):
        br.InflationAdjusted(**settings).fit(br.sample("raa"))


def test_incurred_claims_get_a_warning():
    notes = br.InflationAdjusted(past_inflation=0.03).fit(br.sample("raa")).notes
    assert any(note.startswith("Warning") and "case reserves" in note for note in notes)

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br

NAN = np.nan
AUTO, MEDMAL = br.sample("berquist-sherman-auto"), br.sample("berquist-sherman-medmal")


def triangle(**measures):
    return br.Triangle.from_array(measures, cumulative=True)


def changed(original, measure, cell, value):
    values = original.measures[measure].copy()
    values[cell] = value
    return replace(original, measures={**original.measures, measure: values})


def simulated(seed=1):
    generator = br.generators.Stanard(origins=7, claims=400)
    square = next(iter(generator.triangles(1, seed=seed).values()))
    return square.as_of(square.origins[-1])


def test_settlement_rates_match_the_tests_of_r_chainladder():
    paid = br.berquist_sherman(AUTO, bracket=False).measures["paid"]
    assert paid[0, :3] == pytest.approx([1432.935, 3917.376, 6495.281], abs=5e-4)
    assert paid[1, 0] == pytest.approx(1747.776, abs=5e-4)
    linear = br.berquist_sherman(AUTO, interpolation="linear", bracket=False).measures["paid"]
    assert linear[0, :2] == pytest.approx([950.988, 3349.421], abs=5e-4)


def test_by_default_paid_claims_lie_between_those_at_the_counts_that_bracket_them():
    """For 1969 at 24 months, the restated count is between the counts at 12 and 24 months."""
    restated = br.berquist_sherman(AUTO).measures
    part = (restated["closed_count"][0, 1] - 4079) / (6616 - 4079)
    assert 0 < part < 1
    assert restated["paid"][0, 1] == pytest.approx(1904 * (5398 / 1904) ** part)


def test_case_adequacy_matches_the_tests_of_chainladder_python():
    incurred = br.berquist_sherman(MEDMAL, trend=0.15).measures["incurred"]
    assert np.nansum(incurred) == pytest.approx(1_126_985_253.661, abs=1e-3)
    assert incurred[0, :3] == pytest.approx([3_793_504, 12_084_942, 18_563_821], abs=0.5)


@pytest.mark.filterwarnings("ignore:::chainladder")
def test_each_adjustment_agrees_with_chainladder_on_a_simulated_triangle():
    import chainladder

    original = simulated()
    peer = chainladder.BerquistSherman(
        paid_amount="paid",
        incurred_amount="incurred",
        reported_count="reported_count",
        closed_count="closed_count",
        trend=0.08,
    ).fit_transform(original.to_chainladder())
    settled = br.berquist_sherman(original)
    adequate = br.berquist_sherman(original, trend=0.08, settlement=False)
    for ours, measure in ((settled, "paid"), (settled, "closed_count"), (adequate, "incurred")):
        np.testing.assert_allclose(ours.measures[measure], peer[measure].values[0, 0], rtol=1e-9)


def test_both_adjustments_put_the_latest_average_on_the_restated_open_claims():
    original = triangle(
        paid=[[100, 400], [300]],
        incurred=[[500, 500], [960]],
        reported_count=[[10, 10], [10]],
        closed_count=[[2, 8], [4]],
    )
    both = br.berquist_sherman(original, trend=0.1, interpolation="linear").measures
    # By hand: 4 claims close, a third of the way from 2 to 8, and 6 stay open at 110 / 1.1 each.
    assert [both[name][0, 0] for name in both] == pytest.approx([200, 800, 10, 4])


@given(st.integers(2, 6), st.integers(0, 3), st.sampled_from([1, 4]), st.floats(-0.1, 0.3))
def test_steady_claims_handling_is_left_as_it_is_at_any_grain(ages, extra, step, trend):
    origin, age = np.ogrid[: ages + extra, : ages * step]
    past = np.where(origin * step + age < (ages + extra) * step, 1.0, NAN)
    reported, cost = past * 100 * (2 + origin % 3), (1 + trend) ** origin
    closed = reported * (1 - 0.7 ** (age + 1))
    paid = cost * closed * (5 + age)
    measures = {
        "paid": paid,
        "incurred": paid + cost * (reported - closed) * (9 + age),
        "closed_count": closed,
        "open_count": reported - closed,
    }
    grain = "year" if step == 1 else "quarter"
    steady = br.Triangle.from_array(measures, cumulative=True, development_grain=grain)
    restated = br.berquist_sherman(steady, trend=trend)
    for name, values in measures.items():
        np.testing.assert_allclose(restated.measures[name], values, rtol=1e-9)


def test_the_latest_amounts_are_kept_even_off_the_latest_diagonal():
    original = triangle(**{name: x[:, :4] for name, x in simulated().measures.items()})
    restated = br.berquist_sherman(original, trend=0.05)
    assert restated != original
    for measure in original.measures:
        assert np.array_equal(restated.claims(measure).latest, original.claims(measure).latest)


def test_selected_ultimate_counts_set_the_disposal_rates():
    original = triangle(paid=[[100, 400], [300]], closed_count=[[2, 8], [10]])
    restated = br.berquist_sherman(original, ultimate_counts=[10, 20])
    assert restated.measures["paid"][0, 0] == pytest.approx(200)  # halfway, on a log scale


def test_no_more_claims_close_than_were_reported():
    original = triangle(
        paid=[[10, 50], [80]], reported_count=[[3, 10], [9]], closed_count=[[1, 9], [9]]
    )
    restated = br.berquist_sherman(original, ultimate_counts=10)
    assert restated.measures["closed_count"][0, 0] == 3
    assert "limited to the reported count for origin 1, development 1" in restated.notes[1]


def test_paid_claims_extrapolated_above_the_latest_get_a_warning():
    original = triangle(paid=[[10, 40], [80]], closed_count=[[2, 4], [6]])
    restated = br.berquist_sherman(original, ultimate_counts=10)
    assert restated.measures["paid"][0, 0] == pytest.approx(160)  # doubling with each claim
    assert restated.notes[1].startswith("Warning: The restated paid amount for origin 1,")


def test_a_zero_is_joined_by_a_straight_line_that_stops_at_zero():
    restated = br.berquist_sherman(changed(AUTO, "paid", (0, 0), 0))
    assert restated.measures["paid"][0, 0] == 0
    assert "Linear interpolation is used for origin 1969, development 1" in restated.notes[1]


def test_a_gap_stays_and_a_cell_that_cannot_be_restated_is_named():
    gappy = changed(changed(MEDMAL, "open_count", (1, 1), NAN), "incurred", (0, 2), NAN)
    restated = br.berquist_sherman(gappy, trend=0.15)
    assert np.isnan(restated.measures["incurred"][0, 2])
    assert restated.measures["incurred"][1, 1] == MEDMAL.measures["incurred"][1, 1]
    assert restated.notes[1].severity == "warning"
    assert "not restated for origin 2, development 2:" in restated.notes[1]


def test_a_fit_carries_the_record_and_the_step_cannot_be_repeated():
    restated = br.berquist_sherman(MEDMAL, trend=0.15)
    assert "severity trend of 15.0%" in br.ChainLadder().fit(restated, measure="incurred").notes[0]
    with pytest.raises(br.SettingError, match="already restated for case reserve adequacy"):
        br.berquist_sherman(restated + MEDMAL, trend=0.15)


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (MEDMAL, {}, "needs the measure 'closed_count'.* For case reserves alone, give a trend"),
        (MEDMAL, {"trend": 15}, "0.05 for 5%"),
        (MEDMAL, {"trend": 0.1, "settlement": True}, "needs the measure 'closed_count'"),
        (AUTO, {"trend": 0.1}, "needs the measure 'incurred'"),
        (AUTO, {"settlement": False}, "nothing to restate"),
        (AUTO, {"interpolation": "cubic"}, "exponential and linear"),
        (AUTO, {"ultimate_counts": 9000}, "already closed, for origins 1971, 1972 and 1973"),
        (AUTO.select(measures=["paid", "closed_count"]), {}, "Or give ultimate_counts"),
        (changed(AUTO, "closed_count", (1, 1), 9999), {}, "open claims is negative .* 1970"),
    ],
)
def test_what_cannot_be_restated_is_refused_by_name(data, settings, message):
    with pytest.raises(br.BayesresError, match=message):
        br.berquist_sherman(data, **settings)

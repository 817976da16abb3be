import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesres as br
from bayesres.risk.aggregation.combine import Combination, diversification


def totals(result):
    return result.draws["reserve"].sum("origin").to_numpy()


@pytest.fixture(scope="module")
def three(make):
    triangle = make.triangle(4)
    sizes = {"motor": 10, "liability": 25, "property": 5}
    return {name: make.independent(triangle, sd=sd, seed=sd) for name, sd in sizes.items()}


@given(st.data(), st.floats(-1, 1), st.sampled_from(["gaussian", "t"]))
def test_combining_keeps_each_class_whatever_its_grid(make, data, correlation, copula):
    classes = {name: data.draw(make.anything) for name in "ab"}
    both = br.combine(classes, correlation=correlation, copula=copula, seed=1)
    kept = both.details["segment_draws"]
    for name, each in classes.items():
        np.testing.assert_allclose(np.sort(kept.sel(segment=name)), np.sort(totals(each)))
    np.testing.assert_allclose(totals(both), kept.sum("segment"))
    columns = ["latest", "reserve"]
    added = sum(each.summary().loc["Total", columns] for each in classes.values())
    np.testing.assert_allclose(both.summary().loc["Total", columns], added)
    assert both.triangle.valuation_date == classes["a"].triangle.valuation_date


@given(st.data())
def test_each_years_cash_flow_is_the_sum_of_the_classes(make, data):
    def yearly(result):
        flows = result.estimate["cashflow"].to_numpy()
        months = np.arange(len(flows)) * result.triangle.periods.development_months
        return np.bincount(months // 12, flows, minlength=12)

    classes = {name: data.draw(make.anything) for name in "abc"}
    combined = br.combine(classes, correlation=0.3, seed=1)
    np.testing.assert_allclose(yearly(combined), sum(map(yearly, classes.values())))


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.25, 0.7, 1])
def test_the_combined_range_matches_giro_5_2_3_6(make, correlation):
    def height(result):
        total = result.summary().loc["Total"]
        return total["p90"] - total["reserve"]

    one = make.independent(make.triangle(3), draws=20_000, seed=1)
    two = make.independent(make.triangle(4), draws=20_000, seed=1)
    h1, h2 = height(one), height(two)
    formula = np.sqrt(h1**2 + 2 * correlation * h1 * h2 + h2**2)
    both = br.combine({"one": one, "two": two}, correlation=correlation, seed=1)
    assert height(both) == pytest.approx(formula, rel=0.02)


def test_the_same_draws_twice_are_still_made_independent(taylor_ashe):
    both = br.combine({"a": taylor_ashe, "b": taylor_ashe}, correlation=0, seed=1)
    assert totals(both).std() == pytest.approx(np.sqrt(2) * 2_447_095, rel=0.03)  # Mack (1993)


def test_a_labelled_matrix_is_read_by_name(three):
    matrix = np.array([[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]])
    shuffled = pd.DataFrame(matrix, list(three), list(three)).iloc[[2, 0, 1], [1, 2, 0]]
    for given_as in (matrix.tolist(), shuffled):
        kept = br.combine(three, correlation=given_as, seed=1).details["segment_draws"]
        np.testing.assert_allclose(np.corrcoef(kept.T), matrix, atol=0.04)


def test_a_t_copula_has_the_joint_extremes_of_the_t_distribution(make):
    result = make.independent(make.triangle(2), draws=40_000)
    both = br.combine({"a": result, "b": result}, correlation=0.25, copula="t", seed=1)
    kept = both.details["segment_draws"].to_numpy()
    together = (kept > np.quantile(kept, 0.95, axis=0)).all(axis=1).mean()
    joint = stats.multivariate_t(shape=[[1, 0.25], [0.25, 1]], df=4, seed=1)
    # The Gaussian copula would give 0.6%, against 1.1%.
    assert together == pytest.approx(joint.cdf([stats.t.ppf(0.05, 4)] * 2), rel=0.15)


def test_the_diversification_benefit_is_the_sum_less_the_total(three):
    combined = br.combine(three, correlation=0, seed=1)
    table = diversification(combined)
    assert list(table.index) == [*three, "Sum", "Diversification", "Total"]
    np.testing.assert_allclose(table.loc["Total"], combined.summary().loc["Total", table.columns])
    benefit = np.sqrt(6) * (40 - np.sqrt(10**2 + 25**2 + 5**2))
    assert table.loc["Diversification", "se"] == pytest.approx(-benefit, rel=0.05)
    assert "Diversification takes" in repr(combined)
    lockstep = diversification(br.combine(three, correlation=1, seed=1))
    np.testing.assert_allclose(lockstep.loc["Diversification", "p75":], 0, atol=1e-8)


def test_quarters_are_added_into_the_years_that_hold_them(make):
    years, quarters = make.triangle(2), make.triangle(10, 3)  # from 2019, and from 2018Q3
    classes = {"a": make.independent(years, draws=20), "b": make.independent(quarters, draws=20)}
    both = br.combine(classes, correlation=0, seed=1)
    # Each quarter's claims grow by 25 a quarter, and each year's by 100 a year.
    expected = [[75, 275, 475], [100 + 250, 200 + 650, np.nan], [100 + 250, np.nan, np.nan]]
    assert both.triangle.origins == (2018, 2019, 2020)
    np.testing.assert_allclose(both.triangle.measures["paid"], expected)
    assert any("grains differ" in note for note in both.notes)


def test_paid_and_incurred_results_meet_as_unpaid_claims(incurred):
    paid = br.Mack().fit(incurred.triangle, seed=1)
    both = br.combine({"paid": paid, "incurred": incurred}, correlation=0.5, seed=1)
    assert both.measure == "paid"
    # Meyers' monograph has the paid and the incurred ultimate.
    assert both.summary().loc["Total", "ultimate"] == pytest.approx(39_177 + 38_914, abs=1)
    assert "as unpaid claims" in both.notes[0]
    assert any("For incurred, case reserves were added" in note for note in both.notes)


def test_incurred_results_alone_stay_ibnr_and_can_be_paid_out_later(incurred):
    both = br.combine({"a": incurred, "b": incurred}, correlation=0.5, seed=1)
    assert "as IBNR" in both.notes[0]
    unpaid = br.discount(both, 0, pattern=br.Pattern())
    assert unpaid.summary().loc["Total", "ultimate"] == pytest.approx(2 * 38_914, abs=2)


def test_discounting_before_or_after_combining_gives_the_same_estimate(three):
    before = br.combine({k: br.discount(v, 0.03) for k, v in three.items()}, correlation=0.2)
    after = br.discount(br.combine(three, correlation=0.2), 0.03)
    np.testing.assert_allclose(before.expected, after.expected)
    with pytest.raises(br.SettingError, match="already discounted"):
        br.discount(before, 0.03)


def test_a_combination_saves_and_loads(three, tmp_path):
    combined = br.combine(three, correlation=np.eye(3), copula="t", seed=1)
    combined.save(tmp_path / "total.nc")
    loaded = br.load(tmp_path / "total.nc")
    assert loaded.draws.equals(combined.draws)
    assert (loaded.settings, loaded.triangle) == (combined.settings, combined.triangle)
    pd.testing.assert_frame_equal(diversification(loaded), diversification(combined))


def test_a_classs_warnings_reach_the_total_with_its_name(three):
    doubtful = {**three, "motor": replace(three["motor"], notes=("Warning: It did not converge.",))}
    assert "Warning: It did not converge. [motor]" in br.combine(doubtful, correlation=0).notes


def test_adding_segments_in_any_order_gives_what_combine_does(three):
    total = Combination(correlation=0.3, seed=5)
    for name in reversed(three):
        total.add(name, three[name])
    combined = br.combine(three, correlation=0.3, seed=5)
    np.testing.assert_allclose(total.result().simulated, combined.simulated)


def test_a_running_total_keeps_no_segments_draws(make):
    result, total = make.independent(make.triangle(3), draws=1000), Combination(correlation=0.3)
    total.add("first", result)
    size = len(pickle.dumps(total))
    for number in range(50):
        total.add(str(number), result)
    assert len(pickle.dumps(total)) - size < 50 * 300  # one segment's totals would take 8,000


def test_a_refused_segment_leaves_the_total_as_it_was(three, make):
    total = Combination(correlation=0.3, seed=1)
    total.add("motor", three["motor"])
    with pytest.raises(br.DataError, match=r"old: it is valued at 2019-12-31.*2020-12-31"):
        total.add("old", make.independent(make.triangle(4, end=2019)))
    np.testing.assert_allclose(np.sort(totals(total.result())), np.sort(totals(three["motor"])))


def test_classes_that_cannot_be_added_up_are_refused(three, make):
    def with_measure(name):
        return make.independent(make.triangle(4, measures=[name]), measure=name)

    undated = br.Triangle.from_array([[1, 2], [1]], cumulative=True)
    fiscal = replace(make.triangle(4).periods, start=12 * 2017 + 3, first_age=9)
    others = {
        "same draws=": make.independent(make.triangle(4), draws=100),
        "not discounted": br.discount(three["motor"], 0.03),
        "needs draws": replace(three["motor"], simulated=None),
        "needs the measure 'paid'": with_measure("incurred"),
        "it projects closed_count": with_measure("closed_count"),
        "same valuation date": make.independent(undated),
        "does not line up": make.independent(replace(make.triangle(4), periods=fiscal)),
    }
    for message, other in others.items():
        with pytest.raises(br.BayesresError, match=f"Cannot combine other: .*{message}"):
            br.combine({"motor": three["motor"], "other": other}, correlation=0)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (25, "at most 1"),
        (-0.9, "eigenvalue of -0.8"),
        (np.eye(2), "3 rows of 3"),
        (
            [[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]],
            "motor with liability is 0.5, but must be the same",
        ),
        (np.full((3, 3), 0.5), "motor with motor is 0.5, but must be 1"),
        ([[1], [0.5, 1], [0, 0, 1]], "both halves"),
        (pd.DataFrame(np.eye(3)), "no row and column for motor"),
    ],
)
def test_an_impossible_correlation_is_refused(three, correlation, message):
    with pytest.raises(br.SettingError, match=message):
        br.combine(three, correlation=correlation)


def test_numbered_origins_combine_when_they_end_together(make):
    def numbered(origins):
        rows = [[10.0] * (len(origins) - k) for k in range(len(origins))]
        return make.independent(br.Triangle.from_array(rows, cumulative=False, origins=origins))

    both = br.combine({"a": numbered([2, 3]), "b": numbered([1, 2, 3])}, correlation=0)
    assert both.estimate["latest"].to_series().to_dict() == {1: 30, 2: 40, 3: 20}
    with pytest.raises(br.DataError, match="same valuation date"):
        br.combine({"a": numbered([1, 2]), "b": numbered([1, 2, 3])}, correlation=0)


@pytest.mark.parametrize("first_age", [9, 15])
def test_a_valuation_part_way_through_a_year_is_kept(make, first_age):
    def valued_then(origins):
        triangle = make.triangle(origins)
        periods = replace(triangle.periods, first_age=first_age)
        return make.independent(replace(triangle, periods=periods), tail=1, draws=20)

    long, short = valued_then(4), valued_then(2)
    both = br.combine({"long": long, "short": short}, correlation=0)
    assert both.triangle.valuation_date == long.triangle.valuation_date
    assert both.estimate["latest"].values.tolist() == [400, 300, 400, 200]
    flows = [each.estimate["cashflow"][:2] for each in (both, long, short)]
    np.testing.assert_allclose(flows[0], flows[1] + flows[2])

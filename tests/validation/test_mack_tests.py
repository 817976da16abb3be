import itertools

import numpy as np
import pytest

import bayesres as br
from bayesres.validation.mack_tests import lesser_count_moments

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RAA = br.sample("raa")


def from_ratios(ratios, **labels):
    n = len(ratios)
    square = 100 * np.cumprod(np.column_stack([np.ones(n), ratios]), axis=1)
    known = np.where(np.add.outer(range(n), range(n)) < n, square, np.nan)
    return br.Triangle.from_array(known, cumulative=True, **labels)


def test_the_calendar_test_matches_mack_1994_on_raa():
    checks = br.check_assumptions(RAA)
    test = checks.summary().loc["calendar effects"]
    assert test[["statistic", "expected", "finding"]].tolist() == [14, 12.875, "none"]
    assert checks.workings["calendar effects"]["variance"].sum() == pytest.approx(3.9785, abs=1e-4)
    assert (test["low"], test["high"]) == pytest.approx((8.886, 16.864), abs=1e-3)


def test_the_correlation_test_matches_mack_1994_on_raa():
    checks = br.check_assumptions(RAA)
    test, table = checks.summary().loc["correlated factors"], checks.workings["correlated factors"]
    assert (test["statistic"], test["high"]) == pytest.approx((0.070, 0.127), abs=5e-4)
    assert table["weight"].sum() == 28
    by_link = [4 / 21, -9 / 28, 3 / 7, -1 / 5, 2 / 5, -1 / 2, 1]
    np.testing.assert_allclose(table["statistic"], by_link)
    assert test["finding"] == "none"


def test_a_correlation_outside_the_50_per_cent_range_alone_is_no_alarm():
    checks = br.check_assumptions(br.sample("taylor-ashe"))
    test = checks.summary().loc["correlated factors"]
    assert test["statistic"] < test["low"]
    assert test["finding"] == "inconclusive"
    assert not any(note.startswith("Warning") for note in checks.notes)


@pytest.mark.parametrize(("ours", "theirs"), [("raa", "raa"), ("taylor-ashe", "genins")])
def test_the_tests_and_residuals_agree_with_the_chainladder_package(ours, theirs):
    cl = pytest.importorskip("chainladder")
    checks, triangle = br.check_assumptions(br.sample(ours)), cl.load_sample(theirs)
    calendar = triangle.valuation_correlation(total=True)
    found, variances = checks.summary(), checks.workings["calendar effects"]["variance"]
    assert found["statistic"].iloc[0] == calendar.z.values.item()
    assert found["expected"].iloc[0] == pytest.approx(calendar.z_expectation.values.item())
    assert variances.sum() == pytest.approx(calendar.z_variance.values.item())
    correlation = triangle.development_correlation()
    assert found["statistic"].iloc[1] == pytest.approx(correlation.t_expectation.values.item())
    residuals = checks.residuals.pivot(index="origin", columns="development", values="residual")
    wanted = cl.Development().fit(triangle).std_residuals_.values[0, 0, :9, :8]
    np.testing.assert_allclose(residuals, wanted)


@pytest.mark.parametrize("n", range(2, 10))
def test_the_moments_of_a_diagonal_are_those_of_all_its_outcomes(n):
    lesser = [min(sum(x), n - sum(x)) for x in itertools.product([0, 1], repeat=n)]
    assert lesser_count_moments(n) == pytest.approx((np.mean(lesser), np.var(lesser)))


def test_a_planted_calendar_effect_is_found_and_shows_in_the_residuals():
    ratios = np.random.default_rng(1).normal(1.2, 0.01, (12, 11))
    ratios += 0.05 * (np.add.outer(range(12), range(11)) % 2)
    checks = br.check_assumptions(from_ratios(ratios, origins=range(2001, 2013)))
    assert checks.summary().loc["calendar effects", "finding"] == "significant"
    assert checks.notes[0].startswith("Warning")
    by_year = checks.residuals.groupby("calendar")["residual"].mean()
    assert by_year[2011] > 0.5 > -0.5 > by_year[2012]


def test_a_planted_correlation_is_found():
    rng = np.random.default_rng(1)
    checks = br.check_assumptions(from_ratios(rng.normal(1.2, 0.01, (10, 9)) + rng.random((10, 1))))
    assert checks.summary().loc["correlated factors", "statistic"] > 0.9
    assert checks.notes[1].startswith("Warning")


def test_residuals_are_about_the_selected_factors_and_leave_out_excluded_cells():
    pattern = br.Pattern(factors=[3.0], exclude=[(1982, 2)])
    first = br.check_assumptions(RAA, pattern=pattern).residuals.query("development == 2")
    assert 1982 not in set(first["origin"])
    assert first.iloc[0][["calendar", "actual", "fitted"]].tolist() == [1982, 3257, 2 * 5012]
    assert (np.sign(first["residual"]) == np.sign(first["actual"] - first["fitted"])).all()


@pytest.mark.parametrize(
    "rows", [[[5]], [[5], [6]], [[5, 8, 9]], [[0, 0, 0], [0, 0], [0]], [[1, 2, 2], [2, 4], [3]]]
)
def test_a_triangle_that_says_nothing_gets_notes_and_no_tests(rows):
    checks = br.check_assumptions(br.Triangle.from_array(rows, cumulative=True))
    assert checks.summary().empty
    assert checks.residuals.empty
    assert repr(checks).count("too few") == checks._repr_html_().count("too few") == 2


def test_a_result_in_place_of_a_triangle_is_refused():
    with pytest.raises(br.DataError, match="pass its triangle"):
        br.check_assumptions(br.ChainLadder().fit(RAA))

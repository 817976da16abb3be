"""Every method in the table, on the shapes that real triangles have."""

from dataclasses import replace

import numpy as np
import pytest

import bayesres as br
from bayesres.catalogue.names import METHODS
from benchmarks import cas
from benchmarks.every_method import example, strict_fit, try_fit


def with_counts():
    """Commercial auto, with made-up counts that follow its premium."""
    triangle = br.sample("commercial-auto")
    size = np.where(triangle.periods.past, triangle.exposure[:, None] / 10, np.nan)
    ages = np.arange(1, 11)
    counts = {"reported_count": size * (1 - 0.2**ages), "closed_count": size * (1 - 0.55**ages)}
    return replace(triangle, measures=triangle.measures | counts)


def changed(cells, amount, exposure=1):
    triangle = with_counts()
    measures = {name: values.copy() for name, values in triangle.measures.items()}
    for name, values in measures.items():
        if name in ("paid", "incurred") or not np.any(np.nan_to_num(amount)):
            values[cells] = np.where(np.isnan(values[cells]), np.nan, amount)
    return replace(triangle, measures=measures, exposure=triangle.exposure * exposure)


def part(rows, columns):
    triangle = with_counts()
    measures = {name: values[rows, columns] for name, values in triangle.measures.items()}
    return br.Triangle.from_array(measures, cumulative=True, exposure=triangle.exposure[rows])


def first_valued_at(months):
    triangle = with_counts()
    return replace(triangle, periods=replace(triangle.periods, first_age=months))


CALENDAR = np.add.outer(np.arange(10), np.arange(10))
ORDINARY = {
    "more origins than ages": part(slice(None), slice(6)),
    "more ages than origins": part(slice(6), slice(None)),
    "a missing corner": changed(CALENDAR < 3, np.nan),
    "a missing diagonal": changed(CALENDAR == 5, np.nan),
    "a missing cell": changed((3, 2), np.nan),
    "no claims yet": changed(9, 0),
    "no business": changed(4, 0, exposure=[1, 1, 1, 1, 0, 1, 1, 1, 1, 1]),
    "zeros in the first column": changed((slice(2, 5), 0), 0),
    "a negative increment": changed((2, 4), 3000),
    "a part-year diagonal": first_valued_at(9),
    "a first age of fifteen months": first_valued_at(15),
}
EXTREME = {
    "a single origin": part(slice(1), slice(None)),
    "a single cell": part(slice(9, None), slice(1)),
    "a single age": part(slice(None), slice(1)),
    "nothing but zeros": changed(slice(None), 0),
    "no development": changed(slice(None), 100),
    "all negative": changed(slice(None), -100 - CALENDAR),
}
NEED_COUNTS = ("fisher-lange", "cost-per-claim", "double-chain-ladder")
# Their answer does not depend on the variance, or on development that has not been seen.
NEED_NO_VARIANCE = ("chain-ladder", "cape-cod", "additive", "bornhuetter-ferguson", "linear")
NEED_A_VARIANCE = ("mack", "mack-bootstrap", "odp", "bootstrap", "tweedie", "barnett-zehnwirth")


def within_the_triangle(result):
    return result.expected[:, : result.triangle.shape[1]].sum()


@pytest.mark.parametrize("name", METHODS)
def test_ordinary_shapes_give_a_reserve_and_an_error_of_the_size_of_macks(name):
    # The loglogistic curve is far heavier than this line's late development.
    method = br.Clark(curve="weibull") if name == "clark" else example(name)
    for shape, triangle in ORDINARY.items():
        result = strict_fit(method, triangle)
        baseline, se = strict_fit(br.Mack(), triangle).summary().loc["Total", ["reserve", "se"]]
        if name == "expected-loss":  # which takes no notice of the claims
            baseline = 0.7 * triangle.exposure.sum() - triangle.claims().latest.sum()
        assert 1 / 3 < within_the_triangle(result) / baseline < 3, shape
        if result.has_draws:
            assert 1 / 10 < result.summary().loc["Total", "se"] / se < 10, shape


@pytest.mark.parametrize("name", METHODS)
def test_extreme_shapes_are_fitted_or_rejected_with_a_cause_and_a_cure(name):
    for shape, triangle in EXTREME.items():
        try:
            total = strict_fit(example(name), triangle).summary().loc["Total"]
        except br.DataError as error:
            cause, _, cure = str(error).rpartition(". ")
        else:
            assert np.isfinite(total["reserve"]), shape
            assert np.isfinite(total["se"]) == np.isfinite(total["p50"]), shape
            continue
        assert cause, shape
        assert cure.endswith("."), shape


@pytest.mark.parametrize("name", NEED_NO_VARIANCE)
@pytest.mark.parametrize("shape", ["a single origin", "a single age", "no development"])
def test_claims_with_no_development_to_come_get_no_reserve(name, shape):
    assert strict_fit(example(name), EXTREME[shape]).expected.sum() == pytest.approx(0)


@pytest.mark.parametrize("name", NEED_A_VARIANCE)
@pytest.mark.parametrize("shape", ["a single origin", "a single cell", "a single age"])
def test_no_distribution_is_made_up_where_no_variance_can_be_measured(name, shape):
    if shape != "a single origin" and name.startswith("mack"):  # with no period, it needs none
        assert strict_fit(example(name), EXTREME[shape]).summary().loc["Total", "se"] == 0
        return
    with pytest.raises(br.DataError, match="cannot estimate"):
        strict_fit(example(name), EXTREME[shape])


@pytest.fixture(scope="module")
def real_triangles(cas_folder):
    squares = list(cas.read_squares(cas_folder / "all-1988-1997.csv").values())[::100]
    return [square.as_of(cas.VALUATION) for square in squares]


@pytest.mark.parametrize("name", METHODS)
def test_real_squares_are_fitted_if_they_have_claims_throughout(name, real_triangles):
    outcomes = [try_fit(example(name), triangle) for triangle in real_triangles]
    assert set(outcomes) <= {"finite", "refused"}
    whole = [
        outcome
        for outcome, triangle in zip(outcomes, real_triangles, strict=True)
        if np.nanmin(triangle.measures["paid"]) > 0 and triangle.exposure.min() > 0
    ]
    assert set(whole) == {"refused" if name in NEED_COUNTS else "finite"}  # they have no counts

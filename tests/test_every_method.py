"""Every method in the table, on the shapes that real triangles have."""

from dataclasses import replace

import numpy as np
import pytest

import bayesres as br
from bayesres.catalogue.names import METHODS
from benchmarks import cas
from benchmarks.every_method import example, try_fit


def changed(cells, amount, exposure=1):
    triangle = br.sample("commercial-auto")
    measures = {name: values.copy() for name, values in triangle.measures.items()}
    for values in measures.values():
        values[cells] = np.where(np.isnan(values[cells]), np.nan, amount)
    return replace(triangle, measures=measures, exposure=triangle.exposure * exposure)


def part(rows, columns):
    triangle = br.sample("commercial-auto")
    paid = triangle.measures["paid"][rows, columns]
    return br.Triangle.from_array(paid, cumulative=True, exposure=triangle.exposure[rows])


def first_valued_at(months):
    triangle = br.sample("commercial-auto")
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
NEED_COUNTS = ("fisher-lange", "cost-per-claim")


@pytest.mark.parametrize("name", [name for name in METHODS if name not in NEED_COUNTS])
def test_ordinary_shapes_are_fitted(name):
    outcomes = {shape: try_fit(example(name), triangle) for shape, triangle in ORDINARY.items()}
    assert outcomes == dict.fromkeys(ORDINARY, "finite")


@pytest.mark.parametrize("name", METHODS)
def test_extreme_shapes_are_fitted_or_refused(name):
    outcomes = {try_fit(example(name), triangle) for triangle in EXTREME.values()}
    assert outcomes <= {"finite", "refused"}


def test_a_slice_of_the_real_squares_is_fitted_or_refused(cas_folder):
    squares = list(cas.read_squares(cas_folder / "all-1988-1997.csv").values())[::100]
    outcomes = {
        try_fit(example(name), square.as_of(cas.VALUATION))
        for name in METHODS
        for square in squares
    }
    assert outcomes == {"finite", "refused"}

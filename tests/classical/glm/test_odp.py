import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br


@pytest.mark.parametrize(
    ("sample", "dispersion", "se"),
    [
        # England and Verrall (2002) have this dispersion. The error is the exact closed form,
        # calculated independently; the published figure is 2,945,661.
        ("taylor-ashe", 52_601, 2_945_646),
        ("raa", 983.635, 17_613),  # published, and reproduced by an independent calculation
    ],
)
def test_the_analytic_error_matches_its_sources(sample, dispersion, se):
    result = br.ODP().fit(br.sample(sample), draws=20)
    assert result.details["dispersion"] == pytest.approx(dispersion, rel=1e-5)
    assert result.closed_form_se[-1] == pytest.approx(se, abs=1)


@given(st.integers(3, 7), st.integers(3, 6), st.integers(0, 1000))
def test_the_analytic_errors_are_those_of_the_generalised_linear_model(rows, columns, seed):
    origin, age = np.indices((rows, columns)).reshape(2, -1)
    past = origin + age < max(rows, columns)
    amounts = np.random.default_rng(seed).gamma(4, 100 * 0.7**age)
    design = np.column_stack([np.eye(rows)[origin], np.eye(columns)[age][:, 1:]])
    x, y = design[past], amounts[past]
    beta = np.linalg.lstsq(x, np.log(y))[0]
    for _ in range(25):
        mean = np.exp(x @ beta)
        beta += np.linalg.solve(x.T * mean @ x, x.T @ (y - mean))
    dispersion = ((y - mean) ** 2 / mean).sum() / (len(y) - len(beta))
    future = np.exp(design[~past] @ beta)
    gradient = future @ design[~past]
    parameter = dispersion * gradient @ np.linalg.solve(x.T * mean @ x, gradient)

    grid = np.where(past, amounts, np.nan).reshape(rows, columns)
    details = br.ODP().fit(br.Triangle.from_array(grid, cumulative=False), draws=20).details
    assert details["total_process_se"] ** 2 == pytest.approx(dispersion * future.sum())
    assert details["total_parameter_se"] ** 2 == pytest.approx(parameter)


@pytest.mark.parametrize(
    ("sample", "column", "mean", "sd"),
    [
        # Published runs have means of 18.87 to 18.90 million, and errors of 2.97 to 3.06.
        ("taylor-ashe", "reserve", 18.87e6, 3.0e6),
        ("commercial-auto", "ultimate", 39_193, 1_389),  # Meyers' monograph, group 353
    ],
)
def test_the_bootstrap_matches_the_published_moments(sample, column, mean, sd):
    total = br.Bootstrap().fit(br.sample(sample), draws=100_000, seed=1).summary().loc["Total"]
    assert total[column] == pytest.approx(mean, rel=0.005)
    assert total["se"] == pytest.approx(sd, rel=0.02)


def test_increments_that_cancel_give_the_same_error_in_any_unit():
    rows = [[10, 21, 24, 25], [12, 20, 17], [9, 20], [11]]
    errors = [
        br.ODP()
        .fit(br.Triangle.from_array([np.multiply(row, unit) for row in rows], cumulative=True))
        .closed_form_se[-1]
        / unit
        for unit in (1, 0.1, 0.07, 1.13)
    ]
    assert errors == pytest.approx([errors[0]] * 4)


def test_a_sparse_triangle_gives_a_warning_and_stable_draws():
    rows = [[1, 90, 95, 160], [3, 2, 70], [2, 4], [6]]
    triangle = br.Triangle.from_array(rows, cumulative=True)
    result = br.Bootstrap().fit(triangle, draws=20_000, seed=1)
    assert any(note.startswith("Warning") and "first-order" in note for note in result.notes)
    analytic = br.ODP().fit(triangle, draws=20).closed_form_se[-1]
    assert result.summary().loc["Total", "se"] == pytest.approx(analytic, rel=0.05)


def test_an_excluded_outlier_stays_out_of_the_dispersion():
    increments = np.outer([100, 110, 120, 130, 140], [0.4, 0.3, 0.15, 0.1, 0.05])
    increments[np.add.outer(range(5), range(5)) > 4] = np.nan
    increments[3, 1] *= 3
    triangle = br.Triangle.from_array(increments, cumulative=False)
    plain, excluded = (
        br.ODP(pattern=pattern).fit(triangle, draws=20).details["dispersion"]
        for pattern in (br.Pattern(), br.Pattern(exclude=[(4, 2)]))
    )
    assert plain > 1
    assert excluded == pytest.approx(0, abs=1e-9)


def test_a_triangle_with_no_degrees_of_freedom_is_refused():
    with pytest.raises(br.DataError, match="3 incremental amounts leave no degrees of freedom"):
        br.Bootstrap().fit(br.Triangle.from_array([[100, 150], [120]], cumulative=True))

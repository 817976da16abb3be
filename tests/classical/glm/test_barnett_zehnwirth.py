from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

import bayesres as br


def levels_and_ages(origin, age):
    return [*(origin == k for k in range(9)), *(age == k for k in range(1, 9))]


def trends(origin, age):
    early, later = np.minimum(age, 1), np.clip(age - 1, 0, 2)
    calendar = np.minimum(origin + age, 4), np.maximum(origin + age - 4, 0)
    return [origin < 3, origin >= 3, early, later, np.maximum(age - 3, 0), *calendar]


@pytest.mark.parametrize(
    ("breaks", "columns"),
    [
        ({}, levels_and_ages),
        ({"origin_breaks": [4], "development_breaks": [2, 4], "calendar_breaks": [5]}, trends),
    ],
)
def test_the_lognormal_forecast_agrees_with_statsmodels(breaks, columns):
    claims = br.sample("merz-wuthrich-2008").claims()
    triangle = br.Triangle.from_array(claims.cumulative, cumulative=True)
    design, used = np.dstack(columns(*np.indices((9, 9)))).astype(float), claims.observed.copy()
    used[1, 2] = False
    ols, future = sm.OLS(np.log(claims.incremental[used]), design[used]).fit(), claims.to_come()
    covariance = design[future] @ ols.cov_params() @ design[future].T
    covariance += ols.scale * np.eye(future.sum())
    means = np.exp(ols.predict(design[future]) + covariance.diagonal() / 2)
    method = br.BarnettZehnwirth(pattern=br.Pattern(exclude=[(2, 3)]), **breaks)
    result = method.fit(triangle, draws=20)
    assert result.expected[future] == pytest.approx(means)
    assert result.closed_form_se[-1] ** 2 == pytest.approx(means @ np.expm1(covariance) @ means)


def planted():
    """Claims on growing premium, with inflation of 3% up to 2003 and of 10% after it."""
    origin, age = np.indices((7, 7))
    premium, calendar = 100 * 1.2 ** np.arange(7), origin + age
    prices = 1.03 ** np.minimum(calendar, 3) * 1.1 ** np.maximum(calendar - 3, 0)
    full = premium[:, None] * 0.3 * 0.6**age * prices
    known = np.where(calendar < 7, full, np.nan)
    triangle = br.Triangle.from_array(
        known, cumulative=False, exposure=premium, origins=range(2000, 2007)
    )
    return triangle, np.where(calendar < 7, 0, full), np.maximum(calendar - 6, 0)


def test_a_change_in_inflation_is_measured_and_continued_or_replaced():
    triangle, future, years_ahead = planted()
    method = br.BarnettZehnwirth(origin_breaks=[], calendar_breaks=[2003])
    result = method.fit(triangle, draws=20)
    assert result.details["calendar_trend"].values[1:] == pytest.approx([0.03] * 3 + [0.1] * 3)
    assert result.details["development_trend"].values == pytest.approx(np.log(0.6))
    assert result.expected == pytest.approx(future)
    calmer = replace(method, future_inflation=0.02).fit(triangle, draws=20)
    assert calmer.expected == pytest.approx(future * (1.02 / 1.1) ** years_ahead)
    restated = br.restate_inflation(result, future_inflation=0.02)
    assert restated.expected == pytest.approx(calmer.expected)


def test_future_inflation_needs_a_model_that_can_measure_the_past():
    with pytest.raises(br.DataError, match="past calendar trend must be measured"):
        br.BarnettZehnwirth(future_inflation=0.02).fit(planted()[0])


def test_amounts_without_a_logarithm_are_left_out_with_a_warning():
    rows = [[50, 30, 9, 0], [60, 33, -1], [55, 35], [70]]
    result = br.BarnettZehnwirth().fit(br.Triangle.from_array(rows, cumulative=False), draws=20)
    assert not result.expected[:, 3].any()
    assert any(note.severity == "warning" and "in 2 cells" in note for note in result.notes)
    assert any("no positive incremental claims at 36–48 months" in note for note in result.notes)


@pytest.mark.parametrize(
    "breaks", [{"development_breaks": [24]}, {"calendar_breaks": [2006]}, {"origin_breaks": [1]}]
)
def test_a_break_outside_the_triangle_is_rejected(breaks):
    with pytest.raises(br.SettingError, match=r"inside the triangle|no origin 1"):
        br.BarnettZehnwirth(**breaks).fit(planted()[0])

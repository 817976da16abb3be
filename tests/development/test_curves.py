import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br

SHAPES = ["exponential", "weibull", "power", "sherman"]


def lloyds(**judgement):
    return br.ChainLadder(pattern=br.Pattern(**judgement)).fit(br.sample("lloyds-casualty")).details


def from_factors(factors, **judgement):
    triangle = br.Triangle.from_array([np.cumprod([100, *factors])], cumulative=True)
    return br.ChainLadder(pattern=br.Pattern(**judgement)).fit(triangle)


@pytest.mark.parametrize(
    ("shape", "first", "printed"),
    [
        ("exponential", 1, [17.982, -0.9593]),
        ("exponential", 2, [6.1019, -0.7792]),
        ("power", 1, [119.02, 0.4728]),
        ("power", 2, [33.705, 0.4976]),
        ("weibull", 1, [0.0663, 2.1631]),
        ("weibull", 2, [0.1560, 1.6452]),
        ("sherman", 1, [17.3706, -3.3231, -0.1054]),
    ],
)
def test_parameters_match_giro_7_2(shape, first, printed):
    details = lloyds(curve=br.Curve(shape=shape, first=first))
    found = [float(details[f"curve_{name}"]) for name in "abc"[: len(printed)]]
    assert found == pytest.approx(printed, rel=1e-3)


@pytest.mark.parametrize(
    ("curve", "error", "positive", "exceptional"),
    [
        (None, 331_829, 0.44, 0.083),
        (br.Curve(shape="sherman"), 310_232, 0.56, 0.111),
    ],
)
def test_statistics_of_fit_match_giro_7_2(curve, error, positive, exceptional):
    details = lloyds(curve=curve)
    assert details["fit_error"] == pytest.approx(error, rel=1e-4)
    assert details["positive_residuals"] == pytest.approx(positive, abs=0.005)
    assert details["exceptional_residuals"] == pytest.approx(exceptional, abs=0.0005)


@pytest.mark.parametrize(
    ("shape", "printed", "positive"),
    [
        ("weibull", [15.591, 3.893, 1.960, 1.360, 1.131, 1.043, 1.012, 1.003], 0.44),
        ("power", [9.581, 2.911, 1.657, 1.270, 1.120, 1.055, 1.026, 1.012], 0.58),
    ],
)
def test_smoothed_factors_match_giro_7_2_and_give_the_error_of_fit(shape, printed, positive):
    # The paper's errors for these curves do not follow from its factors, so they are recalculated.
    amounts = br.sample("lloyds-casualty").measures["incurred"]
    error = np.sqrt(np.nansum((amounts[:, 1:] - amounts[:, :-1] * printed) ** 2) / (36 - 2))
    details = lloyds(curve=br.Curve(shape=shape))
    assert details["factor"].values == pytest.approx(printed, abs=6e-4)
    assert details["fit_error"] == pytest.approx(error, rel=1e-3)
    assert details["positive_residuals"] == pytest.approx(positive, abs=0.005)


@pytest.mark.parametrize(
    ("shape", "printed"), [("weibull", 1.001), ("power", 1.011), ("sherman", 1.043)]
)
def test_tails_to_17_years_match_giro_7_2(shape, printed):
    tail = lloyds(tail=br.Curve(shape=shape), tail_years=8)["tail"]
    assert tail == pytest.approx(printed, abs=6e-4)


@given(st.floats(0.2, 3), st.floats(0.2, 0.8))
def test_an_exponential_tail_is_the_rest_of_the_planted_series(a, ratio):
    planted = 1 + a * ratio ** np.arange(1, 300)
    result = from_factors(planted[:6], tail=br.Curve())
    assert result.details["tail"] == pytest.approx(planted[6:].prod())
    assert result.expected[0, 7] == pytest.approx(100 * planted[:6].prod() * (planted[6] - 1))


def test_shermans_curve_is_recovered_from_selected_factors_alone():
    planted = 1 + 4 * (np.arange(1, 7) + 0.7) ** -2.5
    triangle = br.Triangle.from_array([[100] + [np.nan] * 6], cumulative=True)
    pattern = br.Pattern(factors=planted[:4], curve=br.Curve(shape="sherman"))
    details = br.ChainLadder(pattern=pattern).fit(triangle).details
    assert details["curve_c"] == pytest.approx(0.7, abs=1e-4)
    assert details["factor"].values == pytest.approx(planted)


def test_a_curve_fills_in_a_factor_that_has_no_data():
    planted = 1 + 0.5 ** np.arange(1, 7)
    result = from_factors(planted, curve=br.Curve(), exclude=[(1, 4)])
    assert result.details["factor"].values == pytest.approx(planted)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_curve_that_rises_is_refused(shape):
    with pytest.raises(br.DataError, match=f"the {shape} curve .* does not converge"):
        from_factors([1.1, 1.2, 1.3, 1.4], tail=br.Curve(shape=shape))


def test_an_inverse_power_tail_without_a_limit_is_refused():
    with pytest.raises(br.DataError, match="does not converge"):
        from_factors(1 + np.arange(1.0, 8) ** -0.9, tail=br.Curve(shape="sherman"), tail_years=5)


def test_a_curve_needs_enough_factors_above_one():
    with pytest.raises(br.DataError, match="needs 2 factors above 1"):
        from_factors([1.5, 1.0, 0.98], tail=br.Curve())


@pytest.mark.parametrize("shape", SHAPES)
def test_interpolated_factors_fall_and_multiply_to_the_yearly_ones(shape):
    yearly = [2.0, 1.3, 1.12, 1.05]
    quarters = np.reshape(br.Curve(shape=shape).interpolate(yearly, parts=4), (4, 4))
    assert quarters.prod(axis=1) == pytest.approx(yearly)
    assert (np.diff(quarters) < 0).all()


def test_interpolation_recovers_a_planted_quarterly_power_curve():
    quarterly = np.exp(0.3 * 0.85 ** np.arange(16))
    yearly = quarterly.reshape(4, 4).prod(axis=1)
    assert br.Curve(shape="power").interpolate(yearly, parts=4) == pytest.approx(quarterly)


@pytest.mark.parametrize("last", [1.04, 1.0, 0.98])
def test_bondys_tail_repeats_the_last_factor(last):
    result = from_factors([2, 1.3, last], tail=br.Curve(shape="bondy"))
    assert result.details["tail"] == pytest.approx(last)


@given(st.floats(1.1, 4), st.floats(0.2, 0.8))
def test_the_generalised_bondy_tail_has_its_closed_form(first, exponent):
    factors = first ** (exponent ** np.arange(6))
    found = from_factors(factors, tail=br.Curve(shape="generalised-bondy")).details
    assert found["tail_curve_b"] == pytest.approx(exponent, rel=1e-5)
    assert found["tail"] == pytest.approx(factors[-1] ** (exponent / (1 - exponent)), rel=1e-5)


def test_a_generalised_bondy_tail_on_rising_factors_is_rejected():
    with pytest.raises(br.DataError, match="does not converge"):
        from_factors([1.1, 1.12, 1.15], tail=br.Curve(shape="generalised-bondy"))


@pytest.mark.filterwarnings("error")
def test_a_bondy_tail_that_falls_ever_faster_is_rejected():
    with pytest.raises(br.DataError, match="converge"):
        from_factors([0.99, 0.98, 0.9, 0.5], tail=br.Curve(shape="generalised-bondy"))

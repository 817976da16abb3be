import numpy as np
import pytest

import bayesres as br

RATES = (0.02, 0.10, 0.03, 0.20, 0.07)
PATTERN = np.array([400.0, 250, 150, 100, 60, 40])


@pytest.fixture
def inflated():
    """A noiseless triangle in which only prices move."""
    calendar = np.add.outer(np.arange(6), np.arange(6))
    prices = np.append(np.cumprod([1, *np.add(1, RATES)]), np.full(5, np.nan))
    return br.Triangle.from_array(
        PATTERN * prices[calendar], cumulative=False, origins=range(2001, 2007)
    )


def test_separation_fits_provincial_motor_better_than_the_chain_ladder_as_in_tsoukatos_1978():
    volume = (37_913, 39_130, 39_719, 39_187, 34_732, 34_447, 31_253, 36_647)  # Appendix C2
    methods = [br.ChainLadder(), br.Separation(volume=volume)]
    fit = br.studies.tsoukatos(br.sample("provincial-motor"), methods).sel(test="fit")
    ladder, separation = fit["rmse"].to_numpy()
    assert ladder == pytest.approx(62_025, rel=0.005)
    assert separation < ladder


def test_forecasts_and_sensitivities_match_appendix_d1_of_tsoukatos_1978():
    result = br.studies.tsoukatos(br.sample("provincial-motor"), future_inflation=0.1)
    ladder = result.sel({"method": "chain-ladder", "test": "forecast, 1 year"})
    assert ladder["rmse"] == pytest.approx(81_959, rel=0.005)
    separation = result.sel({"method": "separation"})["chi_squared"]
    assert separation.sel(test="inflation +5%") == pytest.approx(0.825208, rel=1e-3)
    assert separation.sel(test="inflation +5% from year 3") == pytest.approx(0.243636, rel=1e-3)


@pytest.mark.parametrize(
    "prices",
    [
        {"past_inflation": RATES},
        {"index": dict(zip(range(2001, 2007), np.cumprod([1, *np.add(1, RATES)]), strict=True))},
    ],
    ids=["rates", "index"],
)
def test_the_true_model_fits_forecasts_and_does_not_react(inflated, prices):
    rmse = br.studies.tsoukatos(inflated, future_inflation=0.1, **prices)["rmse"]
    exact = rmse.sel(test=["fit", "forecast, 1 year", "forecast, 2 years", "reaction, 2 years"])
    assert (exact.sel({"method": ["inflation-adjusted", "separation"]}) < 1e-6).all()
    assert (exact.sel({"method": "chain-ladder"}) > 1).all()


def test_sensitivity_to_inflation_matches_a_direct_sum(inflated):
    result = br.studies.tsoukatos(inflated, past_inflation=RATES, future_inflation=0.1)
    ahead = np.add.outer(np.arange(6), np.arange(6)) - 5
    base = (PATTERN * np.prod(np.add(1, RATES)) * 1.1**ahead)[ahead > 0]
    for test, delay in [("inflation +5%", 0), ("inflation +5% from year 3", 2)]:
        growth = (1.15 / 1.1) ** np.maximum(ahead[ahead > 0] - delay, 0) - 1
        scores = result.sel({"test": test, "method": "inflation-adjusted"})
        assert scores["rmse"] == pytest.approx(np.sqrt(np.mean((base * growth) ** 2)))
        assert scores["chi_squared"] == pytest.approx(np.sum(growth**2))
        assert result["rmse"].sel({"test": test, "method": "chain-ladder"}) == 0


def test_a_forecast_worked_by_hand():
    triangle = br.Triangle.from_array([[100, 150, 160], [200, 320], [50]], cumulative=True)
    result = br.studies.tsoukatos(triangle, [br.ChainLadder()]).sel({"method": "chain-ladder"})
    scores = result.sel(test="forecast, 1 year")
    assert (scores["cells"], scores["difference"]) == (1, pytest.approx(100 - 120))
    assert scores["chi_squared"] == pytest.approx((20 / 120) ** 2)
    assert result["rmse"].sel(test="forecast, 2 years").isnull()
    assert "too short" in result.attrs["notes"]


def test_the_defaults_say_which_methods_the_data_does_not_allow():
    notes = br.studies.tsoukatos(br.sample("taylor-ashe")).attrs["notes"]
    assert "inflation-adjusted is left out" in notes
    assert "every origin to be one size" in notes
    full = br.studies.tsoukatos(br.sample("berquist-sherman-auto"), past_inflation=0.1)
    assert full.sizes["method"] == 4
    assert full["rmse"].notnull().all()


def test_a_method_that_cannot_be_fitted_is_named_and_the_others_go_on():
    result = br.studies.tsoukatos(br.sample("taylor-ashe"), [br.CapeCod(), br.ChainLadder()])
    assert result["rmse"].count("test").to_numpy().tolist() == [0, 6]
    assert "cape-cod has no result. " in result.attrs["notes"]


def test_a_stochastic_method_takes_every_test_but_the_first():
    result = br.studies.tsoukatos(br.sample("taylor-ashe"), [br.Mack(), br.ChainLadder()], seed=1)
    mack, ladder = result["rmse"].T
    np.testing.assert_allclose(mack[1:], ladder[1:])
    assert "no fitted values" in result.attrs["notes"]

import numpy as np
import pytest
import xarray as xr

import bayesres as br
from benchmarks.studies import (
    DORTONA_MELISI,
    NEXT_YEAR,
    ROUNDING,
    exhibit_1_gaps,
    next_year_errors,
    printed_by_origin,
)


def test_exhibit_1_matches_stanard_1985_within_monte_carlo_error():
    result = br.studies.stanard(scenarios=["exhibit-1"], seed=1, workers=1).squeeze("scenario")
    assert result["runs"] == 5000
    assert exhibit_1_gaps(result).to_numpy().max() < 3


def test_the_sixth_year_of_exhibit_1_matches_stanard_1985():
    for method, errors in next_year_errors(5000, seed=1).items():
        bias, sd = NEXT_YEAR[method]
        error = sd / np.sqrt(5000)
        assert errors.mean() == pytest.approx(bias, abs=ROUNDING + 3 * np.sqrt(2) * error)
        assert errors.std() == pytest.approx(sd, abs=ROUNDING + 3 * error)


def test_with_random_sizes_the_chain_ladder_is_biased_and_wild_and_the_additive_is_unbiased():
    result = br.studies.stanard(scenarios=["exhibit-2"], seed=1, workers=1)
    youngest = result.sel(scenario="exhibit-2", origin=5)
    ladder, additive = (youngest.sel({"method": name}) for name in ("chain-ladder", "additive"))
    assert ladder["bias"] > 5 * ladder["bias_mc"]
    assert ladder["sd"] > 1.5 * youngest["sd"].drop_sel(method="chain-ladder").max()
    assert abs(additive["bias"]) < 3 * additive["bias_mc"]


def test_an_index_removes_the_additive_methods_shortfall_under_inflation():
    scenarios = ["exhibit-3", "exhibit-4"]
    result = br.studies.stanard(scenarios=scenarios, runs=5000, seed=1, workers=1)
    additive = result.sel({"method": "additive", "origin": 5})
    # Stanard (1985), Exhibits III and IV.
    assert (abs(additive["bias"] - [-80_318, 4_862]) < 3.5 * additive["bias_mc"]).all()


def test_exposure_methods_win_and_find_left_skewed_delays_hardest_as_in_amponsah_2016():
    delays = ["right-skewed", "uniform", "normal", "left-skewed"]
    scenarios = [f"stable/{delay}/amounts" for delay in delays]
    result = br.studies.amponsah(scenarios=scenarios, runs=14, seed=1, workers=1)
    ranks = result["rank_sum_origins"]
    worst_with_exposure = ranks.sel({"method": ["cape-cod", "additive"]}).max("method")
    assert (worst_with_exposure < ranks.sel({"method": ["chain-ladder", "loss-development"]})).all()
    rmse = result["rmse"].sel(origin="Total")
    hardest = rmse.sel({"method": ["cape-cod", "additive"]}).idxmax("scenario")
    assert (hardest == scenarios[-1]).all()
    # For the other two, normal delays are harder still here, unlike in the paper.
    assert (rmse.drop_sel(scenario=scenarios[2]).idxmax("scenario") == scenarios[-1]).all()


def test_all_six_of_dortona_melisis_methods_answer_on_all_four_generators():
    result = br.studies.dortona_melisi(runs=20, seed=1, workers=1)
    assert br.studies.summary(result).shape[0] == 24
    assert not result["undefined"].any()


@pytest.mark.parametrize("scenario", DORTONA_MELISI)
def test_dortona_melisis_biases_by_origin_add_up_to_their_printed_totals(scenario):
    sums = printed_by_origin().loc[scenario, "bias"].sum(skipna=False).to_numpy()
    is_legible = ~np.isnan(sums)
    assert is_legible.sum() >= 3
    totals = np.array(DORTONA_MELISI[scenario]["bias"])
    np.testing.assert_allclose(sums[is_legible], totals[is_legible], atol=5)  # ten roundings


def test_a_scenario_is_its_own_study_with_any_method():
    design = br.studies.stanard([br.CapeCod()], scenarios=["exhibit-7"], runs=20, seed=3)
    alone = br.study(br.generators.Stanard(exhibit=7), [br.CapeCod()], runs=20, seed=3)
    xr.testing.assert_equal(design["rmse"].squeeze("scenario", drop=True), alone["rmse"])


def test_scenarios_with_different_numbers_of_runs_go_into_one_netcdf_file(tmp_path):
    result = br.studies.stanard([br.Additive()], scenarios=["exhibit-1", "exhibit-7"], seed=1)
    result.to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    loaded = xr.load_dataset(tmp_path / "study.nc", engine="h5netcdf")
    assert loaded["total_truth"].count("triangle").to_numpy().tolist() == [5000, 3049]
    np.testing.assert_array_equal(loaded["rmse"], result["rmse"])


def test_an_unknown_scenario_is_refused_with_the_choices():
    with pytest.raises(br.SettingError, match="exhibit-8"):
        br.studies.stanard(scenarios=["exhibit-9"])

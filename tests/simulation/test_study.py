import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import bayesres as br
from bayesres.results.method import DeterministicMethod
from bayesres.simulation.generators import Generator, GroupLife, RunOffs, Stanard


@dataclass(frozen=True)
class Normal(Generator):
    """Every increment is independent, with mean 100 and standard deviation 10."""

    def simulate(self, runs, rng):
        paid = rng.normal(100, 10, (runs, 4, 4)).cumsum(axis=-1)
        return RunOffs(measures={"paid": paid}, exposure=np.full(4, 400.0))


@dataclass(frozen=True)
class Flat(DeterministicMethod):
    amount: float

    def expected(self, claims):
        return np.full(claims.cumulative.shape, self.amount)


@dataclass(frozen=True)
class Oracle(br.Method):
    """Knows the mean of Normal's cells, and believes this standard deviation."""

    sd: float

    def project(self, claims, draws, rng):
        return br.Projection(draws=rng.normal(100, self.sd, (draws, *claims.periods.shape)))


def within_error(result, statistic, expected):
    gap = np.abs(result[statistic] - expected)
    return bool((gap <= 3.5 * result[f"{statistic}_mc"] + 1e-9).all())


def test_errors_of_a_known_estimate_match_their_closed_forms():
    result = br.study(Normal(), [Flat(105)], runs=4000, seed=1).sel({"method": "flat"})
    cells = np.array([0, 1, 2, 3, 6])
    assert result["origin"].to_numpy().tolist() == [1, 2, 3, 4, "Total"]
    assert within_error(result, "bias", 5 * cells)
    assert within_error(result, "sd", 10 * np.sqrt(cells))
    assert within_error(result, "rmse", np.hypot(5 * cells, 10 * np.sqrt(cells)))
    # E[1 / X] is (1 + cv²) / mean, to second order.
    total = result.sel(origin="Total")
    assert within_error(total, "percentage_error", 100 * (1.05 * (1 + 0.01 / 6) - 1))
    assert result["cover"].isnull().all()


def test_an_honest_range_covers_ninety_per_cent_and_half_its_width_covers_fifty_nine():
    methods = {"honest": Oracle(10), "narrow": Oracle(5)}
    result = br.study(Normal(), methods, runs=400, draws=400, seed=1, workers=1)
    open_origins = result.drop_sel(origin=1)
    assert within_error(open_origins.sel({"method": "honest"}), "cover", 90)
    assert within_error(open_origins.sel({"method": "narrow"}), "cover", 58.9)
    assert result["cover"].sel(origin=1).isnull().all()


def test_rank_sums_count_one_for_the_best_in_each_run():
    result = br.study(Normal(), {"far": Flat(900), "near": Flat(100)}, runs=30, seed=1)
    assert result["rank_sum"].sel(origin="Total").to_numpy().tolist() == [60, 30]
    assert result["rank_sum_origins"].to_numpy().tolist() == [60, 30]


@pytest.mark.parametrize(
    "method", [br.ChainLadder(), br.CapeCod(), br.Mack()], ids=lambda m: m.name
)
def test_a_study_agrees_with_the_backtest_of_its_triangles(method):
    generator = Stanard(tail=False)
    result = br.study(generator, [method], runs=12, draws=50, seed=5, workers=1)
    book = generator.triangles(12, seed=5)
    tested = br.backtest(book, [method], valuation=5, measure="incurred", draws=50, workers=1)
    scores = tested.scores.sel(horizon="all").squeeze()
    np.testing.assert_allclose(result["total_estimate"][0], scores["expected"])
    np.testing.assert_allclose(result["total_truth"], scores["actual"])


def test_results_do_not_depend_on_the_workers_or_on_the_other_methods():
    def run(methods, workers):
        return br.study(Normal(), methods, runs=25, draws=50, seed=2, workers=workers)

    both = run([Flat(100), Oracle(10)], 1)
    with ThreadPoolExecutor(3) as pool:
        xr.testing.assert_identical(run([Flat(100), Oracle(10)], pool), both)
    xr.testing.assert_equal(run([Flat(100)], 1)["rmse"], both["rmse"].sel({"method": ["flat"]}))


def test_runs_with_a_zero_first_column_are_counted_and_shown():
    generator = Stanard(exhibit=1, claims=2, origins=2, tail=False)
    result = br.study(generator, [br.ChainLadder(), br.Additive()], runs=300, seed=1)
    counts = np.array(
        [each.measures["incurred"] for each in generator.triangles(300, seed=1).values()]
    )
    stuck = (counts[:, 0, 0] == 0) & (counts[:, 0, 1] > 0) & (counts[:, 1, 0] > 0)
    assert result["undefined"].sel(origin="Total").to_numpy().tolist() == [stuck.sum(), 0]
    assert f"chain-ladder has no total for {stuck.sum()} of 300 triangles" in result.attrs["notes"]
    assert np.isfinite(result["rmse"]).all()


def test_one_methods_refusal_is_reported_and_the_others_go_on():
    result = br.study(Normal(), [br.FisherLange(), Flat(100)], runs=5, seed=1)
    assert result["undefined"].sel(origin="Total").to_numpy().tolist() == [5, 0]
    assert "_count" in result.attrs["notes"]
    with pytest.raises(br.DataError, match="_count"):
        br.study(Normal(), [br.FisherLange()], runs=5, seed=1)


def test_a_methods_tail_is_not_held_against_it():
    methods = [br.ChainLadder(), br.ChainLadder(pattern=br.Pattern(tail=1.5))]
    plain, tailed = br.study(Normal(), methods, runs=5, seed=1)["total_estimate"]
    np.testing.assert_allclose(tailed, plain)


def test_a_run_with_several_valuations_is_ranked_once():
    generator = GroupLife(delay=[0.5, 0.3, 0.2], valuations=[1, 2, 3], lives=200_000)
    result = br.study(generator, [br.ChainLadder(), br.Additive()], runs=4, seed=1)
    assert result.sizes["triangle"] == 12
    assert result["rank_sum_origins"].sum() == 4 * (1 + 2)


def test_a_study_keeps_reserves_and_not_triangles():
    def peak(runs):
        tracemalloc.start()
        br.study(br.generators.PentikainenRantala(), [Flat(1)], runs=runs, seed=1, workers=1)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    three_measures = 3 * 11 * 11 * 8
    assert peak(6000) - peak(1000) < 5000 * three_measures


def test_a_result_survives_netcdf_with_its_seed_and_settings(tmp_path):
    result = br.study(Stanard(exhibit=3), [br.Additive()], runs=5)
    result.to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    loaded = xr.load_dataset(tmp_path / "study.nc", engine="h5netcdf")
    assert '"inflation": 0.08' in loaded.attrs["generator"]
    again = br.study(Stanard(exhibit=3), [br.Additive()], runs=5, seed=loaded.attrs["seed"])
    assert list(loaded["origin"]) == ["1", "2", "3", "4", "5", "Total"]
    xr.testing.assert_equal(loaded.drop_vars("origin"), again.drop_vars("origin"))


def test_origins_are_labelled_as_in_the_summary_of_a_fit():
    result = br.study(Stanard(), [br.Additive()], runs=5, seed=1)
    (square,) = Stanard().triangles(1, seed=1).values()
    labels = br.Additive().fit(square.as_of(5)).summary().index
    assert br.studies.summary(result, by_origin=True).loc["additive"].index.equals(labels)


@pytest.mark.parametrize(
    ("generator", "options", "message"),
    [
        (Stanard, {}, "with its brackets"),
        (Stanard(), {"runs": 1}, "runs is 1"),
        (Stanard(), {"runs": 10**9}, "at most"),
        (Stanard(), {"measure": "payd"}, "Did you mean 'paid'"),
    ],
)
def test_a_senseless_study_is_refused_before_it_starts(generator, options, message):
    with pytest.raises(br.SettingError, match=message):
        br.study(generator, [br.ChainLadder()], **options)


@pytest.mark.parametrize(
    "generator",
    [Stanard(claims=4), GroupLife(lives=1000, valuations=[3])],
    ids=["thin", "sparse and monthly"],
)
def test_a_bayesian_model_gives_a_range_for_awkward_triangles(generator):
    result = br.study(generator, [br.BayesCapeCod()], runs=2, draws=400, seed=1, workers=1)
    assert not result["undefined"].any()
    assert result["total_percentile"].notnull().all()

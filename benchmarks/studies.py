"""Run the three simulation papers' designs, and set the results beside theirs.

python -m benchmarks.studies [--paper NAME]
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import bayesres as br
from bayesres.simulation.generators.run_offs import known_claims
from bayesres.simulation.tables import as_text

# Stanard (1985), Exhibit I: the mean and standard deviation of the error for accident years 0 to 4.
EXHIBIT_1 = {
    "bias": {
        "chain-ladder": [0, 0.1, 0.2, 0.3, 0.9],
        "modified-bf": [0, 0.1, 0.2, 0.2, 0.3],
        "cape-cod": [0, 0.1, 0.2, 0.1, 0.1],
        "additive": [0, 0, 0.1, 0, 0],
    },
    "sd": {
        "chain-ladder": [1.5, 2.6, 3.7, 5.8, 11.6],
        "modified-bf": [1.5, 2.5, 3.6, 5.1, 7.2],
        "cape-cod": [1.5, 2.5, 3.5, 5.0, 7.1],
        "additive": [1.5, 2.5, 3.5, 5.0, 7.2],
    },
}
# Its last rows, for the year that has not begun: the mean, then the standard deviation.
NEXT_YEAR = {"modified-bf": (0.4, 8.8), "cape-cod": (0.2, 8.6), "additive": (0.1, 8.6)}
# Exhibits II to VIII, for the youngest year with claims, in the same order of methods.
YOUNGEST = {
    "bias": [
        [113_397, 32_183, 4_662, -11_622],
        [225_406, 15_500, -49_904, -80_318],
        [214_678, 75_782, 27_951, 4_862],
        [227_290, 89_787, 42_842, 19_540],
        [67_650, 22_904, 8_546, 2_361],
        [44_230, 15_059, 3_353, -2_227],
        [261_076, 79_065, 14_848, -1_347],
    ],
    "sd": [
        [823_429, 377_037, 320_142, 338_545],
        [1_636_846, 639_790, 451_253, 423_457],
        [1_545_088, 597_070, 451_586, 433_385],
        [1_331_666, 577_771, 481_436, 469_071],
        [504_934, 251_845, 229_368, 225_834],
        [331_371, 222_905, 204_091, 209_730],
        [1_627_441, 499_807, 301_852, 292_257],
    ],
}
# D'Ortona and Melisi (2016), Tables 1, 5, 10 to 12 and 13. Table 9 repeats Table 1 by mistake, so
# the single settlements have no correlations. Table 1's second percentage is as in Table 4.
DORTONA_MELISI = {
    "random-factors": {
        "truth": (16_037_707, 669_881),
        "bias": [24_777, 313_494, 24_195, 85_506, 124_583, -1_195_325],
        "rmse": [1_829_637, 1_894_680, 938_966, 1_121_171, 711_317, 1_106_897],
        "percentage_error": [0.32, 2.11, 0.26, 0.64, 0.82, -7.32],
        "correlation": [0.016, 0.049, 0.275, 0.26, 0.603, 0.123],
    },
    "backward-factors": {
        "truth": (10_334_444, 544_545),
        "bias": [-12_824, 63_746, -66_990, -231_254, 117_269, -413_579],
        "rmse": [809_202, 846_605, 988_131, 865_436, 668_263, 750_730],
        "percentage_error": [0.16, 0.90, -0.37, -2.01, 1.15, -3.74],
        "correlation": [-0.003, 0.006, 0.007, 0.121, 0.619, 0.031],
    },
    "single-settlements": {
        "truth": (5_425_343, 4_931_581),
        "bias": [16_678, 87_574, -35_955, -20_006, -11_829, 55_851],
        "rmse": [966_558, 1_319_801, 1_258_208, 1_093_184, 536_283, 1_372_551],
        "percentage_error": [0.10, 1.34, -0.74, -0.69, -0.16, 0.49],
        "correlation": [np.nan] * 6,
    },
    "pentikainen-rantala": {
        "truth": (7_061_123, 458_362),
        "bias": [56_909, 102_293, -16_565, -26_590, 132_006, -139_536],
        "rmse": [943_396, 1_023_314, 1_046_517, 697_789, 1_296_025, 926_270],
        "percentage_error": [1.12, 1.76, 0.07, -0.07, 2.16, -1.67],
        "correlation": [0.016, 0.124, 0.127, 0.2, 0.12, 0.134],
    },
}
BY_GENERATION = Path(__file__).with_name("dortona_melisi.csv")
DECIMALS = {"bias": 0, "rmse": 0, "percentage_error": 2}
PRINTED_RUNS = 5000
ROUNDING = 0.05


def exhibit_1_gaps(result: xr.Dataset) -> pd.DataFrame:
    """Ours less Stanard's, beyond his rounding, in standard errors of the difference."""
    rows = {}
    for statistic, printed in EXHIBIT_1.items():
        for method, figures in printed.items():
            ours = result.sel({"method": method}).isel(origin=slice(5))
            error = ours[f"{statistic}_mc"] * np.sqrt(1 + result.sizes["triangle"] / PRINTED_RUNS)
            gap = np.maximum(abs(ours[statistic] - figures) - ROUNDING, 0)
            rows[statistic, method] = (gap / np.maximum(error, 1e-12)).to_numpy()
    return pd.DataFrame(rows).T


def next_year_errors(runs: int, seed: int) -> dict[str, np.ndarray]:
    """Errors in pricing a sixth year, which no triangle holds.

    Each of Stanard's formulas for it comes to a mean of five ultimates: the chain ladder's for his
    method 2, and their own for methods 3 and 4.
    """
    run_offs = br.generators.Stanard(exhibit=1).simulate(runs, np.random.default_rng(seed))
    claims, tail = known_claims(run_offs, "incurred"), run_offs.tail["incurred"]
    # The origins are alike and independent, so a year of another run serves as the sixth.
    outcome = np.roll((run_offs.measures["incurred"][..., -1] + tail - tail.mean())[:, 0], 1)
    errors = {}
    methods = (br.ChainLadder(), br.CapeCod(), br.Additive())
    for name, method in zip(NEXT_YEAR, methods, strict=True):
        future = np.where(claims.to_come(), method.expected(claims), 0.0)
        errors[name] = (claims.latest + future.sum(axis=-1)).mean(axis=-1) - outcome
    return errors


def stanard(runs: int | None, seed: int, workers: int | None) -> dict[str, bool]:
    result = br.studies.stanard(runs=runs, seed=seed, workers=workers)
    first = result.sel(scenario="exhibit-1").dropna("triangle", subset=["total_truth"])
    for statistic, printed in EXHIBIT_1.items():
        ours = first[statistic].isel(origin=slice(5)).to_pandas()
        table = pd.concat([ours, pd.DataFrame(printed, ours.columns).T], axis=1, keys=SIDES)
        show(f"Exhibit I: {statistic}", table.round(2))
    gaps = exhibit_1_gaps(first).to_numpy().ravel().tolist()
    for name, errors in next_year_errors(PRINTED_RUNS, seed).items():
        ours = np.array([errors.mean(), errors.std()])
        print(f"Next year, {name}: mean and sd {ours.round(2)}, printed {NEXT_YEAR[name]}")
        error = errors.std() * np.sqrt(np.array([2, 1]) / PRINTED_RUNS)
        gaps += ((abs(ours - NEXT_YEAR[name]) - ROUNDING) / error).tolist()
    print(f"The largest of {len(gaps)} gaps is {max(gaps):.1f} standard errors.")

    youngest = result.sel(origin=5).isel(scenario=slice(1, None))
    for statistic, printed in YOUNGEST.items():
        ours = youngest[statistic].to_pandas()
        sides = [ours, youngest[f"{statistic}_mc"].to_pandas(), ours * 0 + np.array(printed)]
        table = pd.concat(sides, keys=["ours", "±", "paper"]).swaplevel().loc[ours.index]
        show(f"The youngest year, in thousands: {statistic}", (table / 1000).round())
    show("Triangles with no answer", result["undefined"].sel(origin="Total").to_pandas())
    ladder, others = (
        youngest.sel({"method": "chain-ladder"}),
        youngest.drop_sel(method="chain-ladder"),
    )
    # Exhibits III and V give the methods the wrong inflation on purpose.
    additive = youngest.sel({"method": "additive"}).drop_sel(scenario=["exhibit-3", "exhibit-5"])
    return {
        "Exhibit I is within three standard errors": max(gaps) < 3,
        "The chain ladder is biased upward": (ladder["bias"] > 3 * ladder["bias_mc"]).all(),
        "It is the most variable": (ladder["sd"] > others["sd"]).all(),
        "The additive method is unbiased": (abs(additive["bias"]) < 3 * additive["bias_mc"]).all(),
    }


def printed_by_origin() -> pd.DataFrame:
    """D'Ortona and Melisi's figures by scenario, statistic and our origin, for each method."""
    table = pd.read_csv(BY_GENERATION, comment="#")
    table["origin"] = table.pop("generation") + 1
    return table.set_index(["scenario", "statistic", "origin"]).sort_index()


def beside(ours: pd.DataFrame, paper: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """Each of our figures with the paper's in brackets, where that is legible."""
    text = f"{{:z,.{decimals}f}}".format
    theirs = paper.map(lambda figure: "" if np.isnan(figure) else f" ({text(figure)})")
    return ours.loc[paper.index, paper.columns].map(text) + theirs


def dortona_melisi(runs: int | None, seed: int, workers: int | None) -> dict[str, bool]:
    result = br.studies.dortona_melisi(runs=runs, seed=seed, workers=workers)
    by_origin = printed_by_origin()
    for scenario, printed in DORTONA_MELISI.items():
        ours = br.studies.summary(result.sel(scenario=scenario, drop=True))
        paper = pd.DataFrame({k: v for k, v in printed.items() if k != "truth"}, ours.index)
        mean, sd = ours[["truth", "truth_sd"]].iloc[0]
        show(f"{scenario}, ours: mean reserve {mean:,.0f}, sd {sd:,.0f}", as_text(ours))
        show("The paper's: mean reserve {:,}, sd {:,}".format(*printed["truth"]), as_text(paper))
        for statistic, decimals in DECIMALS.items():
            own = result[statistic].sel(scenario=scenario).to_pandas().T
            table = beside(own, by_origin.loc[scenario, statistic], decimals)
            show(f"{scenario}: {statistic} by origin, ours (the paper's)", table)
    return {"Every method answers on every triangle": not result["undefined"].any()}


def amponsah(runs: int | None, seed: int, workers: int | None) -> dict[str, bool]:
    result = br.studies.amponsah(runs=runs, seed=seed, workers=workers).sel(origin="Total")
    ranks = {"MSE1": result["rank_sum_origins"], "MSE2": result["rank_sum"]}
    findings = {}
    for name, sums in ranks.items():
        show(f"Rank sums by {name}", sums.to_pandas().round())
        exposure_based = sums.sel({"method": ["cape-cod", "additive"]}).max("method")
        wins = exposure_based < sums.sel({"method": ["chain-ladder", "loss-development"]}).min(
            "method"
        )
        print(f"Both win in {int(wins.sum())} of {wins.size}.")
        print("Not in:", *wins["scenario"][~wins].to_numpy())
        # The paper claims it "in most cases", and its own tables have exceptions.
        findings[f"Additive and Cape Cod rank first by {name} in most"] = wins.mean() > 0.5
    relative = 100 * result["rmse"] / result["truth"]
    show("Root mean square error of the total, per cent", relative.to_pandas().round(1))
    show("Triangles with no answer", result["undefined"].to_pandas())
    rmse = result["rmse"].to_pandas()
    rmse.index = rmse.index.str.split("/", expand=True)
    hardest = rmse.groupby(level=[0, 2]).idxmax().map(lambda scenario: scenario[1])
    show("The delay with the largest error", hardest)
    # Each method is a finding of its own, since the paper claims this of all four.
    for method, delays in hardest.items():
        findings[f"Left-skewed delays are hardest for {method}"] = (delays == "left-skewed").all()
    return findings


SIDES = ["ours", "paper"]
PAPERS = {"stanard": stanard, "dortona-melisi": dortona_melisi, "amponsah": amponsah}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string()}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paper", action="append", choices=PAPERS, help="by default all")
    parser.add_argument("--runs", type=int, help="by default the paper's")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    findings = {}
    for paper in options.paper or PAPERS:
        findings |= PAPERS[paper](options.runs, options.seed, options.workers)
    print()
    for finding, holds in findings.items():
        print(f"{'holds' if holds else 'MISSED':6} {finding}")
    return int(not all(findings.values()))


if __name__ == "__main__":
    sys.exit(main())

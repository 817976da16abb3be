"""The Bayesian models' error and cover on a scenario from each simulation paper.

python -m benchmarks.bayesian_studies FOLDER [--method NAME] [--scenario NAME] [--runs 200]

Each method's result is kept in the folder, and is not worked out again: delete its file to redo
it. Every method sees the same triangles.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import bayesres as br
from bayesres.catalogue.from_settings import build_method
from bayesres.files import replacing
from bayesres.simulation import statistics

# Ranges are for the triangle's own ages, so Stanard's tail is left out of the errors too.
SCENARIOS = {
    "stanard": br.generators.Stanard(tail=False),
    "random-factors": br.generators.RandomFactors(),
    "group-life": br.generators.GroupLife(),
}
# Triangles that are hard to fit at all. They are run only if asked for, and a few runs will do.
AWKWARD = {
    "thin": br.generators.Stanard(claims=4, tail=False),
    "sparse": br.generators.GroupLife(lives=1000),
    "late": br.generators.GroupLife(delay="normal"),
}
BOOKS = SCENARIOS | AWKWARD
CLASSICAL = ["chain-ladder", "modified-bf", "cape-cod", "additive", "mack", "bootstrap"]
BAYESIAN = [
    "bayes-odp",
    "bayes-chain-ladder",
    "bayes-bf",
    "bayes-cape-cod",
    "bayes-cape-cod-steady",
    "bayes-cape-cod-level",
    "bayes-csr",
    "bayes-dynamic",
]
# These are told something true of the books: their exposure is the expected ultimate, and their
# origins are alike. So only the other models count towards matching the best classical method.
WITH_SETTINGS = {
    "bornhuetter-ferguson": br.BornhuetterFerguson(loss_ratio=1.0),
    "bayes-bf": br.BayesBF(loss_ratio=1.0),
    "bayes-cape-cod-steady": br.BayesCapeCod(spread=0.05),
    "bayes-cape-cod-level": br.BayesCapeCod(spread=0),
}


def result_of(scenario: str, method: str, options: argparse.Namespace) -> xr.Dataset:
    path = options.folder / f"{scenario}_{method}_{options.runs}_{options.seed}.nc"
    if not path.is_file():
        started = time.process_time()
        result = br.study(
            BOOKS[scenario],
            {method: WITH_SETTINGS.get(method) or build_method(method, {})},
            runs=options.runs,
            seed=options.seed,
            workers=options.workers,
        )
        print(f"{scenario}, {method}: {time.process_time() - started:.0f} s", file=sys.stderr)
        with replacing(path) as scratch:
            result.to_netcdf(scratch, engine="h5netcdf")
    return xr.load_dataset(path, engine="h5netcdf").sel({"method": method, "origin": "Total"})


def row(result: xr.Dataset, best: xr.Dataset) -> dict[str, float]:
    """Errors as percentages of the mean true reserve, and as a ratio to the best method's."""
    own, theirs = (
        ((each["total_estimate"] - each["total_truth"]) ** 2).to_numpy()[:, None, None]
        for each in (result, best)
    )
    ratio, error = statistics.jackknife(lambda a, b: np.sqrt(a / b), own, theirs)
    return {
        **{name: float(100 * result[name] / abs(result["truth"])) for name in ("bias", "rmse")},
        "over_best": ratio.item(),
        "over_best_mc": error.item(),
        **{name: float(result[name]) for name in ("cover", "undefined", "unconverged")},
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--method", action="append", choices=BAYESIAN, help="by default all")
    parser.add_argument("--scenario", action="append", choices=BOOKS, help="by default the papers'")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    misses = []
    for scenario in options.scenario or SCENARIOS:
        models = options.method or BAYESIAN
        names = [*CLASSICAL, "bornhuetter-ferguson", *models]
        results = {name: result_of(scenario, name, options) for name in names}
        best = min(CLASSICAL, key=lambda name: results[name]["rmse"].fillna(np.inf))
        table = pd.DataFrame({name: row(each, results[best]) for name, each in results.items()}).T
        print(f"\n{scenario}: the best classical method is {best}\n{table.round(2).to_string()}")
        for name, result in results.items():
            print(result.attrs["notes"], end="\n" if result.attrs["notes"] else "")
            if name in models and result["undefined"] > 0.05 * options.runs:
                misses.append(f"{name} refuses more than 5% of the {scenario} triangles.")
        fair = table.loc[[name for name in models if name not in WITH_SETTINGS]]
        if (
            scenario in SCENARIOS
            and len(fair)
            and not (fair["over_best"] <= 1 + 2 * fair["over_best_mc"]).any()
        ):
            misses.append(
                f"By default, no model is within two standard errors of {best} on {scenario}."
            )
    print(*(f"MISSED {miss}" for miss in misses), sep="\n")
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())

"""Time a refit of BayesDynamic beside the chainladder package's bootstrap of 10,000 draws.

    python -m benchmarks.dynamic_speed [--squares meyers-200.csv]

Both go from the commercial-auto sample in memory to the total reserve's standard error. Times are
on the clock, and are the medians of turns taken in alternation, after one to warm up.

With --squares it fits BayesUltimate to each of them instead, in CPU time beside the sample's fit.
"""

import argparse
import sys
import time
import warnings
from functools import partial
from importlib import resources
from pathlib import Path

import chainladder as cl
import numpy as np
import pandas as pd

import bayesres as br
from bayesres.execution.runner import run_tasks
from benchmarks import cas
from benchmarks.classical_speed import peer_bootstrap

TARGET = 1
MAX_SLOWEST, MAX_SECOND_ATTEMPTS = 2, 0.03


def peer_triangle() -> cl.Triangle:
    rows = pd.read_csv(resources.files("bayesres.data.samples") / "commercial-auto.csv")
    rows["valued"] = rows["origin"] + rows["development"] - 1
    return cl.Triangle(rows, origin="origin", development="valued", columns="paid", cumulative=True)


def refit(method: br.Method, triangle: br.Triangle, seed: int) -> float:
    return method.fit(triangle, draws=4000, seed=seed).summary().loc["Total", "se"]


def timed_fit(triangle: br.Triangle) -> dict:
    started = time.process_time()
    with warnings.catch_warnings(action="ignore", category=br.BayesresWarning):
        result = br.BayesUltimate().fit(triangle, seed=1)
    return {
        "seconds": time.process_time() - started,
        "second attempt": result.diagnostics.attempts > 1,
        "not converged": not result.diagnostics.converged,
        "misfit warning": any("does not reproduce" in note for note in result.notes),
    }


def slowest_fit(path: Path) -> int:
    squares = {key: each.as_of(cas.VALUATION) for key, each in cas.read_squares(path).items()}
    warm_up, sample = [br.sample("commercial-auto")] * 4, [br.sample("commercial-auto")] * 5
    rows = list(run_tasks(timed_fit, [*warm_up, *squares.values(), *sample], label="Fitting"))
    fits = pd.DataFrame(rows[len(warm_up) : -len(sample)], index=list(squares))
    ratios = fits.pop("seconds") / np.median([row["seconds"] for row in rows[-len(sample) :]])
    print(f"Of {len(fits)} fits:", fits.sum().to_string(), sep="\n")
    print(f"Times the sample's: median {ratios.median():.1f}; over {MAX_SLOWEST}, in full:")
    print(ratios[ratios > MAX_SLOWEST].sort_values().round(1).to_string())
    return int(ratios.max() > MAX_SLOWEST or fits["second attempt"].mean() > MAX_SECOND_ATTEMPTS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--squares", type=Path)
    given = parser.parse_args()
    if given.squares:
        return slowest_fit(given.squares)
    turns, triangle = given.turns, br.sample("commercial-auto")
    warnings.filterwarnings("ignore", module="chainladder")
    tasks = {
        "chainladder's bootstrap": partial(peer_bootstrap, peer_triangle()),
        "paid and premium": partial(refit, br.BayesDynamic(use_incurred=False), triangle),
        "with incurred too": partial(refit, br.BayesDynamic(), triangle),
    }
    times = np.empty((turns + 1, len(tasks)))
    for seed in range(turns + 1):
        for position, task in enumerate(tasks.values()):
            started = time.perf_counter()
            task(seed)
            times[seed, position] = time.perf_counter() - started
    medians = np.median(times[1:], axis=0)
    for label, seconds in zip(tasks, medians, strict=True):
        print(f"{label:24}{seconds:5.2f} s, {seconds / medians[0]:.2f} times the bootstrap's")
    print(f"The target is at most {TARGET}.")
    return int(medians[1:].max() > TARGET * medians[0])


if __name__ == "__main__":
    sys.exit(main())

"""Time a refit of BayesDynamic beside the chainladder package's bootstrap of 10,000 draws.

    python -m benchmarks.dynamic_speed

Both go from the commercial-auto sample in memory to the total reserve's standard error. Times are
on the clock, and are the medians of turns taken in alternation, after one to warm up.
"""

import argparse
import sys
import time
import warnings
from functools import partial
from importlib import resources

import chainladder as cl
import numpy as np
import pandas as pd

import bayesres as br
from benchmarks.classical_speed import peer_bootstrap

TARGET = 1


def peer_triangle() -> cl.Triangle:
    rows = pd.read_csv(resources.files("bayesres.data.samples") / "commercial-auto.csv")
    rows["valued"] = rows["origin"] + rows["development"] - 1
    return cl.Triangle(rows, origin="origin", development="valued", columns="paid", cumulative=True)


def refit(method: br.Method, triangle: br.Triangle, seed: int) -> float:
    return method.fit(triangle, draws=4000, seed=seed).summary().loc["Total", "se"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=5)
    turns, triangle = parser.parse_args().turns, br.sample("commercial-auto")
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

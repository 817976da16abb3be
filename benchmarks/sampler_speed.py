"""Time a refit of each Bayesian model beside `pm.sample` on the same model.

    python -m benchmarks.sampler_speed [--method bayes-odp ...] [--skip-process]

The measure is effective draws of the total reserve a second, for 4,000 draws in four chains on
the commercial-auto sample. `pm.sample` keeps its default tuning, and is timed on its second call.
Last, `bayesres reserve --method bayes-odp` is timed as a whole process, beside a PyMC script.
"""

import argparse
import logging
import os
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np

import bayesres as br
from bayesres.bayes.inference.compatibility import import_pymc
from bayesres.bayes.inference.diagnostics import effective_size, split
from bayesres.bayes.inference.sampler import CHAINS, cores
from bayesres.catalogue.names import method_class
from benchmarks.convergence import MODELS

SAMPLE, DRAWS = "commercial-auto", 4000
TARGETS = {"pymc": 20, "nutpie": 8}
PROCESS_TARGET = 0.7

SCRIPT = f"""
import pymc as pm
import bayesres as br

with br.BayesODP().model(br.sample("{SAMPLE}")):
    trace = pm.sample({DRAWS // CHAINS}, chains={CHAINS}, cores={cores()}, progressbar=False)
print(trace.posterior["ultimate"].mean(("chain", "draw")).values)
"""


def clocks() -> np.ndarray:
    """Seconds on the wall, and on the processor for this process and its children."""
    return np.array([time.perf_counter(), sum(os.times()[:4])])


def rates(run: Callable[[int], float], repeats: int) -> np.ndarray:
    """Median effective draws a second by each clock, and the seconds on the wall, once warm."""
    run(0)
    found = []
    for seed in range(1, repeats + 1):
        started = clocks()
        effective, elapsed = run(seed), clocks() - started
        found.append([*(effective / elapsed), elapsed[0]])
    return np.median(found, axis=0)


def by_pm_sample(method, triangle: br.Triangle, sampler: str) -> Callable[[int], float]:
    pm, model, claims = import_pymc(), method.model(triangle), triangle.claims()
    inputs = method.inputs(claims)

    def run(seed: int) -> float:
        posterior = pm.sample(
            DRAWS // CHAINS,
            chains=CHAINS,
            cores=cores(),
            model=model,
            nuts_sampler=sampler,
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
        ).posterior
        pooled = {k: x.values.reshape(DRAWS, *x.shape[2:]) for k, x in posterior.data_vars.items()}
        futures = method.simulate(claims, inputs, pooled, np.random.default_rng(seed)).draws
        totals = futures.sum(axis=(1, 2), where=claims.to_come(futures.shape[-1]))
        return float(effective_size(split(totals.reshape(CHAINS, -1))))

    return run


def compare_refits(name: str, repeats: int) -> bool:
    method, triangle = method_class(name)(), br.sample(SAMPLE)
    ours = rates(lambda seed: method.fit(triangle, seed=seed).diagnostics.reserve_ess, 5)
    print(f"{name}: {ours[2]:.2f} s, {ours[0]:,.0f} effective draws a second")
    met = True
    for sampler, target in TARGETS.items():
        theirs = rates(by_pm_sample(method, triangle, sampler), repeats)
        wall, processor = (ours / theirs)[:2]
        print(
            f"  {wall:.1f} times pm.sample with {sampler} ({theirs[2]:.1f} s), and {processor:.1f} "
            f"times by processor time; the target is {target}",
            flush=True,
        )
        met &= wall >= target
    return met


def compare_processes(repeats: int) -> bool:
    def seconds(arguments: list[str]) -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
        return time.perf_counter() - started

    commands = ["-m", "bayesres", "reserve", SAMPLE, "--method", "bayes-odp"], ["-c", SCRIPT]
    # They take turns, so that a busy moment slows both. The first round only warms the caches.
    rounds = [[seconds(command) for command in commands] for _ in range(repeats + 1)]
    ours, theirs = map(statistics.median, zip(*rounds[1:], strict=True))
    print(
        f"Whole process: {ours:.1f} s beside {theirs:.1f} s for a PyMC script, a ratio of "
        f"{ours / theirs:.2f}; the target is at most {PROCESS_TARGET}"
    )
    return ours <= PROCESS_TARGET * theirs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", nargs="*", default=[*MODELS, "bayes-dynamic"])
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--skip-process", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    met = [compare_refits(name, options.repeats) for name in options.method]
    if not options.skip_process:
        met.append(compare_processes(options.repeats))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())

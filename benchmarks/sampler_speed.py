"""Time a refit of each Bayesian model beside nutpie, with the same model compiled once.

    python -m benchmarks.sampler_speed [--method bayes-odp ...] [--pm-sample]

The measure is effective draws of the total reserve a second, for 4,000 draws in four chains on the
commercial-auto sample. Both sides go from the triangle to simulated reserves, and only ours checks
convergence. nutpie is given the data by `with_data`, and runs with its default tuning and with
ours. The time that it took to compile is shown apart.

`--pm-sample` adds `pm.sample`, which compiles again at each call, and a whole process beside a PyMC
script. That takes about ten minutes more.
"""

import argparse
import logging
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import bayesres as br
from bayesres.bayes.inference.compatibility import import_nutpie, import_pymc
from bayesres.bayes.inference.diagnostics import effective_size, split
from bayesres.bayes.inference.sampler import CHAINS, cores, low_rank_options
from bayesres.bayes.inference.threads import one_blas_thread
from bayesres.catalogue.names import method_class
from benchmarks.convergence import MODELS

SAMPLE, DRAWS = "commercial-auto", 4000
TRIANGLE = br.sample(SAMPLE)
TARGET = 2
PM_SAMPLE_TARGETS = {"pymc": 20, "nutpie": 8}
PROCESS_TARGET = 0.7
READY = "Compiled."

SCRIPT = f"""
import pymc as pm
import bayesres as br

with br.BayesODP().model(br.sample("{SAMPLE}")):
    trace = pm.sample({DRAWS // CHAINS}, chains={CHAINS}, cores={cores()}, progressbar=False)
print(trace.posterior["ultimate"].mean(("chain", "draw")).values)
"""

Run = Callable[[int], float]  # from a seed to the effective draws of the total reserve


def clocks() -> np.ndarray:
    """Seconds on the wall, and on the processor for this process and its children."""
    return np.array([time.perf_counter(), time.process_time() + sum(os.times()[2:4])])


def rates(runs: list[Run], repeats: int) -> np.ndarray:
    """For each run, its median effective draws a second by each clock, and seconds on the wall.

    They take turns, so that a busy moment slows both. The first round only warms up.
    """
    found = np.empty((repeats + 1, len(runs), 3))
    for seed, position in np.ndindex(found.shape[:2]):
        started = clocks()
        effective, elapsed = runs[position](seed), clocks() - started
        found[seed, position] = *(effective / elapsed), elapsed[0]
    return np.median(found[1:], axis=0)


def effective_draws(method, inputs: br.Inputs, trace, seed: int) -> float:
    claims, variables = TRIANGLE.claims(), trace.posterior.data_vars
    pooled = {name: x.values.reshape(DRAWS, *x.shape[2:]) for name, x in variables.items()}
    futures = method.simulate(claims, inputs, pooled, np.random.default_rng(seed)).draws
    totals = futures.sum(axis=(1, 2), where=claims.to_come(futures.shape[-1]))
    return float(effective_size(split(totals.reshape(CHAINS, -1))))


def by_nutpie(method) -> list[Run]:
    """With nutpie's default tuning, and with that which we give the model."""
    nutpie, model = import_nutpie(), method.model(TRIANGLE)
    compiled = nutpie.compile_pymc_model(model)
    # Later releases hold the data under keys of their own.
    held = getattr(compiled, "shared_var_keys", compiled.shared_data)
    used = {getattr(x, "name", x) for x in held}

    @one_blas_thread()
    def run(seed: int, **tuning) -> float:
        inputs = method.inputs(TRIANGLE.claims())
        trace = nutpie.sample(
            compiled.with_data(**{name: x for name, x in inputs.data.items() if name in used}),
            draws=DRAWS // CHAINS,
            chains=CHAINS,
            cores=cores(),
            seed=seed,
            progress_bar=False,
            save_warmup=False,
            **tuning,
        )
        return effective_draws(method, inputs, trace, seed)

    ours = {"tune": method.tune, "target_accept": method.target_accept}
    return [run, partial(run, **ours, **(low_rank_options() if method.low_rank else {}))]


def by_pm_sample(method, sampler: str) -> Run:
    model, inputs = method.model(TRIANGLE), method.inputs(TRIANGLE.claims())

    def run(seed: int) -> float:
        trace = import_pymc().sample(
            DRAWS // CHAINS,
            chains=CHAINS,
            cores=cores(),
            model=model,
            nuts_sampler=sampler,
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
        )
        return effective_draws(method, inputs, trace, seed)

    return run


def compare_refits(name: str, repeats: int, with_pm_sample: bool) -> bool:
    """Compile, say so, and wait to be told to go on."""

    def refit(seed: int) -> float:
        return method.fit(TRIANGLE, seed=seed).diagnostics.reserve_ess

    def is_met(peer: str, theirs: np.ndarray, target: float | None) -> bool:
        wall, processor, _ = ours / theirs
        print(
            f"  {wall:.1f} times {peer} ({theirs[2]:.2f} s), and {processor:.1f} times by "
            f"processor time{f'; the target is {target}' if target else ''}",
            flush=True,
        )
        return wall >= (target or 0)

    method = method_class(name)()
    method.model(TRIANGLE), refit(0)  # so that no import is timed
    started = clocks()
    compiled, compiling = by_nutpie(method), clocks() - started
    print(READY, flush=True)
    input()
    ours, theirs, tuned = rates([refit, *compiled], repeats)
    print(
        f"{name}: {ours[2]:.2f} s, {ours[0]:,.0f} effective draws a second; nutpie compiled it in "
        f"{compiling[1]:.0f} s of processor time"
    )
    met = is_met("nutpie, compiled once", theirs, TARGET)
    is_met("nutpie with our tuning", tuned, None)
    for sampler, target in PM_SAMPLE_TARGETS.items() if with_pm_sample else ():
        [theirs] = rates([by_pm_sample(method, sampler)], 1)
        met &= is_met(f"pm.sample with {sampler}", theirs, target)
    return met


def in_turn(names: list[str]) -> bool:
    """A process for each model. They all compile at once, and are then timed one by one."""
    command = [sys.executable, "-m", __spec__.name, *sys.argv[1:], "--alone"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    runs = [subprocess.Popen([*command, name], **pipes) for name in names]
    are_ready = [run.stdout.readline().strip() == READY for run in runs]
    for run in runs:
        print(run.communicate("\n")[0], end="", flush=True)
    return all(are_ready) and not any(run.returncode for run in runs)


def compare_processes() -> bool:
    def seconds(arguments: list[str]) -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
        return time.perf_counter() - started

    commands = ["-m", "bayesres", "reserve", SAMPLE, "--method", "bayes-odp"], ["-c", SCRIPT]
    _, (ours, theirs) = [[seconds(command) for command in commands] for _ in range(2)]
    print(
        f"Whole process, on its second run: {ours:.1f} s beside {theirs:.1f} s for a PyMC script, "
        f"a ratio of {ours / theirs:.2f}; the target is at most {PROCESS_TARGET}"
    )
    return ours <= PROCESS_TARGET * theirs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", nargs="*", default=[*MODELS, "bayes-dynamic"])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--pm-sample", action="store_true")
    parser.add_argument("--alone", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.alone:
        warnings.simplefilter("ignore")
        logging.disable(logging.WARNING)
        return int(not compare_refits(options.alone, options.repeats, options.pm_sample))
    met = [in_turn(options.method)]
    if options.pm_sample:
        met.append(compare_processes())
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())

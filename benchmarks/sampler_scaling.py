"""Fit each Bayesian model to ten years of claims by year, by quarter and by month.

    python -m benchmarks.sampler_scaling [--method bayes-odp ...] [--sizes 10 40 120]

The time for a gradient and for a draw may grow at most 1.5 times as fast as the cells, and each
fit must converge in under 2 GiB. Each runs in a process of its own, on one core.
"""

import argparse
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import bayesres as br
from bayesres.bayes.engine.code_cache import compiled_replay
from bayesres.bayes.engine.program import Program
from bayesres.catalogue.names import method_class
from benchmarks.convergence import MODELS
from benchmarks.memory import peak_bytes

GRAINS = {10: "year", 40: "quarter", 120: "month"}
MAX_GROWTH = 1.5
MAX_GIB = 2


def simulated_book(size: int) -> br.Triangle:
    """A book of 2,000 claims a year, with gamma amounts and a Weibull delay of about two years."""
    rng, years = np.random.default_rng(size), np.arange(size + 1) * 10 / size
    premium = np.full(size, 3e7 / size)
    ultimate = premium * rng.lognormal(np.log(0.7), 0.1, size)
    means = np.outer(ultimate, np.diff(1 - np.exp(-((years / 2.2) ** 1.1))))
    past = np.add.outer(np.arange(size), np.arange(size)) < size
    amounts = np.where(past, rng.gamma(means / 1000, 1000), np.nan)
    return br.Triangle.from_array(amounts, cumulative=False, exposure=premium, grain=GRAINS[size])


def measure(name: str, size: int) -> tuple[float, float, float, object]:
    """Processor seconds for a gradient and for the whole fit; peak GiB; and the diagnostics."""
    import numba

    method, triangle = method_class(name)(), simulated_book(size)
    program = Program(method.build, method.inputs(triangle.claims())).recording
    method.fit(simulated_book(10), draws=20, seed=0)  # so that no import is timed
    density = compiled_replay()[0].ctypes

    @numba.njit  # a call from Python would take longer than a small model's gradient
    def repeat(point, gradient, value, memory, times):
        for _ in range(times):
            density(len(point), point.ctypes, gradient.ctypes, value.ctypes, memory.ctypes.data)

    arguments = program.start, np.empty_like(program.start), np.empty(1), program.memory
    repeat(*arguments, 1)
    started = time.process_time()
    repeat(*arguments, 2000)
    gradient, started = (time.process_time() - started) / 2000, time.process_time()
    diagnostics = method.fit(triangle, seed=1).diagnostics
    seconds = time.process_time() - started
    return gradient, seconds, peak_bytes() / 2**30, diagnostics


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", nargs="+", default=[*MODELS, "bayes-dynamic"])
    parser.add_argument("--sizes", nargs="+", type=int, default=list(GRAINS), choices=list(GRAINS))
    options, met = parser.parse_args(), True
    for name in options.method:
        first = None
        # Peak memory only rises, and the sizes do too, so one process serves a model.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            for size in sorted(options.sizes):
                gradient, seconds, gib, checks = process.submit(measure, name, size).result()
                per_cell = np.array([gradient, seconds]) / (size * (size + 1) / 2)
                first = per_cell if first is None else first
                growth = per_cell / first
                print(
                    f"{name:19}{size:4} periods: gradient {gradient * 1e6:5.1f} µs, fit "
                    f"{seconds:5.1f} s (growth over the cells' {growth[0]:.2f} and "
                    f"{growth[1]:.2f}); {gib:.2f} GiB; R-hat {checks.r_hat:.3f}, "
                    f"{'converged' if checks.converged else 'NOT converged'} in {checks.attempts}",
                    flush=True,
                )
                met &= checks.converged and gib < MAX_GIB and growth.max() <= MAX_GROWTH
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())

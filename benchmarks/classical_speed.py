"""Mack and the bootstrap beside the chainladder package, and their cost on large triangles.

    python -m benchmarks.classical_speed

Times are CPU times, the best of several turns taken in alternation.
"""

import argparse
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import chainladder as cl
import numpy as np

import bayesres as br
from bayesres.results.method import MIN_DRAWS

MACK_TARGET, BOOTSTRAP_TARGET = 10, 5
GROWTH_LIMIT = 1.5
MEMORY_LIMIT = 2 * 2**30
DRAWS = 4000


def best_times(tasks: list[Callable[[], object]], turns: int) -> list[float]:
    times = np.empty((turns, len(tasks)))
    for turn, position in np.ndindex(times.shape):
        start = time.process_time()
        tasks[position]()
        times[turn, position] = time.process_time() - start
    return times.min(axis=0).tolist()


def peer_bootstrap(triangle: object, seed: int) -> float:
    """The total reserve's standard error, by the chainladder package's bootstrap."""
    samples = cl.BootstrapODPSample(n_sims=10_000, random_state=seed).fit_transform(triangle)
    return np.nansum(cl.Chainladder().fit(samples).ibnr_.values, axis=(1, 2, 3)).std()


def beside_chainladder(turns: int) -> bool:
    """Each side goes from a triangle in memory to the total reserve's standard error."""
    ours, theirs = br.sample("taylor-ashe"), cl.load_sample("genins")

    def their_mack() -> object:
        return cl.MackChainladder().fit(theirs).total_mack_std_err_

    def our(method: br.Method, draws: int) -> object:
        return method.fit(ours, draws=draws, seed=1).summary().loc["Total", "se"]

    # The peer's Mack makes no draws, so the like for like is ours with the fewest allowed.
    pairs = [
        ("Mack, closed form", partial(our, br.Mack(), MIN_DRAWS), their_mack, MACK_TARGET),
        (f"Mack, with {DRAWS:,} draws too", partial(our, br.Mack(), DRAWS), their_mack, None),
        (
            "Bootstrap, 10,000 draws",
            partial(our, br.Bootstrap(), 10_000),
            partial(peer_bootstrap, theirs, 1),
            BOOTSTRAP_TARGET,
        ),
    ]
    print(f"Taylor-Ashe, beside chainladder {cl.__version__}")
    met = True
    for label, own, peer, target in pairs:
        with warnings.catch_warnings(action="ignore"):
            own_time, peer_time = best_times([own, peer], turns)
        ratio = peer_time / own_time
        met &= ratio >= (target or 0)
        print(
            f"  {label:28}{own_time * 1e3:7.1f} ms against {peer_time * 1e3:7.1f} ms: "
            f"{ratio:5.1f} times as fast" + (f" (target {target})" if target else "")
        )
    return met


def monthly_triangle(size: int) -> br.Triangle:
    origin, age = np.indices((size, size))
    increments = 50 * np.random.default_rng(size).gamma(200 * np.exp(-4 * age / size))
    known = np.where(origin + age < size, increments, np.nan)
    return br.Triangle.from_array(known, cumulative=False, grain="month")


def growth_with_size() -> bool:
    print(f"Time for a draw over the cells, against 10 x 10 (limit {GROWTH_LIMIT}); peak memory")
    met = True
    for method in (br.Mack(), br.MackBootstrap(), br.ODP(), br.Bootstrap()):
        fits = {
            size: partial(method.fit, monthly_triangle(size), draws=DRAWS, seed=1)
            for size in (10, 40, 120)
        }
        times = {size: best_times([fit], max(80 // size, 1))[0] for size, fit in fits.items()}
        growth = [times[size] / times[10] / (size / 10) ** 2 for size in (40, 120)]
        tracemalloc.start()
        fits[120]().summary()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        met &= max(growth) <= GROWTH_LIMIT and peak < MEMORY_LIMIT
        print(
            f"  {method.name:15} 40 x 40: {growth[0]:.2f}   120 x 120: {growth[1]:.2f}, "
            f"{times[120]:.1f} s and {peak / 2**30:.2f} GiB for {DRAWS:,} draws"
        )
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--turns", type=int, default=7, help="timings of each pair")
    results = [beside_chainladder(parser.parse_args().turns), growth_with_size()]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())

"""The classical methods beside the chainladder package, and their cost on large triangles.

    python -m benchmarks.classical_speed

Times are CPU times, the best of several turns taken in alternation.
"""

import argparse
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import chainladder as cl
import numpy as np
import pandas as pd

import bayesres as br
from bayesres.results.method import MIN_DRAWS

MACK_TARGET, BOOTSTRAP_TARGET, OTHER_TARGET = 10, 5, 1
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


def more_methods() -> list[tuple]:
    """From a triangle in memory to the total reserve. Only our side makes errors and draws."""
    genins, mcl = cl.load_sample("genins"), cl.load_sample("mcl")
    premium, pair = genins.latest_diagonal * 0 + 1e7, ("paid", "incurred")
    taylor_ashe, quarg_mack = br.sample("taylor-ashe"), br.sample("quarg-mack")
    with_premium = replace(taylor_ashe, exposure=np.full(10, 1e7))

    def ours(method: br.Method, triangle: br.Triangle, draws: int = DRAWS) -> object:
        return method.fit(triangle, draws=draws, seed=1).summary().loc["Total", "reserve"]

    def theirs(step: object, triangle: object) -> object:
        return cl.Chainladder().fit(step.fit_transform(triangle)).ibnr_.sum()

    def their_cape_cod() -> object:
        developed = cl.ClarkLDF().fit(genins, sample_weight=premium).transform(genins)
        return cl.CapeCod().fit(developed, sample_weight=premium).ibnr_.sum()

    simple = br.Pattern(average="simple")
    bondy = br.Pattern(tail=br.Curve(shape="generalised-bondy"))
    trends = cl.BarnettZehnwirth(formula="C(origin) + C(development)")
    rows = [
        ("Munich", br.Munich(), cl.MunichAdjustment(pair), quarg_mack, mcl),
        (
            "Case outstanding",
            br.CaseOutstanding(pattern=simple),
            cl.CaseOutstanding(pair),
            quarg_mack,
            mcl,
        ),
        ("Clark, LDF", br.Clark(), cl.ClarkLDF(), taylor_ashe, genins),
        ("Tweedie", br.Tweedie(), cl.TweedieGLM(power=1.5), taylor_ashe, genins),
        ("Barnett and Zehnwirth", br.BarnettZehnwirth(), trends, taylor_ashe, genins),
        (
            "Generalised Bondy tail",
            br.ChainLadder(pattern=bondy),
            cl.TailBondy(12),
            taylor_ashe,
            genins,
        ),
    ]
    cape_cod = partial(ours, br.Clark(cape_cod=True), with_premium)
    return [
        *(
            (label, partial(ours, method, own), partial(theirs, step, peer), OTHER_TARGET)
            for label, method, step, own, peer in rows
        ),
        ("Clark, Cape Cod", cape_cod, their_cape_cod, OTHER_TARGET),
        (
            "Clark, LDF, closed form",
            partial(ours, br.Clark(), taylor_ashe, MIN_DRAWS),
            partial(theirs, cl.ClarkLDF(), genins),
            OTHER_TARGET,
        ),
    ]


def restatements() -> list[tuple]:
    """From a triangle in memory to the restated one."""
    square = next(iter(br.generators.Stanard(origins=10, claims=400).triangles(1, seed=1).values()))
    counted, auto = square.as_of(10), br.sample("commercial-auto")
    columns = {"paid_amount": "paid", "incurred_amount": "incurred"}
    columns |= {name: name for name in ("reported_count", "closed_count")}
    adjust = cl.BerquistSherman(**columns, trend=0.05).fit_transform
    dates = pd.to_datetime(["1990-07-01", "1995-01-01"])
    rates = pd.DataFrame({"date": dates, "change": [0.05, 0.1]})
    level = cl.ParallelogramOLF(rates, change_col="change", date_col="date").fit_transform
    return [
        (
            "Berquist and Sherman",
            partial(br.berquist_sherman, counted, trend=0.05),
            partial(adjust, counted.to_chainladder()),
            OTHER_TARGET,
        ),
        (
            "On-levelling",
            partial(br.on_level, auto, rates),
            partial(level, auto.to_chainladder()["premium"].latest_diagonal),
            OTHER_TARGET,
        ),
    ]


def beside_chainladder(turns: int) -> bool:
    """Mack and the bootstrap go from a triangle in memory to the total's standard error."""
    ours, theirs = br.sample("taylor-ashe"), cl.load_sample("genins")

    def their_mack() -> object:
        return cl.MackChainladder().fit(theirs).total_mack_std_err_

    def our(method: br.Method, draws: int) -> object:
        return method.fit(ours, draws=draws, seed=1).summary().loc["Total", "se"]

    # chainladder's Mack makes no draws, so the like for like is ours with the fewest allowed.
    pairs = [
        ("Mack, closed form", partial(our, br.Mack(), MIN_DRAWS), their_mack, MACK_TARGET),
        (
            f"Mack, with {DRAWS:,} draws too",
            partial(our, br.Mack(), DRAWS),
            their_mack,
            MACK_TARGET,
        ),
        (
            "Bootstrap, 10,000 draws",
            partial(our, br.Bootstrap(), 10_000),
            partial(peer_bootstrap, theirs, 1),
            BOOTSTRAP_TARGET,
        ),
        *more_methods(),
        *restatements(),
    ]
    print(f"Beside chainladder {cl.__version__}")
    met = True
    for label, own, peer, target in pairs:
        with warnings.catch_warnings(action="ignore"):
            own_time, peer_time = best_times([own, peer], turns)
        ratio = peer_time / own_time
        met &= ratio >= target
        print(
            f"  {label:28}{own_time * 1e3:7.1f} ms against {peer_time * 1e3:7.1f} ms: "
            f"{ratio:5.1f} times as fast (target {target}{', MISSED' * (ratio < target)})"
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
    parser.add_argument("--peer-only", action="store_true", help="skip the large triangles")
    given = parser.parse_args()
    results = [beside_chainladder(given.turns), given.peer_only or growth_with_size()]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())

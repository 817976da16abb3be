"""Time a study against a loop over the chainladder package, and measure its memory.

python -m benchmarks.study_speed [--memory largest|all]
"""

import argparse
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import bayesres as br
from bayesres.data.periods import GRAIN_NAMES
from bayesres.simulation.generators.run_offs import known_claims

SPEED_TARGET = 100
MEMORY_TARGET = 2048  # MiB
LOOPED = 20
# Ten times the runs of each paper's largest scenario.
TENFOLD = {
    "stanard": (150_000, "exhibit-3"),
    "dortona_melisi": (41_000, "random-factors"),
    "amponsah": (2000, "growing/left-skewed/amounts"),
}
PEAK = """
import sys
from bayesres.simulation import studies
from benchmarks.memory import peak_bytes
paper, runs, *scenarios = sys.argv[1:]
getattr(studies, paper)(scenarios=scenarios or None, runs=int(runs), seed=1, workers=1)
print(peak_bytes() / 2**20)
"""


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def peer_triangle(triangle: br.Triangle, measure: str) -> Any:
    import chainladder

    frequency = GRAIN_NAMES[triangle.periods.origin_months][0].upper()
    dates = pd.period_range("2000", periods=triangle.shape[0], freq=frequency)
    origin, age = np.nonzero(triangle.periods.past)
    frame = pd.DataFrame(
        {
            "origin": dates[origin].to_timestamp(),
            "valuation": dates[origin + age].to_timestamp(how="end"),
            "amount": triangle.measures[measure][origin, age],
        }
    )
    return chainladder.Triangle(frame, "origin", "valuation", "amount", cumulative=True)


def speed(generator: Any, runs: int) -> float:
    """Ours is a whole study, with simulating and scoring. Theirs is only fitting."""
    import chainladder

    squares = list(generator.triangles(LOOPED + 1, seed=1).values())[: LOOPED + 1]
    measure = next(iter(squares[0].measures))
    peers = [peer_triangle(each.as_of(each.origins[-1]), measure) for each in squares]

    def loop(triangles: list[Any]) -> list[float]:
        return [chainladder.Chainladder().fit(each).ibnr_.sum() for each in triangles]

    def study(count: int) -> Any:
        return br.study(generator, [br.ChainLadder()], runs=count, seed=1, workers=1)

    loop(peers[:1]), study(2)  # imports and caches
    theirs, totals = timed(lambda: loop(peers[1:]))
    whole, result = timed(lambda: study(runs))
    claims = known_claims(generator.simulate(20, np.random.default_rng(1)), measure)
    fitting, _ = timed(lambda: [br.ChainLadder().expected(claims) for _ in range(20)])
    theirs, whole = theirs / LOOPED, whole / result.sizes["triangle"]
    fitting /= 20 * len(claims.latest)
    gap = np.nanmedian(np.abs(result["total_estimate"][0, 1 : LOOPED + 1] / totals - 1))
    print(
        f"{generator.name}: chainladder {theirs * 1e3:.1f} ms a triangle; our fit "
        f"{fitting * 1e6:.0f} µs ({theirs / fitting:,.0f} times faster); our whole study "
        f"{whole * 1e6:.0f} µs ({theirs / whole:,.0f} times); median gap in reserve {gap:.1e}"
    )
    return theirs / fitting


def memory(paper: str, all_scenarios: bool) -> float:
    """The peak resident MiB of a fresh process."""
    runs, largest = TENFOLD[paper]
    command = [sys.executable, "-c", PEAK, paper, str(runs), *([] if all_scenarios else [largest])]
    peak = float(subprocess.check_output(command, text=True))
    print(f"{paper}, {runs:,} runs: {peak:,.0f} MiB at most", flush=True)
    return peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--memory", choices=["largest", "all"], help="measure memory instead, on these scenarios"
    )
    options = parser.parse_args()
    if options.memory:
        peaks = [memory(paper, options.memory == "all") for paper in TENFOLD]
        return int(max(peaks) >= MEMORY_TARGET)
    warnings.simplefilter("ignore")  # the peer's
    books = [
        (br.generators.Stanard(), 5000),
        (br.generators.RandomFactors(), 4100),
        (br.generators.GroupLife(valuations=range(3, 37)), 200),
    ]
    return int(min(speed(*book) for book in books) < SPEED_TARGET)


if __name__ == "__main__":
    sys.exit(main())

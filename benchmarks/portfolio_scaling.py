"""Value a book of 200 segments and one of 2,000, and compare their time and peak memory.

Each is a whole `bayesres reserve` process: it reads a CSV file, fits every segment, combines them
under a correlation and writes the results. Memory is summed over that process and its workers.

    python -m benchmarks.portfolio_scaling
    python -m benchmarks.portfolio_scaling --method bayes-dynamic --segments 20
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import bayesres as br

GROWTH = 10
MAX_TIME_A_SEGMENT = 1.1  # linear, with a tenth for noise
MAX_MEMORY = 2.0


def write_book(path: Path, segments: int) -> None:
    """The commercial auto sample, with each segment's increments disturbed differently."""
    claims = br.sample("commercial-auto").claims()
    noise = np.random.default_rng(1).lognormal(0, 0.15, (segments, *claims.periods.shape))
    paid = np.cumsum(claims.incremental * noise, axis=-1)
    segment, origin, development = np.nonzero(~np.isnan(paid))
    rows = {
        "segment": segment + 1,
        "origin": np.take(claims.periods.origins, origin),
        "development": development + 1,
        "paid": paid[segment, origin, development].round(),
        "premium": claims.need_exposure("The benchmark")[origin],
    }
    pd.DataFrame(rows).to_csv(path, index=False)


def measure(arguments: list[str]) -> tuple[float, float, float, float]:
    """Seconds on the clock, on all processors and in the first process; and peak memory in MiB."""
    started, peak, used = time.perf_counter(), 0, {}
    with tempfile.TemporaryFile() as log:
        run = psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=log)
        while run.poll() is None:
            with suppress(psutil.Error):  # a process ended while it was being looked at
                family = [run, *run.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                used |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            time.sleep(0.1)
        if run.returncode:
            log.seek(0)
            sys.exit(log.read().decode(errors="replace"))
    return time.perf_counter() - started, sum(used.values()), used[run.pid], peak / 2**20


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--segments", type=int, default=200, help="in the smaller book")
    parser.add_argument("--method", default="mack")
    parser.add_argument("--workers", type=int, default=1, help="the same for both books")
    given = parser.parse_args()
    measured = []
    with tempfile.TemporaryDirectory() as folder:
        book, out = Path(folder, "book.csv"), Path(folder, "reserves.csv")
        flags = f"--by segment --cumulative --correlation 0.25 --seed 1 --method {given.method}"
        command = ["-m", "bayesres", "reserve", str(book), *flags.split(), "--out", str(out)]
        for segments in (given.segments, GROWTH * given.segments):
            write_book(book, segments)
            clock, processor, first, memory = measure([*command, "--workers", str(given.workers)])
            assert pd.read_csv(out, dtype=str)["segment"].nunique() == segments + 1
            print(
                f"{segments:6,} segments: {clock:6.1f} s, {memory:,.0f} MiB; processor time "
                f"{processor:.1f} s, of which {first:.1f} s outside workers"
            )
            measured.append((processor / segments, memory))
    time_ratio, memory_ratio = np.divide(measured[1], measured[0])
    print(f"Processor time a segment: {time_ratio:.2f} times; at most {MAX_TIME_A_SEGMENT}")
    print(f"Peak memory: {memory_ratio:.2f} times; under {MAX_MEMORY}")
    return int(time_ratio > MAX_TIME_A_SEGMENT or memory_ratio >= MAX_MEMORY)


if __name__ == "__main__":
    sys.exit(main())

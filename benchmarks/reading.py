"""What the reader costs: a million transactions against pandas, and segments against their number.

    python -m benchmarks.reading

Times are the least CPU time of several runs, taken in turn, so that they compare within one run.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import bayesres as br
from bayesres.data.quality_checks import findings
from bayesres.readers.parsing.time_labels import readings

MAX_TIMES_PANDAS = 2.5
MAX_MIB = 1024
MAX_GROWTH = 1.5  # in the cost of each segment, from a quarter of them to all

_PEAK = """
import sys, bayesres, benchmarks.memory
bayesres.read_triangle(sys.argv[1], cumulative=False, grain="year")
print(benchmarks.memory.peak_bytes() / 2**20)
"""


def transactions(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Payments over twenty years, in no order."""
    days = np.sort(rng.integers(0, 7305, (count, 2)), axis=1)
    dates = np.datetime64("2004-01-01") + days
    amounts = rng.lognormal(7, 1.5, count).round(2)
    return pd.DataFrame({"Loss Date": dates[:, 0], "Payment Date": dates[:, 1], "Amount": amounts})


def segments(count: int) -> pd.DataFrame:
    rows = br.sample("commercial-auto").to_frame().reset_index()
    rows = rows.melt("origin", value_name="paid").dropna()
    return pd.DataFrame({"line": np.arange(count)}).merge(rows, how="cross")


def least_times(jobs: list[Callable[[], object]], repeats: int) -> list[float]:
    times = np.empty((repeats, len(jobs)))
    for repeat, job in np.ndindex(times.shape):
        readings.cache_clear()  # a user's first read has no dates remembered
        start = time.process_time()
        jobs[job]()
        times[repeat, job] = time.process_time() - start
    return times.min(axis=0).tolist()


def measure_transactions(path: Path, count: int, repeats: int) -> bool:
    rows = transactions(count, np.random.default_rng(1))
    rows.to_csv(path, index=False)
    total = br.read_triangle(path, cumulative=False, grain="year").claims().latest.sum()
    ours, theirs = least_times(
        [
            lambda: br.read_triangle(path, cumulative=False, grain="year"),
            lambda: pd.read_csv(path, parse_dates=["Loss Date", "Payment Date"]),
        ],
        repeats,
    )
    print(
        f"{count:,} transactions: {ours:.2f} s, {ours / theirs:.2f} times pandas ({theirs:.2f} s)"
    )
    peak = 0.0
    if sys.platform != "win32":
        peak = float(subprocess.check_output([sys.executable, "-c", _PEAK, str(path)]))
        print(f"Peak memory of the whole process: {peak:.0f} MiB")
    right = np.isclose(total, rows["Amount"].sum(), rtol=1e-10)
    return bool(right and ours < MAX_TIMES_PANDAS * theirs and peak < MAX_MIB)


def measure_segments(folder: Path, count: int, repeats: int) -> bool:
    few, many = folder / "few.csv", folder / "many.csv"
    segments(count // 4).to_csv(few, index=False)
    segments(count).to_csv(many, index=False)
    short, long = least_times(
        [lambda: br.read_portfolio(few, by="line"), lambda: br.read_portfolio(many, by="line")],
        repeats,
    )
    print(f"{count:,} segments: {long:.2f} s, {long / short:.1f} times as long as {count // 4:,}")
    return long / short < 4 * MAX_GROWTH


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transactions", type=int, default=1_000_000)
    parser.add_argument("--segments", type=int, default=2_000)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = [
            measure_transactions(Path(folder, "payments.csv"), given.transactions, given.repeats),
            measure_segments(Path(folder), given.segments, given.repeats),
        ]
    triangle = br.sample("commercial-auto")
    [hundred] = least_times([lambda: [findings(triangle.claims()) for _ in range(100)]], 3)
    print(f"Findings on a 10 by 10 triangle: {10 * hundred:.2f} ms")
    print("Every target is met." if all(met) else "A target is missed.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())

"""Time `bayesres reserve`, as a whole process, beside chainladder scripts on the same CSV file.

    python -m benchmarks.command_speed [--only report ...]

Mack's method stands beside chainladder's. The dynamic model, and the default report with all its
methods, stand beside chainladder's bootstrap of 10,000 draws. Times are on the clock, and are the
medians of turns taken in alternation, after one that fills the caches.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from importlib import resources
from pathlib import Path

import numpy as np

READ = """
import sys
import chainladder as cl
import numpy as np
import pandas as pd

rows = pd.read_csv(sys.argv[1])
rows["valued"] = rows["origin"] + rows["development"] - 1
triangle = cl.Triangle(rows, origin="origin", development="valued", columns="paid", cumulative=True)
"""
MACK = """
mack = cl.MackChainladder().fit(cl.Development(sigma_interpolation="mack").fit_transform(triangle))
print(mack.summary_)
print(f"{mack.total_mack_std_err_.iloc[0, 0]:,.0f}")
"""
BOOTSTRAP = """
samples = cl.BootstrapODPSample(n_sims=10_000, random_state=1).fit_transform(triangle)
print("se", np.nansum(cl.Chainladder().fit(samples).ibnr_.values, axis=(1, 2, 3)).std())
"""
FILE = str(resources.files("bayesres.data.samples") / "commercial-auto.csv")
OURS = ["-m", "bayesres", "reserve", FILE, "--cumulative", "--seed", "1"]
MACKS_ERROR = "1,442"  # Meyers' published figure

# Python's arguments, and what must be printed.
COMMANDS = {
    "mack": ([*OURS, "--method", "mack"], MACKS_ERROR),
    "bayes-dynamic": ([*OURS, "--method", "bayes-dynamic"], "bayes-dynamic"),
    "report": ([*OURS, "--out", "report.html"], "bayes-ultimate"),
    "chainladder's Mack": (["-c", READ + MACK, FILE], MACKS_ERROR),
    "chainladder's bootstrap": (["-c", READ + BOOTSTRAP, FILE], "se"),
}
TARGETS = {
    "mack": ("chainladder's Mack", 0.5),
    "bayes-dynamic": ("chainladder's bootstrap", 1),
    "report": ("chainladder's bootstrap", 2),
}


def seconds(name: str, folder: str) -> tuple[float, float]:
    """The time on the clock and on the processor (which Windows gives as 0) for one process."""
    arguments, expected = COMMANDS[name]
    # An installed package is compiled to bytecode once, as the peer has been.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    started, before = time.perf_counter(), sum(os.times()[2:4])
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, cwd=folder, env=environment
    )
    elapsed, used = time.perf_counter() - started, sum(os.times()[2:4]) - before
    if done.returncode or expected not in done.stdout:
        sys.exit(f"{name} failed, or did not print {expected!r}:\n{done.stdout}\n{done.stderr}")
    return elapsed, used


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=list(TARGETS), choices=list(TARGETS))
    parser.add_argument("--repeats", type=int, default=3)
    options, met = parser.parse_args(), True
    names = [*options.only, *dict.fromkeys(TARGETS[name][0] for name in options.only)]
    with tempfile.TemporaryDirectory() as folder:
        first, *rounds = ([seconds(x, folder) for x in names] for _ in range(options.repeats + 1))
        assert "report" not in names or Path(folder, "report.html").is_file()
    times = dict(zip(names, np.median(rounds, axis=0), strict=True))
    for (name, (clock, processor)), (once, _) in zip(times.items(), first, strict=True):
        print(f"{name:24}{clock:5.1f} s, and {processor:4.1f} on processors; at first {once:.1f} s")
    for name in options.only:
        peer, target = TARGETS[name]
        clock, processor = times[name][0] / times[peer][0], times[name][1] / (times[peer][1] or 1)
        print(
            f"{name}: {clock:.2f} times {peer} ({processor:.2f} by processor time); the target "
            f"is at most {target}"
        )
        met &= clock <= target
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())

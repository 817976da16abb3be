"""How often the inflation, count and regression methods, and the checks, refuse real triangles.

Every triangle must give a finite result or a named refusal, with no traceback and no warning.
The CAS data has no claim counts, so the count methods get made-up ones that follow its claims.
"""

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import bayesres as br
from benchmarks import cas

MAX_REJECTED_OF_200 = 5
TYPICAL_CLAIM = 5  # thousands of dollars


def _next_year(triangle: br.Triangle) -> object:
    earlier = br.Linear().fit(triangle.as_of(-1))
    return br.actual_vs_expected(earlier, triangle), br.roll_forward(earlier, triangle)


TASKS: dict[str, Callable[[br.Triangle], object]] = {
    "inflation-adjusted": br.InflationAdjusted(past_inflation=0.04).fit,
    "separation": br.Separation(volume="exposure").fit,
    "separation, geometric": br.Separation(volume="exposure", average="geometric").fit,
    "separation, with a pattern": br.Separation(volume="exposure", pattern=br.Pattern()).fit,
    "linear": br.Linear().fit,
    "linear, slope": br.Linear(terms="slope").fit,
    "linear, intercept": br.Linear(terms="intercept").fit,
    "linear, both": br.Linear(terms="both").fit,
    "cost-per-claim": br.CostPerClaim().fit,
    "fisher-lange": br.FisherLange().fit,
    "check_assumptions": br.check_assumptions,
    "actual_vs_expected": _next_year,
}


def with_made_up_counts(square: br.Triangle) -> br.Triangle:
    counts = {
        "reported_count": np.ceil(square.measures["incurred"] / TYPICAL_CLAIM),
        "closed_count": np.floor(square.measures["paid"] / TYPICAL_CLAIM),
    }
    return replace(square, measures={**square.measures, **counts})


def triangles(path: Path) -> Iterator[br.Triangle]:
    """Each square of a CAS file as it stood at the end of 1997."""
    for square in cas.read_squares(path).values():
        measures = ["paid", "reported_count", "closed_count"]
        yield with_made_up_counts(square).select(measures=measures).as_of(cas.VALUATION)


def refusals(book: list[br.Triangle]) -> Counter[str]:
    """How many triangles each task refuses. Anything but a refusal is raised."""
    refused = Counter(dict.fromkeys(TASKS, 0))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for triangle in book:
            for name, task in TASKS.items():
                try:
                    task(triangle)
                except br.BayesresError:
                    refused[name] += 1
                except Exception as error:
                    error.add_note(f"{name} on {triangle.name}")
                    raise
    return refused


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cas", type=Path, help="the folder that holds the CAS files")
    folder = parser.parse_args().cas
    files = ("meyers-200.csv", "all-1988-1997.csv")
    table = pd.DataFrame({name: refusals(list(triangles(folder / name))) for name in files})
    print(table.to_string())
    return int(table[files[0]].max() > MAX_REJECTED_OF_200)


if __name__ == "__main__":
    sys.exit(main())

"""How near the simulated one-year view comes to an exact answer, and what it costs.

python -m benchmarks.one_year
"""

import argparse
import sys
import time
from collections.abc import Collection

import numpy as np

import bayesres as br
from bayesres.data.periods import GRAIN_NAMES, Periods
from bayesres.risk.cash_flows.by_year import years_ahead

EFFECTS = ("origin", "age", "calendar", "level")
NORMAL_GRIDS = ((10, 12, 12), (10, 12, 3), (40, 3, 3), (40, 12, 12))
MACK_GRIDS = ((10, 12, 12), (40, 3, 3), (40, 12, 12), (120, 1, 1), (120, 12, 12))
FIRST_YEAR_TOLERANCE = 0.05


def grid(origins: int, origin_months: int, development_months: int) -> Periods:
    ages = origins * origin_months // development_months
    return Periods(
        origins=tuple(range(1, origins + 1)),
        developments=ages,
        diagonal=ages - 1,
        origin_months=origin_months,
        development_months=development_months,
        first_age=development_months,
    )


def normal_future(
    *shape: int, effects: Collection[str] = EFFECTS, tail: int = 0, draws: int = 4000
) -> tuple[br.Reserves, np.ndarray]:
    """Jointly normal future cells, and the exact standard error of each year's result.

    With the cells in order of time, each column of the Cholesky factor is one piece of news, and
    its sum is what that news does to the total.
    """
    periods = grid(*shape)
    width = periods.developments + tail
    rows, ages = np.nonzero(periods.calendar(width) > periods.diagonal)
    years = years_ahead(periods, width)[rows, ages]
    rows, ages, years = (each[np.argsort(years, kind="stable")] for each in (rows, ages, years))
    ahead = periods.periods_ahead(width)[rows, ages] * periods.period_years
    mean = np.exp(-4 * ages / width) * (1 + 0.5 * np.sin(rows))
    relative = {
        "origin": 0.01 * (rows[:, None] == rows),
        "age": 0.01 * (ages[:, None] == ages),
        "calendar": 0.001 * np.minimum.outer(ahead, ahead),
        "level": 0.003,
    }
    covariance = np.diag(0.01 * mean) + np.outer(mean, mean) * sum(relative[e] for e in effects)
    root = np.linalg.cholesky(covariance)
    cells = np.zeros((draws, len(periods.origins), width))
    noise = np.random.default_rng(1).standard_normal((draws, len(mean)))
    cells[:, rows, ages] = mean + noise @ root.T
    result = br.Reserves(
        triangle=br.Triangle(periods=periods, measures={"paid": np.where(periods.past, 1, np.nan)}),
        measure="paid",
        method="normal",
        settings={},
        seed=1,
        expected=cells.mean(axis=0),
        simulated=cells,
    )
    return result, np.sqrt(np.bincount(years, root.sum(axis=0) ** 2))


def mack_future(*shape: int, draws: int) -> br.Reserves:
    """Mack's method on a made-up triangle, whose closed form is the answer."""
    periods = grid(*shape)
    pattern = np.exp(-4 * np.arange(periods.developments) / periods.developments)
    increments = pattern * np.random.default_rng(1).gamma(20, 50, periods.shape)
    paid = np.where(periods.past, increments.cumsum(axis=-1), np.nan)
    triangle = br.Triangle(periods=periods, measures={"paid": paid})
    return br.Mack().fit(triangle, draws=draws, seed=1)


def report(model: str, result: br.Reserves, exact: np.ndarray | None = None) -> bool:
    """Print one row, and say whether the first year is within the tolerance."""
    started = time.process_time()
    view = br.claims_development(result)
    seconds = time.process_time() - started
    error = (view["result"].std("draw") / (view["se"] if exact is None else exact) - 1).to_numpy()
    periods = result.triangle.periods
    grains = f"{GRAIN_NAMES[periods.origin_months]} by {GRAIN_NAMES[periods.development_months]}"
    size = "{} x {}".format(*periods.shape)
    worst = error[np.abs(error).argmax()]
    print(f"{model:7} {size:10} {grains:19} {error[0]:+7.1%} {worst:+11.1%} {seconds:12.2f}")
    return abs(error[0]) <= FIRST_YEAR_TOLERANCE


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=4000)
    draws = parser.parse_args().draws
    print(f"{'model':7} {'triangle':30} {'year 1':>7} {'worst year':>11} {'CPU seconds':>12}")
    br.claims_development(mack_future(*MACK_GRIDS[0], draws=draws))  # imports are not timed
    met = [report("normal", *normal_future(*shape, draws=draws)) for shape in NORMAL_GRIDS]
    met += [report("Mack", mack_future(*shape, draws=draws)) for shape in MACK_GRIDS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())

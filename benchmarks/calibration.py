"""Real run-offs in every stochastic method's prediction intervals, and BayesDynamic's targets.

    python -m benchmarks.calibration meyers-200.csv [--method NAME ...] [--counts] [--plot FILE.png]

"bayes-dynamic" has paid claims and premium; "bayes-dynamic+incurred" has incurred claims too.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd
from scipy.stats import kstwo

import bayesres as br
from benchmarks import cas
from benchmarks.multivariate import MultivariateByCompany

BASELINE = "mack-lognormal"
METHODS = {
    BASELINE: cas.LognormalMack(),
    "mack": br.Mack(),
    "mack-bootstrap": br.MackBootstrap(),
    "odp": br.ODP(),
    "bootstrap": br.Bootstrap(),
    "selected-range": br.SelectedRange(),
    "multivariate-chain-ladder": MultivariateByCompany(),
    "paid-incurred-chain": br.PaidIncurredChain(),
    "clark": br.Clark(),
    "clark-weibull": br.Clark(curve="weibull"),
    "clark-cape-cod": br.Clark(cape_cod=True),
    "tweedie": br.Tweedie(),
    "barnett-zehnwirth": br.BarnettZehnwirth(),
    "bayes-chain-ladder": br.BayesChainLadder(),
    "bayes-odp": br.BayesODP(),
    "bayes-bf": br.BayesBF(),
    "bayes-cape-cod": br.BayesCapeCod(),
    "bayes-csr": br.BayesCSR(),
    "bayes-dynamic": br.BayesDynamic(use_incurred=False),
    "bayes-dynamic+incurred": br.BayesDynamic(),
}
MAX_RELATIVE_CRPS = {"bayes-dynamic": 0.90, "bayes-dynamic+incurred": 0.78}
COLUMNS = ["failed", "converged", "ks", "cover_90", "cover_50", "outside_99", "crps_premium"]


def ks_by_line(tested, lines: dict[str, list[str]]) -> pd.DataFrame:
    return pd.DataFrame({line: tested.select(each).summary()["ks"] for line, each in lines.items()})


def with_counts() -> pd.DataFrame:
    """The CAS squares have no claim counts, so the double chain ladder has simulated claims."""
    squares = br.generators.Stanard(origins=10, claims=400).triangles(200, seed=1)
    methods = {BASELINE: METHODS[BASELINE], "double-chain-ladder": br.DoubleChainLadder()}
    tested = br.backtest(squares, methods, measure="paid", seed=1, baseline=BASELINE, workers=1)
    next_year = tested.summary(horizon="next year")["cover_90"]
    return tested.summary()[[*COLUMNS, "relative_crps"]].assign(next_year_90=next_year)


def misses(name: str, row: pd.Series, critical: pd.Series) -> list[str]:
    limits = {
        "failed": (0, 0),
        "converged": (98, 100),
        "ks": (0, 6),
        "cover_90": (87, 93),
        "cover_50": (43, 57),
        "outside_99": (0, 3),
        "crps_premium": (0, 2.8),
        "relative_crps": (0, MAX_RELATIVE_CRPS[name]),
        "next_year_90": (85, 95),
        **{line: (0, value) for line, value in critical.items()},
    }
    return [
        f"MISSED {name}: {column} is {row[column]:.2f}, not from {low:g} to {high:.3g}"
        for column, (low, high) in limits.items()
        if not low - 1e-9 <= row[column] <= high + 1e-9
    ]


def plot(tested, path: Path) -> None:
    from matplotlib.figure import Figure

    names = list(tested.summary().index)[1:]
    percentiles = tested.scores["percentile"].sel(horizon="all")
    figure = Figure(figsize=(12, 3 * -(-len(names) // 4)), layout="constrained")
    for position, name in enumerate(names, start=1):
        axes = figure.add_subplot(-(-len(names) // 4), 4, position)
        br.plots.pp({name: percentiles.sel(model=name).to_numpy().ravel()}, ax=axes)
        axes.get_legend().remove()
        axes.set_title(name)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("squares", type=Path)
    parser.add_argument("--method", action="append", choices=METHODS)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--resume", type=Path, help="a folder that keeps the fits for next time")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--every", type=int, default=1, help="take only every Nth square")
    parser.add_argument("--counts", action="store_true", help="score the double chain ladder too")
    given = parser.parse_args()

    squares = dict(list(cas.read_squares(given.squares).items())[:: given.every])
    methods = {name: METHODS[name] for name in [BASELINE, *(given.method or METHODS)]}
    tested = br.backtest(
        squares,
        methods,
        valuation=cas.VALUATION,
        seed=1,
        baseline=BASELINE,
        workers=given.workers,
        resume=given.resume,
    )
    lines: dict[str, list[str]] = {}
    for (line, _), segment in zip(squares, tested.scores["segment"].to_numpy(), strict=True):
        lines.setdefault(line, []).append(str(segment))
    table = tested.summary()[[*COLUMNS, "relative_crps"]].join(ks_by_line(tested, lines))
    table["next_year_90"] = tested.summary(horizon="next year")["cover_90"]
    print(table.round(2).to_string(), *tested.notes, sep="\n")
    if given.counts:
        print(
            "On 200 simulated books with claim counts:",
            with_counts().round(2).to_string(),
            sep="\n",
        )
    if given.plot:
        plot(tested, given.plot)

    critical = pd.Series({line: 100 * kstwo.ppf(0.95, len(each)) for line, each in lines.items()})
    judged = [name for name in MAX_RELATIVE_CRPS if name in methods]
    missed = [miss for name in judged for miss in misses(name, table.loc[name], critical)]
    print(*missed, sep="\n")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()

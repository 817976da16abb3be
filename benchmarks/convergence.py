"""Fit Bayesian models to the CAS paid triangles, and count rejections and failures to converge.

    python -m benchmarks.convergence meyers-200.csv [--method bayes-odp ...] [--save FOLDER]

It also gives each model's mean against the chain ladder's, and how the real outcomes fell in its
intervals. With --published, BayesCSR is set beside Meyers' own results.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

import bayesres as br
from bayesres.catalogue.names import method_class
from bayesres.validation.scores import cover, ks_distance, percentile_of
from benchmarks import cas

MODELS = ["bayes-odp", "bayes-chain-ladder", "bayes-bf", "bayes-cape-cod", "bayes-csr"]
MIN_CONVERGED = 0.95
MAX_REJECTED = 5 / 200
MAX_CSR_KS = 6


def squares(path: Path, every: int = 1) -> Iterator[tuple[tuple[str, int], br.Triangle, float]]:
    """Each company's line: its triangle at the end of the last origin, and the real reserve."""
    for key, square in sorted(cas.read_squares(path).items())[::every]:
        yield key, cas.paid_only(square).as_of(cas.VALUATION), cas.outcome(square)


def fit_all(name: str, cases: list, draws: int) -> tuple[pd.DataFrame, np.ndarray]:
    """A row for each triangle, and the draws of its total reserve (NaN if it was rejected)."""
    rows, totals = [], np.full((len(cases), draws), np.nan)
    for position, (key, triangle, actual) in enumerate(cases):
        row = {"line": key[0], "company": key[1], "actual": actual, "refusal": None}
        try:
            started = time.process_time()
            result = method_class(name)().fit(triangle, draws=draws, seed=position)
        except br.BayesresError as error:
            rows.append(row | {"refusal": str(error)})
            continue
        claims = triangle.claims()
        totals[position] = total = result.draws["reserve"].sum("origin").to_numpy()
        row |= {
            "seconds": time.process_time() - started,
            "mean": total.mean(),
            "se": total.std(),
            "ultimate": total.mean() + claims.latest.sum(),
            "chain_ladder": br.ChainLadder().expected(claims).sum(where=claims.to_come()),
            "percentile": float(percentile_of(actual, total)),
        }
        rows.append(row | asdict(result.diagnostics))
    return pd.DataFrame(rows), totals


def report(name: str, table: pd.DataFrame) -> bool:
    """Print one model's figures, and say whether it met its targets."""
    rejected, fits = table[table["refusal"].notna()], table[table["refusal"].isna()]
    reserved = fits[fits["chain_ladder"] > 0]
    low, median, high = (reserved["mean"] / reserved["chain_ladder"]).quantile([0.05, 0.5, 0.95])
    percentiles, converged = fits["percentile"].to_numpy(float), fits["converged"].sum()
    print(
        f"{name}: {len(rejected)} rejected; {converged} of {len(fits)} converged, "
        f"{(fits['attempts'] == 1).sum()} at the first attempt; {fits['seconds'].median():.2f} s "
        f"of processor time a fit; mean over the chain ladder's {median:.2f} ({low:.2f} to "
        f"{high:.2f}); KS {ks_distance(percentiles):.1f}; coverage {cover(percentiles, 90):.1f}%",
        flush=True,
    )
    for row in rejected.head().itertuples():
        print(f"  {row.line} {row.company}: {row.refusal}")
    return (
        converged >= MIN_CONVERGED * len(fits)
        and len(rejected) <= MAX_REJECTED * len(table)
        and (name != "bayes-csr" or ks_distance(percentiles) <= MAX_CSR_KS)
    )


def compare_with_meyers(table: pd.DataFrame, path: Path) -> None:
    published = pd.read_csv(path).query("method == 'csr' and measure == 'paid'")
    both = table.merge(published, on=["line", "company"], suffixes=("", "_meyers"))
    measures = {
        "ultimate over Meyers'": both["ultimate"] / both["ultimate_meyers"],
        "standard error over Meyers'": both["se"] / both["se_meyers"],
        "outcome's percentile less Meyers'": both["percentile"] - both["outcome_percentile"],
    }
    for name, values in measures.items():
        low, median, high = values.quantile([0.05, 0.5, 0.95])
        print(f"  {name}: median {median:.3f}, nine in ten from {low:.3f} to {high:.3f}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("squares", type=Path, help="the CAS squares, as a long CSV file")
    parser.add_argument("--method", nargs="+", default=MODELS)
    parser.add_argument("--draws", type=int, default=4000)
    parser.add_argument("--every", type=int, default=1, help="fit only every nth triangle")
    parser.add_argument("--published", type=Path, help="Meyers' results, as a CSV file")
    parser.add_argument("--save", type=Path, help="a folder for each fit's figures and draws")
    options = parser.parse_args()
    warnings.simplefilter("ignore", br.BayesresWarning)  # they are counted instead
    cases, met = list(squares(options.squares, options.every)), []
    for name in options.method:
        table, totals = fit_all(name, cases, options.draws)
        if options.save:
            options.save.mkdir(parents=True, exist_ok=True)
            table.to_csv(options.save / f"{name}.csv", index=False)
            np.save(options.save / f"{name}.npy", totals)
        met.append(report(name, table))
        if name == "bayes-csr" and options.published:
            compare_with_meyers(table, options.published)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())

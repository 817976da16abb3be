"""The multivariate chain ladder on real run-offs, with each company's lines fitted together.

    python -m benchmarks.multivariate all-1988-1997.csv

Every square must get a finite result or a named refusal, from it and from the two restatements.
The totals of the companies with two or more usable lines are then scored, beside Mack's model with
the lines taken as independent.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import bayesres as br
from benchmarks import cas
from benchmarks.inflation_refusals import with_made_up_counts

DRAWS = 1000
RATE_CHANGES = {"1992-07-01": 0.1}


@dataclass(frozen=True, kw_only=True)
class MultivariateByCompany(br.PortfolioMethod):
    """One multivariate chain ladder for each company's lines, for a backtest of many companies."""

    def project(self, claims, draws, rng):
        segments, failures = {}, {}
        for lines in by_company(claims):
            fit = br.MultivariateChainLadder().project(lines, draws, rng)
            segments |= fit.segments
            failures |= fit.failures
        return br.JointProjection(segments=segments, failures=failures)


def by_company(squares: dict) -> list[dict]:
    companies: dict[int, dict] = {}
    for key, square in squares.items():
        companies.setdefault(key[1], {})[key] = square
    return list(companies.values())


def known(squares: dict[cas.Key, br.Triangle]) -> dict[cas.Key, br.Triangle]:
    return {key: square.as_of(cas.VALUATION) for key, square in squares.items()}


def outcomes_of_fits(companies: list[dict[cas.Key, br.Triangle]]) -> Counter:
    counts = Counter()
    for lines in companies:
        try:
            fit = br.MultivariateChainLadder().fit(known(lines), draws=100, seed=1)
        except br.DataError:
            counts["refused"] += len(lines)
            continue
        finite = np.isfinite(fit.totals().drop(columns="cv")).all(axis=None)
        counts["finite" if finite else "not finite"] += len(fit.segments)
        counts["refused"] += len(fit.failures)
    return counts


def outcomes_of_restatement(restate: Callable, squares: dict[cas.Key, br.Triangle]) -> Counter:
    counts = Counter()
    for triangle in known(squares).values():
        try:
            restated = restate(triangle)
        except br.DataError:
            counts["refused"] += 1
            continue
        amounts = [each[restated.periods.past] for each in restated.measures.values()]
        is_finite = np.isfinite(np.concatenate([restated.exposure, *amounts])).all()
        counts["finite" if is_finite else "not finite"] += 1
    return counts


def company_totals(companies: list[dict[cas.Key, br.Triangle]]) -> pd.DataFrame:
    joint, apart, outcomes, premium = [], [], [], []
    for seed, lines in enumerate(companies):
        fit = br.MultivariateChainLadder().fit(known(lines), draws=DRAWS, seed=seed)
        alone = [
            br.Mack().fit(each.triangle, draws=DRAWS, seed=10 * seed + k)
            for k, each in enumerate(fit.segments.values())
        ]
        joint.append(fit.total.simulated.sum(axis=(1, 2)))
        apart.append(sum(each.simulated.sum(axis=(1, 2)) for each in alone))
        outcomes.append(sum(cas.outcome(lines[key]) for key in fit.segments))
        premium.append(fit.total.triangle.exposure.sum())
    rows = {"multivariate-chain-ladder": joint, "mack, independent": apart}
    scored = np.array(outcomes), np.array(premium), apart
    return pd.DataFrame({name: cas.score_row(each, *scored) for name, each in rows.items()}).T


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("squares", type=Path)
    squares = cas.read_squares(parser.parse_args().squares)
    counts = {
        "Multivariate chain ladder": outcomes_of_fits(by_company(squares)),
        "Berquist-Sherman, with made-up counts": outcomes_of_restatement(
            lambda x: br.berquist_sherman(with_made_up_counts(x), trend=0.05), squares
        ),
        "On-levelling": outcomes_of_restatement(lambda x: br.on_level(x, RATE_CHANGES), squares),
    }
    for name, each in counts.items():
        print(f"{name}, of {len(squares)} squares: {dict(each)}")
    usable = {key: square for key, square in squares.items() if cas.is_usable(square)}
    several = [lines for lines in by_company(usable) if len(lines) > 1]
    print(f"The totals of {len(several)} companies with two or more usable lines:")
    print(company_totals(several).round(2).to_string())
    return int(any(each["not finite"] for each in counts.values()))


if __name__ == "__main__":
    sys.exit(main())

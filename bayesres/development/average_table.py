"""The table of average link ratios from which development factors are selected."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesres.arrays import divide
from bayesres.data.claims import Claims
from bayesres.data.ratios import link_labels, link_table
from bayesres.development.factors import develop
from bayesres.development.pattern import Pattern, check_pattern, used_cells

# Each row is what a `Pattern` with these settings would project with.
AVERAGES: dict[str, dict[str, Any]] = {
    "Volume-weighted, all": {},
    "Volume-weighted, latest 5": {"last": 5},
    "Volume-weighted, latest 3": {"last": 3},
    "Simple, all": {"average": "simple"},
    "Simple, latest 5": {"average": "simple", "last": 5},
    "Simple, latest 3": {"average": "simple", "last": 3},
    "Simple, without high and low": {"average": "simple", "drop_high": 1, "drop_low": 1},
    "Geometric, all": {"average": "geometric"},
    "Regression, all": {"average": "regression"},
}


def average_table(claims: Claims, pattern: Pattern | None) -> pd.DataFrame:
    """The table of `Triangle.averages`."""
    exclusions = Pattern()
    if pattern is not None:
        check_pattern(pattern)
        exclusions = Pattern(
            exclude=pattern.exclude,
            exclude_origins=pattern.exclude_origins,
            exclude_diagonals=pattern.exclude_diagonals,
        )
    rows = [develop(replace(exclusions, **kind), claims).averages for kind in AVERAGES.values()]
    table = pd.DataFrame(
        np.array(rows), pd.Index(list(AVERAGES), name="average"), link_labels(claims.periods)
    )
    if pattern is not None:
        selected = develop(pattern, claims)
        table[f"{12 * claims.periods.ages()[-1]:.0f}-ult"] = np.nan
        table.loc["Selected"] = np.append(selected.factors, selected.tail)
        table.loc["To ultimate"] = divide(1.0, selected.developed[: table.shape[1]])
    return table.where(np.isfinite(table))


def left_out(claims: Claims, pattern: Pattern) -> pd.DataFrame:
    """True for each ratio of `Triangle.link_ratios` that the pattern does not average."""
    unused = used_cells(Pattern(), claims) & ~used_cells(pattern, claims)
    return link_table(unused[:, 1:], claims.periods)

"""The papers' studies, ready to run, and a table of any study's results.

A simulation paper's result is that of `study`, with a `scenario` dimension.
"""

from collections.abc import Sequence

import xarray as xr

from bayesres.execution.workers import Workers
from bayesres.results.comparison import Methods
from bayesres.simulation.papers import designs
from bayesres.simulation.papers.tsoukatos import tsoukatos
from bayesres.simulation.study import STUDY_DRAWS
from bayesres.simulation.tables import summary

__all__ = ["amponsah", "dortona_melisi", "stanard", "summary", "tsoukatos"]


def stanard(
    methods: Methods | None = None,
    *,
    scenarios: Sequence[str] | None = None,
    runs: int | None = None,
    draws: int = STUDY_DRAWS,
    seed: int | None = None,
    workers: Workers = None,
) -> xr.Dataset:
    """Stanard (1985): the chain ladder, modified BF, Cape Cod and additive, on few claims.

    Args:
        methods: In place of the paper's.
        scenarios: Some of "exhibit-1" to "exhibit-8". By default all.
        runs: For each scenario, in place of the paper's 3,049 to 15,000.
        draws: As for `study`.
        seed: As for `study`. Every scenario is given the same.
        workers: As for `study`.
    """
    return designs.STANARD.run(methods, scenarios, runs, draws, seed, workers)


def dortona_melisi(
    methods: Methods | None = None,
    *,
    scenarios: Sequence[str] | None = None,
    runs: int | None = None,
    draws: int = STUDY_DRAWS,
    seed: int | None = None,
    workers: Workers = None,
) -> xr.Dataset:
    """D'Ortona and Melisi (2016): the chain ladder, separation, Fisher-Lange and modified BF.

    Args:
        methods: In place of the paper's.
        scenarios: Some of "random-factors", "backward-factors", "single-settlements" and
            "pentikainen-rantala". By default all.
        runs: For each scenario, in place of the paper's 4,100.
        draws: As for `study`.
        seed: As for `study`. Every scenario is given the same.
        workers: As for `study`.
    """
    return designs.DORTONA_MELISI.run(methods, scenarios, runs, draws, seed, workers)


def amponsah(
    methods: Methods | None = None,
    *,
    scenarios: Sequence[str] | None = None,
    runs: int | None = None,
    draws: int = STUDY_DRAWS,
    seed: int | None = None,
    workers: Workers = None,
) -> xr.Dataset:
    """Amponsah (2016): the chain ladder, loss development, Cape Cod and additive method on
    monthly group-life claims, each run valued at 34 year ends.

    Args:
        methods: In place of the paper's.
        scenarios: Names such as "closed/left-skewed/amounts": a scheme and a delay of
            `GroupLife`, then "amounts" or "counts". By default all 24.
        runs: For each scenario, in place of the paper's 200.
        draws: As for `study`.
        seed: As for `study`. Every scenario is given the same.
        workers: As for `study`.
    """
    return designs.AMPONSAH.run(methods, scenarios, runs, draws, seed, workers)

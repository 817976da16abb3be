"""Running a valuation: every method on every segment, and the total."""

import shlex
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from bayesres.data.triangle import Triangle
from bayesres.errors import BayesresError, DataError
from bayesres.execution.resume import Store, remembered_seed
from bayesres.execution.runner import Failure, run_tasks, seed_for
from bayesres.execution.workers import Workers
from bayesres.files import PathLike
from bayesres.notes import listing, warning
from bayesres.results.comparison import Comparison
from bayesres.results.method import Method
from bayesres.results.reserves import Reserves
from bayesres.valuation.book import Book, SegmentSummary, summarise
from bayesres.valuation.headline import PREFERRED, choose_headline
from bayesres.valuation.plan import Plan, Segment
from bayesres.valuation.total import RunningTotal

MOST_KEPT_WHOLE = 20  # segments; of a larger book only summaries are kept, to bound memory


@dataclass(frozen=True, eq=False)
class _Fit:
    method: Method
    triangle: Triangle
    measure: str | None
    draws: int
    seed: int
    keeps_posterior: bool
    joins_total: bool


def run_valuation(
    path: PathLike,
    *,
    draws: int | None = None,
    seed: int | None = None,
    workers: Workers = None,
    resume: PathLike | None = None,
) -> Book:
    """Run a valuation file. A segment that fails is recorded, and the rest go on.

    The result has each of the `segments`, their `total`, any `failures` and `notes`, and the
    tables `totals()` and `summary()`. `write_report` takes it. In a book of more than 20
    segments, each is kept as a summary, without its draws.

    Args:
        path: The TOML file.
        draws: In place of the file's.
        seed: In place of the file's. The same seed gives the same numbers, whatever the workers.
        workers: A number of local processes, an `Executor`, a Dask client or a scheduler's
            address. By default all local cores, if the work is long enough to need them.
        resume: A folder that keeps each fit, so that a later run refits only what is missing or
            has changed.
    """
    from bayesres.valuation.plan_file import read_plan

    book, _ = carry_out(read_plan(path, draws=draws, seed=seed), workers, resume)
    return book


def carry_out(plan: Plan, workers: Workers, resume: PathLike | None) -> tuple[Book, bool]:
    """The plan's results, and whether everything that it asked for succeeded."""
    seed = remembered_seed(plan.seed, resume)
    total = RunningTotal(plan, seed)
    is_small = len(plan.segments) <= MOST_KEPT_WHOLE
    fits = [
        _Fit(
            method,
            # Notes can concern the whole file, and would have every segment refitted for one.
            replace(segment.triangle, notes=()),
            segment.measure,
            plan.draws,
            # A seed in common would correlate the segments' draws.
            seed_for(seed, name) if plan.source.is_book else seed,
            keeps_posterior=is_small,
            joins_total=plan.total is not None and method is _likely_headline(segment),
        )
        for name, segment in plan.segments.items()
        for method in segment.methods.values()
    ]
    kept: dict[str, Comparison | SegmentSummary] = {}
    failures, is_whole = dict(plan.source.failures), True
    run = run_tasks(_fit, fits, label="Fitting", workers=workers, store=_store(resume))
    with closing(run):
        for name, segment in plan.segments.items():
            outcomes = [next(run) for _ in segment.methods]
            try:
                results = _comparison(segment, outcomes)
                headline = choose_headline(results, segment.headline)
            except BayesresError as error:
                failures[name] = str(error)
                continue
            total.add(name, headline.result)
            kept[name] = results if is_small else summarise(results, segment.headline)
            is_whole &= not results.failures
    if not kept:
        name, why = next(iter(failures.items()))
        raise DataError(f"Every segment failed. For {name}: {why}" if plan.source.is_book else why)
    command = _command(plan, seed)
    book = Book(
        segments=kept,
        total=total.result(),
        failures=failures,
        headlines={name: each.headline for name, each in plan.segments.items() if each.headline},
        title=plan.title,
        notes=(*_left_out(list(failures)), *total.notes(), *plan.notes),
        settings={**plan.settings, "draws": plan.draws, "seed": seed, "command": command},
        discount=plan.discount,
        margins=plan.margins or None,
        currency=plan.currency,
    )
    return book, is_whole and not failures and not total.refusal


def _command(plan: Plan, seed: int) -> str:
    """What to type for the same numbers again, quoted for this machine's shell."""
    words = ["bayesres", "reserve", *plan.arguments, "--draws", plan.draws, "--seed", seed]
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(map(str, words))


def _fit(fit: _Fit) -> Reserves:
    result = fit.method.fit(fit.triangle, measure=fit.measure, draws=fit.draws, seed=fit.seed)
    result = replace(
        result,
        # Laid out as they are when read from a file, so that sums of them round alike.
        expected=np.ascontiguousarray(result.expected),
        simulated=None if result.simulated is None else np.ascontiguousarray(result.simulated),
        trace=result.trace if fit.keeps_posterior else None,
    )
    if fit.joins_total and result.has_draws:
        from bayesres.risk.one_year.cdr_regression import with_revisions

        # The total would otherwise do this regression itself, in the one process that all wait on.
        return with_revisions(result)
    return result


def _likely_headline(segment: Segment) -> Method:
    """The method that will lead unless it fails. A wrong guess costs only time."""
    if segment.headline is not None:
        return segment.methods[segment.headline]
    methods = list(segment.methods.values())
    return next((each for name in PREFERRED for each in methods if each.name == name), methods[0])


def _store(folder: PathLike | None) -> Store[_Fit] | None:
    if folder is None:
        return None
    from bayesres.results.loading import load

    return Store(
        folder=folder,
        describe=lambda fit: replace(fit, joins_total=False),  # which changes no number
        suffix=".nc",
        save=Reserves.save,
        load=load,
    )


def _comparison(segment: Segment, outcomes: list[Reserves | Failure]) -> Comparison:
    results, failures = {}, {}
    for (name, method), outcome in zip(segment.methods.items(), outcomes, strict=True):
        if isinstance(outcome, Failure):
            failures[name] = outcome.reason
        else:
            notes = tuple(dict.fromkeys((*segment.triangle.notes, *outcome.notes)))
            results[name] = replace(
                outcome, triangle=segment.triangle, notes=notes, fitted_by=method
            )
    if not results:
        if len(reasons := set(failures.values())) == 1:
            raise DataError(*reasons)
        raise DataError("\n".join(f"{name}: {why}" for name, why in failures.items()))
    return Comparison(results, failures)


def _left_out(failed: list[str]) -> list[str]:
    if not failed:
        return []
    return [warning(f"The total leaves out {listing(failed)}, which could not be valued.")]

"""Fitting a plan's methods to its segments. Selecting and booking come after, and refit nothing."""

from collections.abc import Collection, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from bayesres.data.triangle import Triangle
from bayesres.execution.resume import Store
from bayesres.execution.runner import Failure, run_tasks, seed_for
from bayesres.execution.workers import Workers
from bayesres.files import PathLike
from bayesres.results.comparison import Comparison, reason
from bayesres.results.method import Method
from bayesres.results.reserves import Reserves
from bayesres.valuation.headline import PREFERRED
from bayesres.valuation.plan import Plan, Segment, joint_methods

MAX_KEPT_WHOLE = 20  # segments; of a larger book only summaries are kept, to bound memory


@dataclass(frozen=True, eq=False)
class Fits:
    """One segment's results by method, each on its own measure; and why any other failed."""

    results: Mapping[str, Reserves]
    failures: Mapping[str, str]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Task:
    """One method's fit, and those of the `sharing` methods, which reuse its slow work."""

    method: Method
    sharing: tuple[Method, ...]
    triangle: Triangle
    measure: str | None
    draws: int
    seed: int
    keeps_posterior: bool
    joins_total: bool


def segment_seed(plan: Plan, seed: int, name: str) -> int:
    """A seed in common would correlate the segments' draws."""
    return seed_for(seed, name) if plan.source.is_book else seed


def fit_segments(
    plan: Plan,
    seed: int,
    workers: Workers = None,
    resume: PathLike | None = None,
    *,
    only: Collection[str] | None = None,
) -> Generator[tuple[str, Fits], None, None]:
    """Yield each segment's name and fits in the plan's order, or `only` those named."""
    segments = {name: x for name, x in plan.segments.items() if only is None or name in only}
    alone = {
        name: {key: each for key, each in segment.methods.items() if isinstance(each, Method)}
        for name, segment in segments.items()
    }
    groups = {name: _groups(segment, alone[name]) for name, segment in segments.items()}
    tasks = [
        _Task(
            method=alone[name][first],
            sharing=tuple(alone[name][each] for each in others),
            # Notes can concern the whole file, and would have every segment refitted for one.
            triangle=replace(segment.triangle, notes=()),
            measure=segment.measure_of(first),
            draws=plan.draws,
            seed=segment_seed(plan, seed, name),
            keeps_posterior=len(plan.segments) <= MAX_KEPT_WHOLE,
            joins_total=plan.total is not None and first == likely_headline(segment),
        )
        for name, segment in segments.items()
        for first, *others in groups[name]
    ]
    joint = _fit_jointly(plan, seed, segments)
    run = run_tasks(_fit, tasks, label="Fitting", workers=workers, store=_store(resume))
    with closing(run):
        for name, segment in segments.items():
            outcomes = joint.pop(name)
            for group in groups[name]:
                outcomes |= zip(group, _apart(next(run), len(group)), strict=True)
            yield name, _fits(segment, outcomes)


def _fit_jointly(
    plan: Plan, seed: int, wanted: Collection[str]
) -> dict[str, dict[str, Reserves | Failure]]:
    """The wanted segments' results by each joint method, which is fitted to all that run it."""
    outcomes: dict[str, dict[str, Reserves | Failure]] = {name: {} for name in wanted}
    for (label, measure), (method, names) in joint_methods(plan.segments).items():
        # A joint method may group segments by the parts of their names: a line, and a company.
        keys = {name: tuple(name.split(" / ")) if " / " in name else name for name in names}
        if not (keys_wanted := {name: keys[name] for name in names if name in outcomes}):
            continue
        portfolio = {keys[name]: plan.segments[name].triangle for name in names}
        try:
            fit = method.fit(
                portfolio, measure=measure, draws=plan.draws, seed=seed_for(seed, label)
            )
            found = {**fit.segments, **{key: Failure(why) for key, why in fit.failures.items()}}
        except Exception as error:  # whatever broke, the other methods' results are kept
            found = dict.fromkeys(portfolio, Failure(reason(error)))
        for name, key in keys_wanted.items():
            outcomes[name][label] = found[key]
    return outcomes


def _groups(segment: Segment, methods: Mapping[str, Method]) -> list[list[str]]:
    """The methods' names in groups: one that is fitted, and then any that can share its fit."""

    def shares(name: str, other: str) -> bool:
        is_alike = name != other and segment.measure_of(name) == segment.measure_of(other)
        return is_alike and methods[name].shares_fit(methods[other])

    names = list(methods)
    groups = {name: [name] for name in names if not any(shares(name, other) for other in names)}
    for name in [each for each in names if each not in groups]:
        first = next((other for other in groups if shares(name, other)), name)
        groups.setdefault(first, []).append(name)
    return list(groups.values())


def _fit(task: _Task) -> Reserves | Comparison:
    """The task's result; or, if it has several, all of them by their positions."""
    if not task.sharing:
        return _finished(_alone(task.method, task), task, task.joins_total)
    first, results, failures = None, {}, {}
    for position, method in enumerate((task.method, *task.sharing)):
        try:
            result = method.fit_from(first, draws=task.draws) if first else _alone(method, task)
        except Exception as error:  # whatever broke, the other methods' results are kept
            if position == len(task.sharing) and not results:
                raise
            failures[str(position)] = reason(error)
            continue
        first = first if position else result
        results[str(position)] = _finished(result, task, task.joins_total and not position)
    return Comparison(results, failures)


def _alone(method: Method, task: _Task) -> Reserves:
    return method.fit(task.triangle, measure=task.measure, draws=task.draws, seed=task.seed)


def _finished(result: Reserves, task: _Task, joins_total: bool) -> Reserves:
    result = replace(
        result,
        # Laid out as they are when read from a file, so that sums of them round alike.
        expected=np.ascontiguousarray(result.expected),
        simulated=None if result.simulated is None else np.ascontiguousarray(result.simulated),
        trace=result.trace if task.keeps_posterior else None,
    )
    if joins_total and result.has_draws:
        from bayesres.risk.one_year.cdr_regression import with_revisions

        # The total would otherwise do this regression itself, in the one process that all wait on.
        return with_revisions(result)
    return result


def _apart(outcome: Reserves | Comparison | Failure, count: int) -> list[Reserves | Failure]:
    if not isinstance(outcome, Comparison):
        return [outcome] * count
    keys = map(str, range(count))
    return [Failure(outcome.failures[x]) if x in outcome.failures else outcome[x] for x in keys]


def likely_headline(segment: Segment) -> str:
    """The method that will lead unless it fails. A wrong guess costs only time."""
    methods = segment.methods
    preferred = (name for kind in PREFERRED for name in methods if methods[name].name == kind)
    return segment.headline or next(preferred, next(iter(methods)))


def _store(folder: PathLike | None) -> Store[_Task] | None:
    if folder is None:
        return None
    from bayesres.results.loading import load

    return Store(
        folder=folder,
        describe=lambda task: replace(task, joins_total=False),  # which changes no number
        suffix=".nc",
        save=lambda result, path: result.save(path),
        load=load,
    )


def _fits(segment: Segment, outcomes: Mapping[str, Reserves | Failure]) -> Fits:
    results, failures = {}, {}
    for name, method in segment.methods.items():
        if isinstance(outcome := outcomes[name], Failure):
            failures[name] = outcome.reason
        else:
            notes = tuple(dict.fromkeys((*segment.triangle.notes, *outcome.notes)))
            results[name] = replace(
                outcome, triangle=segment.triangle, notes=notes, fitted_by=method
            )
    return Fits(results, failures)

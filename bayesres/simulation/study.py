"""A simulation study: a generator, methods and a number of runs."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bayesres.arrays import Array, divide
from bayesres.data.periods import Label
from bayesres.errors import DataError, SettingError
from bayesres.execution.runner import Failure, run_tasks
from bayesres.execution.workers import Workers
from bayesres.notes import warning
from bayesres.results.comparison import Methods, named, with_model_labels
from bayesres.results.method import DeterministicMethod, prepare_fit
from bayesres.results.reserves import TOTAL
from bayesres.settings import check_number, record
from bayesres.simulation import statistics
from bayesres.simulation.generators.generator import Generator, chunks, draw
from bayesres.simulation.generators.run_offs import shape_of
from bayesres.simulation.statistics import Estimated
from bayesres.simulation.trials import Trial, try_methods
from bayesres.validation.scores import cover, mean_of_known

STUDY_DRAWS = 1000
_MAX_RESERVES = 100_000_000  # one is kept for each triangle, origin and method
_FITTED_RUNS = 10  # to a task, so that slow fits spread over the workers and show progress


def study(
    generator: Generator,
    methods: Methods,
    *,
    runs: int = 1000,
    measure: str | None = None,
    draws: int = STUDY_DRAWS,
    seed: int | None = None,
    workers: Workers = None,
) -> xr.Dataset:
    """Try methods on simulated triangles, whose true reserves are known.

    An error is the estimated reserve less the true one, up to the triangle's last age.

    Args:
        generator: The kind of book: one of `generators`, or your own.
        methods: The methods, or a mapping from your own names to them.
        runs: How many times to simulate the book.
        measure: What to project. By default the generator's first.
        draws: How many simulations each stochastic method makes for each triangle.
        seed: The same seed gives the same numbers, whatever the workers.
        workers: A number of processes, an executor or a Dask client. By default, all the cores.

    Returns:
        By `method` and `origin`, which is 1, 2, ... and "Total": `bias`, `sd`, `rmse`,
        `percentage_error`, `correlation`, `rank_sum`, and `cover`, the coverage of the 90%
        prediction interval in per cent. Each has its Monte Carlo standard error beside it, as in
        `bias_mc`. They leave out the triangles counted in `undefined`. `attrs["notes"]` has a note
        a line.
    """
    if not isinstance(generator, Generator):
        raise SettingError(
            "A study starts from a generator, with its brackets: br.generators.Stanard(). The "
            "papers' own designs are in br.studies."
        )
    by_name = named(methods)
    square = next(iter(generator.triangles(1, seed=0).values()))
    claims, seed = prepare_fit(square, measure or next(iter(square.measures)), draws, seed)
    per_run = math.prod(shape_of(draw(generator, range(1), seed))[:-1]) * len(by_name)
    check_number("runs", runs, at_least=2, at_most=_MAX_RESERVES // per_run, whole=True)

    is_vectorised = all(isinstance(each, DeterministicMethod) for each in by_name.values())
    tasks = chunks(generator, runs) if is_vectorised else chunks(generator, runs, _FITTED_RUNS)
    settings: dict[str, Any] = {"measure": claims.measure, "draws": draws, "seed": seed}
    work = partial(try_methods, generator=generator, methods=by_name, **settings)
    trials = []
    for trial in run_tasks(work, tasks, label=f"Studying {generator.name}", workers=workers):
        if isinstance(trial, Failure):
            raise DataError(f"The study of {generator.name} stopped. {trial.reason}")
        trials.append(trial)

    result = _summarise(trials, runs).assign_coords(origin=_origins(square.origins))
    result = with_model_labels(result)
    rejections = _rejections(trials)
    if result["total_estimate"].isnull().all() and all(rejections.values()):
        raise DataError("\n".join(f"{name}: {why}" for name, why in rejections.items()))
    return result.assign_attrs(
        title=f"{generator.name}, {claims.measure}, {runs:,} runs",
        runs=runs,
        **settings,
        generator=json.dumps(generator._settings),
        methods=json.dumps(record(by_name)),
        notes="\n".join(_notes(result, trials)),
    )


def _origins(labels: Sequence[Label]) -> xr.Variable:
    """The labels of `Reserves.summary`. NetCDF cannot mix numbers and text, so it gets text."""
    mixed = np.array([*labels, TOTAL], dtype=object)
    return xr.Variable("origin", mixed, encoding={"dtype": mixed.astype(str).dtype})


def _summarise(trials: Sequence[Trial], runs: int) -> xr.Dataset:
    def joined(parts: Sequence[Any]) -> Array:
        """The trials' arrays as one, with the axes (run, valuation, origin)."""
        return np.concatenate(parts).reshape(runs, -1, parts[0].shape[-1])

    within = truth = joined([trial.truth for trial in trials])
    if trials[0].tail is not None:
        # Stanard (1985, section V) charges a method with the tail's surprises, not with its mean.
        truth = within + statistics.centred(joined([trial.tail for trial in trials]))
    rows, losses = [], []
    for name in trials[0].answers:
        answers = [trial.answers[name] for trial in trials]
        estimate = joined([each.estimate for each in answers])
        percentile = np.broadcast_to(np.nan, estimate.shape)
        if answers[0].percentile is not None:
            percentile = joined([each.percentile for each in answers])
        row = xr.Dataset(
            {
                **_labelled("origin", _scores(estimate, percentile, within, truth)),
                "undefined": ("origin", np.isnan(estimate).sum(axis=(0, 1))),
                "unconverged": sum(each.unconverged for each in answers),
                "total_estimate": ("triangle", estimate[..., -1].flatten()),
                "total_percentile": ("triangle", percentile[..., -1].flatten()),
            }
        )
        rows.append(row.expand_dims(method=[name]))
        losses.append(_losses(estimate - truth))
    by_origin, over_origins = (np.stack(each) for each in zip(*losses, strict=True))
    return xr.concat(rows, dim="method").assign(
        **_labelled(("method", "origin"), {"rank_sum": statistics.rank_sums(by_origin)}),
        **_labelled("method", {"rank_sum_origins": statistics.rank_sums(over_origins)}),
        truth=("origin", within.mean(axis=(0, 1))),
        truth_sd=("origin", truth.std(axis=(0, 1))),
        total_truth=("triangle", truth[..., -1].flatten()),
    )


def _scores(
    estimate: Array, percentile: Array, within: Array, truth: Array
) -> dict[str, Estimated]:
    """One method's statistics. `truth` has the tail's surprises, and `within` has not."""
    return {
        "bias": statistics.mean(estimate - within),
        "sd": statistics.standard_deviation(estimate - truth),
        "rmse": statistics.root_mean_square(estimate - truth),
        "percentage_error": statistics.mean(100 * divide(estimate - within, np.abs(within))),
        "correlation": statistics.correlation(estimate, truth),
        "cover": statistics.mean(cover(percentile[None], 90)),
    }


def _losses(error: Array) -> tuple[Array, Array]:
    """Each run's squared errors by origin and in total, and their mean over the origins.

    The total's is Amponsah's (2016) MSE², and the mean over the origins is MSE¹.
    """
    squares = error.swapaxes(0, 1) ** 2
    return mean_of_known(squares), mean_of_known(squares[..., :-1].mean(axis=-1))


def _labelled(dims: str | tuple[str, ...], scores: Mapping[str, Estimated]) -> dict[str, Any]:
    return {
        name + suffix: (dims, values)
        for name, pair in scores.items()
        for suffix, values in zip(("", "_mc"), pair, strict=True)
    }


def _rejections(trials: Sequence[Trial]) -> dict[str, str]:
    """The first reason that each method gave for having no answer, or nothing."""
    return {
        name: next(filter(None, (trial.answers[name].rejection for trial in trials)), "")
        for name in trials[0].answers
    }


def _notes(result: xr.Dataset, trials: Sequence[Trial]) -> list[str]:
    notes, triangles = [], result.sizes["triangle"]
    for name, rejection in _rejections(trials).items():
        own = result.sel(model=name, origin=TOTAL)
        if undefined := int(own["undefined"]):
            why = f" The first reason: {rejection}" if rejection else ""
            notes.append(
                warning(
                    f"{name} has no total for {undefined:,} of {triangles:,} triangles, which its "
                    f"statistics leave out.{why}"
                )
            )
        if unconverged := int(own["unconverged"]):
            notes.append(
                warning(
                    f"{name} failed its convergence checks on {unconverged:,} of {triangles:,} "
                    "triangles, which its statistics include."
                )
            )
    if trials[0].tail is not None:
        notes.append(
            "What emerges after the last age, less its mean, counts in the standard deviation, the "
            "RMSE, the correlation and the ranks."
        )
    return [" ".join(note.split()) for note in notes]

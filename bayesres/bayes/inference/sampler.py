"""Running nutpie's No-U-Turn sampler on a compiled model."""

import dataclasses
import importlib
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from bayesres.arrays import Array
from bayesres.bayes.engine.program import Program
from bayesres.bayes.inference.compatibility import import_nutpie
from bayesres.bayes.inference.threads import available_cores
from bayesres.bayes.inputs import Inputs
from bayesres.errors import DataError
from bayesres.progress import progress

CHAINS = 4
# nutpie's names for the statistics that ArviZ reads, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "step_size": "step_size",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How to run each chain: `tune` steps to adapt, then `draws` that are `thin` steps apart."""

    draws: int
    tune: int
    target_accept: float
    low_rank: bool
    thin: int = 1

    def more_cautious(self) -> "Plan":
        """Smaller steps against divergences, and longer chains against slow mixing."""
        target = max(self.target_accept, 0.98)
        return dataclasses.replace(self, tune=3 * self.tune, target_accept=target, thin=3)


@dataclass(frozen=True)
class Chains:
    """Each variable and each of the sampler's statistics by name, as (chain, draw, ...)."""

    variables: dict[str, Array]
    statistics: dict[str, Any]
    notes: tuple[str, ...] = ()


def sample(program: Program, plan: Plan, seed: int, label: str) -> Chains:
    """Run the chains. Each has its own stream of random numbers, whichever core runs it."""
    centre = _starting_point(program, label)
    nutpie, steps = import_nutpie(), plan.draws * plan.thin
    options: dict[str, Any] = {"target_accept": plan.target_accept}
    if plan.low_rank and "adaptation" in inspect.signature(nutpie.sample).parameters:
        options["adaptation"] = "low_rank"
    elif plan.low_rank:  # the name before nutpie 0.16.9
        options["low_rank_modified_mass_matrix"] = True
    before = program.visits
    run = nutpie.sample(
        _for_nutpie(program, centre),
        draws=steps,
        tune=plan.tune,
        chains=CHAINS,
        cores=1 if program.unrecorded else cores(),
        seed=seed,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,  # when it blocks, nutpie answers Ctrl-C with a short trace
        **options,
    )
    try:
        with progress(f"Sampling {label}", CHAINS * (plan.tune + steps)) as advance:
            while (trace := _wait(run, label)) is None:
                advance(program.visits - before)
    except KeyboardInterrupt:
        run.cancel()
        raise
    points, statistics = trace.get_arrow_trace()

    def stack(batches: Sequence[Any], name: str) -> Any:
        chains = np.stack([_column(batch, name)[plan.tune :] for batch in batches])
        return chains.reshape(CHAINS, plan.draws, plan.thin, *chains.shape[2:])

    stats = {ours: stack(statistics, theirs) for theirs, ours in _STATISTICS.items()}
    kept = {name: values[:, :, -1] for name, values in stats.items()}
    kept["diverging"] = stats["diverging"].any(axis=-1)  # thinning must not hide one
    slow = f"Sampling was slow, because {program.unrecorded} has to run through PyTensor."
    notes = (slow,) if program.unrecorded else ()
    return Chains(program.split(stack(points, "values")[:, :, -1].copy()), kept, notes)


def cores() -> int:
    return min(CHAINS, available_cores())


def as_dataset(
    variables: Mapping[str, Any], dims: Mapping[str, Sequence[str | None]], inputs: Inputs
) -> xr.Dataset:
    """Arrays (chain, draw, ...) labelled as ArviZ expects, without any that are empty."""
    arrays = {}
    for name, values in variables.items():
        names = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(dims.get(name, ()))]
        if values.size:
            arrays[name] = (("chain", "draw", *names), values)
    dataset = xr.Dataset(arrays)
    labels = {**inputs.coords, **{d: range(dataset.sizes[d]) for d in ("chain", "draw")}}
    return dataset.assign_coords({d: _storable(labels[d]) for d in labels if d in dataset.dims})


def _storable(labels: Any) -> Any:
    """Labels that netCDF can hold: periods, intervals and other objects become their text."""
    array = np.asarray(labels)
    if array.dtype.kind == "O" or array.ndim > 1:
        return np.array([str(label) for label in labels])
    return array


def _starting_point(program: Program, label: str) -> Array:
    """The likelier of the priors' centre and zero, where a standardised model has its mass."""
    points = [program.start, np.zeros_like(program.start)]
    densities = np.array([program.density(point)[0] for point in points])
    if np.isnan(densities).all():
        raise DataError(
            f"{label} cannot start: the data is impossible under its priors. Check both; "
            "`method.model(triangle).debug()` names the term at fault."
        )
    return points[np.nanargmax(densities)]


def _wait(run: Any, label: str) -> Any:
    """The trace, or None if it is not ready within a moment."""
    try:
        return run.wait(timeout=0.1)
    except TimeoutError:
        return None
    except RuntimeError as error:
        raise DataError(
            f"The sampler of {label} stopped: {str(error).splitlines()[0]}. Look for extreme "
            "amounts in the triangle, or for priors that it contradicts."
        ) from error


def _column(batch: Any, name: str) -> Any:
    import pyarrow

    column = pyarrow.array(batch.column(name))
    if hasattr(column, "flatten"):
        return column.flatten().to_numpy().reshape(len(column), -1)
    return column.to_numpy(zero_copy_only=False)


def _for_nutpie(program: Program, centre: Array) -> Any:
    """The program in the form that `nutpie.compile_pymc_model` returns."""

    def start(seed: int) -> Array:
        return centre + np.random.default_rng(seed).uniform(-1, 1, len(centre))

    density, report = program.addresses
    model = importlib.import_module("nutpie.compile_pymc").CompiledPyMCModel
    known = {
        "compiled_logp_func": SimpleNamespace(address=density),
        "compiled_expand_func": SimpleNamespace(address=report),
        "initial_point_func": start,
        "user_data": program.memory,
        "shared_data": program,  # which keeps its memory alive while any chain runs
        "n_expanded": program.width,
        "shape_info": (["values"], None, [(program.width,)]),
        "_n_dim": len(program.start),
        "_coords": {},
        "dims": {},
    }
    # The other fields differ between releases, and serve only to change the data.
    return model(**{field.name: known.get(field.name) for field in dataclasses.fields(model)})

"""Running nutpie's No-U-Turn sampler on a compiled model."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayesres.arrays import Array
from bayesres.bayes.engine.program import Program, Recording
from bayesres.bayes.inference import nutpie_models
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
    why = program.unrecorded
    if program.recording is not None:
        try:
            return _thinned(_sample_tape(program.recording, plan, seed, label), plan)
        except (ImportError, AttributeError, TypeError):
            why = f"the quick sampler does not work with nutpie {import_nutpie().__version__}"
    note = f"The model was compiled by PyMC's usual route, which is slower, because {why}."
    chains = _thinned(_sample_compiled(program, plan, seed, label), plan)
    return dataclasses.replace(chains, notes=(note,))


def cores() -> int:
    return min(CHAINS, available_cores())


def low_rank_options() -> dict[str, Any]:
    """How to ask nutpie to adapt to correlations. It was renamed in 0.16.9."""
    if "adaptation" in inspect.signature(import_nutpie().sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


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


def _sample_tape(recording: Recording, plan: Plan, seed: int, label: str) -> Chains:
    before, model = recording.visits, nutpie_models.from_tape(recording, label)
    trace = _run(model, plan, seed, label, lambda: recording.visits - before, return_raw_trace=True)
    points, statistics = trace.get_arrow_trace()

    def stack(batches: Sequence[Any], name: str) -> Any:
        return np.stack([_column(batch, name)[plan.tune :] for batch in batches])

    named = {ours: stack(statistics, theirs) for theirs, ours in _STATISTICS.items()}
    return Chains(recording.split(stack(points, "values")), named)


def _sample_compiled(program: Program, plan: Plan, seed: int, label: str) -> Chains:
    with progress(f"Compiling {label}", 1):
        model = nutpie_models.compiled(program)
    trace = _run(model, plan, seed, label, lambda: 0, save_warmup=False)
    return Chains(
        {name: trace["posterior"][name].to_numpy() for name in program.shapes},
        {ours: trace["sample_stats"][theirs].to_numpy() for theirs, ours in _STATISTICS.items()},
    )


def _run(
    model: Any, plan: Plan, seed: int, label: str, done: Callable[[], int], **options: Any
) -> Any:
    """nutpie's trace. `done` gives the number of steps taken so far."""
    nutpie, steps = import_nutpie(), plan.draws * plan.thin
    options |= low_rank_options() if plan.low_rank else {}
    run = nutpie.sample(
        model,
        draws=steps,
        tune=plan.tune,
        chains=CHAINS,
        cores=cores(),
        seed=seed,
        target_accept=plan.target_accept,
        progress_bar=False,
        blocking=False,  # when it blocks, nutpie answers Ctrl-C with a short trace
        **options,
    )
    try:
        with progress(f"Sampling {label}", CHAINS * (plan.tune + steps)) as advance:
            while (trace := _wait(run, label)) is None:
                advance(done())
    except KeyboardInterrupt:
        run.cancel()
        raise
    return trace


def _thinned(chains: Chains, plan: Plan) -> Chains:
    def kept(named: Mapping[str, Any]) -> dict[str, Any]:
        every = np.s_[:, plan.thin - 1 :: plan.thin]
        return {name: np.ascontiguousarray(values[every]) for name, values in named.items()}

    # Thinning must not hide a divergence.
    diverging = chains.statistics["diverging"].reshape(CHAINS, plan.draws, plan.thin).any(axis=-1)
    return Chains(kept(chains.variables), kept(chains.statistics) | {"diverging": diverging})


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

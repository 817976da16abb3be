"""The two ways to hand a model to nutpie: our tape, or the model compiled by nutpie itself."""

import dataclasses
import importlib
import warnings
from types import SimpleNamespace
from typing import Any

import numpy as np

from bayesres.arrays import Array
from bayesres.bayes.engine.graphs import graph_lock, make_model, rewritten
from bayesres.bayes.engine.program import Program, Recording
from bayesres.bayes.inference.compatibility import import_nutpie
from bayesres.errors import DataError

_compiled: dict[object, Any] = {}


def from_tape(recording: Recording, label: str) -> Any:
    """The tape in the form that `nutpie.compile_pymc_model` returns.

    That form is private to nutpie. If it has changed, this or the start of sampling raises an
    ImportError, an AttributeError or a TypeError.
    """
    centre = _starting_point(recording, label)

    def start(seed: int) -> Array:
        return centre + np.random.default_rng(seed).uniform(-1, 1, len(centre))

    import_nutpie()
    density, report = recording.addresses
    model = importlib.import_module("nutpie.compile_pymc").CompiledPyMCModel
    known = {
        "compiled_logp_func": SimpleNamespace(address=density),
        "compiled_expand_func": SimpleNamespace(address=report),
        "initial_point_func": start,
        "user_data": recording.memory,
        "shared_data": recording,  # which keeps its memory alive while any chain runs
        "n_expanded": recording.width,
        "shape_info": (["values"], None, [(recording.width,)]),
        "_n_dim": len(centre),
        "_coords": {},
        "dims": {},
    }
    # The other fields differ between releases, and serve only to change the data.
    return model(**dict.fromkeys(field.name for field in dataclasses.fields(model)) | known)


def compiled(program: Program) -> Any:
    """The model by nutpie's supported route. A refit on the same data is not compiled again.

    nutpie's `with_data` would keep the shapes and the starting point of the earlier data, and a
    seed's draws would then depend on what had been fitted before.
    """
    inputs = program.inputs
    lengths = tuple(np.shape(labels) for labels in inputs.coords.values())
    key = program.identity, lengths, *((x.shape, x.tobytes()) for x in inputs.data.values())
    with graph_lock:
        if key not in _compiled:
            _compiled.clear()
            model = make_model(program.build, inputs)
            # nutpie's own rewriting can loop for ever on 0 / x, which ours has removed.
            (density,) = rewritten([model.logp()])
            model.logp = lambda *_, **__: density
            # Numba warns of code that is not the user's, and PyTensor would start a C++ compiler.
            flags = importlib.import_module("pytensor").config.change_flags(cxx="")
            with warnings.catch_warnings(action="ignore"), flags:
                _compiled[key] = import_nutpie().compile_pymc_model(model)
        return _compiled[key]


def _starting_point(recording: Recording, label: str) -> Array:
    """The likelier of the priors' centre and zero, where a standardised model has its mass."""
    points = [recording.start, np.zeros_like(recording.start)]
    densities = np.array([recording.density(point)[0] for point in points])
    if np.isnan(densities).all():
        raise DataError(
            f"{label} cannot start: the data is impossible under its priors. Check both; "
            "`method.model(triangle).debug()` names the term at fault."
        )
    return points[np.nanargmax(densities)]

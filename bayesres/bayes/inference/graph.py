"""A model's PyMC graph, and its compiled form. This is the methods' only way to the engine."""

from typing import Any

import numpy as np

from bayesres.bayes.engine.graphs import graph_lock, make_model, reported
from bayesres.bayes.engine.program import Program as Program
from bayesres.bayes.inference.compatibility import import_pymc
from bayesres.bayes.inputs import Build, Inputs, Parameters


def pymc_model(build: Build, inputs: Inputs) -> Any:
    """The `pm.Model` that `build` declares, holding the inputs' data."""
    with graph_lock:
        return make_model(build, inputs)


def draw_prior(build: Build, inputs: Inputs, draws: int, rng: np.random.Generator) -> Parameters:
    """Independent draws of each variable, made without the observations or any potential."""
    with graph_lock:
        pm, model = import_pymc(), make_model(build, inputs)
        from pytensor.compile import Mode

        named = reported(model)
        # Interpreting the graph takes less time than compiling it would.
        values = pm.draw(named, draws, random_seed=rng, mode=Mode(linker="py", optimizer=None))
    return {variable.name: x for variable, x in zip(named, values, strict=True)}

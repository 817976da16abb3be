"""A model's PyMC graph, and its compiled form. This is the methods' only way to the engine."""

from typing import Any

import numpy as np

from bayesres.arrays import Array
from bayesres.bayes.engine.graphs import graph_lock, interpreted, make_model, reported
from bayesres.bayes.engine.prior_draws import quick_prior
from bayesres.bayes.engine.program import Program as Program
from bayesres.bayes.inference.compatibility import import_pymc
from bayesres.bayes.inputs import Build, Inputs, Parameters
from bayesres.errors import SettingError
from bayesres.notes import listing


def pymc_model(build: Build, inputs: Inputs) -> Any:
    """The `pm.Model` that `build` declares, holding the inputs' data."""
    with graph_lock:
        return make_model(build, inputs)


def observed_log_likelihood(build: Build, inputs: Inputs, parameters: Parameters) -> Array:
    """The log-density (draw, observation) of the variables that have `observed=`."""
    with graph_lock:
        model = make_model(build, inputs)
        from pymc.model.transform.conditioning import remove_value_transforms

        if not model.observed_RVs:
            raise SettingError(
                "The model has no pointwise log-likelihood, because no variable has `observed=`. "
                "Give it one, or give the method a `log_likelihood`."
            )
        if hidden := [x.name for x in model.free_RVs if x.name not in parameters]:
            raise SettingError(
                f"The log-likelihood needs {listing(hidden)}, which the posterior leaves out. "
                'Drop the final "_" from the name, or give the method a `log_likelihood`.'
            )
        model = remove_value_transforms(model)
        terms = model.logp(model.observed_RVs, sum=False)
        function = interpreted(model.value_vars, terms)
        draws = zip(*(parameters[x.name] for x in model.value_vars), strict=True)
        return np.array([np.concatenate([*map(np.ravel, function(*x))]) for x in draws])


def draw_prior(build: Build, inputs: Inputs, draws: int, rng: np.random.Generator) -> Parameters:
    """Independent draws of each variable, made without the observations or any potential."""
    if (quick := quick_prior(build, inputs, draws, rng)) is not None:
        return quick
    with graph_lock:
        pm, model = import_pymc(), make_model(build, inputs)
        from pytensor.compile import Mode

        named = reported(model)
        # Interpreting the graph takes less time than compiling it would.
        values = pm.draw(named, draws, random_seed=rng, mode=Mode(linker="py", optimizer=None))
    return {variable.name: x for variable, x in zip(named, values, strict=True)}

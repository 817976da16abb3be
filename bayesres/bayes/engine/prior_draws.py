"""Drawing from the priors of our own models without PyMC, for the distributions that they use.

The random numbers are those that `pm.draw` would use, so a seed gives the same either way.
"""

import math
import pkgutil
from collections.abc import Callable, Mapping

import numpy as np

from bayesres.arrays import Array
from bayesres.bayes.engine.formula_cache import is_ours, our_formulas
from bayesres.bayes.engine.graphs import graph_lock, prior_graphs
from bayesres.bayes.engine.program import Recording
from bayesres.bayes.engine.recording import UnrecordableError
from bayesres.bayes.inputs import Build, Inputs

# By PyTensor's names and with its parameters, each broadcast to (draw, ...).
_LAWS: Mapping[str, Callable[..., Array]] = {
    **{
        name: getattr(np.random.Generator, name)
        for name in ("beta", "exponential", "gamma", "lognormal", "normal", "uniform")
    },
    "halfnormal": lambda rng, low, sd: low + sd * np.abs(rng.standard_normal(sd.shape)),
    "invgamma": lambda rng, shape, scale: 1 / rng.gamma(shape, 1 / scale),
    "t": lambda rng, nu, mean, scale: mean + scale * rng.standard_t(nu),
}


def quick_prior(
    build: Build, inputs: Inputs, draws: int, rng: np.random.Generator
) -> dict[str, Array] | None:
    """Independent draws of each variable, or None if the model needs PyMC for them."""
    if not is_ours(build):
        return None
    with graph_lock:
        formulas = our_formulas(build, inputs, prior_graphs)
        if any(law not in _LAWS and not law.startswith("bayesres.") for law, _, _ in formulas.laws):
            return None
        try:
            recording = Recording(formulas, inputs)
        except UnrecordableError:
            return None
    seeds = np.random.SeedSequence(rng.integers(2**30, size=1).tolist()).spawn(len(formulas.laws))
    points = np.ones((draws, len(recording.start)))
    found, first = recording.variables(points), 0
    for (law, stream, names), shape in zip(formulas.laws, recording.part_shapes, strict=True):
        part, first = np.s_[:, first : first + math.prod(shape)], first + math.prod(shape)
        if stream is None:  # nothing that is reported depends on it
            continue
        if recording.varies(names):  # it rests on variables that have been drawn since
            found = recording.variables(points)
        values = _draw(law, [found[name] for name in names], (draws, *shape), seeds[stream])
        points[part] = values.reshape(draws, math.prod(shape))
    working = {name for _, _, names in formulas.laws for name in names}
    return {name: x for name, x in recording.variables(points).items() if name not in working}


def _draw(
    law: str, parameters: list[Array], shape: tuple[int, ...], seed: np.random.SeedSequence
) -> Array:
    rng = np.random.default_rng(seed)
    if law in _LAWS:  # PyTensor has already given each parameter as many axes as the variable
        return _LAWS[law](rng, *(np.broadcast_to(x, shape) for x in parameters))
    random = pkgutil.resolve_name(law)
    return np.array([random(*each, rng=rng, size=()) for each in zip(*parameters, strict=True)])

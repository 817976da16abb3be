"""From a PyMC model to the formulas that sampling needs, free of any data or shape."""

import threading
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

from bayesres.bayes.inference.compatibility import import_pymc
from bayesres.bayes.inputs import Build, Inputs, Symbol
from bayesres.errors import SettingError

LENGTH_OF = "length of "

graph_lock = threading.RLock()  # PyTensor is not safe in threads
_ours: dict[object, "Graphs"] = {}
_theirs: deque[tuple["Graphs", "Graphs"]] = deque(maxlen=32)


@dataclass(frozen=True, eq=False)
class Graphs:
    """A model's formulas, in terms of its data and of the point that the sampler moves.

    Attributes:
        point: The free variables, each transformed to have no bounds.
        data: The data and the lengths of the dimensions, by name.
        start: A plausible value of each part of `point`.
        density: The log-density at `point`.
        variables: The free variables and the deterministics at `point`, by name.
        dims: The named dimensions of each of `variables`.
    """

    point: list[Symbol]
    data: dict[str, Symbol]
    start: list[Symbol]
    density: Symbol
    variables: dict[str, Symbol]
    dims: dict[str, list[str | None]]

    def same_as(self, other: "Graphs") -> bool:
        """Whether the formulas match in every operation and every constant."""
        from pytensor.graph.basic import equal_computations

        def layout(graphs: Graphs) -> list[Any]:
            types = [symbol.type for symbol in (*graphs.point, *graphs.data.values())]
            return [types, list(graphs.data), list(graphs.dims.items())]

        return layout(self) == layout(other) and equal_computations(
            [*self.start, self.density, *self.variables.values()],
            [*other.start, other.density, *other.variables.values()],
            [*self.point, *self.data.values()],
            [*other.point, *other.data.values()],
        )


def make_model(build: Build, inputs: Inputs) -> Any:
    """The `pm.Model` that `build` describes, holding these inputs."""
    pm = import_pymc()
    with pm.Model(coords=inputs.coords, model=None) as model:
        build({name: pm.Data(name, values) for name, values in inputs.data.items()})
    return model


def reported(model: Any) -> list[Symbol]:
    """The free variables and the deterministics, except those whose names end in "_"."""
    return [x for x in (*model.free_RVs, *model.deterministics) if not x.name.endswith("_")]


def interpreted(arguments: list[Symbol], results: list[Symbol]) -> Any:
    """A function that PyTensor runs as PyMC wrote it, with no rewriting and no compiler."""
    from pymc.pytensorf import compile
    from pytensor.compile import Mode

    mode = Mode(linker="py", optimizer=None)
    return compile(arguments, results, mode=mode, on_unused_input="ignore", accept_inplace=True)


def graphs_for(build: Build, inputs: Inputs) -> Graphs:
    """A model's simplified formulas, reused only where they cannot be out of date.

    Our own models take every number through their inputs, so they are built once. Anyone else's
    may hold data or settings in its graph, so it is built for each fit, and compared.
    """
    if getattr(build, "__module__", "").startswith("bayesres."):
        layout = tuple((name, x.dtype.kind, x.ndim) for name, x in inputs.data.items())
        key = build, build.__code__, layout, tuple(inputs.coords)
        if key not in _ours:
            _ours[key] = _simplified(_formulas(build, inputs))
        return _ours[key]
    graphs = _formulas(build, inputs)
    for earlier, simplified in _theirs:
        if graphs.same_as(earlier):
            return simplified
    _theirs.appendleft((graphs, _simplified(graphs)))
    return _theirs[0][1]


def _simplified(graphs: Graphs) -> Graphs:
    """With repeats merged, and such terms as log(1 + x) in forms that keep their precision."""
    import pytensor
    from pytensor.graph.replace import clone_replace
    from pytensor.graph.rewriting.utils import rewrite_graph

    copies = clone_replace([graphs.density, *graphs.variables.values()])
    # Without ShapeOpt, simplifying 0 / x never ends. With `cxx`, folding constants would start a
    # C++ compiler.
    rules = "ShapeOpt", "canonicalize", "stabilize", "merge"
    with pytensor.config.change_flags(cxx=""):
        density, *variables = rewrite_graph(copies, include=rules)
    named = dict(zip(graphs.variables, variables, strict=True))
    return replace(graphs, density=density, variables=named)


def _formulas(build: Build, inputs: Inputs) -> Graphs:
    model = make_model(build, inputs)

    from pymc.initial_point import make_initial_point_expression
    from pytensor.graph.replace import clone_replace

    if not model.free_RVs or model.discrete_value_vars:
        raise SettingError(
            "The model must have at least one free variable, and all must be continuous. "
            "Sum out any that are discrete, or simulate them in `simulate`."
        )
    named = reported(model)
    start = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        return_transformed=True,
    )
    shared = {name: model[name] for name in inputs.data}
    shared |= {LENGTH_OF + name: model.dim_lengths[name] for name in inputs.coords}
    data = {name: symbol.type() for name, symbol in shared.items()}
    formulas = [model.logp(), *start, *model.replace_rvs_by_values(named)]
    swaps = _swaps(formulas, {shared[name].container: data[name] for name in shared})
    density, *rest = clone_replace(formulas, swaps)
    return Graphs(
        point=model.value_vars,
        data=data,
        start=rest[: len(start)],
        density=density,
        variables={v.name: x for v, x in zip(named, rest[len(start) :], strict=True)},
        dims={v.name: list(model.named_vars_to_dims.get(v.name, [None] * v.ndim)) for v in named},
    )


def _swaps(formulas: list[Symbol], arguments: dict[Any, Symbol]) -> dict[Symbol, Symbol]:
    """What replaces each container of data, and each copy that PyMC has made of it.

    One that `build` made for itself becomes a constant, so that a change in it shows.
    """
    import pytensor.tensor as pt
    from pytensor.graph.traversal import graph_inputs

    swaps = {}
    for symbol in graph_inputs(formulas):
        if not hasattr(symbol, "container"):
            continue
        if not isinstance(symbol.type, pt.TensorType):
            raise SettingError(
                "The model's density, deterministics or starting point are random. Give "
                "numbers for `initval`, and draw anything else in `simulate`."
            )
        swaps[symbol] = arguments.get(symbol.container, pt.constant(symbol.get_value()))
    return swaps

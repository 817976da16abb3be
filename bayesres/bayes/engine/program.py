"""A model joined to one set of inputs, as the two C functions that the sampler calls."""

import ctypes
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bayesres.arrays import Array
from bayesres.bayes.engine.code_cache import compiled_replay
from bayesres.bayes.engine.graphs import LENGTH_OF, Graphs, graph_lock, graphs_for
from bayesres.bayes.engine.memory_layout import VISITS, pack
from bayesres.bayes.engine.tape import Live, Tape, UnrecordableError, Value, evaluate
from bayesres.bayes.inputs import Build, Inputs, Symbol

_WHOLE, _DOUBLES, _MEMORY = ctypes.c_int64, ctypes.POINTER(ctypes.c_double), ctypes.c_void_p
_DENSITY = ctypes.CFUNCTYPE(_WHOLE, _WHOLE, _DOUBLES, _DOUBLES, _DOUBLES, _MEMORY)
_REPORT = ctypes.CFUNCTYPE(_WHOLE, _WHOLE, _WHOLE, _DOUBLES, _DOUBLES, _MEMORY)

Shapes = list[tuple[int, ...]]


class Program:
    """A model with its data in place.

    Attributes:
        start: A plausible point, on the scale without bounds that the sampler works on.
        shapes: The shape of each variable that the model reports.
        dims: The named dimensions of each.
        density_function: The C function for the log-density and its gradient.
        report_function: The C function for the variables.
        memory: What those two work from.
        unrecorded: The operation, if any, that makes it run through PyTensor and not a tape.
    """

    def __init__(self, build: Build, inputs: Inputs) -> None:
        lengths = {LENGTH_OF + name: np.size(labels) for name, labels in inputs.coords.items()}
        given = {**inputs.data, **lengths}
        with graph_lock:
            graphs = graphs_for(build, inputs)
            data = {x: np.asarray(given[name], dtype=x.dtype) for name, x in graphs.data.items()}
            start = evaluate(Tape(), graphs.start, dict(data))
            self.start = _joined(start)
            self._part_shapes = [np.shape(part) for part in start]
            try:
                shapes, self.unrecorded = self._record(graphs, data), ""
            except UnrecordableError as operation:
                shapes, self.unrecorded = self._call_back(graphs, data), str(operation)
        self.dims = graphs.dims
        self.shapes = dict(zip(graphs.variables, shapes, strict=True))

    @property
    def addresses(self) -> list[int | None]:
        """Where the density's function and the reporting function are."""
        return [
            ctypes.cast(f, ctypes.c_void_p).value
            for f in (self.density_function, self.report_function)
        ]

    @property
    def width(self) -> int:
        """How many numbers the model reports at each point."""
        return sum(map(math.prod, self.shapes.values()))

    @property
    def visits(self) -> int:
        """Roughly how many points the sampler has reported: its threads share this count."""
        return int(self.memory[VISITS])

    def density(self, point: Array) -> tuple[float, Array]:
        """The log-density, or NaN where it or its gradient is not finite; and the gradient."""
        point = np.array(point, dtype=float).reshape(self.start.shape)
        gradient, value = np.empty_like(point), np.empty(1)
        pointers = (array.ctypes.data_as(_DOUBLES) for array in (point, gradient, value))
        is_rejected = self.density_function(len(point), *pointers, self.memory.ctypes.data)
        return np.nan if is_rejected else float(value[0]), gradient

    def variables(self, point: Array) -> dict[str, Array]:
        """What the model reports at a point, by name."""
        point, out = np.array(point, dtype=float).reshape(self.start.shape), np.empty(self.width)
        pointers = (array.ctypes.data_as(_DOUBLES) for array in (point, out))
        self.report_function(len(point), len(out), *pointers, self.memory.ctypes.data)
        return self.split(out)

    def parts(self, point: Any) -> list[Any]:
        """A point, cut into the model's free variables."""
        return _parted(point, self._part_shapes)

    def split(self, reported: Array) -> dict[str, Array]:
        """The variables by name, from what the model reports (..., width)."""
        return dict(zip(self.shapes, _parted(reported, [*self.shapes.values()]), strict=True))

    def _record(self, graphs: Graphs, data: dict[Symbol, Value]) -> Shapes:
        tape = Tape()
        point = map(Live, self.parts(tape.place(self.start)))
        values = data | dict(zip(graphs.point, point, strict=True))
        density = tape.place(*evaluate(tape, [graphs.density], values))
        density_blocks = len(tape.blocks)
        reported = [tape.place(x) for x in evaluate(tape, [*graphs.variables.values()], values)]
        self.memory = pack(
            tape.registers,
            tape.blocks,
            point_size=len(self.start),
            density_blocks=density_blocks,
            density=int(density),
            reported=_joined(reported),
        )
        density_function, report_function = compiled_replay()
        self.density_function = _DENSITY(density_function.address)
        self.report_function = _REPORT(report_function.address)
        return [registers.shape for registers in reported]

    def _call_back(self, graphs: Graphs, data: dict[Symbol, Value]) -> Shapes:
        differentiate, describe = _pytensor_functions(graphs)
        self.memory = memory = np.zeros(VISITS + 1, dtype=np.uint32)

        def run(function: Callable[..., Any], point: Any, size: int) -> Any:
            here = np.ctypeslib.as_array(point, (size,)).copy()
            with graph_lock, np.errstate(all="ignore"):
                return function(*data.values(), *self.parts(here))

        # An exception cannot pass through the sampler, which would read on as if all were well.
        def density(size: int, point: Any, gradient: Any, log_density: Any, _: Any) -> int:
            try:
                result = _joined(run(differentiate, point, size))
                log_density[0], np.ctypeslib.as_array(gradient, (size,))[:] = result[0], result[1:]
            except Exception:
                return 1
            return int(not np.isfinite(result).all())

        def report(size: int, width: int, point: Any, out: Any, _: Any) -> int:
            try:
                np.ctypeslib.as_array(out, (width,))[:] = _joined(run(describe, point, size))
            except Exception:
                return -1
            memory[VISITS] += 1
            return 0

        self.density_function, self.report_function = _DENSITY(density), _REPORT(report)
        return [np.shape(x) for x in run(describe, self.start, len(self.start))]


@functools.lru_cache(maxsize=32)
def _pytensor_functions(graphs: Graphs) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """PyTensor's own functions for the density with its gradient, and for the variables."""
    import pytensor
    from pymc.pytensorf import compile

    arguments = [*graphs.data.values(), *graphs.point]
    gradient = pytensor.grad(graphs.density, graphs.point, disconnected_inputs="ignore")
    return (
        compile(arguments, [graphs.density, *gradient], on_unused_input="ignore"),
        compile(arguments, [*graphs.variables.values()], on_unused_input="ignore"),
    )


def _joined(parts: list[Any]) -> Any:
    return np.concatenate([np.ravel(part) for part in parts])


def _parted(joined: Any, shapes: Shapes) -> list[Any]:
    """Arrays of these shapes, cut in turn from the last axis."""
    parts = np.split(joined, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=-1)
    return [x.reshape(joined.shape[:-1] + shape) for x, shape in zip(parts, shapes, strict=True)]

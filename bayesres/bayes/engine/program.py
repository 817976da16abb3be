"""A model joined to one set of inputs, in the form that the sampler runs."""

import ctypes
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesres.arrays import Array
from bayesres.bayes.engine.code_cache import compiled_replay
from bayesres.bayes.engine.formula_cache import Checkable, checkable, is_ours, our_formulas
from bayesres.bayes.engine.formulas import Formulas, Slot
from bayesres.bayes.engine.graphs import LENGTH_OF, graph_lock
from bayesres.bayes.engine.memory_layout import VISITS, pack
from bayesres.bayes.engine.recording import UnrecordableError, record
from bayesres.bayes.engine.tape import Live, Tape, Value
from bayesres.bayes.inputs import Build, Inputs
from bayesres.errors import SettingError

_WHOLE, _ADDRESS = ctypes.c_int64, ctypes.c_void_p
_DENSITY = ctypes.CFUNCTYPE(_WHOLE, _WHOLE, _ADDRESS, _ADDRESS, _ADDRESS, _ADDRESS)
_REPORT = ctypes.CFUNCTYPE(_WHOLE, _WHOLE, _WHOLE, _ADDRESS, _ADDRESS, _ADDRESS)
_CHECKED_POINTS = 4
_TOLERANCE = 1e-6

Shapes = list[tuple[int, ...]]


class Recording:
    """A model's formulas and data on a tape, and the two C functions that replay it.

    Attributes:
        start: A plausible point, on the scale without bounds that the sampler works on.
        part_shapes: The shape of each free variable in a point.
        shapes: The shape of each variable that the model reports.
        memory: What the C functions work from.
        addresses: Those of the function for the density, and of the one for the variables.
    """

    def __init__(self, formulas: Formulas, inputs: Inputs) -> None:
        start = _start(formulas, inputs)
        self.start, self.part_shapes = _joined(start), [np.shape(part) for part in start]
        tape, values = Tape(), _data(formulas, inputs)
        point = map(Live, self.parts(tape.place(self.start)))
        values.update(zip(formulas.point, point, strict=True))
        record(tape, formulas.density_steps, values)
        density, density_blocks = tape.place(values[formulas.density]), len(tape.blocks)
        record(tape, formulas.report_steps, values)
        reported = {name: values[slot] for name, slot in formulas.variables.items()}
        self._varying = {name for name, value in reported.items() if isinstance(value, Live)}
        registers = [tape.place(value) for value in reported.values()]
        self.shapes = {name: x.shape for name, x in zip(reported, registers, strict=True)}
        self.memory = pack(
            tape.registers,
            tape.blocks,
            point_size=len(self.start),
            density_blocks=density_blocks,
            density=int(density),
            reported=_joined(registers),
        )
        self.addresses = [function.address for function in compiled_replay()]
        self._density, self._report = _DENSITY(self.addresses[0]), _REPORT(self.addresses[1])

    @property
    def width(self) -> int:
        """How many numbers the model reports at each point."""
        return sum(map(math.prod, self.shapes.values()))

    @property
    def visits(self) -> int:
        """Roughly how many points the sampler has reported: its threads share this count."""
        return int(self.memory[VISITS])

    def density(self, point: Any) -> tuple[float, Array]:
        """The log-density, or NaN where it or its gradient is not finite; and the gradient."""
        point = np.array(point, dtype=float).reshape(self.start.shape)
        gradient, value = np.empty_like(point), np.empty(1)
        addresses = (array.ctypes.data for array in (point, gradient, value, self.memory))
        return np.nan if self._density(len(point), *addresses) else float(value[0]), gradient

    def variables(self, points: Any) -> dict[str, Array]:
        """What the model reports at each of the points (..., coordinate), by name."""
        leading, size, width = np.shape(points)[:-1], len(self.start), self.width
        points = np.array(points, dtype=float, order="C").reshape(*leading, size)
        out = np.empty((*leading, width))
        source, target, memory = (array.ctypes.data for array in (points, out, self.memory))
        for k in range(math.prod(leading)):
            self._report(size, width, source + 8 * size * k, target + 8 * width * k, memory)
        return self.split(out)

    def varies(self, names: Sequence[str]) -> bool:
        """Whether any of these variables depends on the point."""
        return not self._varying.isdisjoint(names)

    def parts(self, point: Any) -> list[Any]:
        """A point, cut into the model's free variables."""
        return _parted(point, self.part_shapes)

    def split(self, reported: Array) -> dict[str, Array]:
        """The variables by name, from what the model reports (..., width)."""
        return dict(zip(self.shapes, _parted(reported, [*self.shapes.values()]), strict=True))


class Program:
    """A model with its data in place. A user's model is checked against PyMC here.

    Attributes:
        build: Declares the model.
        inputs: Its data.
        shapes: The shape of each variable that the model reports.
        dims: The named dimensions of each.
        recording: Its tape, or None if it has to be compiled instead.
        unrecorded: In that case why, as a clause.
        identity: The same object for any two programs with the same graphs.
    """

    recording: Recording | None

    def __init__(self, build: Build, inputs: Inputs) -> None:
        self.build, self.inputs, self.unrecorded = build, inputs, ""
        with graph_lock:
            if is_ours(build):
                try:
                    self.identity = our_formulas(build, inputs)
                    self.recording = Recording(self.identity, inputs)
                    self.shapes = self.recording.shapes
                except UnrecordableError:  # as a later PyTensor might cause
                    self._record_and_check(checkable(build, inputs))
            else:
                self._record_and_check(checkable(build, inputs))
        self.dims = self.identity.dims

    def _record_and_check(self, model: Checkable) -> None:
        self.identity = formulas = model.formulas
        data = _data(formulas, self.inputs).values()

        def by_pymc(parts: Sequence[Any]) -> list[Any]:
            generators = [np.random.default_rng(0) for _ in model.graphs.generators]
            with np.errstate(all="ignore"):
                return model.reference(*parts, *data, *generators)

        try:
            _, *variables = by_pymc(_start(formulas, self.inputs))
        except Exception as error:
            raise SettingError(
                f"PyMC cannot evaluate the model on these inputs: {str(error).splitlines()[0]}. "
                "Check the shapes and the positions that `inputs` gives to `build`."
            ) from error
        self.shapes = dict(zip(formulas.variables, map(np.shape, variables), strict=True))
        self.recording = None
        try:
            recording = Recording(formulas, self.inputs)
        except UnrecordableError as operation:
            self.unrecorded = f"the quick sampler lacks the operation {operation}"
        except (ValueError, IndexError):  # as in a branch of `ifelse` that PyMC does not take
            self.unrecorded = "the quick sampler could not evaluate it"
        else:
            shape = _CHECKED_POINTS, len(recording.start)
            points = recording.start + np.random.default_rng(0).uniform(-1, 1, shape)
            if all(_agrees(recording, x, by_pymc(recording.parts(x))) for x in points):
                self.recording = recording
            else:
                self.unrecorded = "the quick sampler's figures for it differ from PyMC's"


def _agrees(recording: Recording, point: Array, theirs: list[Any]) -> bool:
    """Whether the density and the variables at a point are PyMC's, or both reject the point."""
    density = recording.density(point)[0]
    if not np.isfinite(theirs[0]):
        return bool(np.isnan(density))
    found: list[Any] = [density, *recording.variables(point).values()]
    return all(
        np.shape(ours) == np.shape(value)
        and np.allclose(ours, value, rtol=_TOLERANCE, atol=_TOLERANCE, equal_nan=True)
        for ours, value in zip(found, theirs, strict=True)
    )


def _data(formulas: Formulas, inputs: Inputs) -> dict[Slot, Value]:
    lengths = {LENGTH_OF + name: np.shape(labels)[0] for name, labels in inputs.coords.items()}
    given = {**inputs.data, **lengths}
    return {slot: np.asarray(given[name], dtype) for name, (slot, dtype) in formulas.data.items()}


def _start(formulas: Formulas, inputs: Inputs) -> list[Array]:
    values = _data(formulas, inputs)
    record(Tape(), formulas.start_steps, values)
    return [values[slot] for slot in formulas.start]


def _joined(parts: list[Any]) -> Any:
    return np.concatenate([np.ravel(part) for part in parts])


def _parted(joined: Any, shapes: Shapes) -> list[Any]:
    """Arrays of these shapes, cut in turn from the last axis."""
    parts = np.split(joined, np.cumsum([math.prod(shape) for shape in shapes])[:-1], axis=-1)
    return [x.reshape(joined.shape[:-1] + shape) for x, shape in zip(parts, shapes, strict=True)]

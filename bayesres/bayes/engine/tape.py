"""Recording a PyTensor graph as a flat list of arithmetic steps, which `replay` runs.

Compiling a model's graph takes PyTensor and Numba tens of seconds; recording it takes
milliseconds. The graph is walked once. Whatever depends on the data alone is worked out there
and then, by PyTensor. An array that depends on the sampler's point is stood in for by the
numbers of the registers that will hold it, so that slicing, indexing and broadcasting only
rearrange those numbers, and leave no step behind.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesres.arrays import Array, Indices
from bayesres.bayes.engine import operations as op
from bayesres.bayes.inputs import Symbol


class UnrecordableError(Exception):
    """The graph applies an operation to the parameters that a tape cannot hold."""


@dataclass(frozen=True)
class Live:
    """An array that depends on the point: the register of each of its elements."""

    registers: Indices


Value = Any  # `Live`, or else known: whatever PyTensor makes from the data alone


class Tape:
    """Registers, and the steps that fill them.

    Attributes:
        blocks: Steps (operation, result, a, b, condition) in order, a block for each array.
    """

    def __init__(self) -> None:
        self._registers: list[Array] = []
        self.blocks: list[Indices] = []
        self._count = 0

    @property
    def registers(self) -> Array:
        return np.concatenate(self._registers)

    def place(self, value: Value) -> Indices:
        """The registers of a value, which is given new ones if it is known."""
        if isinstance(value, Live):
            return value.registers
        numbers = np.asarray(value, dtype=float)
        self._registers.append(numbers.ravel())
        self._count += numbers.size
        return np.arange(self._count - numbers.size, self._count).reshape(numbers.shape)

    def step(self, operation: int, *operands: Value) -> Live:
        """Record an operation on each element of the operands, broadcast together."""
        placed = np.broadcast_arrays(*map(self.place, operands))
        result = self.place(np.zeros(placed[0].shape))
        self._write(operation, result, *placed)
        return Live(result)

    def select(self, condition: Value, chosen: Value, otherwise: Value) -> Live:
        if isinstance(condition, Live):
            return self.step(op.SELECT, chosen, otherwise, condition)
        return Live(np.where(condition, self.place(chosen), self.place(otherwise)))

    def running(self, operation: int, value: Live, axis: int) -> Live:
        """Running sums or products along an axis."""
        terms = np.moveaxis(value.registers, axis, 0)
        results = np.concatenate([terms[:1], self.place(np.zeros(terms[1:].shape))])
        self._write(operation, results[1:], results[:-1], terms[1:])
        return Live(np.moveaxis(results, 0, axis))

    def total(self, operation: int, value: Live, axes: Sequence[int] | None) -> Value:
        """The sum or the product over some axes, or over all."""
        for axis in sorted(range(value.registers.ndim) if axes is None else axes, reverse=True):
            if value.registers.shape[axis] == 0:
                empty = np.sum if operation == op.ADD else np.prod
                value = Live(self.place(empty(value.registers, axis=axis)))
            else:
                value = Live(np.take(self.running(operation, value, axis).registers, -1, axis))
        return value

    def _write(self, operation: int, result: Indices, *operands: Indices) -> None:
        steps = np.empty((result.size, 5), dtype=np.intp)
        steps[:, 0] = operation
        # An operand that a step lacks points at its own result.
        for column, registers in enumerate([result, *operands, result, result][:4], start=1):
            steps[:, column] = registers.ravel()
        if len(steps):
            self.blocks.append(steps)


def evaluate(tape: Tape, outputs: Sequence[Symbol], values: dict[Symbol, Value]) -> list[Value]:
    """Record whatever `outputs` need, given `values`, to which every result is added."""
    from pytensor.graph.basic import Constant
    from pytensor.graph.traversal import toposort

    def value_of(symbol: Symbol) -> Value:
        return symbol.data if isinstance(symbol, Constant) else values[symbol]

    with np.errstate(all="ignore"):  # as in compiled code, a branch not taken may hold NaN
        for node in toposort(outputs, blockers=list(values)):
            operands = [value_of(symbol) for symbol in node.inputs]
            values.update(zip(node.outputs, _apply(tape, node, operands), strict=True))
    return [value_of(symbol) for symbol in outputs]


def _apply(tape: Tape, node: Any, operands: list[Value]) -> list[Value]:
    kinds = {kind.__name__ for kind in type(node.op).__mro__}
    if "OpFromGraph" in kinds:
        inner = dict(zip(node.op.inner_inputs, operands, strict=True))
        return evaluate(tape, node.op.inner_outputs, inner)
    if "CheckParameterValue" in kinds:  # a parameter out of range makes the density zero
        checked, *conditions = operands
        for condition in conditions:
            if isinstance(condition, Live) or not condition:
                checked = tape.select(condition, checked, -np.inf)
        return [checked]
    if not any(isinstance(operand, Live) for operand in operands):
        return _perform(node, operands)
    if kinds & {"Shape", "Shape_i"}:
        return _perform(node, [operands[0].registers])
    if kinds & _REARRANGEMENTS:
        return _rearrange(tape, node, operands, moved=1)
    if getattr(node.op, "set_instead_of_inc", False):
        return _rearrange(tape, node, operands, moved=2)
    for kind in kinds & _ARRAY_RULES.keys():
        return [_ARRAY_RULES[kind](tape, node, *operands)]
    raise UnrecordableError(str(node.op))


def _perform(node: Any, operands: list[Any]) -> list[Any]:
    results: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, operands, results)
    return [result for (result,) in results]


def _rearrange(tape: Tape, node: Any, operands: list[Value], moved: int) -> list[Value]:
    """Move the registers of the first operands about, as the rest of the operands direct."""
    if any(isinstance(operand, Live) for operand in operands[moved:]):
        raise UnrecordableError(f"{node.op} at positions that depend on the parameters")
    registers = [np.array(tape.place(operand)) for operand in operands[:moved]]
    return [Live(np.asarray(x)) for x in _perform(node, [*registers, *operands[moved:]])]


def _join(tape: Tape, node: Any, *operands: Value) -> Live:
    # PyTensor 2 gives the axis as the first operand.
    axis, *parts = (node.op.axis, *operands) if hasattr(node.op, "axis") else operands
    return Live(np.concatenate([tape.place(part) for part in parts], axis=int(axis)))


def _elementwise(tape: Tape, node: Any, *operands: Value) -> Value:
    name = type(node.op.scalar_op).__name__
    given, wanted = (np.dtype(x[0].type.dtype).kind for x in (node.inputs, node.outputs))
    rounds = name == "Cast" and given != "b" and wanted not in ("f", given)
    is_bitwise = name in ("AND", "OR", "Invert") and wanted != "b"
    if name not in _SCALAR_RULES or rounds or is_bitwise:
        raise UnrecordableError(name)
    rule = _SCALAR_RULES[name]
    return tape.step(rule, *operands) if isinstance(rule, int) else rule(tape, *operands)


def _reduction(tape: Tape, node: Any, value: Live) -> Value:
    name, axes = type(node.op.scalar_op).__name__, node.op.axis
    if name in ("Add", "Mul"):
        return tape.total(op.ADD if name == "Add" else op.MULTIPLY, value, axes)
    if name == "AND":
        return _not(tape, tape.total(op.ADD, _not(tape, value), axes))
    if name == "OR":
        return _not(tape, tape.total(op.MULTIPLY, _not(tape, value), axes))
    raise UnrecordableError(str(node.op))


def _cumulative(tape: Tape, node: Any, value: Live) -> Live:
    if node.op.axis is None:
        value = Live(value.registers.ravel())
    return tape.running(op.ADD if node.op.mode == "add" else op.MULTIPLY, value, node.op.axis or 0)


def _matrix_product(tape: Tape, node: Any, left: Value, right: Value) -> Value:
    """The sum of each column of `left` times a row of `right`: whole columns replay quickest."""
    columns = left.registers.T if isinstance(left, Live) else tape.place(np.transpose(left))
    rows = tape.place(right)
    if len(columns) != len(rows):
        raise ValueError(f"Shapes {columns.shape[::-1]} and {rows.shape} cannot be multiplied")
    if not len(rows):
        return np.zeros(columns.shape[1:] + rows.shape[1:])
    columns = columns[..., None] if rows.ndim == 2 else columns
    terms = (tape.step(op.MULTIPLY, Live(x), Live(y)) for x, y in zip(columns, rows, strict=True))
    return _chain(op.ADD)(tape, *terms)


def _chain(operation: int) -> Callable[..., Value]:
    """The rule for a sum or a product of any number of terms."""
    return lambda tape, *terms: functools.reduce(functools.partial(tape.step, operation), terms)


def _not(tape: Tape, x: Value) -> Live:
    return tape.step(op.EQUAL, x, 0)


def _maximum(tape: Tape, a: Value, b: Value) -> Live:
    return tape.select(tape.step(op.LESS, a, b), b, a)


def _minimum(tape: Tape, a: Value, b: Value) -> Live:
    return tape.select(tape.step(op.LESS, b, a), b, a)


def _absolute(tape: Tape, x: Value) -> Live:
    return _maximum(tape, x, tape.step(op.SUBTRACT, 0, x))


def _power(tape: Tape, base: Value, exponent: Value) -> Live:
    if not isinstance(exponent, Live) and np.size(exponent) == 1 and np.all(exponent == 2):
        return tape.step(op.MULTIPLY, base, base)
    return tape.step(op.POWER, base, exponent)


def _fill(tape: Tape, like: Value, value: Value) -> Value:
    shape = np.shape(like.registers if isinstance(like, Live) else like)
    if isinstance(value, Live):
        return Live(value.registers + np.zeros(shape, dtype=np.intp))
    return value + np.zeros(shape, dtype=value.dtype)


# PyTensor's operations, by the names of their classes.
_REARRANGEMENTS = {
    *("DimShuffle", "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1", "Reshape"),
    *("SpecifyShape", "Alloc", "Split", "ViewOp", "DeepCopyOp", "CheckAndRaise"),
}
_SCALAR_RULES: Mapping[str, int | Callable[..., Value]] = {
    "Add": _chain(op.ADD),
    "Mul": _chain(op.MULTIPLY),
    "Sub": op.SUBTRACT,
    "TrueDiv": op.DIVIDE,
    "Neg": lambda tape, x: tape.step(op.SUBTRACT, 0, x),
    "Reciprocal": lambda tape, x: tape.step(op.DIVIDE, 1, x),
    "Sqr": lambda tape, x: tape.step(op.MULTIPLY, x, x),
    "Pow": _power,
    "Sqrt": op.SQRT,
    "Exp": op.EXP,
    "Expm1": op.EXPM1,
    "Log": op.LOG,
    "Log1p": op.LOG1P,
    "Softplus": op.SOFTPLUS,
    "Sigmoid": op.SIGMOID,
    "Tanh": op.TANH,
    "GammaLn": op.LOG_GAMMA,
    "Erfc": op.ERFC,
    "Erf": lambda tape, x: tape.step(op.SUBTRACT, 1, tape.step(op.ERFC, x)),
    "Abs": _absolute,
    "Sign": lambda tape, x: tape.step(
        op.SUBTRACT, tape.step(op.LESS, 0, x), tape.step(op.LESS, x, 0)
    ),
    "Maximum": _maximum,
    "ScalarMaximum": _maximum,
    "Minimum": _minimum,
    "ScalarMinimum": _minimum,
    "Clip": lambda tape, x, low, high: _minimum(tape, _maximum(tape, x, low), high),
    "Switch": Tape.select,
    "LT": op.LESS,
    "LE": op.AT_MOST,
    "GT": lambda tape, a, b: tape.step(op.LESS, b, a),
    "GE": lambda tape, a, b: tape.step(op.AT_MOST, b, a),
    "EQ": op.EQUAL,
    "NEQ": lambda tape, a, b: _not(tape, tape.step(op.EQUAL, a, b)),
    "IsNan": lambda tape, x: _not(tape, tape.step(op.EQUAL, x, x)),
    "IsInf": lambda tape, x: tape.step(op.EQUAL, _absolute(tape, x), np.inf),
    "AND": op.MULTIPLY,
    "OR": _maximum,
    "Invert": _not,
    "Identity": lambda tape, x: x,
    "Cast": lambda tape, x: x,
    "Second": _fill,
}


def _unchanged(tape: Tape, node: Any, value: Value) -> Value:
    return value


_ARRAY_RULES: Mapping[str, Callable[..., Value]] = {
    "Elemwise": _elementwise,
    "CAReduce": _reduction,
    "CumOp": _cumulative,
    "Dot": _matrix_product,
    "MakeVector": lambda tape, node, *items: Live(np.stack([tape.place(x) for x in items])),
    "Join": _join,
    "ScalarFromTensor": _unchanged,
    "TensorFromScalar": _unchanged,
}

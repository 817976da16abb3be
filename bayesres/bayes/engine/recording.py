"""Recording a model's formulas on a tape, for one set of data.

Compiling a model's graph takes PyTensor and Numba tens of seconds; recording it takes
milliseconds. Whatever depends on the data alone is worked out there and then.
"""

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from bayesres.bayes.engine import operations as op
from bayesres.bayes.engine.formulas import Slot, Step
from bayesres.bayes.engine.numpy_rules import branch, index, perform
from bayesres.bayes.engine.tape import Live, Tape, Value


class UnrecordableError(Exception):
    """The formulas apply an operation to the parameters that a tape cannot hold."""


def record(tape: Tape, steps: Sequence[Step], values: dict[Slot, Value]) -> None:
    """Take the steps in turn, and add their results to `values`."""
    with np.errstate(all="ignore"):  # as in compiled code, a branch not taken may hold NaN
        for step in steps:
            operands = [values[slot] for slot in step.operands]
            values.update(zip(step.results, _apply(tape, step, operands), strict=True))


def _apply(tape: Tape, step: Step, operands: list[Value]) -> list[Value]:
    if not any(isinstance(operand, Live) for operand in operands):
        return perform(step, operands)
    if step.kind in ("Shape", "Shape_i"):
        return perform(step, [operands[0].registers])
    if step.kind == "IfElse" and not isinstance(operands[0], Live):
        return branch(*operands)
    if step.kind in _REARRANGEMENTS:
        moved = _REARRANGEMENTS[step.kind] or len(operands)
        first = int(step.kind == "Join" and step.options is None)  # the axis comes first
        registers = [np.array(tape.place(operand)) for operand in operands[first:moved]]
        arguments = [*operands[:first], *registers, *_known(step, operands[moved:])]
        return [Live(np.asarray(x)) for x in perform(step._replace(dtype="intp"), arguments)]
    if step.kind not in _ARRAY_RULES:
        raise UnrecordableError(step.kind)
    return [_ARRAY_RULES[step.kind](tape, step, *operands)]


def _known(step: Step, operands: Sequence[Value]) -> Sequence[Value]:
    if any(isinstance(operand, Live) for operand in operands):
        raise UnrecordableError(f"{step.kind} at positions that depend on the parameters")
    return operands


def _check_parameter(tape: Tape, step: Step, checked: Value, *conditions: Value) -> Value:
    """A parameter out of range makes the density zero."""
    for condition in conditions:
        if isinstance(condition, Live) or not condition:
            checked = tape.select(condition, checked, -np.inf)
    return checked


def _increment(tape: Tape, step: Step, target: Value, terms: Value, *indices: Value) -> Live:
    result = np.array(tape.place(target))
    cells = np.arange(result.size).reshape(result.shape)[index(step, _known(step, indices))]
    cells, added = np.ravel(cells), np.broadcast_to(tape.place(terms), np.shape(cells)).ravel()
    while len(cells):  # a cell may be named many times, and takes one term in each round
        each, first = np.unique(cells, return_index=True)
        result.flat[each] = tape.step(op.ADD, Live(result.flat[each]), Live(added[first])).registers
        cells, added = np.delete(cells, first), np.delete(added, first)
    return Live(result)


def _elementwise(tape: Tape, step: Step, *operands: Value) -> Value:
    name, kind = step.options, np.dtype(step.dtype).kind
    if kind == "b":
        name = {"Add": "OR", "Cast": "IsTrue"}.get(name, name)
    if name not in _SCALAR_RULES or (name in ("AND", "OR", "Invert") and kind != "b"):
        raise UnrecordableError(name)
    rule = _SCALAR_RULES[name]
    return tape.step(rule, *operands) if isinstance(rule, int) else rule(tape, *operands)


def _reduction(tape: Tape, step: Step, value: Live) -> Value:
    name, axes = step.options
    if name in _TOTALS:
        return tape.total(_TOTALS[name], value, axes)
    if name == "Minimum":
        return _negative(tape, tape.total(op.MAXIMUM, _negative(tape, value), axes))
    if name == "AND":
        return _not(tape, tape.total(op.ADD, _not(tape, value), axes))
    if name == "OR":
        return _not(tape, tape.total(op.MULTIPLY, _not(tape, value), axes))
    raise UnrecordableError(name)


def _cumulative(tape: Tape, step: Step, value: Live) -> Live:
    name, axis = step.options
    if axis is None:
        value = Live(value.registers.ravel())
    return tape.running(_TOTALS[name], value, axis or 0)


def _softmax(tape: Tape, step: Step, value: Live) -> Live:
    every = np.arange(value.registers.ndim)
    axes = (every if step.options is None else every[np.ravel(step.options)]).tolist()

    def total(operation: int, terms: Live) -> Live:
        return Live(np.expand_dims(tape.total(operation, terms, axes).registers, axes))

    shifted = tape.step(op.SUBTRACT, value, total(op.MAXIMUM, value))
    weights = tape.step(op.EXP, shifted)
    if step.kind == "Softmax":
        return tape.step(op.DIVIDE, weights, total(op.ADD, weights))
    return tape.step(op.SUBTRACT, shifted, tape.step(op.LOG, total(op.ADD, weights)))


def _solve_triangular(tape: Tape, step: Step, matrix: Value, target: Value) -> Live:
    """Substitution, a column at a time. Either operand may have leading axes."""
    is_lower, target_axes = step.options
    order = np.s_[:: 1 if is_lower else -1]
    square, rest = tape.place(matrix)[..., order, order], tape.place(target)
    rest = (rest[..., None] if target_axes == 1 else rest)[..., order, :]
    rows = []
    for k in range(square.shape[-1]):
        row = tape.step(op.DIVIDE, Live(rest[..., :1, :]), Live(square[..., k : k + 1, [k]]))
        explained = tape.step(op.MULTIPLY, Live(square[..., k + 1 :, [k]]), row)
        rest = tape.step(op.SUBTRACT, Live(rest[..., 1:, :]), explained).registers
        rows.append(row.registers)
    solution = np.concatenate(rows, axis=-2)[..., order, :]
    return Live(solution[..., 0] if target_axes == 1 else solution)


def _cholesky(tape: Tape, step: Step, matrix: Live) -> Live:
    """The triangular root, a column at a time. A matrix that has none gives NaN."""
    rest = matrix.registers if step.options else np.swapaxes(matrix.registers, -1, -2)
    root = np.array(np.broadcast_to(tape.place(0.0), rest.shape))
    for k in range(root.shape[-1]):
        pivot = tape.step(op.SQRT, Live(rest[..., :1, 0]))
        root[..., k:, k] = tape.step(op.DIVIDE, Live(rest[..., 0]), pivot).registers
        below = root[..., k + 1 :, k]
        explained = tape.step(op.MULTIPLY, Live(below[..., None]), Live(below[..., None, :]))
        rest = tape.step(op.SUBTRACT, Live(rest[..., 1:, 1:]), explained).registers
    return Live(root if step.options else np.swapaxes(root, -1, -2))


def _matrix_product(tape: Tape, step: Step, left: Value, right: Value) -> Value:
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


def _negative(tape: Tape, x: Value) -> Live:
    return tape.step(op.SUBTRACT, 0, x)


def _minimum(tape: Tape, *terms: Value) -> Live:
    return _negative(tape, _chain(op.MAXIMUM)(tape, *(_negative(tape, x) for x in terms)))


def _absolute(tape: Tape, x: Value) -> Live:
    return tape.step(op.MAXIMUM, x, _negative(tape, x))


def _sign(tape: Tape, x: Value) -> Live:
    below = tape.select(tape.step(op.LESS, x, 0), -1, tape.step(op.MULTIPLY, x, 0))  # NaN stays
    return tape.select(tape.step(op.LESS, 0, x), 1, below)


def _clip(tape: Tape, x: Value, low: Value, high: Value) -> Live:
    """As in PyTensor, the lower bound is tried first, which matters if the bounds cross."""
    capped = tape.select(tape.step(op.LESS, high, x), high, x)
    return tape.select(tape.step(op.LESS, x, low), low, capped)


def _log1mexp(tape: Tape, x: Value) -> Live:
    """log(1 - exp(x)), by whichever form keeps its precision."""
    far = tape.step(op.LOG1P, _negative(tape, tape.step(op.EXP, x)))
    near = tape.step(op.LOG, _negative(tape, tape.step(op.EXPM1, x)))
    return tape.select(tape.step(op.LESS, x, -np.log(2)), far, near)


def _power(tape: Tape, base: Value, exponent: Value) -> Live:
    if not isinstance(exponent, Live) and np.size(exponent) == 1 and np.all(exponent == 2):
        return tape.step(op.MULTIPLY, base, base)
    return tape.step(op.POWER, base, exponent)


def _fill(tape: Tape, like: Value, value: Value) -> Value:
    shape = np.shape(like.registers if isinstance(like, Live) else like)
    if isinstance(value, Live):
        return Live(value.registers + np.zeros(shape, dtype=np.intp))
    return value + np.zeros(shape, dtype=value.dtype)


# Steps that only move numbers about, and how many of their operands they move: 0 for all.
_REARRANGEMENTS = {
    **dict.fromkeys(("Alloc", "DimShuffle", "ExtractDiag", "Index", "Reshape", "Split"), 1),
    **{"CheckAndRaise": 1, "Unchanged": 1, "Set": 2, "Join": 0, "MakeVector": 0},
}
_TOTALS = {"Add": op.ADD, "Mul": op.MULTIPLY, "Maximum": op.MAXIMUM}
_SCALAR_RULES: Mapping[str, int | Callable[..., Value]] = {
    "Add": _chain(op.ADD),
    "Mul": _chain(op.MULTIPLY),
    "Sub": op.SUBTRACT,
    "TrueDiv": op.DIVIDE,
    "Neg": _negative,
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
    "Erf": op.ERF,
    "Erfcx": op.ERFCX,
    "Log1mexp": _log1mexp,
    "Sin": op.SIN,
    "Cos": op.COS,
    "ArcTan": op.ARCTAN,
    "Abs": _absolute,
    "Sign": _sign,
    "Maximum": _chain(op.MAXIMUM),
    "Minimum": _minimum,
    "Clip": _clip,
    "Switch": Tape.select,
    "LT": op.LESS,
    "LE": op.AT_MOST,
    "GT": lambda tape, a, b: tape.step(op.LESS, b, a),
    "GE": lambda tape, a, b: tape.step(op.AT_MOST, b, a),
    "EQ": op.EQUAL,
    "NEQ": lambda tape, a, b: _not(tape, tape.step(op.EQUAL, a, b)),
    "IsNan": lambda tape, x: _not(tape, tape.step(op.EQUAL, x, x)),
    "IsInf": lambda tape, x: tape.step(op.EQUAL, _absolute(tape, x), np.inf),
    "AND": _chain(op.MULTIPLY),
    "OR": _chain(op.MAXIMUM),
    "IsTrue": lambda tape, x: _not(tape, _not(tape, x)),
    "Invert": _not,
    "Identity": lambda tape, x: x,
    "Cast": lambda tape, x: x,
    "Second": _fill,
}
_ARRAY_RULES: Mapping[str, Callable[..., Value]] = {
    "CheckParameter": _check_parameter,
    "Cholesky": _cholesky,
    "CumOp": _cumulative,
    "Dot": _matrix_product,
    "Elemwise": _elementwise,
    "Increment": _increment,
    "LogSoftmax": _softmax,
    "Reduce": _reduction,
    "Softmax": _softmax,
    "SolveTriangular": _solve_triangular,
}

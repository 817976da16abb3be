"""PyTensor's common operations in NumPy, for whatever depends on the data alone."""

import functools
import importlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bayesres.bayes.engine.formulas import Step

Rule = Callable[..., Any]


def perform(step: Step, operands: Sequence[Any]) -> list[Any]:
    """The step's results, for operands that are known."""
    if step.kind == "Elemwise":
        # NumPy would take the exponential of a truth value in half precision.
        operands = [np.asarray(x, np.promote_types(x.dtype, step.dtype)) for x in operands]
    if step.perform:
        return step.perform(*operands)
    if step.kind == "IfElse":
        return branch(*operands)
    return [np.asarray(RULES[step.kind](step, *operands), dtype=step.dtype)]


def branch(condition: Any, *values: Any) -> list[Any]:
    half = len(values) // 2
    return list(values[:half] if condition else values[half:])


def index(step: Step, operands: Sequence[Any]) -> tuple[Any, ...]:
    """What goes between the square brackets, for a step that indexes."""

    def item(position: Any) -> Any:
        if isinstance(position, list):
            return slice(*map(item, position))
        value = None if position is None else operands[position]
        return value[()] if isinstance(value, np.ndarray) else value

    return tuple(map(item, step.options))


def axes(axis: Any) -> Any:
    return tuple(axis) if isinstance(axis, list) else axis


def _special(name: str) -> Rule:
    return lambda *x, **options: getattr(importlib.import_module("scipy.special"), name)(
        *x, **options
    )


def _folded(function: Rule) -> Rule:
    return lambda *terms: functools.reduce(function, terms)


def _shuffle(step: Step, x: Any) -> Any:
    kept = [axis for axis in step.options if axis != "x"]
    dropped = [axis for axis in range(np.ndim(x)) if axis not in kept]
    shape = [1 if axis == "x" else np.shape(x)[axis] for axis in step.options]
    return np.transpose(x, kept + dropped).reshape(shape)


def _assign(step: Step, x: Any, values: Any, *indices: Any) -> Any:
    result = np.array(x)
    if step.kind == "Set":
        result[index(step, indices)] = values
    else:
        np.add.at(result, index(step, indices), values)
    return result


def _join(step: Step, *operands: Any) -> Any:
    axis, *parts = operands if step.options is None else (step.options, *operands)
    return np.concatenate(parts, axis=int(axis))


def _check(step: Step, value: Any, *conditions: Any) -> Any:
    if not all(np.all(condition) for condition in conditions):
        raise ValueError(step.options)
    return value


def _reduce(step: Step, x: Any) -> Any:
    name, axis = step.options
    return REDUCTIONS[name].reduce(x, axis=axes(axis), dtype=step.dtype)


_RUNNING: Mapping[str, Rule] = {"Add": np.cumsum, "Mul": np.cumprod}
REDUCTIONS: Mapping[str, Any] = {
    "Add": np.add,
    "Mul": np.multiply,
    "AND": np.bitwise_and,
    "OR": np.bitwise_or,
    "Maximum": np.maximum,
    "Minimum": np.minimum,
}
ELEMENTWISE: Mapping[str, Rule] = {
    **{name: _folded(function) for name, function in REDUCTIONS.items()},
    **{name: getattr(np, name.lower()) for name in ("Exp", "Expm1", "Log", "Log1p", "Sqrt")},
    **{name: getattr(np, name.lower()) for name in ("Abs", "Sign", "Tanh", "IsNan", "IsInf")},
    "Sub": np.subtract,
    "TrueDiv": np.divide,
    "Neg": np.negative,
    "Reciprocal": np.reciprocal,
    "Sqr": np.square,
    "Pow": np.power,
    "Sigmoid": _special("expit"),
    "Softplus": lambda x: np.logaddexp(0, x),
    "GammaLn": _special("gammaln"),
    "Clip": lambda x, low, high: np.where(x < low, low, np.where(x > high, high, x)),
    "Switch": np.where,
    "LT": np.less,
    "LE": np.less_equal,
    "GT": np.greater,
    "GE": np.greater_equal,
    "EQ": np.equal,
    "NEQ": np.not_equal,
    "Invert": np.invert,
    "Identity": lambda x: x,
    "Cast": lambda x: x,
    "Second": lambda like, value: np.broadcast_arrays(like, value)[1],
}
RULES: Mapping[str, Rule] = {
    "Alloc": lambda step, value, *shape: np.broadcast_to(value, tuple(map(int, shape))),
    "AllocEmpty": lambda step, *shape: np.zeros(tuple(map(int, shape))),
    "ARange": lambda step, *ends: np.arange(*(x.item() for x in ends)),
    "CheckAndRaise": _check,
    "CheckParameter": lambda step, x, *conditions: np.where(all(conditions), x, -np.inf),
    "Constant": lambda step: np.array(step.options[0], dtype=step.dtype).reshape(step.options[1]),
    "CumOp": lambda step, x: _RUNNING[step.options[0]](x, axis=step.options[1]),
    "DimShuffle": _shuffle,
    "Dot": lambda step, left, right: np.dot(left, right),
    "Elemwise": lambda step, *operands: ELEMENTWISE[step.options](*operands),
    "Increment": _assign,
    "Index": lambda step, x, *indices: x[index(step, indices)],
    "Join": _join,
    "LogSoftmax": lambda step, x: _special("log_softmax")(x, axis=axes(step.options)),
    "MakeVector": lambda step, *items: np.array(items),
    "Reduce": _reduce,
    "Reshape": lambda step, x, shape: np.reshape(x, shape),
    "Set": _assign,
    "Shape": lambda step, x: np.shape(x),
    "Shape_i": lambda step, x: np.shape(x)[step.options],
    "Softmax": lambda step, x: _special("softmax")(x, axis=axes(step.options)),
    "Unchanged": lambda step, x, *shape: x,
}

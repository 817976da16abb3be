"""Eight numbers that the processor works on at once, for use in functions that Numba compiles.

Numba's own loops gain nothing on arrays as short as a triangle's. Each function here gives its
signature and the LLVM instructions that stand for a call to it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

from bayesres.bayes.engine.memory_layout import LANES

_DOUBLES, _WHOLES = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_FIRST = ir.IntType(32)(0)


class _LanesType(types.Type):
    """What Numba's type inference calls such numbers."""


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


_LANES = _LanesType("lanes")


@intrinsic
def load(typer: Any, array: Any, at: Any) -> Any:
    """The elements of an array from a position on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return _LANES(array, types.int64), emit


@intrinsic
def store(typer: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Put the numbers into an array, from a position on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)

    return types.void(array, types.int64, _LANES), emit


@intrinsic
def repeat(typer: Any, number: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeated(builder, *values)

    return _LANES(types.float64), emit


def _arithmetic(instruction: str) -> Any:
    def operation(typer: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values)

        return _LANES(_LANES, _LANES), emit

    return intrinsic(operation)


add, subtract, multiply, divide = map(_arithmetic, ("fadd", "fsub", "fmul", "fdiv"))


@intrinsic
def sqrt(typer: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(_DOUBLES, [_DOUBLES]), f"llvm.sqrt.v{LANES}f64"
        return builder.call(get_or_insert_function(builder.module, kind, name), values)

    return _LANES(_LANES), emit


@intrinsic
def weighted(typer: Any, weights: Any, slopes: Any, count: Any) -> Any:
    """The first `count` products, with zero after them and wherever the weight is zero."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        weights, slopes, count = values
        zeros, positions = _DOUBLES(None), _WHOLES(list(range(LANES)))
        is_counted = builder.icmp_signed("<", positions, _repeated(builder, count))
        is_kept = builder.and_(is_counted, builder.fcmp_unordered("!=", weights, zeros))
        return builder.select(is_kept, builder.fmul(weights, slopes), zeros)

    return _LANES(_LANES, _LANES, types.int32), emit


@intrinsic
def total(typer: Any, lanes: Any) -> Any:
    """The sum of the numbers, by halves, and so in the same order on every processor."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, half = values[0], LANES
        while half := half // 2:
            partners = _WHOLES([lane ^ half for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, _FIRST)

    return types.float64(_LANES), emit


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(start, [at]), _DOUBLES.as_pointer())


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, _FIRST)
    return builder.shuffle_vector(first, first, _WHOLES(None))

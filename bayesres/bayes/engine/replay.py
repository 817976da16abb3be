"""Replaying a tape, and differentiating it, as the two C functions that nutpie calls.

They serve every model, and `memory_layout` describes the words that they read. Unsigned positions
spare Numba a test for counting from the end.
"""

import math
from typing import Any

import numba
import numpy as np
from numba import carray, float64, int64, types, uint32, uint64

from bayesres.bayes.engine import memory_layout as layout
from bayesres.bayes.engine import operations
from bayesres.bayes.engine import simd as lanes
from bayesres.bayes.engine.memory_layout import FIRST_ADVANCES, LANES, SCATTERED, SECOND_ADVANCES
from bayesres.bayes.engine.operations import ADD, DIVIDE, MULTIPLY, SUBTRACT

_DOUBLES = types.CPointer(float64)
DENSITY_SIGNATURE = int64(int64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
REPORT_SIGNATURE = int64(int64, int64, _DOUBLES, _DOUBLES, types.voidptr)

_inner = numba.njit(
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)
_operate = _inner(operations.operate)


@_inner
def _triple(words: Any, at: int) -> Any:
    return words[uint64(at)], words[uint64(at + 1)], words[uint64(at + 2)]


@_inner
def _fetch(x: Any, register: int, advances: int, k: int) -> Any:
    return lanes.load(x, register + k) if advances else lanes.repeat(x[register])


@_inner
def _aligned(size: int) -> Any:
    """An array that begins on a boundary of whole lanes."""
    memory = np.empty(size + LANES)
    first = -int64(memory.ctypes.data // 8) % LANES
    return memory[first : first + size]


@_inner
def _forwards(tape: Any, words: Any, end: int, point: Any, size: int) -> Any:
    """The registers after the steps up to word `end`; then the slopes in `a`, then those in `b`.

    After them is room for `_backwards`.
    """
    given, room = int64(words[layout.GIVEN]), int64(words[layout.RESULTS])
    x, constants = _aligned(2 * given + 4 * room), carray(tape, layout.HEADER // 2 + given, float64)
    for k in range(given):
        x[uint64(k)] = constants[uint64(layout.HEADER // 2 + k)]
    for k in range(size):
        x[uint64(k)] = point[k]
    at = int64(words[layout.STEPS])
    while at < end:
        operation, length, kind = _triple(words, at)
        at, first, kind = at + 3, int64(kind) // layout.KINDS, int64(kind) % layout.KINDS
        if kind != SCATTERED:
            a, b, condition = _triple(words, at)
            for k in range(0, length, LANES):
                left = _fetch(x, a, kind & FIRST_ADVANCES, k)
                right = _fetch(x, b, kind & SECOND_ADVANCES, k)
                if operation == MULTIPLY:
                    result = lanes.multiply(left, right)
                elif operation == ADD:
                    result = lanes.add(left, right)
                elif operation == SUBTRACT:
                    result = lanes.subtract(left, right)
                elif operation == DIVIDE:
                    inverse = lanes.divide(lanes.repeat(1.0), right)
                    result = lanes.multiply(left, inverse)
                    slope = lanes.subtract(lanes.repeat(0.0), lanes.multiply(result, inverse))
                    lanes.store(x, first + k + room, inverse)
                    lanes.store(x, first + k + 2 * room, slope)
                else:
                    result = lanes.sqrt(left)
                    lanes.store(x, first + k + room, lanes.divide(lanes.repeat(0.5), result))
                lanes.store(x, first + k, result)
        elif operation == MULTIPLY:  # the two commonest need no slopes, so have loops of their own
            for k in range(int64(length)):
                a, b, condition = _triple(words, at + 3 * k)
                x[uint64(first + k)] = x[a] * x[b]
        elif operation == ADD:
            for k in range(int64(length)):
                a, b, condition = _triple(words, at + 3 * k)
                x[uint64(first + k)] = x[a] + x[b]
        else:
            for k in range(int64(length)):
                a, b, condition = _triple(words, at + 3 * k)
                value, slope_a, slope_b = _operate(operation, x[a], x[b], x[condition])
                x[uint64(first + k)] = value
                x[uint64(first + k + room)], x[uint64(first + k + 2 * room)] = slope_a, slope_b
        at += 3 * length if kind == SCATTERED else 3
    return x


@_inner
def _backwards(words: Any, x: Any) -> Any:
    """The density's derivative with respect to each register, by the chain rule.

    An edge without weight is skipped, because a branch that was not taken may hold NaN.
    """
    derivative = x[int64(words[layout.GIVEN]) + 3 * int64(words[layout.RESULTS]) :]
    for k in range(len(derivative)):
        derivative[uint64(k)] = 0.0
    derivative[words[layout.DENSITY]] = 1.0
    at = int64(words[layout.EDGES])
    while at < words[layout.REPORTED]:
        _, length, kind = _triple(words, at)
        at += 3
        if kind == SCATTERED:
            for k in range(int64(length)):
                result, operand, slope = _triple(words, at + 3 * k)
                if derivative[result] != 0:
                    derivative[operand] += derivative[result] * x[slope]
            at += 3 * length
            continue
        result, operand, slope = _triple(words, at)
        gathered = lanes.repeat(0.0)
        for k in range(0, length, LANES):
            slopes = _fetch(x, slope, kind & SECOND_ADVANCES, k)
            passed = lanes.weighted(lanes.load(derivative, result + k), slopes, length - k)
            if kind & FIRST_ADVANCES:
                so_far = lanes.load(derivative, operand + k)
                lanes.store(derivative, operand + k, lanes.add(so_far, passed))
            else:
                gathered = lanes.add(gathered, passed)
        if not kind & FIRST_ADVANCES:
            derivative[operand] += lanes.total(gathered)
        at += 3
    return derivative


def density(size: int, point: Any, gradient: Any, log_density: Any, tape: Any) -> int:
    """Write the log-density and its gradient. A return of 1 makes nutpie reject the point."""
    words = carray(tape, carray(tape, layout.HEADER, uint32)[layout.REPORTED], uint32)
    x = _forwards(tape, words, words[layout.REPORT_STEPS], point, size)
    log_density[0] = total = x[words[layout.DENSITY]]
    derivative = _backwards(words, x)
    for k in range(size):
        gradient[k] = derivative[uint64(k)]
        total += gradient[k]
    return 0 if math.isfinite(total) else 1


def report(size: int, width: int, point: Any, out: Any, tape: Any) -> int:
    """Write the model's variables at a point."""
    first = carray(tape, layout.HEADER, uint32)[layout.REPORTED]
    words = carray(tape, first + width, uint32)
    x = _forwards(tape, words, words[layout.EDGES], point, size)
    for k in range(width):
        out[k] = x[words[uint64(first + k)]]
    words[layout.VISITS] += 1
    return 0

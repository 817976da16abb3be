"""A tape: a model's arithmetic as a flat list of steps on numbered registers, which `replay` runs.

An array that depends on the sampler's point is stood in for by the numbers of the registers that
will hold it, so that slicing, indexing and broadcasting only rearrange those numbers, and leave no
step behind.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesres.arrays import Array, Indices
from bayesres.bayes.engine import operations as op


@dataclass(frozen=True)
class Live:
    """An array that depends on the point: the register of each of its elements."""

    registers: Indices


Value = Any  # `Live`, or else known: whatever follows from the data alone
_OF_NOTHING: dict[int, Any] = {op.ADD: np.sum, op.MULTIPLY: np.prod, op.MAXIMUM: np.max}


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
        placed = [*map(self.place, operands)]
        result = self.place(np.zeros(np.broadcast(*placed).shape))
        self._write(operation, result, *placed)
        return Live(result)

    def select(self, condition: Value, chosen: Value, otherwise: Value) -> Live:
        if isinstance(condition, Live):
            return self.step(op.SELECT, chosen, otherwise, condition)
        return Live(np.where(condition, self.place(chosen), self.place(otherwise)))

    def running(self, operation: int, value: Live, axis: int) -> Live:
        """Running sums, products or maxima along an axis."""
        terms = np.moveaxis(value.registers, axis, 0)
        results = np.concatenate([terms[:1], self.place(np.zeros(terms[1:].shape))])
        self._write(operation, results[1:], results[:-1], terms[1:])
        return Live(np.moveaxis(results, 0, axis))

    def total(self, operation: int, value: Live, axes: Sequence[int] | None) -> Live:
        """The sum, the product or the maximum over some axes, or over all."""
        for axis in sorted(range(value.registers.ndim) if axes is None else axes, reverse=True):
            if value.registers.shape[axis] == 0:
                value = Live(self.place(_OF_NOTHING[operation](value.registers, axis=axis)))
            else:
                value = Live(np.take(self.running(operation, value, axis).registers, -1, axis))
        return value

    def _write(self, operation: int, result: Indices, *operands: Indices) -> None:
        steps = np.empty((*result.shape, 5), dtype=np.intp)
        steps[..., 0] = operation
        # An operand that a step lacks points at its own result.
        for column, registers in enumerate([result, *operands, result, result][:4], start=1):
            steps[..., column] = registers
        if steps.size:
            self.blocks.append(steps.reshape(-1, 5))

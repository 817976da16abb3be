"""Laying a tape out in one block of memory, in the form that `replay` reads quickest.

The registers are renumbered: the sampler's point, the constants, and then each step's result in
turn. A step is then three registers: (a, b, condition). The chain rule becomes a list of edges
(result, operand, slope), each of which passes some of a result's derivative to an operand.

Steps and edges come in runs. In a scattered run each is listed. In a regular run only the first
is, and from one to the next each register either advances by one or stays, so that they can be
taken `LANES` at a time.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayesres.arrays import Array, Indices
from bayesres.bayes.engine.operations import ADD, DIVIDE, MULTIPLY, SQRT, SUBTRACT

LANES = 8
# A run is (operation, length, kind) followed by its steps or edges, all as triples of words.
SCATTERED, FIRST_ADVANCES, SECOND_ADVANCES, REGULAR = 0, 1, 2, 4
# The header: a count kept by the replay; the numbers of registers that are given and that follow
# them; the register of the density; and the words at which the later parts of the block begin.
VISITS, GIVEN, RESULTS, DENSITY, STEPS, REPORT_STEPS, EDGES, REPORTED = range(8)
HEADER = 8  # even, so that the given registers after it are aligned

_IN_LANES = (ADD, SUBTRACT, MULTIPLY, DIVIDE, SQRT)
_SHORTEST_REGULAR = 4


class _Run(NamedTuple):
    operation: int
    kind: int
    triples: Indices


def pack(
    registers: Array,
    blocks: Sequence[Indices],
    *,
    point_size: int,
    density_blocks: int,
    density: int,
    reported: Indices,
) -> Any:
    """A tape as 32-bit words.

    Args:
        registers: The tape's registers, of which the first `point_size` are the point's.
        blocks: Its steps (operation, result, a, b, condition), with one operation in a block.
        point_size: How many numbers the sampler moves.
        density_blocks: How many of the blocks the density needs. The rest give what is reported.
        density: The register of the log-density.
        reported: The registers to report.
    """
    results = np.concatenate([np.empty(0, dtype=int), *(block[:, 1] for block in blocks)])
    constants = np.delete(np.arange(len(registers)), results)
    given = np.append(registers[constants], [1.0, -1.0])  # the slopes of sums and differences
    renumbered = np.empty(len(registers), dtype=int)
    renumbered[constants] = np.arange(len(constants))
    renumbered[results] = len(given) + np.arange(len(results))
    room = len(results) + LANES  # the last lanes of a run may overshoot it

    steps = [_steps(block[0, 0], renumbered[block[:, 1:]]) for block in blocks]
    edges = [
        run
        for block in blocks[:density_blocks][::-1]
        for run in _edges(block[0, 0], renumbered[block[:, 1:]], point_size, len(given), room)
    ]
    runs = steps[:density_blocks], steps[density_blocks:], edges
    parts: list[Any] = [given.view(np.uint32), *map(_words, runs)]
    starts = HEADER + np.cumsum([len(part) for part in parts])
    header = [0, len(given), room, renumbered[density], *starts]
    return np.concatenate([np.array(header), *parts, renumbered[reported]]).astype(np.uint32)


def _steps(operation: int, block: Indices) -> _Run:
    """The run for a block of renumbered steps (result, a, b, condition)."""
    can_be_regular = operation in _IN_LANES and not _is_running(block)
    kind = _kind(block[:, 1], block[:, 2]) if can_be_regular else SCATTERED
    return _Run(operation, kind, block[:, 1:])


def _edges(
    operation: int, block: Indices, point_size: int, given: int, room: int
) -> Iterator[_Run]:
    """The runs of edges for such a block, without those that lead to constants."""
    result, a, b, _ = block.T
    one, minus_one = np.full_like(a, given - 2), np.full_like(a, given - 1)
    known = {ADD: (one, one), SUBTRACT: (one, minus_one), MULTIPLY: (b, a)}
    slope_a, slope_b = known.get(operation, (result + room, result + 2 * room))
    to_a, to_b = np.column_stack([result, a, slope_a]), np.column_stack([result, b, slope_b])
    is_running = _is_running(block)
    for edges in [np.hstack([to_a, to_b]).reshape(-1, 3)[::-1]] if is_running else [to_a, to_b]:
        operand = edges[:, 1]
        varies = ((operand < point_size) | (operand >= given)) & (operand != edges[:, 0])
        if varies.all() and not is_running:
            yield _Run(0, _kind(operand, edges[:, 2]), edges)
        elif varies.any():
            yield _Run(0, SCATTERED, edges[varies])


def _is_running(block: Indices) -> bool:
    """Whether some steps use the results of earlier ones in the same block."""
    result, operands = block[:, :1], block[:, 1:]
    return bool(((operands >= result[0]) & (operands != result)).any())


def _kind(first: Indices, second: Indices) -> int:
    """The kind of a run in which two of the registers go through these values."""
    if len(first) < _SHORTEST_REGULAR:
        return SCATTERED
    kind = REGULAR
    for registers, advances in ((first, FIRST_ADVANCES), (second, SECOND_ADVANCES)):
        moves = registers[1:] - registers[:-1]
        if (moves == 1).all():
            kind |= advances
        elif moves.any():
            return SCATTERED
    return kind


def _words(runs: Sequence[_Run]) -> Indices:
    """The runs one after another. Scattered neighbours with the same operation become one."""
    parts: list[Any] = [np.empty((0, 3), dtype=int)]
    head = np.array([[-1, 0, REGULAR]])
    for operation, kind, triples in runs:
        if kind != SCATTERED or head[0, 2] != SCATTERED or head[0, 0] != operation:
            head = np.array([[operation, 0, kind]])
            parts.append(head)
        head[0, 1] += len(triples)
        parts.append(triples if kind == SCATTERED else triples[:1])
    return np.concatenate(parts).ravel()

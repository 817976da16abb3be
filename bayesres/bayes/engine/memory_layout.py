"""Laying a tape out in one block of memory, in the form that `replay` reads quickest.

The registers are renumbered: the sampler's point, the constants, and then each step's result in
turn. A step is then three registers: (a, b, condition). The chain rule becomes a list of edges
(result, operand, slope), each of which passes some of a result's derivative to an operand.

Steps and edges come in runs. In a scattered run each is listed. In a regular run only the first
is, and from one to the next each register either advances by one or stays, so that they can be
taken `LANES` at a time.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesres.arrays import Array, Indices, Mask
from bayesres.bayes.engine.operations import ADD, DIVIDE, MULTIPLY, SQRT, SUBTRACT

LANES = 8
# A run is (operation, length, kind) followed by its steps or edges, all as triples of words.
# In a run of steps, the register of the first result is added to the kind, times `KINDS`.
SCATTERED, FIRST_ADVANCES, SECOND_ADVANCES, REGULAR, KINDS = 0, 1, 2, 4, 8
# The header: a count kept by the replay; the numbers of registers that are given and that follow
# them; the register of the density; and the words at which the later parts of the block begin.
VISITS, GIVEN, RESULTS, DENSITY, STEPS, REPORT_STEPS, EDGES, REPORTED = range(8)
HEADER = 8  # even, so that the given registers after it are aligned

_IN_LANES = (ADD, SUBTRACT, MULTIPLY, DIVIDE, SQRT)
_SHORTEST_REGULAR = 4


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
    listed = np.concatenate([np.empty((0, 5), dtype=int), *blocks])
    operation, lengths = listed[:, 0], np.array([*map(len, blocks)], dtype=int)
    block = np.arange(len(blocks)).repeat(lengths)
    constants = np.delete(np.arange(len(registers)), listed[:, 1])
    padding = np.zeros(-(len(constants) + 2) % LANES)
    given = np.concatenate([registers[constants], padding, [1.0, -1.0]])  # the slopes of + and -
    renumbered, (places, room) = np.empty(len(registers), dtype=int), _places(lengths)
    renumbered[constants], renumbered[listed[:, 1]] = np.arange(len(constants)), len(given) + places

    steps = renumbered[listed[:, 1:]]
    is_running, is_needed = _is_running(steps, block), block < density_blocks
    kind = _kinds(block, steps[:, 1], steps[:, 2], np.isin(operation, _IN_LANES) & ~is_running)
    parts: list[Any] = [given.view(np.uint32)]
    for part in (is_needed, ~is_needed):
        parts.append(_steps(block[part], operation[part], kind[part], steps[part]))
    edges = _edges(operation[is_needed], steps[is_needed], len(given), room)
    fixed = range(point_size, len(given))
    parts.append(_chain_rule(edges, block[is_needed], is_running[is_needed], fixed))

    starts = HEADER + np.cumsum([len(part) for part in parts])
    header = [0, len(given), room, renumbered[density], *starts]
    return np.concatenate([np.array(header), *parts, renumbered[reported]]).astype(np.uint32)


def _places(lengths: Indices) -> tuple[Indices, int]:
    """The place of each result in blocks of these lengths, and the room that they need.

    A long block has whole sets of lanes to itself, which the processor stores and loads quickest.
    """
    firsts, first = np.empty_like(lengths), 0
    for position, length in enumerate(lengths.tolist()):
        is_long = length >= _SHORTEST_REGULAR
        firsts[position] = first = first + -first % LANES * is_long
        first += length + -length % LANES * is_long
    places = np.arange(lengths.sum()) + (firsts + lengths - lengths.cumsum()).repeat(lengths)
    return places, first + -first % LANES + LANES  # the last lanes of a run may overshoot it


def _steps(block: Indices, operation: Indices, kind: Indices, steps: Indices) -> Indices:
    """The words for some steps. Scattered neighbours with the same operation become one run."""
    result, is_scattered = steps[:, 0], kind == SCATTERED
    begins = np.diff(np.where(is_scattered, -2 - operation, block), prepend=-1) != 0
    begins |= np.diff(result, prepend=-1) != 1
    return _words(begins, is_scattered, operation, kind + KINDS * result, steps[:, 1:])


def _is_running(steps: Indices, block: Indices) -> Mask:
    """For each step, whether its block has steps that use the results of earlier ones in it."""
    result, operands = steps[:, :1], steps[:, 1:]
    owner = np.full(steps.max(initial=0) + 1, -1)
    owner[result[:, 0]] = block
    return _in_any(block, ((owner[operands] == block[:, None]) & (operands != result)).any(axis=1))


def _edges(operation: Indices, steps: Indices, given: int, room: int) -> Indices:
    """Each step's edge to `a`, and then its edge to `b`."""
    result, a, b, _ = steps.T
    one, minus_one = given - 2, given - 1
    cases = [operation == each for each in (ADD, SUBTRACT, MULTIPLY)]
    slope_a = np.select(cases, [one, one, b], result + room)
    slope_b = np.select(cases, [one, minus_one, a], result + 2 * room)
    return np.column_stack([result, a, slope_a, result, b, slope_b]).reshape(-1, 3)


def _chain_rule(edges: Indices, block: Indices, is_running: Mask, constants: range) -> Indices:
    """The words for the edges, last block first, without those that lead to constants.

    A running block is taken backwards. In any other the edges to `a` are one run, and those to `b`
    another.
    """
    position, block, is_running = np.arange(len(edges)), block.repeat(2), is_running.repeat(2)
    run = 2 * (block.max(initial=0) - block) + position % 2 * ~is_running
    order = np.lexsort([np.where(is_running, -position, position), run])
    edges, run, is_running = edges[order], run[order], is_running[order]
    result, operand, slope = edges.T
    varies = ((operand < constants.start) | (operand >= constants.stop)) & (operand != result)
    kind = _kinds(run, operand, slope, varies & ~is_running)[varies]
    begins = np.diff(np.where(kind == SCATTERED, -2, run[varies]), prepend=-1) != 0
    return _words(begins, kind == SCATTERED, np.zeros_like(kind), kind, edges[varies])


def _in_any(run: Indices, is_so: Mask) -> Mask:
    """For each item, whether something is so of any in its run."""
    return np.bincount(run, is_so)[run] > 0


def _kinds(run: Indices, first: Indices, second: Indices, may_be_regular: Mask) -> Indices:
    """For each item, the kind of its run, in which two of the registers go through these values."""
    follows = np.diff(run, prepend=-1) == 0
    is_scattered = _in_any(run, ~may_be_regular) | (np.bincount(run)[run] < _SHORTEST_REGULAR)
    kind = np.full_like(run, REGULAR)
    for registers, flag in ((first, FIRST_ADVANCES), (second, SECOND_ADVANCES)):
        moves = np.diff(registers, prepend=0)
        advances, stays = (~_in_any(run, follows & (moves != step)) for step in (1, 0))
        kind |= flag * advances
        is_scattered |= ~(advances | stays)
    return np.where(is_scattered, SCATTERED, kind)


def _words(
    begins: Mask, is_scattered: Mask, operation: Indices, kind: Indices, triples: Indices
) -> Indices:
    """The runs one after another, each with its head."""
    firsts, is_listed = np.flatnonzero(begins), begins | is_scattered
    heads = np.column_stack([operation[firsts], np.diff(firsts, append=len(kind)), kind[firsts]])
    return np.insert(triples[is_listed], np.flatnonzero(begins[is_listed]), heads, axis=0).ravel()

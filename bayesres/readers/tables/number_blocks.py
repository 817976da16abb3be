"""Rectangles of numbers, parted by blank rows and columns."""

import numpy as np

from bayesres.arrays import Indices, Mask


def blocks_of(filled: Mask, rows: Indices, columns: Indices) -> list[tuple[Indices, Indices]]:
    """The rows and columns of each block. `filled` has a cell for each of `rows` and `columns`."""
    if not filled.any():
        return []
    down, across = _runs(rows, filled), _runs(columns, filled.T)
    if len(down) == len(across) == 1:
        return [(rows[down[0]], columns[across[0]])]
    if len(down) > 1:
        return [block for run in down for block in blocks_of(filled[run], rows[run], columns)]
    return [block for run in across for block in blocks_of(filled[:, run], rows, columns[run])]


def _runs(positions: Indices, lines: Mask) -> list[Indices]:
    chosen = np.flatnonzero(lines.any(axis=1))
    return np.split(chosen, np.flatnonzero(np.diff(positions[chosen]) > 1) + 1)

"""Fitting a table as the product of a row effect and a column effect.

Tables are (..., row, column), with NaN for a cell that is not to be used. Only the products are
determined: the rows can be scaled up and the columns down.
"""

import numpy as np

from bayesres.arrays import Array, Mask, divide

_MAX_SWEEPS = 2000
_SETTLED = 1e-13


def fit_two_way(table: Array, *, geometric: bool = False) -> tuple[Array, Array]:
    """Row and column effects whose products have the table's own row and column totals.

    The geometric fit matches products instead, and uses positive cells only. On a whole triangle
    these are the equations of Taylor (1977); solving for rows and columns in turn also serves a
    table with gaps. An effect that the cells do not determine is NaN.
    """
    flat = table.reshape(-1, *table.shape[-2:])
    flat = np.where(_linked(flat > 0 if geometric else ~np.isnan(flat)), flat, np.nan)
    used = (~np.isnan(flat)).astype(float)
    cells = np.nan_to_num(np.log(flat) if geometric else flat)
    rows = np.where(used.any(axis=-1), 1.0, np.nan)
    row_totals, column_totals = cells.sum(axis=-1), cells.sum(axis=-2)
    moving = np.arange(len(flat))
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MAX_SWEEPS):
            before, weights = rows[moving], used[moving]
            columns = _solve(column_totals[moving], weights.mT, before, geometric)
            rows[moving] = after = _solve(row_totals[moving], weights, columns, geometric)
            moving = moving[(np.abs(after - before) > _SETTLED * np.abs(after)).any(axis=-1)]
            if not len(moving):
                break
        columns = _solve(column_totals, used.mT, rows, geometric)
    rows[moving], columns[moving] = np.nan, np.nan
    return rows.reshape(table.shape[:-1]), columns.reshape(*table.shape[:-2], -1)


def row_effects(table: Array, columns: Array, *, geometric: bool = False) -> Array:
    """The row effects that go with known column effects."""
    known = columns[..., None, :]
    used = (table > 0) & (known > 0) if geometric else ~np.isnan(table + known)
    cells = np.log(np.where(used, table, 1.0)) if geometric else np.where(used, table, 0.0)
    return _solve(cells.sum(axis=-1), used.astype(float), columns, geometric)


def _solve(totals: Array, used: Array, others: Array, geometric: bool) -> Array:
    """Each line's effect, from the total of its cells (or their logs) and the crossing effects."""
    count = used.sum(axis=-1)
    others = np.log(np.where(others > 0, others, 1.0)) if geometric else np.nan_to_num(others)
    crossing = np.matvec(used, others)
    effects = (
        np.exp(divide(totals - crossing, count)) if geometric else divide(totals, crossing, 0.0)
    )
    return np.where(count > 0, effects, np.nan)


def _linked(used: Mask) -> Mask:
    """The cells that can be reached from the fullest row through shared rows and columns."""
    fullest = used.sum(axis=-1).argmax(axis=-1)
    rows = np.arange(used.shape[-2]) == fullest[..., None]
    while True:
        columns = (used & rows[..., None]).any(axis=-2, keepdims=True)
        reached = rows | (used & columns).any(axis=-1)
        if (reached == rows).all():
            return used & columns
        rows = reached

"""Showing by arithmetic that numbers follow from those that were read, wherever they stand."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesres.arrays import Array, Indices, Mask, divide
from bayesres.data.triangle import Triangle
from bayesres.readers.parsing.numbers import number_in
from bayesres.readers.read_table import Reading
from bayesres.readers.sheet import Sheet

SAME, LATEST, LABELS = "the same amounts", "the latest diagonal", "labels"
LINK_RATIOS = "link ratios"
_MAX_TRIANGLES = 60  # whose workings are tried
_MAX_ENTRIES = 200_000  # whose running totals are
_MIN_EVIDENCE = 1.0  # in powers of ten against an agreement by chance


class Workings:
    """The totals, ratios and restatements that people set beside a triangle, by name."""

    def __init__(self, readings: list[Reading]) -> None:
        self._readings = readings
        self._decimal = "," if "decimal mark" in readings[0].log.facts else "."

    def numbers(self, sheet: Sheet, rows: Indices, columns: Indices) -> tuple[Array, Array]:
        """The numbers in a rectangle, with NaN for any other cell, and how each is rounded."""
        found = np.empty((len(rows), len(columns), 2))
        for k, j in enumerate(columns):
            cells = zip(sheet.cells(j, rows).to_pylist(), sheet.numeric[j, rows], strict=True)
            found[:, k] = [number_in(x, "." if stored else self._decimal) for x, stored in cells]
        return found[..., 0], found[..., 1]

    def whole(self, values: Array, rounding: Array) -> str | None:
        """The one working that gives all of some numbers."""
        held = np.abs(values) > 0
        return next(
            (
                name
                for name, known in self._known.items()
                if _agree(values[held], rounding[held], known)
            ),
            None,
        )

    def by_lines(self, values: Array, rounding: Array) -> tuple[list[str], Mask]:
        """The workings that give whole rows or columns of a block, and the numbers left over."""
        left, names = np.abs(values) > 0, []
        lines: list[Any] = [np.s_[:, :], *(np.s_[:, j] for j in range(values.shape[1]))]
        lines += [np.s_[i] for i in range(len(values))]
        for line in sorted(lines, key=lambda line: -left[line].sum()) * 2:
            own = np.where(left[line], values[line], np.nan)
            if left[line].any():
                name = LABELS if _are_labels(own[left[line]]) else self.whole(own, rounding[line])
                if name:
                    left[line] = False
                    names.append(name)
        return list(dict.fromkeys(names)), left

    def completes(self, values: Array, rounding: Array) -> bool:
        """Whether a full rectangle has the triangle in its corner, and so adds only projections."""
        if np.isnan(values).any():
            return False
        grids = (
            x
            for each in self._readings
            for t in each.triangles.values()
            for x in t.measures.values()
        )
        for grid in itertools.islice(grids, _MAX_TRIANGLES):
            for turned, form in itertools.product((False, True), (grid, np.diff(grid, prepend=0))):
                own, gap = (x.T if turned else x for x in (values, rounding))
                corner = np.s_[: len(grid), : grid.shape[1]]
                fits = own[corner].shape == grid.shape and np.isnan(form).any()
                if fits and not (np.abs(own[corner] - form) > gap[corner]).any():
                    return True
        return False

    @cached_property
    def latest_total(self) -> float:
        """The first measure's claims to date, in all segments."""
        grids = (next(iter(t.measures.values())) for t in self._readings[0].triangles.values())
        return float(sum(np.nansum(_latest(grid)) for grid in grids))

    @cached_property
    def _known(self) -> dict[str, Array]:
        found: dict[str, list[Array]] = defaultdict(list)
        keys = list(self._readings[0].triangles)
        with np.errstate(all="ignore"):
            for key in keys[:_MAX_TRIANGLES]:
                parts = [each.triangles[key] for each in self._readings if key in each.triangles]
                for name, values in _of_triangles(parts):
                    found[name].append(np.ravel(values))
            for reading in self._readings:
                for name, values in _of_rows(reading):
                    found[name].append(np.ravel(values))
            for reading in self._readings:  # the file's totals may take in its earlier origins
                if prior := reading.table.prior[:1]:
                    sheet = reading.table.sheet
                    lumped = self.numbers(sheet, np.array(prior), np.arange(len(sheet.columns)))[0]
                    for name in (LATEST, "the latest incremental amounts", "totals"):
                        found[name] += [np.add.outer(lumped, x).ravel() for x in found[name][:4]]
        joined = {name: np.concatenate(parts) for name, parts in found.items()}
        return {name: np.unique(x[np.isfinite(x)]) for name, x in joined.items()}


def _agree(values: Array, rounding: Array, known: Array) -> bool:
    if not len(values) or not len(known):
        return False
    above = np.searchsorted(known, values - rounding).clip(max=len(known) - 1)
    if (np.abs(known[above] - values) > rounding).any():
        return False
    # A number of few digits would agree with one of many workings by chance.
    values, firsts = np.unique(np.abs(values), return_index=True)
    nearby = np.searchsorted(np.sort(np.abs(known)), np.outer([0.5, 1.5], values))
    odds = values / (2 * rounding[firsts] * np.maximum(nearby[1] - nearby[0], 1))
    return bool(np.log10(np.maximum(odds, 1)).sum() >= _MIN_EVIDENCE)


def _are_labels(values: Array) -> bool:
    """Whether numbers count in step, as years, ages and line numbers do."""
    steps = np.unique(np.diff(values))
    return len(values) > 2 and len(steps) == 1 and abs(steps[0]) in (1, 3, 6, 12)


def _latest(grid: Array) -> Array:
    return grid[np.arange(len(grid)), -1 - np.argmax(~np.isnan(grid[:, ::-1]), axis=1)]


def _of_triangles(parts: list[Triangle]) -> Iterator[tuple[str, Array]]:
    grids = [grid for part in parts for grid in part.measures.values()]
    exposure = next((part.exposure for part in parts if part.exposure is not None), None)
    for part in parts:
        for grid in part.measures.values():
            incremental, latest = np.diff(grid, prepend=0), _latest(grid)
            yield LATEST, np.append(latest, np.nansum(latest))
            yield (
                "the latest incremental amounts",
                np.append(x := _latest(incremental), np.nansum(x)),
            )
            yield SAME, grid
            yield "the same amounts, incremental", incremental
            calendar = part.periods.calendar().ravel()
            for form in (grid, incremental):
                own = np.nan_to_num(form)
                sums = own.sum(axis=0), own.sum(axis=1), np.bincount(calendar, own.ravel())
                yield "totals", np.concatenate([*sums, [own.sum()], own.sum(axis=0) - own[-1]])
                yield "averages", divide(sums[0], np.isfinite(form).sum(axis=0))
            yield from _chain_ladder(grid, latest)
            if exposure is not None and len(exposure) == len(grid):
                yield "totals", np.array([np.nansum(exposure)])
                ratios = np.append(
                    grid / exposure[:, None], np.nansum(latest) / np.nansum(exposure)
                )
                yield "loss ratios", np.append(ratios, 100 * ratios)
    if exposure is not None:
        yield "the exposure", exposure
    for one, other in itertools.permutations(grids[:4], 2):
        if one.shape == other.shape:
            for name, grid in (("differences", one - other), ("sums", one + other)):
                yield f"{name} of the measures", np.append(grid, np.nansum(_latest(grid)))
            yield "ratios of the measures", np.append(one / other, 100 * one / other)


def _chain_ladder(grid: Array, latest: Array) -> Iterator[tuple[str, Array]]:
    ratios = grid[:, 1:] / grid[:, :-1]
    yield LINK_RATIOS, ratios
    yield "link ratios in another form", np.array([ratios - 1, 1 / ratios, 100 * ratios])
    seen = np.isfinite(ratios)
    for span in (len(grid), 3, 5):
        used = seen & (np.cumsum(seen[::-1], axis=0)[::-1] <= span)
        opening, closing, total = (
            np.where(used, x, 0).sum(axis=0) for x in (grid[:, :-1], grid[:, 1:], ratios)
        )
        for factors in (closing / opening, total / used.sum(axis=0)):
            to_last = np.append(np.cumprod(factors[::-1])[::-1], 1)
            yield "development factors", np.append(factors, to_last)
            yield "percentages developed", np.append(1 / to_last, 100 / to_last)
            ultimate = latest * _latest(np.where(np.isnan(grid), np.nan, to_last))
            for name, x in (("ultimates", ultimate), ("reserves", ultimate - latest)):
                yield f"chain ladder {name}", np.append(x, np.nansum(x))


def _of_rows(reading: Reading) -> Iterator[tuple[str, Array]]:
    """What can be worked out from the table's own rows, whatever their grain."""
    entries = reading.entries
    amounts, segment = np.nan_to_num(entries.amounts), reading.log.segment_of(entries.rows)
    yield "totals", amounts.sum(axis=1)
    origins = segment * len(entries.origin.labels) + entries.origin.codes
    for groups in (segment, entries.origin.codes, entries.development.codes, origins):
        yield "totals", pd.DataFrame(amounts.T).groupby(groups).sum().to_numpy()
    if len(entries.rows) <= _MAX_ENTRIES:
        yield SAME, amounts
        if claim := reading.columns.claim:
            order = np.argsort(entries.development.values, kind="stable")
            names = reading.table.sheet.columns[claim[0]].take(entries.rows[order]).to_pylist()
            claims = pd.DataFrame(amounts.T[order]).groupby(np.array(names))
            yield "each claim's totals", claims.cumsum().to_numpy()

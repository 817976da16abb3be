"""Labels that do not read as times, placed by their neighbours and a wide table's staircase.

In a triangle, each row or column has a step more or fewer amounts than the one before. One that
continues those steps is part of it, whatever its label says. One that breaks them is not.
"""

import itertools
import re
from dataclasses import replace

import numpy as np

from bayesres.arrays import Array, Mask
from bayesres.data.periods import month_end, period_label
from bayesres.readers.parsing.heading_terms import is_prior, is_total, role, says_derived, words
from bayesres.readers.parsing.numbers import number_in
from bayesres.readers.parsing.time_labels import (
    PERIOD_MONTHS,
    in_sequence,
    is_time,
    is_ultimate_age,
    likeliest_kind,
    readings,
    time_in,
)
from bayesres.readers.sheet import Sheet, cell_range, quoted
from bayesres.readers.tables.header_row import Header

_MAX_CELLS = 50_000  # in a table that gets this closer look
_MAX_LEAP = 3  # times the amounts beside it
_ACTUAL = r"latest|current|actual|final|last|provisional|draft|interim|ytd|\best\b|^$"
_FORECAST = r"forecast|budget|plan\b|project|expected"
_LATEST = ("latest", "current", "latest valuation", "current valuation")
_FIRST = re.compile(r"<=? ?[0-9]{1,2}(?![0-9])")  # an age, where "<2015" is earlier origins

# What was done, and whether it is a guess.
Change = tuple[str, bool]


def with_odd_labels(
    sheet: Sheet, header: Header, rows: list[int]
) -> tuple[Sheet, Header, list[Change]]:
    """The sheet and header with such labels rewritten as times. `rows` are under the header."""
    side = header.origins[0]
    if not rows or len(rows) * len(sheet.columns) > _MAX_CELLS:
        return sheet, header, []
    cells = [sheet.row(row) for row in rows]
    grid = np.abs([[number_in(cell)[0] for cell in row] for row in cells])
    timed = np.array([is_time(row[side]) for row in cells])
    header = _with_sure_ages(header, grid[timed], [row for row in cells if is_time(row[side])])
    side, headings = header.origins[0], list(header.headings)
    # A row whose own label is odd may hold the only amount of an odd column.
    near = np.isin(rows, np.add.outer(np.array(rows)[timed], [-1, 0, 1]))
    near &= [not is_total(row[side]) and not is_prior(row[side]) for row in cells]
    columns = [
        j
        for j in range(side + 1, len(headings))
        if j in header.across or (not is_time(headings[j]) and (grid[near, j] > 0).any())
    ]
    top: dict[int, tuple[str, bool]] = {}
    for chosen in (near, timed):
        top |= _continued([headings[j] for j in columns], grid[chosen][:, columns].T)
    across = sorted({*header.across, *(columns[k] for k in top)})
    lines = np.flatnonzero(timed | (grid[:, across] > 0).any(axis=1)).tolist()
    down = _continued([cells[i][side] for i in lines], grid[lines][:, across])
    # A row apart from the rest is a working. One that looks mistyped is left, to be refused.
    down = {
        k: found
        for k, found in down.items()
        if {rows[lines[k]] - 1, rows[lines[k]] + 1} & {rows[i] for i in np.flatnonzero(timed)}
        and not (found[1] and looks_mistyped(cells[lines[k]][side]))
    }
    changes = [_change(headings[columns[k]], header.row, columns[k], *top[k]) for k in top]
    changes += [_change(cells[lines[k]][side], rows[lines[k]], side, *down[k]) for k in down]
    for k, (label, _) in top.items():
        headings[columns[k]] = label
    sheet = sheet.with_cells({(rows[lines[k]], side): label for k, (label, _) in down.items()})
    origins = [j for j in header.origins if j not in across]
    return sheet, replace(header, headings=headings, origins=origins, across=across), changes


def without_remarks(sheet: Sheet, header: Header, rows: list[int]) -> tuple[Sheet, list[Change]]:
    """A long table's sheet, with a label such as "2023 (latest)" cut down to its time."""
    cells = {}
    changes: dict[str, Change] = {}
    for row, j in itertools.product(rows, header.origins[:1] + header.developments[:1]):
        label = sheet.row(row)[j]
        own, remark = time_in(label) if re.search(r"\d.*[(\[]|\(.*\d", label) else ("", "")
        is_other = (
            is_prior(remark) or role(remark) or re.search(f"{_FORECAST}|total", words(remark))
        )
        if own and not is_other and not is_time(label):
            cells[row, j] = own
            changes.setdefault(label, _change(label, row, j, own, is_guess=False))
    return sheet.with_cells(cells), list(changes.values())[:3]


def looks_mistyped(label: str) -> bool:
    return bool(re.fullmatch(r"\D{0,3}\d\S{1,8}", label))


def _change(old: str, row: int, column: int, label: str, is_guess: bool) -> Change:
    what = f"The label {quoted(old)}" if old else "The blank label"
    why = ", since its amounts continue the triangle" * is_guess
    return f"{what} in {cell_range([row], [column])} was read as {label}{why}.", is_guess


def _with_sure_ages(header: Header, grid: Array, cells: list[list[str]]) -> Header:
    """Without a last column of ultimates or a first of origins, though its heading is a number."""
    across, headings = list(header.across), list(header.headings)
    for j in list(across):  # a currency sign may have the heading, and its amounts the next column
        signs = {row[j] for row in cells} - {""}
        if signs and signs <= set("$£€") and headings[j + 1 : j + 2] == [""]:
            across[across.index(j)], headings[j : j + 2] = j + 1, ["", headings[j]]
    header = replace(header, headings=headings, across=across)
    if len(across) < 3 or len(cells) < 3:
        return header
    first = [row[across[0]] for row in cells]
    if likeliest_kind(first) != "number" and in_sequence(first):
        headings[header.origins[0]], headings[across[0]] = "row", "origin"
        if likeliest_kind([headings[j] for j in across[1:]]) == "number":
            for age, j in enumerate(across[1:], start=1):
                headings[j] = str(age)
        return replace(header, origins=across[:1], across=across[1:])
    before, last = (np.count_nonzero(grid[:, j] > 0) for j in across[-2:])
    leaps = 2 * before < last >= (grid[:, across[:-1]] > 0).any(axis=1).sum()
    ages = [readings(headings[j]).get("number", np.nan) for j in across[-2:]]
    if is_ultimate_age(headings[across[-1]]) or (leaps and before and ages[1] > ages[0]):
        return replace(header, across=across[:-1])
    return header


def _continued(labels: list[str], lines: Array) -> dict[int, tuple[str, bool]]:
    """The new label of each line that belongs among the times, and whether it is a guess."""
    labels, kind = list(labels), likeliest_kind([label for label in labels if is_time(label)])
    found: dict[int, tuple[str, bool]] = {}
    builds_up = mostly_rises(lines[[is_time(label) for label in labels]], axes=(0,))

    def time(k: int) -> float:
        return readings(labels[k]).get(kind, np.nan) if 0 <= k < len(labels) else np.nan

    for k in [*range(len(labels)), *reversed(range(len(labels)))]:
        if {kind, "serial", "month-first"} & set(readings(labels[k])) or is_total(labels[k]):
            continue
        sums = np.where((lines[:k] > 0).sum(axis=0) > 1, np.nansum(lines[:k], axis=0), np.nan)
        if np.isclose(lines[k], sums, rtol=0.001).sum() > 1:  # a total by another name
            continue
        pairs = [(k - 1, k + 1), (k - 1, k - 2), (k + 1, k + 2)]
        near, far = next((p for p in pairs if abs(time(p[0]) - time(p[1])) > 0), (k, k))
        if near == k:
            continue
        reach = (k - near) / (far - near)
        expected = time(near) + reach * (time(far) - time(near))
        taken = [time(other) for other in range(len(labels))]
        if expected < 0 or np.isclose(expected, taken, atol=0.1, rtol=0).any():
            continue
        own, rest = time_in(labels[k])
        is_lump = is_prior(labels[k]) and expected < time(near) and not _FIRST.match(labels[k])
        is_forecast = kind != "number" and (re.search(_FORECAST, words(rest)) or says_derived(rest))
        if role(rest) in ("exposure", "side") or is_lump or is_forecast:
            continue
        stated = readings(own).get(kind, np.nan)
        share = (stated - time(near)) / (expected - time(near))  # under 1 for a short diagonal
        is_latest = kind != "number" and words(labels[k]) in _LATEST
        is_latest &= not np.array_equal(lines[k], lines[near], equal_nan=True)
        fits = _in_step(lines[[k, near, far]], reach, share == 1, is_latest)
        fits = fits and _alike(lines[k], lines[near], expected > time(near), builds_up)
        if 0 < share < 1.1 and (fits or (re.search(_ACTUAL, words(rest)) and not role(rest))):
            found[k] = own, bool(re.search(rf"\d|ytd|\best|part|{_FORECAST}", words(rest)))
        elif fits:
            found[k] = _label(kind, expected, labels[near]), True
        if k in found:
            labels[k] = found[k][0]
    return found


def _in_step(lines: Array, reach: float, is_dated: bool, is_latest: bool) -> bool:
    """Whether a line is as long as the next two imply. One whose label fits may be a cell out.

    Length is told in three ways, since a line may hold zeros, or a working apart from its amounts.
    """
    own, near, far = np.array(
        [[(x > 0).sum(), _longest_run(x > 0), np.isfinite(x).sum()] for x in lines]
    )
    step = reach * (far - near)
    extra = own - near - step
    is_close = is_dated & (abs(extra) == 1) & (own < lines.shape[1])
    is_telling = (step != 0) | ((is_dated or is_latest) and not step.any())
    return bool((((extra == 0) | is_close) & (own > np.maximum(extra, 0)) & is_telling).any())


def _longest_run(held: Mask) -> int:
    edges = np.flatnonzero(np.diff(held, prepend=False, append=False))
    return int(np.diff(edges)[::2].max(initial=0))


def _alike(line: Array, beside: Array, is_later: bool, builds_up: bool) -> bool:
    """Whether a line's cells lie within its neighbour's, or the reverse, at a plausible size."""
    both = (line > 0) & (beside > 0)
    if not both.any() or both.sum() < min(map(_longest_run, (line > 0, beside > 0))) - 1:
        return False
    least = 1 / _MAX_LEAP**3 if is_later and builds_up else 1 / _MAX_LEAP**6
    most = _MAX_LEAP if builds_up and not is_later else _MAX_LEAP**4
    return bool(least < np.median(line[both] / beside[both]) < most)


def mostly_rises(amounts: Array, axes: tuple[int, ...] = (0, 1)) -> bool:
    """Whether numbers mostly rise along one of the axes, as cumulative claims do."""
    steps = [np.diff(np.where(amounts > 0, amounts, np.nan), axis=axis) for axis in axes]
    return any(np.count_nonzero(x >= 0) > 4 * np.count_nonzero(x < 0) for x in steps)


def _label(kind: str, value: float, like: str) -> str:
    if kind == "number":
        worded = len(re.findall(r"[0-9]+", like)) == 1  # its words may give the unit
        return re.sub(r"[0-9]+", f"{value:g}", like) if worded else f"{value:g}"
    if kind in PERIOD_MONTHS:
        return str(period_label(int(value) + (kind == "fiscal"), PERIOD_MONTHS[kind]))
    morrow = np.datetime64(int(value) + 15, "D").astype("datetime64[M]").astype(int)
    return str(month_end(int(morrow) + 12 * 1970 - 1))

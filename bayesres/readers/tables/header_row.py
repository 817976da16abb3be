"""Recognising the header row of a long or a wide table."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import (
    find_heading,
    is_payment_date,
    is_prior,
    is_total,
    role,
    words,
)
from bayesres.readers.parsing.numbers import is_amount
from bayesres.readers.parsing.time_labels import (
    is_time,
    is_ultimate_age,
    likeliest_kind,
    readings,
    time_in,
)
from bayesres.readers.sheet import Sheet

_LOOK_AHEAD = 6  # rows between a header and its first origin
_MAX_BLANKS = 10_000  # rows before the first date of payment


@dataclass(frozen=True, kw_only=True)
class Header:
    """A row of headings.

    Attributes:
        row: Its position in the sheet.
        headings: One for each column of the sheet.
        origins: The columns that may hold the origins. In a wide table, the one that labels rows.
        developments: In a long table, the columns that may hold ages or dates.
        across: In a wide table, the columns that are headed by an age or a date.
    """

    row: int
    headings: list[str]
    origins: list[int]
    developments: list[int] = field(default_factory=list)
    across: list[int] = field(default_factory=list)


def header_at(sheet: Sheet, row: int, options: ReadingOptions) -> Header | None:
    """The header in this row, if it is one. It may have begun in the row above."""
    return (
        _wide(sheet, row, options)
        or _long_at(sheet, row, options)
        or _wide(sheet, row, options, all_worded=True)
    )


def _long_at(sheet: Sheet, row: int, options: ReadingOptions) -> Header | None:
    above, cells, below = _around(sheet, row)
    if sum(map(bool, cells)) == 2 and sum(map(is_amount, below)) > 3:  # a caption over the ages
        return None
    if any(map(is_time, cells)) or (row + 1 < sheet.height and _wide(sheet, row + 1, options)):
        return None
    if sum(map(bool, above)) < 2 or any(map(is_time, above)):
        return _long(sheet, row, cells, options)
    joined = [f"{upper} {lower}".strip() for upper, lower in zip(above, cells, strict=True)]
    # A heading borrows the words above it only where they tell more, as in "Accident" over "Year".
    vague = ("", "period")
    fuller = [
        both if role(cell) in vague and role(both) not in vague else cell
        for cell, both in zip(cells, joined, strict=True)
    ]
    named = {*options.named_amounts, *options.ignore, options.origin, options.development}
    fuller = [cell if cell in named else full for cell, full in zip(cells, fuller, strict=True)]
    return _long(sheet, row, fuller, options)


def with_role(
    headings: list[str], wanted: str, named: str | None, options: ReadingOptions
) -> list[int]:
    """The column that was named, or else all those that are worded for the role."""
    if named is not None:
        return [] if (column := find_heading(headings, named)) is None else [column]
    names = [*options.ignore, *options.named_amounts, options.origin, options.development]
    taken = {find_heading(headings, name) for name in names if name is not None}
    return [j for j, heading in enumerate(headings) if role(heading) == wanted and j not in taken]


def _long(sheet: Sheet, row: int, headings: list[str], options: ReadingOptions) -> Header | None:
    def timed(wanted: str, named: str | None) -> list[int]:
        columns = with_role(headings, wanted, named, options)
        return [j for j in columns if _times_below(sheet, row, j) or is_late(j)]

    def is_late(column: int) -> bool:
        """Whether it has dates after a run of blanks, as where unpaid claims are listed first."""
        below = sheet.columns[column][row + 1 : row + _MAX_BLANKS].to_pylist()
        return is_payment_date(headings[column]) and is_time(next(filter(None, below), ""))

    vague = timed("period", None)
    origins = timed("origin", options.origin)
    if not origins and options.origin is None:
        origins, vague = vague[:1], vague[1:]
    developments = timed("development", options.development)
    if not developments and options.development is None:
        developments = vague
    if not origins or not developments or origins == developments:
        return None
    return Header(row=row, headings=headings, origins=origins, developments=developments)


def _around(sheet: Sheet, row: int) -> list[list[str]]:
    """A row between its neighbours, which are blank at the edges of the sheet."""
    blank = [""] * len(sheet.columns)
    return [sheet.row(k) if 0 <= k < sheet.height else blank for k in (row - 1, row, row + 1)]


def _without_shared_words(cells: list[str]) -> list[str]:
    """Headings such as "V1" and "V2", or "2018 (pro forma)" and "2019 (pro forma)", as times."""
    split = {j: time_in(cell) for j, cell in enumerate(cells) if re.search(r"\d", cell[:60])}
    split = {
        j: pair for j, pair in split.items() if not is_time(cells[j]) and not is_amount(cells[j])
    }
    shared = Counter(words(rest) for own, rest in split.values() if own)
    plain = [cell for cell in cells if is_time(cell)]
    cells = list(cells)
    for j, (own, rest) in split.items():
        is_other = role(rest) in ("derived", "exposure", "side", "outstanding") or is_prior(rest)
        if own and not is_other and shared[words(rest)] > max(2 - len(plain), len(plain) / 2, 1):
            cells[j] = own
    return cells


def _wide(
    sheet: Sheet, row: int, options: ReadingOptions, all_worded: bool = False
) -> Header | None:
    above, cells, below = _around(sheet, row)
    if all_worded == any(map(is_time, cells)):
        return None
    cells = _without_shared_words(cells)
    across = [j for j, cell in enumerate(cells) if is_time(cell)]
    if not across or not _are_ages([cells[j] for j in across]):
        return None
    ages = [readings(cells[j]).get("number") for j in across[-3:]]
    is_open = re.search(r"\+|over|more|later", cells[across[-1]])  # "72+" after "60-72"
    if len(ages) == 3 and ages[0] and ages[1] and ages[0] < ages[1] == ages[2] and is_open:
        cells[across[-1]] = f"{2 * ages[1] - ages[0]:g}"
    strays = [cell for cell in cells[: across[-1] + 2] if is_amount(cell) and not is_time(cell)]
    if not all(map(is_ultimate_age, strays)):
        return None
    if any(below[j] for j in across):
        below = [""] * len(cells)
    headings = [
        cell if is_time(cell) else _side_heading(upper, cell, lower)
        for upper, cell, lower in zip(above, cells, below, strict=True)
    ]
    named = options.origin or options.development
    origins = [j for j in with_role(headings, "origin", named, options) if j not in across]
    if not origins and options.origin is None and len(across) > 1:
        rank = {"period": 0, "development": 1, "": 2, "paid": 3, "incurred": 3}
        if "year" in readings(_around(sheet, row)[2][across[0] - 1]):  # "Motor line" over years
            rank["segment"] = 4
        others = [j for j in range(across[0]) if role(headings[j]) in rank]
        others = [j for j in others if _times_below(sheet, row, j, across)]
        origins = sorted(others, key=lambda j: (rank[role(headings[j])], -j))[:1]
    origins = [j for j in origins if cells[j] or len(across) > 1]
    origins = [j for j in origins if not is_total(cells[j])]
    origins = [j for j in origins if _times_below(sheet, row, j, across)]
    if not origins:
        return None
    return Header(row=row, headings=headings, origins=origins, across=across)


def _side_heading(above: str, cell: str, below: str) -> str:
    """A heading beside the ages may stand a row higher or, as pandas writes it, a row lower."""
    if role(cell) not in ("", "development"):
        return cell
    if below and not is_time(below) and (role(below) or role(cell) or not cell):
        return below
    if role(above) in ("origin", "exposure", "segment") and (role(cell) or not cell):
        return above
    return cell


def _are_ages(labels: list[str]) -> bool:
    """Whether labels could head columns, as periods can, but a row of small amounts cannot."""
    kind = likeliest_kind(labels)
    values = np.unique([readings(label)[kind] for label in labels if kind in readings(label)])
    steps = np.diff(values)
    if kind == "number":
        regular = np.isin(steps, (0.25, 0.5, 1, 2, 3, 4, 6, 12))
        return bool(values[0] <= 36 and 2 * regular.sum() >= len(steps))
    if kind == "year":
        return bool(2 * (steps <= 24).sum() >= len(steps))
    return kind != "serial" or bool(len(steps) and (steps <= 400).all() and (steps >= 28).all())


def _times_below(sheet: Sheet, row: int, column: int, across: list[int] | None = None) -> bool:
    """Whether labels of time begin soon beneath, and before any likelier header does."""
    for lower in range(row + 1, min(row + 1 + _LOOK_AHEAD, sheet.height)):
        if is_time(sheet.columns[column][lower].as_py()):
            return True
        cells = sheet.row(lower)
        times = [cells[j] for j in across or () if is_time(cells[j])]
        if across and len(times) > 0.7 * len(across):
            if _are_ages(times):
                return False
        elif not across and role(cells[column]) in ("origin", "development", "period"):
            return False
    return False

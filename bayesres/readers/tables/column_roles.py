"""Deciding what each column of a table is for."""

import re
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from bayesres.errors import DataError, SettingError
from bayesres.notes import listing
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.parsing.heading_terms import (
    MEASURES,
    find_heading,
    is_payment_date,
    is_summary,
    measure_in,
    role,
    says_cumulative,
    words,
)
from bayesres.readers.parsing.numbers import BLANKS, is_amount
from bayesres.readers.parsing.time_labels import is_time, likeliest_kind
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import distinct, is_filled, quoted
from bayesres.readers.tables.find_tables import Table

UNNAMED = ""  # the measure of amounts that the file does not describe

_SAMPLE = 200  # rows that show what a column holds


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Columns by their positions in the sheet.

    Attributes:
        origin: The origins, or whatever labels the rows of a wide table.
        development: A long table's ages or dates.
        amounts: The columns of each measure: one in a long table, and one an age in a wide one.
        measure: The column that names each row's measure, if there is one.
        exposure: Premium or another exposure.
        by: The columns that name segments.
        spare: The others that have a heading and were not to be ignored.
    """

    origin: int
    development: int | None
    amounts: dict[str, list[int]]
    measure: int | None
    exposure: int | None
    by: list[int]
    spare: list[int]


def choose_columns(table: Table, options: ReadingOptions, by: tuple[str, ...], log: Log) -> Columns:
    header, headings = table.header, table.header.headings
    segments = [named_column(headings, name, log) for name in by]
    ignored = [named_column(headings, name, log) for name in options.ignore]
    origin = _only(table, header.origins, "the origin", "origin", log)
    development = None if header.across else _development(table, log)
    taken = {origin, development, *header.across, *segments, *ignored}
    free = [j for j, text in enumerate(headings) if text and j not in taken and not is_time(text)]
    exposure = _exposure(table, free, options, log)
    free = [j for j in free if j != exposure]
    measure = next((j for j in free if _names_measures(table, j)), None)
    if header.across:
        amounts = {_wide_measure(table, options): header.across}
    else:
        amounts = {name: [j] for name, j in _long_measures(table, free, options, log).items()}
    if len(amounts) > 1:
        measure = None
    used = [j for columns in amounts.values() for j in columns]
    spare = [j for j in free if j not in (measure, *used)]
    _report_spare(table, spare, log)
    _check_unheaded(table, [origin, *used], log)
    return Columns(
        origin=origin,
        development=development,
        amounts=amounts,
        measure=measure,
        exposure=exposure,
        by=segments,
        spare=spare,
    )


def named_column(headings: list[str], name: str, log: Log) -> int:
    if (column := find_heading(headings, name)) is None:
        raise SettingError(
            f"{log.sheet.place} has no column {name!r}. Choose from "
            f"{listing((quoted(heading) for heading in headings if heading), limit=15)}."
        )
    return column


def title_measure(table: Table) -> str | None:
    """What the words around a table call its amounts, taking the nearest first."""
    header = table.header
    corner = header.headings[header.origins[0]]
    across = " ".join(header.headings[j] for j in header.across[:2])
    lines = reversed(table.title.split("; "))
    return next(filter(None, map(measure_in, (across, corner, *lines, table.sheet.name))), None)


def _names(table: Table, columns: list[int]) -> str:
    return listing(quoted(table.header.headings[j]) for j in columns)


def _only(table: Table, columns: list[int], what: str, keyword: str, log: Log) -> int:
    if len(columns) > 1:
        raise DataError(
            f"{log.sheet.place}: the columns {_names(table, columns)} could each be {what}. "
            f"Name the one to use with {option(keyword)}."
        )
    return columns[0]


def _sample(table: Table, column: int) -> list[str]:
    cells = table.cells(column)
    labels, _ = distinct(cells.take(np.flatnonzero(is_filled(cells))[:_SAMPLE]))
    return [label for label in labels if label.lower() not in BLANKS]


def _holds_amounts(table: Table, column: int) -> bool:
    labels = _sample(table, column)
    return 2 * sum(map(is_amount, labels)) >= max(len(labels), 1)


def _development(table: Table, log: Log) -> int:
    """Dates say more than ages, which say more than years. A constant says nothing."""
    columns, headings = table.header.developments, table.header.headings
    if len(columns) == 1:
        return columns[0]

    def rank(column: int) -> tuple[bool, int, bool]:
        labels, _ = table.times(column)
        order = {"year": 0, "fiscal": 0, "number": 1}.get(likeliest_kind(labels[:_SAMPLE]), 2)
        return len(labels) > 1, order, order == 2 and is_payment_date(headings[column])

    ranks = {column: rank(column) for column in columns}
    best = [column for column in columns if ranks[column] == max(ranks.values())]
    return _only(table, best, "the age or the date of the amounts", "development", log)


def _exposure(table: Table, free: list[int], options: ReadingOptions, log: Log) -> int | None:
    headings = table.header.headings
    if options.exposure is not None:
        return (
            find_heading(headings, options.exposure) if isinstance(options.exposure, str) else None
        )
    named = [find_heading(headings, name) for name in options.named_amounts]
    found = [j for j in free if role(headings[j]) == "exposure" and j not in named]
    found = [j for j in found if _holds_amounts(table, j)] or [
        j for j in found if _sample(table, j)
    ]
    if len(found) > 1:
        log.note(
            f"No exposure was read, since {_names(table, found)} could each be it. Name one "
            f"with {option('exposure')}."
        )
    return found[0] if len(found) == 1 else None


def _names_measures(table: Table, column: int) -> bool:
    roles = {role(label) for label in _sample(table, column)}
    is_status = role(table.header.headings[column]) == "label"
    return bool(roles) and roles <= {*MEASURES, "exposure"} and not is_status


def _wide_measure(table: Table, options: ReadingOptions) -> str:
    if len(options.named_amounts) == 1:
        return _standard(*options.named_amounts.values())
    return _described(table)


def _described(table: Table) -> str:
    file = "" if table.sheet.name else PurePath(table.sheet.place).stem
    found = title_measure(table) or measure_in(file)
    return found if found in MEASURES else UNNAMED


def _standard(name: str) -> str:
    return role(name) if role(name) in MEASURES else name


def _long_measures(
    table: Table, free: list[int], options: ReadingOptions, log: Log
) -> dict[str, int]:
    headings = table.header.headings
    if named := options.named_amounts:
        names = list(named.values())
        standard = [_standard(name) for name in names]
        columns = [named_column(headings, column, log) for column in named]
        return dict(
            zip(standard if len(set(standard)) == len(names) else names, columns, strict=True)
        )
    measures = {}
    for measure in MEASURES:
        worded = [j for j in free if role(headings[j]) == measure]
        columns = [j for j in worded if _holds_amounts(table, j)]
        # A column that is surely the measure is read even so, for the error to name its cells.
        columns = columns or [
            j for j in worded if words(headings[j]) == measure and _sample(table, j)
        ]
        wanted = options.cumulative is not False
        fitting = [j for j in columns if says_cumulative(headings[j]) is wanted] or [
            j for j in columns if says_cumulative(headings[j]) is None
        ]
        if columns:
            measures[measure] = _only(
                table, fitting or columns, f"the {measure} amounts", "amounts", log
            )
    if {"paid", "incurred"} & set(measures):
        return {
            name: j
            for name, j in measures.items()
            if name != "outstanding" or "incurred" not in measures
        }
    unknown = [j for j in free if role(headings[j]) == "" and _holds_amounts(table, j)]
    if not unknown and not measures:
        raise DataError(
            f"{log.sheet.place} has no column of claim amounts among "
            f"{_names(table, [j for j, heading in enumerate(headings) if heading])}. Add one, "
            f"or name it with {option('amounts')}."
        )
    if unknown:
        column = _only(table, unknown, "the claim amounts", "amounts", log)
        name = _described(table)
        measures[UNNAMED if name in measures else name] = column
    return measures


def _report_spare(table: Table, spare: list[int], log: Log) -> None:
    headings = table.header.headings
    if spare:
        log.facts["columns not used"] = _names(table, spare)
    claims = ("", "side", "paid", "incurred", "reported_count", "closed_count")
    unused = [j for j in spare if role(headings[j]) in claims and not is_summary(headings[j])]
    if unused := [j for j in unused if _holds_amounts(table, j)]:
        # In a wide table, a heading with a digit in it, or an error such as #REF!, may be an age.
        doubtful = table.header.across and any(re.search(r"\d|^#", headings[j]) for j in unused)
        (log.warn if doubtful else log.note)(
            f"The numbers under {_names(table, unused)} were not used."
        )


def _check_unheaded(table: Table, used: list[int], log: Log) -> None:
    """A number just past the last heading shows that a row has slipped, as at an unquoted 1,234."""
    headings = table.header.headings
    unheaded = [j for j in range(min(used), max(used)) if not headings[j] and j not in used]
    if table.header.across and any(_holds_amounts(table, j) for j in unheaded):
        log.warn("The numbers in a column with no heading were not used.")
    beyond = max(used)
    while beyond < len(headings) and headings[beyond]:
        beyond += 1
    if beyond == len(headings):
        return
    labels, codes = distinct(table.cells(beyond))
    numbers = np.array([is_amount(label) for label in labels])[codes]
    if numbers.any() and table.sheet.separator:
        raise DataError(
            f"{log.sheet.at(table.rows[np.argmax(numbers)])} has more cells than there are "
            "headings. Put quotation marks round any amount with a comma in it, or give the last "
            "column a heading."
        )
    if numbers.any():
        log.warn("The numbers beyond the last heading were not used.")

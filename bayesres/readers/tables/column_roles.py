"""Deciding what each column of a table is for."""

import re
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from bayesres.errors import DataError, SettingError
from bayesres.notes import listing
from bayesres.readers.account import Choice, unsettled
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.parsing.heading_terms import (
    MEASURES,
    find_heading,
    is_payment_date,
    is_plain,
    measure_in,
    role,
    says_cumulative,
    says_money,
    says_only_money,
    words,
)
from bayesres.readers.parsing.numbers import BLANKS, is_amount, number_in
from bayesres.readers.parsing.time_labels import is_time, likeliest_kind
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import Sheet, cell_range, distinct, is_filled, quoted
from bayesres.readers.tables.claim_columns import are_codes, claim_column
from bayesres.readers.tables.find_tables import Table

UNNAMED = ""  # the measure of amounts that the file does not describe

_SAMPLE = 200  # rows that show what a column holds
_SPLIT_AMOUNT = r"(?:^|,)\d{1,2},\d{3}\b|\d,0\d\d\b"
_MIN_AVERAGE_CLAIM = 8  # in the file's units: amounts are at least so many times their counts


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
        claim: The columns that name each row's claim.
        ignored: Those that the user said to disregard.
        unused: The others that have a heading.
    """

    origin: int
    development: int | None
    amounts: dict[str, list[int]]
    measure: int | None
    exposure: int | None
    by: list[int]
    claim: list[int]
    ignored: list[int]
    unused: list[int]

    @property
    def numbers(self) -> list[int]:
        """The columns whose numbers are read."""
        held = [j for columns in self.amounts.values() for j in columns]
        return held if self.exposure is None else [*held, self.exposure]


def choose_columns(table: Table, options: ReadingOptions, by: tuple[str, ...], log: Log) -> Columns:
    header, headings = table.header, table.header.headings
    segments, ignored, claim, chosen = (
        [named_column(headings, name, table.sheet) for name in names]
        for names in (by, options.ignore, options.claim, options.where or ())
    )
    origin = _only(table, _different(table, header.origins), "the origin", "origin", log)
    development = None if header.across else _development(table, log)
    taken = {origin, development, *header.across, *segments, *ignored, *claim}
    free = [j for j, text in enumerate(headings) if text and j not in taken and not is_time(text)]
    exposure = _exposure(table, free, options, log)
    free = [j for j in free if j != exposure]
    measure = next((j for j in free if _names_measures(table, j)), None)
    named = {find_heading(headings, name) for name in options.named_amounts}
    claim = claim or claim_column(table, origin, [j for j in free if j not in (measure, *named)])
    free = [j for j in free if j not in (*claim, *chosen)]
    if header.across:
        amounts = {_wide_measure(table, options): header.across}
    else:
        amounts = {name: [j] for name, j in _long_measures(table, free, options, log).items()}
    if len(amounts) > 1:
        measure = None
    used = [j for columns in amounts.values() for j in columns]
    unused = [j for j in free if j not in (measure, *used)]
    if unused:
        log.facts["columns not used"] = _names(table, unused)
    _check_overflow(table, max(used), log)
    return Columns(
        origin=origin,
        development=development,
        amounts=amounts,
        measure=measure,
        exposure=exposure,
        by=segments,
        claim=claim,
        ignored=ignored,
        unused=unused,
    )


def may_be_paid(measure: str) -> bool:
    """Whether a measure is paid claims, or has a name that does not say what it is."""
    return measure == "paid" or not role(measure)


def named_column(headings: list[str], name: str, sheet: Sheet) -> int:
    if (column := find_heading(headings, name)) is None:
        raise SettingError(
            f"{sheet.place} has no column {name!r}. Choose from "
            f"{listing((quoted(heading) for heading in headings if heading), limit=15)}."
        )
    return column


def wording_of(table: Table) -> list[str]:
    """The words around a table, nearest first: over its ages, in its corner, then its titles."""
    header = table.header
    corner = header.headings[header.origins[0]]
    across = " ".join(header.headings[j] for j in header.across[:2])
    return [across, corner, *reversed(table.title.split("; ")), table.sheet.name]


def title_measure(table: Table) -> str | None:
    """What the words around a table call its amounts."""
    return next(filter(None, map(measure_in, wording_of(table))), None)


def _names(table: Table, columns: list[int]) -> str:
    return listing(quoted(table.header.headings[j]) for j in columns)


def _only(
    table: Table, columns: list[int], what: str, keyword: str, log: Log, measure: str = ""
) -> int:
    if len(columns) > 1:
        names = [table.header.headings[j] for j in columns]
        raise unsettled(
            f"{log.sheet.place}: the columns {_names(table, columns)} could each be {what}.",
            *(
                Choice(f"For {quoted(name)}", {keyword: {measure: name} if measure else name})
                for name in names[:6]
            ),
        )
    return columns[0]


def _different(table: Table, columns: list[int]) -> list[int]:
    """The first of some columns of times, if the rest only repeat it, as its periods' ends do."""
    times = [table.times(j) for j in columns] if len(columns) > 1 else []
    is_one = all(np.array_equal(codes, times[0][1]) for _, codes in times)
    is_one &= all(likeliest_kind(labels[:_SAMPLE]) == "day-first" for labels, _ in times)
    return columns[:1] if is_one and all(4 * len(x) < len(y) + 12 for x, y in times) else columns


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
            f"No exposure was read, since {_names(table, found)} could each be it.",
            hint=f"Name one with {option('exposure')}.",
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
        if len(names) == 1 and options.reserves is not None and may_be_paid(names[0]):
            standard = ["paid"]  # to which the case reserves are added
        columns = [named_column(headings, column, table.sheet) for column in named]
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
        columns = fitting or columns
        if measure in ("paid", "incurred") and columns:
            columns = _without_counts(table, columns, free, measure, log)
        if columns:
            measures[measure] = _only(table, columns, f"the {measure} amounts", "amounts", log)
    unknown = [j for j in free if role(headings[j]) == "" and j not in measures.values()]
    unknown = [j for j in unknown if _holds_amounts(table, j)]
    if {"paid", "incurred"} & set(measures):
        return {
            name: j
            for name, j in measures.items()
            if name != "outstanding" or "incurred" not in measures
        }
    if not unknown and not measures:
        raise DataError(
            f"{log.sheet.place} has no column of claim amounts among "
            f"{_names(table, [j for j, heading in enumerate(headings) if heading])}. Add one, "
            f"or name it with {option('amounts')}."
        )
    if unknown:
        name = _described(table)
        if any(says_only_money(headings[j]) for j in unknown):
            unknown = [
                j for j in unknown if says_money(headings[j]) or not are_codes(_sample(table, j))
            ]
        column = _only(table, unknown, "the claim amounts", "amounts", log, name or "paid")
        measures[UNNAMED if name in measures else name] = column
    return measures


def _without_counts(
    table: Table, worded: list[int], free: list[int], measure: str, log: Log
) -> list[int]:
    """The columns worded as a measure, unless the numbers show one to be a count or a share.

    That is so if it is small beside another, is not said to be money, and is whole or under 100.
    """
    headings = table.header.headings
    rivals = [j for j in free if role(headings[j]) in ("", measure) and _holds_amounts(table, j)]
    if len(rivals) < 2:
        return worded
    values = {
        j: np.abs([number_in(label)[0] for label in _sample(table, j)] or [0]) for j in rivals
    }
    values = {j: x[x > 0] for j, x in values.items() if (x > 0).any()}
    origins = len(table.sheet.cells(table.header.origins[0], table.rows[:_SAMPLE]).unique())
    developing = [j for j in values if len(values[j]) > min(origins, _SAMPLE / 2)]
    small = {
        j: larger
        for j in worded
        if j in values and not says_money(headings[j])
        if (values[j] % 1 == 0).all() or values[j].max() <= 100
        if (
            larger := [
                k
                for k in developing
                if np.median(values[k]) > _MIN_AVERAGE_CLAIM * np.median(values[j])
            ]
        )
    }
    for column, larger in small.items():
        sure = [j for j in larger if says_only_money(headings[j])]
        if not sure and not is_plain(headings[column]):
            sure = [j for j in larger if _move_together(table, j, column)]
        if len(sure) == 1:
            log.warn(
                f"The {measure} amounts were read from {quoted(headings[sure[0]])}, since the "
                f"numbers under {quoted(headings[column])} seem to be counts or shares.",
                Choice("If they are amounts", {"amounts": {measure: headings[column]}}),
            )
            return [j for j in dict.fromkeys([*sure, *worded]) if j not in small]
    # "Paid claims" may be either.
    unplain = [
        j
        for j in small
        if not is_plain(headings[j])
        or ("claims" in words(headings[j]) and _move_together(table, j, small[j][0]))
    ]
    return list(dict.fromkeys([*(k for j in unplain for k in small[j]), *worded]))


def _move_together(table: Table, *columns: int) -> bool:
    """Whether two columns rise and fall together, as amounts do with their counts."""
    rows = map(table.sheet.row, table.rows[:_SAMPLE])
    pairs = np.array([[number_in(row[j])[0] for j in columns] for row in rows])
    logs = np.log(pairs[(pairs > 0).all(axis=1)])
    return bool(len(logs) > 5 and logs.std(axis=0).all() and np.corrcoef(logs.T)[0, 1] > 0.7)


def _check_overflow(table: Table, last: int, log: Log) -> None:
    """A number just past the last heading shows that a row has slipped, as at an unquoted 1,234."""
    headings = table.header.headings
    beyond = next((j for j in range(last, len(headings)) if not headings[j]), None)
    if beyond is None or not table.sheet.separator or beyond in table.header.origins:
        return
    labels, codes = distinct(table.cells(beyond))
    numbers = np.array([is_amount(label) for label in labels])[codes]
    if not numbers.any() or not is_filled(table.cells(beyond - 1))[numbers].all():
        return
    row = table.rows[np.argmax(numbers)]
    cells = table.sheet.row(row)[table.header.origins[0] + 1 :]
    is_split = table.sheet.separator == "," and re.search(_SPLIT_AMOUNT, ",".join(cells))
    has_gap = not all(table.sheet.row(row)[j] for j in table.header.across)
    if is_split or not table.header.across or (has_gap and row == table.rows[0]):
        working = {"ignore": [cell_range(table.rows[numbers], [beyond])]}
        raise unsettled(
            f"{log.sheet.at(row)} has more cells than there are headings. Put quotation marks "
            "round any amount with a comma in it.",
            *[Choice("If the last is a working", working)] * (not is_split),
        )

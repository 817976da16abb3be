"""Which of a file's tables to read. None is passed over unless its numbers or the user allow."""

import re
from dataclasses import replace

import numpy as np

from bayesres.arrays import Array
from bayesres.errors import SettingError
from bayesres.notes import listing
from bayesres.readers.account import Block, Choice, Status, unsettled
from bayesres.readers.accounting.arithmetic import LINK_RATIOS, SAME, Workings
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import (
    MEASURES,
    is_plain,
    measure_in,
    role,
    says_cumulative,
    says_derived,
    says_only_derived,
    says_reserve,
    words,
)
from bayesres.readers.parsing.numbers import number_in
from bayesres.readers.read_table import Reading, read_table
from bayesres.readers.sheet import quoted
from bayesres.readers.tables.column_roles import UNNAMED, title_measure, wording_of
from bayesres.readers.tables.find_tables import Table
from bayesres.readers.tables.odd_labels import mostly_rises

_MAX_ROWS = 400  # of a table, that are compared
_MAX_CHOICES = 8
_SMALL = 20  # times smaller than claims, as ratios and averages are


def read_tables(
    found: list[Table], file: str, options: ReadingOptions, by: tuple[str, ...]
) -> tuple[list[Reading], list[Block]]:
    """The readings, each of other measures; and what became of the other tables."""
    if options.positions:
        chosen = _at_positions(found, file, options)
        blocks = [_block(t, "ignored", "another table") for t in found if t not in chosen]
    else:
        named = {role(name) for name in options.named_amounts} & set(MEASURES)
        visible = [table for table in found if not table.sheet.hidden]
        chosen = [table for table in visible if title_measure(table) in named] or visible
        blocks = [_block(t, "ignored", "another measure") for t in visible if t not in chosen]
        chosen = sorted(chosen, key=lambda t: _rank(t, options)) if len(chosen) > 1 else chosen
        chosen += [table for table in found if table.sheet.hidden]
    names = list(options.named_amounts)
    in_turn = len(names) == len(chosen) > 1 and all(table.header.across for table in chosen)
    readings: list[Reading] = []
    rivals = []
    for k, table in enumerate(chosen):
        own = replace(options, amounts=names[k]) if in_turn else options
        held = {name for each in readings for name in each.measures}
        is_apart = table.sheet.hidden or (_is_called_derived(table) and not options.positions)
        is_new = not is_apart and (
            in_turn or not table.header.across or title_measure(table) not in {None, *held}
        )
        what = _derivation(table, Workings(readings)) if readings else None
        if is_new and table.header.across and what != LINK_RATIOS:
            what = None  # incurred claims are a measure, even if they equal those paid
        # Two segments could have the same amounts, so a copy must not have a name of its own.
        if what and (what != SAME or is_apart or is_plain(_own_words(table, readings[0].table))):
            blocks.append(_block(table, "derived", what))
            continue
        if not readings or (is_new and UNNAMED not in held):
            reading = read_table(table, own, by)
            if not readings or not {UNNAMED, *held} & set(reading.measures):
                readings.append(reading)
                continue
        if table.sheet.hidden or _is_unlike_claims(table, readings[0].table, is_apart):
            blocks.append(_block(table, "doubted", quoted(_title(table))))
        else:
            rivals.append(table)
    if rivals:
        raise _rivalry([each.table for each in readings], rivals, found, file)
    return sorted(readings, key=lambda each: _position(each.table, found)), blocks


def unread_tables(found: list[Table]) -> list[Block]:
    """The tables of a file that was not read, numbered as the option `table` takes them."""
    return [_block(table, "doubted", f"table {k}") for k, table in enumerate(found, start=1)]


def _at_positions(found: list[Table], file: str, options: ReadingOptions) -> list[Table]:
    if max(options.positions) > len(found):
        raise SettingError(
            f"{file or 'The DataFrame'} has no table {max(options.positions)}. Its tables are "
            f"{listing(f'{k} at {_place(table)}' for k, table in enumerate(found, start=1))}."
        )
    chosen = [found[k - 1] for k in dict.fromkeys(options.positions)]
    for table in chosen:
        found[found.index(table)] = replace(table, sheet=replace(table.sheet, hidden=False))
    return [found[k - 1] for k in dict.fromkeys(options.positions)]


def _position(table: Table, found: list[Table]) -> int:
    return next(
        k for k, t in enumerate(found) if t.header is table.header and t.skipped is table.skipped
    )


def _title(table: Table) -> str:
    texts = [text for text in wording_of(table)[2:] if re.search(r"[^\W\d]{2}|^\w$", text)]
    texts = [text for text in texts if role(text) != "development" and text[0] != "("] or texts
    return next(filter(measure_in, texts), next(iter(texts), ""))


def _place(table: Table) -> str:
    return _block(table, "used", "").place


def _block(table: Table, status: Status, what: str) -> Block:
    return Block(sheet=table.sheet.name, cells=table.cell_range, status=status, what=what)


def _columns(table: Table) -> list[int]:
    headings = table.header.headings
    claims = [
        j for j, text in enumerate(headings) if text and role(text) in ("", "derived", *MEASURES)
    ]
    keys = table.header.origins + table.header.developments
    return table.header.across or [j for j in claims if j not in keys]


def _grid(table: Table) -> Array:
    rows = map(table.sheet.row, table.rows[:_MAX_ROWS])
    return np.abs([[number_in(row[j])[0] for j in _columns(table)] for row in rows])


def _is_called_derived(table: Table) -> bool:
    """Whether the nearest words that say anything of it speak of a working."""
    return says_derived(" ".join(wording_of(table)))


def _rank(table: Table, options: ReadingOptions) -> tuple[bool, ...]:
    """The likeliest to be the claims as wanted comes first."""
    cumulative = options.cumulative is not False
    said = next((x for x in map(says_cumulative, wording_of(table)) if x is not None), None)
    grid = _grid(table)
    return (
        _is_called_derived(table),
        not (grid > _SMALL).any(),
        title_measure(table) not in (None, "paid", "incurred"),
        said is (not cumulative),
        said is None and mostly_rises(grid) is not cumulative,
        bool(table.header.across) and not np.isnan(grid).any(),
    )


def _derivation(table: Table, workings: Workings) -> str | None:
    values, rounding = workings.numbers(
        table.sheet, table.rows[:_MAX_ROWS], np.array(_columns(table))
    )
    if not table.header.across:
        names = [workings.whole(*pair) for pair in zip(values.T, rounding.T, strict=True)]
        return listing(dict.fromkeys(names)) if names and all(names) else None
    if workings.completes(values, rounding):
        return "the same amounts, with projections"
    return workings.whole(values, rounding)


def _own_words(table: Table, other: Table) -> str:
    own, theirs = (words(" ".join(wording_of(each))).split() for each in (table, other))
    return " ".join(word for word in own if word not in (*theirs, "copy"))


def _is_unlike_claims(table: Table, claims: Table, is_called_derived: bool) -> bool:
    """Whether its numbers, or its title, show that it is not the same measure of other claims."""
    own, theirs = _grid(table), _grid(claims)
    sizes = [np.median(x[x > 0]) if (x > 0).any() else 0 for x in (own, theirs)]
    is_small, is_flat = _SMALL * sizes[0] < sizes[1], mostly_rises(theirs) and not mostly_rises(own)
    if is_called_derived:
        besides = " ".join(wording_of(claims))
        if is_small or is_flat or any(says_only_derived(x, besides) for x in wording_of(table)):
            return True
    are_ratios = is_small and 2 * np.count_nonzero(own % 1 > 0) > np.count_nonzero(own > 0)
    if title_measure(table) is not None and title_measure(claims) is None:
        return False
    if are_ratios and table.sheet.place == claims.sheet.place:
        return True
    if title_measure(table) is not None:
        return False
    is_reserves = any(map(says_reserve, wording_of(table))) and not mostly_rises(own)
    return (is_reserves and title_measure(claims) == "paid") or _closes_in(own, theirs)


def _closes_in(upper: Array, lower: Array) -> bool:
    """Whether one table starts well above another and comes down to it, as incurred claims do."""
    if upper.shape != lower.shape or np.count_nonzero(both := (upper > 0) & (lower > 0)) < 10:
        return False
    # The most developed cells are in the longest line, whichever way the table runs.
    lines = (np.s_[np.argmax(both.sum(axis=1))], np.s_[:, np.argmax(both.sum(axis=0))])
    excess = np.divide(upper, lower, out=np.full(upper.shape, np.nan), where=both) - 1
    ends = [excess[line][both[line]][[0, -1]] for line in lines]
    return np.nanmin(excess) > -0.01 and any(last < min(0.1, first / 4) for first, last in ends)


def _rivalry(read: list[Table], rivals: list[Table], found: list[Table], file: str) -> Exception:
    positions = sorted(_position(table, found) for table in read + rivals)
    names, choices = [], []
    for k in positions:
        table, title = found[k], _title(found[k])
        names.append(_place(table) + f" ({quoted(title)})" * bool(title))
        is_alone = sum(found[j].sheet.name == table.sheet.name for j in positions) == 1
        keywords = {"sheet": table.sheet.name} if is_alone else {"table": k + 1}
        choices.append(Choice(f"For {quoted(title) if title else _place(table)}", keywords))
    return unsettled(
        f"{file or 'The DataFrame'} has {len(positions)} tables, at {listing(names)}. They do not "
        "follow from one another, and are not each titled with a measure of its own, such as paid "
        "or incurred.",
        *choices[:_MAX_CHOICES],
    )

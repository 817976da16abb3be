"""Periods that take two columns: one for the year, and one for the quarter or month within it."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from bayesres.readers.parsing.heading_terms import unit_in, words
from bayesres.readers.parsing.time_labels import likeliest_kind, readings
from bayesres.readers.tables.find_tables import Table

_LETTERS = {6: "H", 3: "Q", 1: "M"}


def with_joined_periods(table: Table) -> Table:
    """With "Accident year" 2020 and "Accident quarter" 3 as one column, 2020Q3."""
    table, origins = _pair(table, table.header.origins)
    table, developments = _pair(table, table.header.developments)
    return replace(table, header=replace(table.header, origins=origins, developments=developments))


def _pair(table: Table, columns: list[int]) -> tuple[Table, list[int]]:
    if len(columns) == 2:
        for year, part in (columns, columns[::-1]):
            if letter := _letter(table, year, part):
                return _joined(table, year, part, letter), [year]
    return table, columns


def _letter(table: Table, year: int, part: int) -> str | None:
    """The letter that stands between the two columns' labels, if they make one period."""
    headings = [table.header.headings[j] for j in (year, part)]
    months = unit_in(headings[1])
    if months not in _LETTERS or len({words(heading)[:3] for heading in headings}) > 1:
        return None
    years, parts = table.times(year)[0], table.times(part)[0]
    if (likeliest_kind(years), likeliest_kind(parts)) != ("year", "number"):
        return None
    numbers = [readings(label).get("number", 1) for label in parts]
    return _LETTERS[months] if 1 <= min(numbers) <= max(numbers) <= 12 // months else None


def _joined(table: Table, year: int, part: int, letter: str) -> Table:
    columns, headings = list(table.sheet.columns), list(table.header.headings)
    numbers = pc.utf8_ltrim(columns[part], letter + letter.lower())
    columns[year] = pc.binary_join_element_wise(columns[year], numbers, letter)
    headings[year], headings[part] = f"{headings[year]} and {headings[part]}", ""
    columns[part] = pa.repeat("", table.sheet.height)
    header = replace(table.header, headings=headings)
    sheet = replace(table.sheet, columns=columns)
    return replace(table, sheet=sheet, header=header)

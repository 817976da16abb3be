"""A report as a workbook: a sheet a section, with its sentences, and its tables as numbers.

A formula is stored with the value that the report gives, so that a viewer which does not
calculate shows the same figures.
"""

import math
import textwrap
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import quote_sheetname, xl_range

from bayesres.errors import SettingError
from bayesres.notes import warning
from bayesres.reporting.content import (
    Block,
    Cells,
    Code,
    Column,
    Format,
    Formula,
    Heading,
    KeyFigures,
    Notes,
    Report,
    Table,
)
from bayesres.reporting.formatting.colours import INK, MUTED, WARNING
from bayesres.reporting.formatting.labels import printable

_MAX_ROWS, _MAX_COLUMNS = 1_048_576, 16_384  # Excel's limits
_PARAGRAPH_WIDTH = 110  # characters, at least
_NARROWEST, _WIDEST = 14, 44
_LINE_HEIGHT = 15  # points
_TITLE_ROWS = 2
_MAX_FROZEN_ROWS = 8

_Places = Mapping[Hashable, tuple[str, int]]  # each table's sheet, and the first row of its body


def write_workbook(report: Report, path: Path) -> None:
    workbook = xlsxwriter.Workbook(path)
    workbook.set_properties({"title": printable(report.title)})
    style = cache(lambda **properties: workbook.add_format(properties))
    sheets = [_Sheet(workbook.add_worksheet(each.label), style) for each in report.sections]
    for position, (sheet, section) in enumerate(zip(sheets, report.sections, strict=True)):
        sheet.say(section.title if position else report.title, bold=True, font_size=15)
        sheet.say(report.subtitle, font_color=MUTED)
        for block in section.blocks:
            sheet.add(block)
    places = {key: (each.sheet.name, row) for each in sheets for key, row in each.tables.items()}
    for sheet in sheets:
        sheet.finish(places)
    try:
        workbook.close()
    except FileCreateError as error:
        raise error.args[0] from None


class _Sheet:
    """A worksheet being filled from the top. Text goes in by `write_string`, never as a formula."""

    def __init__(self, sheet: Any, style: Any) -> None:
        self.sheet, self.style, self.row = sheet, style, 0
        self.widths: dict[int, int] = defaultdict(lambda: _NARROWEST)
        self.paragraphs: list[tuple[int, str, Any]] = []  # row, text and style
        self.tables: dict[Hashable, int] = {}
        self.formulas: list[tuple[int, int, Formula, Any, float]] = []  # cell, style and value
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)

    def add(self, block: Block) -> None:
        match block:
            case str():
                self.paragraph([block])
            case Heading(text):
                self.paragraph([text], bold=True, font_size=12)
            case Code(text):
                self.row += 1
                for line in text.splitlines():
                    self.say(line, font_name="Consolas")
            case Notes():
                self.paragraph([warning(text) for text in block.warnings], bold=True)
                self.paragraph(block.others)
            case KeyFigures():
                self.table(block.table)
            case Table():
                self.table(block)

    def say(self, text: str, **properties: object) -> None:
        self.sheet.write_string(self.row, 0, _text(text), self.style(**properties))
        self.row += 1

    def paragraph(self, texts: Sequence[str], *, gap: bool = True, **properties: object) -> None:
        """Keep a row for each text, to be filled once the columns' widths are known."""
        if texts and gap:
            self.row += 1
        style = self.style(text_wrap=True, valign="top", **properties)
        for text in texts:
            self.paragraphs.append((self.row, _text(text), style))
            self.row += 1

    def finish(self, places: _Places) -> None:
        """Write what had to wait until every table had its place, and freeze the headings."""
        for row, place, formula, style, value in self.formulas:
            if any(cells.table not in places for cells in formula.cells):
                self.sheet.write_number(row, place, value, style)  # that table could not be made
                continue
            addresses = (self._address(cells, places) for cells in formula.cells)
            self.sheet.write_formula(row, place, formula.template.format(*addresses), style, value)
        body, *others = self.tables.values() or [_TITLE_ROWS]
        self.sheet.freeze_panes(_TITLE_ROWS if others or body > _MAX_FROZEN_ROWS else body, 1)
        self._merge_paragraphs()

    def _address(self, cells: Cells, places: _Places) -> str:
        name, first = places[cells.table]
        row, column = first + cells.row, cells.column
        block = xl_range(row, column, row + cells.rows - 1, column + cells.columns - 1)
        return block if name == self.sheet.name else f"{quote_sheetname(name)}!{block}"

    def _merge_paragraphs(self) -> None:
        """Set the widths, and give each paragraph one cell that is merged across the page."""
        last, width = 1, self.widths[0] + self.widths[1]
        while width < _PARAGRAPH_WIDTH:
            last += 1
            width += self.widths[last]
        for place, characters in self.widths.items():
            self.sheet.set_column(place, place, characters)
        for row, text, style in self.paragraphs:
            self.sheet.merge_range(row, 0, row, last, "", style)
            self.sheet.write_string(row, 0, text, style)
            # Excel does not fit the height of a merged cell to its text.
            self.sheet.set_row(row, _LINE_HEIGHT * max(len(textwrap.wrap(text, width)), 1))

    def table(self, table: Table) -> None:
        units = table.units(scaled=False)
        self.paragraph([f"{table.caption} ({units})" if units else table.caption], bold=True)
        length = len(table.columns[0].values)
        if self.row + length >= _MAX_ROWS or len(table.columns) > _MAX_COLUMNS:
            raise SettingError(
                f"The table {table.caption!r} has {length:,} rows, which is more than a worksheet "
                "holds. Write a .csv or .nc file instead."
            )
        has_headings = bool(table.columns[0].heading)
        first, key = self.row + has_headings, table.key or object()
        self.tables[key] = first
        if has_headings:
            lines = max(len(textwrap.wrap(each.heading, _NARROWEST - 1)) for each in table.columns)
            self.sheet.set_row(self.row, _LINE_HEIGHT * lines)
        for place, column in enumerate(table.columns):
            if has_headings:
                aligned = _alignment(place, column.format)
                style = self.style(bottom=1, text_wrap=True, font_color=INK, **aligned)
                self.sheet.write_string(self.row, place, _text(column.heading), style)
            formulas = dict(column.formulas)
            if column.heading in table.summed and length > 1:
                formulas[length - 1] = Formula("=SUM({})", Cells(key, 0, place, rows=length - 1))
            self._cells(first, place, replace(column, formulas=formulas), length - table.totals)
            # Text in the last column can run on into the empty cells beside it.
            if column.format is not None or place < len(table.columns) - 1:
                self.widths[place] = max(self.widths[place], min(_longest(column) + 2, _WIDEST))
        self.row = first + length
        if table.note:
            self.paragraph([table.note], gap=False, font_color=MUTED)

    def _cells(self, first: int, place: int, column: Column, body: int) -> None:
        look = {"num_format": _number_format(column.format), **_alignment(place, column.format)}
        plain, total = self.style(**look), self.style(**look, bold=True, top=1)
        struck = self.style(**look, font_strikeout=True, font_color=WARNING)
        for number, value in enumerate(column.values):
            cell = first + number, place
            style = struck if number in column.excluded else plain if number < body else total
            if column.format is None:
                self.sheet.write_string(*cell, _text(value), style)
            elif not math.isfinite(value):
                self.sheet.write_blank(*cell, None, style)
            elif number in column.formulas:
                self.formulas.append((*cell, column.formulas[number], style, float(value)))
            else:
                self.sheet.write_number(*cell, value, style)


def _alignment(place: int, shown: Format | None) -> dict[str, object]:
    """Text after the first column is indented, to part it from any number on its left."""
    return {"align": "right"} if shown else {"align": "left", "indent": min(place, 1)}


def _longest(column: Column) -> int:
    if column.format is None:
        return max((len(str(value)) for value in column.values), default=0)
    largest = max((abs(value) for value in column.values if math.isfinite(value)), default=0)
    return len(f"-{largest:,.{column.format.decimals}f}")


def _text(label: object) -> str:
    """XlsxWriter copies a string from "<r>" to "</r>" into the file as markup; a space stops it."""
    text = printable(label)
    return f"{text} " if text.endswith("</r>") else text


def _number_format(shown: Format | None) -> str:
    if shown is None:
        return "@"  # so that a label stays text even if the cell is edited
    decimals = f".{'0' * shown.decimals}" if shown.decimals else ""
    return f"0{decimals}%" if shown.percent else f"#,##0{decimals}"

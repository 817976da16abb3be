"""The part of a file that the user chose: ranges of cells, sheets to ignore, and rows."""

import itertools
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from bayesres.arrays import Mask
from bayesres.errors import SettingError
from bayesres.notes import listing
from bayesres.readers.account import Block
from bayesres.readers.options import ReadingOptions, as_names
from bayesres.readers.parsing.heading_terms import find_heading
from bayesres.readers.parsing.numbers import is_amount
from bayesres.readers.sheet import Sheet, cell_range, column_position, distinct, is_filled, quoted
from bayesres.readers.tables.column_roles import named_column
from bayesres.readers.tables.find_tables import TOP_ROWS, Table
from bayesres.readers.tables.segments import filled_down
from bayesres.settings import check_choice

_RANGE = re.compile(
    r"(?:'?(.+?)'?!)?\$?([A-Z]{1,3})\$?([1-9][0-9]{0,7})(?::\$?([A-Z]{1,3})\$?([1-9][0-9]{0,7}))?",
    re.IGNORECASE,
)
_TITLE_ROWS = 3  # above a range, whose words still describe it


def chosen_cells(
    sheets: list[Sheet], options: ReadingOptions
) -> tuple[list[Sheet], ReadingOptions, list[Block]]:
    """The sheets with the rest blanked; the options, ignoring only columns; and that rest."""
    if options.sheet is not None and len(sheets) > 1:
        sheets = [sheet for sheet in sheets if sheet.name == options.sheet]
    named = {sheet.name.casefold() for sheet in sheets if sheet.name}
    places = [name for name in options.ignore if _RANGE.fullmatch(name) or name.casefold() in named]
    if not places and not options.cells:
        return sheets, options, []
    tops = [sheet.row(row) for sheet in sheets for row in sheet.filled_rows()[:TOP_ROWS]]
    headings = [cell for row in tops if sum(map(bool, row)) > 2 for cell in row]
    places = [name for name in places if re.search("[:!]", name) or not _heads(headings, name)]
    wanted = [_mask(sheets, text, "cells") for text in options.cells]
    unwanted = [_mask(sheets, text, "ignore") for text in places]
    kept, blocks = [], []
    for sheet in sheets:
        shown = np.full(sheet.numeric.shape, not wanted)
        for mask in (mask for own, mask in wanted if own is sheet):
            shown |= _with_title(sheet, mask)
        if wanted and sheet.columns:
            blocks += _ignored(sheet, ~shown, f"all but {listing(options.cells)}")
        for mask in (mask for own, mask in unwanted if own is sheet):
            shown &= ~mask
            blocks += _ignored(sheet, mask, "as asked")
        columns = [pc.if_else(*pair, "") for pair in zip(shown, sheet.columns, strict=True)]
        hidden = sheet.hidden and not wanted
        kept.append(replace(sheet, columns=columns, hidden=hidden))
    ignore = tuple(name for name in options.ignore if name not in places)
    return kept, replace(options, ignore=ignore), blocks


def chosen_rows(table: Table, where: dict[str, Any]) -> Table:
    """The table with only the rows that have one of the values given for each column."""
    kept = np.ones(len(table.rows), dtype=bool)
    for name, values in where.items():
        column = named_column(table.header.headings, str(name), table.sheet)
        labels, codes = distinct(filled_down(table.cells(column)))
        known = {label.casefold(): label for label in labels}
        for value in as_names(values):
            check_choice(f"The {quoted(name)}", known.get(value.casefold(), value), labels)
        wanted = {value.casefold() for value in as_names(values)}
        kept &= np.array([label.casefold() in wanted for label in labels])[codes]
    if not kept.any():
        raise SettingError(f"{table.sheet.place} has no row with all of {where}. Ask for less.")
    return replace(table, rows=table.rows[kept], unwanted=table.rows[~kept]) if where else table


def _heads(headings: list[str], name: str) -> bool:
    return find_heading(headings, name) is not None


def _mask(sheets: list[Sheet], text: str, keyword: str) -> tuple[Sheet, Mask]:
    """The sheet and the cells (column, row) of a range, or of a whole sheet."""
    by_name = {sheet.name.casefold(): sheet for sheet in sheets}
    if text and (whole := by_name.get(text.casefold())) is not None:
        return whole, np.ones(whole.numeric.shape, dtype=bool)
    if (match := _RANGE.fullmatch(text)) is None:
        raise SettingError(f"{keyword} has {text!r}, which is no range. Write B3:H9 or Paid!B3:H9.")
    visible = [sheet for sheet in sheets if not sheet.hidden and sheet.height]
    sheet = by_name.get(match[1].casefold()) if match[1] else next(iter(visible), None)
    if sheet is None or (not match[1] and len(visible) > 1):
        names = [f"{each.name}!{text.rpartition('!')[2]}".lstrip("!") for each in visible]
        raise SettingError(f"The range {text} is on no one sheet. Write {listing(names)} instead.")
    left, right = sorted(map(column_position, (match[2], match[4] or match[2])))
    top, bottom = sorted(map(int, (match[3], match[5] or match[3])))
    mask = np.zeros(sheet.numeric.shape, dtype=bool)
    mask[left : right + 1, top - 1 : bottom] = True
    if not mask.any():
        raise SettingError(f"{sheet.place} has no column {text!r}, and no cells there. Check it.")
    return sheet, mask


def _with_title(sheet: Sheet, mask: Mask) -> Mask:
    columns, top = np.flatnonzero(mask.any(axis=1)), int(np.argmax(mask.any(axis=0)))
    above = range(top - 1, max(top - 1 - _TITLE_ROWS, -1), -1)
    mask = mask.copy()
    for row in itertools.takewhile(
        lambda row: not any(is_amount(sheet.row(row)[j]) for j in columns), above
    ):
        mask[columns, row] = True
    return mask


def _ignored(sheet: Sheet, mask: Mask, what: str) -> list[Block]:
    columns, rows = np.nonzero(mask & np.array([is_filled(cells) for cells in sheet.columns]))
    if not len(rows):
        return []
    return [Block(sheet=sheet.name, cells=cell_range(rows, columns), status="ignored", what=what)]

"""A rectangle of cells: the one form to which every kind of file is brought."""

import datetime
import decimal
import itertools
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesres.arrays import Indices, Mask
from bayesres.notes import listing
from bayesres.readers.limits import MAX_LABELS, check_limit

Text: TypeAlias = pa.StringArray
Labels = tuple[list[str], Indices]  # the different texts, and each cell's position among them

CLOCK = r"[T ]\s*\d{1,2}:\d\d.*$"
_MAX_PRINTED = 2_000  # rows of a table that may have been copied from a printed page

# Not Unicode's own normalisation, which would turn a superscript footnote mark into a digit.
_LOOKALIKES: dict[int, str] = {
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **dict.fromkeys((0xA0, 0x2007, 0x2009, 0x202F, 0x3000), " "),
    **dict.fromkeys((0x2010, 0x2011, 0x2012, 0x2013, 0x2014, 0x2212), "-"),
    **dict.fromkeys((0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF), ""),
    0x2019: "'",
}
_ANY_LOOKALIKE = f"[{''.join(map(chr, _LOOKALIKES))}]"


@dataclass(frozen=True, kw_only=True, eq=False)
class Sheet:
    """Cells as trimmed text, with "" for a blank. Dates are in ISO form.

    Attributes:
        place: What a message calls the sheet.
        columns: The cells.
        numeric: The cells that were stored as numbers (column, row), whose decimal mark is known.
        name: The name of a workbook's sheet.
        first_row: The number that a message gives to the top row.
        separator: What separated the cells of a text file.
        hidden: Whether a workbook hides the sheet.
        from_1904: Whether its numbers for dates count from 1904, and not from 1900.
        facts: How the file was opened, for `Triangle.source`.
    """

    place: str
    columns: Sequence[Text]
    numeric: Mask
    name: str = ""
    first_row: int = 1
    separator: str = ""
    hidden: bool = False
    from_1904: bool = False
    facts: Mapping[str, str] = field(default_factory=dict)
    _rows: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False)
    _times: dict[int, Labels] = field(default_factory=dict, init=False, repr=False)
    _runs: dict[Any, Labels] = field(default_factory=dict, init=False, repr=False)

    @property
    def height(self) -> int:
        return self.numeric.shape[1]

    def row(self, position: int | np.integer) -> list[str]:
        if (row := int(position)) not in self._rows:
            self._rows[row] = [column[row].as_py() for column in self.columns]
        return self._rows[row]

    def cells(self, column: int, rows: Indices) -> Text:
        """A column's cells in some rows, which are in order."""
        run, cells = _run(rows), self.columns[column]
        return cells[run] if isinstance(run, slice) else cells.take(run)

    def times(self, column: int, rows: Indices) -> Labels:
        """As `distinct`, without any time of day, which would make every label different."""
        if column not in self._times:
            text = self.columns[column]
            if pc.any(pc.match_substring(text[:1000], ":")).as_py():
                text = pc.replace_substring_regex(text, CLOCK, "")
            self._times[column] = labels, _ = distinct(text)
            hint = "Check that it is the column of origins or dates, and remove any times of day."
            what = f"different values in column {column + 1}"
            check_limit(self.place, what, len(labels), MAX_LABELS, hint)
        labels, codes = self._times[column]
        run = _run(rows)
        key = (column, run.start, run.stop) if isinstance(run, slice) else None
        if key not in self._runs or key is None:
            codes, used = codes[run], np.zeros(len(labels), dtype=bool)
            used[codes] = True
            self._runs[key] = list(itertools.compress(labels, used)), (np.cumsum(used) - 1)[codes]
        return self._runs[key]

    def with_cells(self, cells: Mapping[tuple[int, int], str]) -> "Sheet":
        """A copy with other text in some cells, given by row and column."""
        columns = list(self.columns)
        for column in {j for _, j in cells}:
            rows = sorted(i for i, j in cells if j == column)
            texts = pa.array([cells[i, column] for i in rows], pa.string())
            chosen = np.isin(np.arange(self.height), rows)
            columns[column] = pc.replace_with_mask(columns[column], chosen, texts)
        return replace(self, columns=columns) if cells else self

    def filled_rows(self) -> Indices:
        """The rows that are not wholly blank."""
        filled = np.zeros(self.height, dtype=bool)
        for column in self.columns:
            filled |= is_filled(column)
        return np.flatnonzero(filled)

    def name_rows(self, positions: Iterable[Any]) -> str:
        """Rows for a message: "row 31" or "rows 31 and 57"."""
        rows = [position + self.first_row for position in positions]
        return f"row{'s' * (len(rows) > 1)} {listing(rows)}"

    def at(self, *positions: Any) -> str:
        return f"{self.place}, {self.name_rows(positions)}"


def column_letters(column: int) -> str:
    """A column's name from its position: 0 is A, and 26 is AA."""
    return (column_letters(column // 26 - 1) if column > 25 else "") + chr(ord("A") + column % 26)


def column_position(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters.upper()))) - 1


def cell_range(rows: Sequence[int] | Indices, columns: Sequence[int] | Indices) -> str:
    """The rectangle that holds some rows and columns, as a spreadsheet names it: "B2:G7"."""
    corners = (f"{column_letters(int(end(columns)))}{end(rows) + 1}" for end in (np.min, np.max))
    return ":".join(dict.fromkeys(corners))


def _run(rows: Indices) -> slice | Indices:
    """Rows in order, as a slice if none is missing, so that they need not be copied."""
    unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    return slice(int(rows[0]), int(rows[-1]) + 1) if unbroken else rows


def is_filled(text: Text) -> Mask:
    return pc.binary_length(text).to_numpy() > 0


def distinct(text: Text) -> Labels:
    """The different texts in order of appearance, and each cell's position among them."""
    encoded = text.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.intp)


def quoted(text: str) -> str:
    """A cell's text for a message: short, and with control characters made visible."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def tidy(text: Text) -> Text:
    """Cells without surrounding space, and with plain spaces, hyphens and digits."""
    text = text.fill_null("")
    content = np.frombuffer(text.buffers()[2] or b"", dtype=np.int8)  # negative beyond ASCII
    if len(text) < _MAX_PRINTED and b"..." in content.tobytes():  # leaders, as Schedule P has
        text = pc.replace_substring_regex(text, r"^[ .]*\.{3}|\.{3}[ .]*$", "")
    if content.min(initial=127) > ord(" "):
        return text
    if content.min() < 0:
        odd = pc.match_substring_regex(text, _ANY_LOOKALIKE)
        plain = [cell.translate(_LOOKALIKES) for cell in text.filter(odd).to_pylist()]
        text = pc.replace_with_mask(text, odd, pa.array(plain, pa.string()))
    return pc.utf8_trim_whitespace(text)


def column_of(values: Sequence[Any]) -> tuple[Text, Mask]:
    """Python values as text, and which of them were numbers."""
    cells = [_cell(value) for value in values]
    text = pa.array([cell.encode(errors="replace") for cell, _ in cells], pa.string())
    return tidy(text), np.array([numeric for _, numeric in cells], dtype=bool)


def _cell(value: Any) -> tuple[str, bool]:
    if isinstance(value, str | bool):
        return str(value), False
    if value is None or value is pd.NaT or value is pd.NA:
        return "", False
    if isinstance(value, numbers.Real | decimal.Decimal):
        return ("", False) if value != value else (str(value).removesuffix(".0"), True)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10], False
    return str(value), False

"""Opening a source, whose kind is told from its contents and not from its name."""

import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from bayesres.errors import DataError, SettingError
from bayesres.files import PathLike
from bayesres.readers.formats.dataframes import frame_sheet, parquet_sheet
from bayesres.readers.formats.delimited import text_sheet
from bayesres.readers.formats.workbooks import workbook_sheets
from bayesres.readers.limits import MAX_FILE_BYTES, check_limit
from bayesres.readers.sheet import Sheet

Source: TypeAlias = PathLike | pd.DataFrame

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_sheets(
    source: Source, sheet: str | None, encoding: str | None, *, hidden: bool = False
) -> list[Sheet]:
    """The sheet so named, or else all of them. Those that a workbook hides must be asked for."""
    if isinstance(source, pd.DataFrame):
        return [frame_sheet(source, "The DataFrame", "DataFrame")]
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f"A {type(source).__name__} cannot be read. Give a path or a pandas DataFrame, or "
            "use Triangle.from_array or Triangle.from_chainladder."
        )
    place = os.fspath(source)
    data = _contents(place)
    if data.startswith(_WORKBOOK_MARKS):
        return workbook_sheets(data, place, sheet, hidden)
    if sheet is not None:
        raise SettingError(f"{place} is not a workbook, so it has no sheets. Leave the sheet out.")
    if data.startswith(b"PAR1"):
        return [parquet_sheet(data, place)]
    return [text_sheet(data, place, encoding)]


def _contents(place: str) -> bytes:
    hint = "Total the rows by month first, or split the file by segment."
    try:
        with Path(place).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_limit(place, "bytes", size, MAX_FILE_BYTES, hint)
            data = file.read(size or MAX_FILE_BYTES + 1)  # a pipe has no size
    except DataError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(
            f"Cannot read {place}: {reason}. Check the name, and close the file if another "
            "program has it open."
        ) from None
    check_limit(place, "bytes or more", len(data), MAX_FILE_BYTES, hint)
    return data

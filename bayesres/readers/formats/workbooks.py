"""Workbooks: xlsx, xls and ods."""

import io
import itertools
import posixpath
import re
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bayesres.errors import BayesresError, DataError
from bayesres.readers.formats.workbook_errors import (
    Cell,
    ods_with_errors_as_text,
    xls_errors,
    xls_is_from_1904,
    xlsx_errors,
)
from bayesres.readers.limits import (
    MAX_UNPACKED_BYTES,
    MAX_WORKBOOK_CELLS,
    check_limit,
    check_size,
)
from bayesres.readers.sheet import Sheet, column_of, column_position
from bayesres.settings import check_choice

_FILLED_CELL = re.compile(rb'\br="([A-Z]{1,3})(\d+)"[^<>/]*>')
_TO_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_FROM_1904 = re.compile(rb'date1904="(?:1|true)"|null-date [^<>]*"1904-')


def workbook_sheets(data: bytes, place: str, chosen: str | None, hidden: bool) -> list[Sheet]:
    """The chosen sheet, or else every visible one and, if asked, the hidden ones."""
    try:
        return _sheets(data, place, chosen, hidden)
    except (BayesresError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the parser's Rust is not an Exception
        raise DataError(
            f"{place} is damaged, has a password, or is not a workbook ({error}). Open it in a "
            "spreadsheet and save it as xlsx or CSV."
        ) from None


def _sheets(data: bytes, place: str, chosen: str | None, hidden: bool) -> list[Sheet]:
    if not data.startswith(b"PK"):
        book, from_1904 = CalamineWorkbook.from_filelike(io.BytesIO(data)), xls_is_from_1904(data)
        return [
            replace(
                _sheet(book, name, place, xls_errors(data, name)), hidden=h, from_1904=from_1904
            )
            for name, h in _names(book, chosen, hidden).items()
        ]
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(entry.file_size for entry in archive.infolist())
    hint = "Save the sheet of claims as CSV."
    check_limit(place, "bytes when unpacked", unpacked, MAX_UNPACKED_BYTES, hint)
    if "xl/workbook.bin" in archive.namelist():
        raise DataError(f"{place} is a binary workbook (xlsb). Save it as xlsx or CSV.")
    if "content.xml" in archive.namelist():
        data = ods_with_errors_as_text(archive)
    parts, book = _xlsx_parts(archive), CalamineWorkbook.from_filelike(io.BytesIO(data))
    index = {"xl/workbook.xml", "content.xml"}.intersection(archive.namelist())
    settings = b"".join(map(archive.read, index))
    stale, from_1904 = bool(_TO_RECALCULATE.search(settings)), bool(_FROM_1904.search(settings))
    sheets = []
    for name, is_hidden in _names(book, chosen, hidden).items():
        xml = archive.read(parts[name]) if name in parts else b""
        try:
            _check_extent(xml, _place(place, name))
        except DataError:
            if is_hidden:
                continue
            raise
        sheet = _sheet(book, name, place, xlsx_errors(xml, stale))
        sheets.append(replace(sheet, hidden=is_hidden, from_1904=from_1904))
    return sheets


def _names(book: CalamineWorkbook, chosen: str | None, hidden: bool) -> dict[str, bool]:
    """The sheets to open, and whether each counts as hidden."""
    listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if chosen is None:
        hides = {sheet.name: sheet.visible != SheetVisibleEnum.Visible for sheet in listed}
        return {name: hides[name] for name in hides if hidden or not hides[name]}
    known = {sheet.name.strip().casefold(): sheet.name for sheet in listed}
    name = known.get(str(chosen).strip().casefold(), chosen)
    check_choice("The sheet", name, known.values())
    return {name: False}


def _place(file: str, name: str) -> str:
    return f"{file}, sheet {name!r}"


def _check_extent(xml: bytes, place: str) -> None:
    """The parser fills the whole rectangle, so one far-off cell could exhaust the memory."""
    if cells := _FILLED_CELL.findall(xml):
        height = max(int(row) for _, row in cells)
        width = 1 + max(column_position(name.decode()) for name in {name for name, _ in cells})
        check_size(place, height, width, MAX_WORKBOOK_CELLS)


def _sheet(book: CalamineWorkbook, name: str, file: str, errors: Iterable[Cell]) -> Sheet:
    place, parsed = _place(file, name), book.get_sheet_by_name(name)
    check_size(place, parsed.total_height + 1, parsed.total_width + 1, MAX_WORKBOOK_CELLS)
    rows = parsed.to_python(skip_empty_area=False)
    for row, column, text in errors:  # which may lie beyond the last cell with a value
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    columns = [column_of(values) for values in itertools.zip_longest(*rows)]
    return Sheet(
        place=place,
        columns=[text for text, _ in columns],
        numeric=np.array([numeric for _, numeric in columns]).reshape(len(columns), len(rows)),
        name=name,
        facts={"format": "workbook", "sheet": name},
    )


def _xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where in an xlsx archive each sheet is kept. Other formats give none."""
    held, index = archive.namelist(), ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    if not all(part in held for part in index):
        return {}
    book, links = (ElementTree.fromstring(archive.read(part)) for part in index)
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {
        sheet.attrib["name"]: posixpath.join("/xl", targets[link]).lstrip("/")
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }
    return {name: part for name, part in parts.items() if part in held}

"""Cells that hold an error such as #REF!, which the workbook parser gives as a blank or a zero."""

import html
import io
import re
import struct
import zipfile
from collections.abc import Iterator

from bayesres.readers.sheet import column_position

Cell = tuple[int, int, str]  # its row and column from 0, and the text to put there

_XLSX_CELL = re.compile(
    rb"<(?:\w+:)?(?P<tag>c|row)\b(?P<attributes>[^<>]*)>\s*"
    rb"(?P<calculated><(?:\w+:)?f\b[^<>]*>(?P<formula>[^<]*)(?:</(?:\w+:)?f>)?\s*)?"
    rb"(?:<(?:\w+:)?v>(?P<value>[^<]*))?"
)
_XLSX_PLACE = re.compile(rb"""\br=["']([A-Z]{0,3})(\d+)""")
_XLSX_TYPE = re.compile(rb"""\bt=["'](\w+)""")
_ODS_CELL = re.compile(
    rb"<table:table-cell\b(?P<attributes>(?:\s+[\w:-]+=\"[^\"<]*\")+)\s*(?P<end>/?>)"
    rb"(?=(?:\s*<text:p>(?P<text>[^<]*))?)"
)
_ODS_VALUE = re.compile(rb'\s+\w+:(?:value-type|(?:\w+-)?value)="[^"]*"')


_XLS_SHEET, _XLS_FORMULA, _XLS_DATES, _XLS_END = 0x85, 0x06, 0x22, 0x0A  # kinds of record


def xlsx_errors(xml: bytes, stale: bool) -> Iterator[Cell]:
    """A sheet's errors, and its formulas that have no result because a script wrote them.

    A script may store a zero instead, and mark the workbook as `stale`: to be recalculated.
    """
    if not any(mark in xml for mark in (b't="e"', b"t='e'", b"f>")):
        return
    row = column = -1
    for cell in _XLSX_CELL.finditer(xml):
        place = _XLSX_PLACE.search(cell["attributes"])  # with none, it follows the one before
        if cell["tag"] == b"row":
            row, column = int(place[2]) - 1 if place else row + 1, -1
            continue
        row = int(place[2]) - 1 if place else row
        column = column_position(place[1].decode()) if place else column + 1
        kind, value = _XLSX_TYPE.findall(cell["attributes"]), cell["value"]
        is_empty = not value and kind != [b"str"]  # a formula may well give ""
        if kind == [b"e"] and value:
            yield row, column, html.unescape(value.decode())
        elif cell["calculated"] and (is_empty or (stale and value in (b"0", b"0.0"))):
            yield row, column, "=" + html.unescape(cell["formula"].decode())


def xls_errors(data: bytes, name: str) -> Iterator[Cell]:
    """The errors in one sheet of an xls workbook, and its formulas that have no result."""
    import xlrd

    with xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,  # it takes some sound files for corrupt ones
    ) as book:
        sheet = book.sheet_by_name(name)
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row, column, xlrd.error_text_from_code.get(cell.value, "#ERROR")
        position = book.sheet_names().index(name)
    stream = _xls_stream(data)
    sheets = [body for kind, body in _records(stream, 0) if kind == _XLS_SHEET and not body[5]]
    [start] = struct.unpack_from("<I", sheets[position])
    formulas = [body for kind, body in _records(stream, start) if kind == _XLS_FORMULA]
    # A script stores "" for every result. In a spreadsheet, only a formula that holds "" gives it.
    if all(body[6] == 3 and body[12:14] == b"\xff\xff" for body in formulas):
        for body in formulas:
            if b"\x17\x00" not in body[22:]:
                row, column = struct.unpack_from("<HH", body)
                yield row, column, "=..."


def xls_is_from_1904(data: bytes) -> bool:
    return any(kind == _XLS_DATES and body[0] for kind, body in _records(_xls_stream(data), 0))


def _xls_stream(data: bytes) -> bytes:
    from xlrd.compdoc import CompDoc

    document = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    return document.get_named_stream("Workbook") or document.get_named_stream("Book")


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The kind and the body of each record, to the end of a sheet or of the workbook's own part."""
    while start + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, start)
        if kind == _XLS_END:
            return
        yield kind, stream[start + 4 : start + 4 + size]
        start += 4 + size


def ods_with_errors_as_text(archive: zipfile.ZipFile) -> bytes:
    """A copy of an ods workbook, in which each error is the text that a spreadsheet shows."""
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as written:
        for name in archive.namelist():
            part = archive.read(name)
            written.writestr(name, _ODS_CELL.sub(_as_text, part) if name == "content.xml" else part)
    return copy.getvalue()


def _as_text(cell: re.Match[bytes]) -> bytes:
    attributes, text = cell["attributes"], cell["text"] or b""
    # The format has no type for an error. Some programs add one, and others store a zero.
    is_marked = b'value-type="error"' in attributes
    is_zero = b"table:formula=" in attributes and b'office:value="0"' in attributes
    if b"table:formula=" in attributes and b"value-type=" not in attributes and not text:
        is_marked, text = b"&quot;&quot;" not in attributes, b"=..."  # it was never calculated
    if not (is_marked or (is_zero and re.match(rb"#\w|Err:", text))):
        return cell[0]
    value = b' office:value-type="string" office:string-value="%b"' % (text or b"#ERROR")
    return b"<table:table-cell" + _ODS_VALUE.sub(b"", attributes) + value + cell["end"]

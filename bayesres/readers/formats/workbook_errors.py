"""Cells that hold an error such as #REF!, which the workbook parser gives as a blank or a zero."""

import html
import io
import re
import zipfile
from collections.abc import Iterator

Cell = tuple[int, int, str]  # its row and column from 0, and the text to put there

_XLSX_CELL = re.compile(
    rb'<(?:\w+:)?c (?P<attributes>[^<>/]*\br="(?P<column>[A-Z]{1,3})(?P<row>\d+)"[^<>/]*)>\s*'
    rb"(?P<calculated><(?:\w+:)?f\b[^<>]*>(?P<formula>[^<]*)(?:</(?:\w+:)?f>)?\s*)?"
    rb"(?:<(?:\w+:)?v>(?P<value>[^<]*))?"
)
_ODS_CELL = re.compile(
    rb"<table:table-cell\b(?P<attributes>(?:\s+[\w:-]+=\"[^\"<]*\")+)\s*>"
    rb"(?=(?:\s*<text:p>(?P<text>[^<]*))?)"
)
_ODS_VALUE = re.compile(rb'\s+\w+:(?:value-type|(?:\w+-)?value)="[^"]*"')


def xlsx_errors(xml: bytes) -> Iterator[Cell]:
    """A sheet's errors, and its formulas that have no result because a script wrote them."""
    if b't="e"' not in xml and b"f>" not in xml:
        return
    for cell in _XLSX_CELL.finditer(xml):
        is_text = b't="str"' in cell["attributes"]  # a formula may well give ""
        if b't="e"' in cell["attributes"] and cell["value"]:
            text = cell["value"]
        elif cell["calculated"] and not cell["value"] and not is_text:
            text = b"=" + cell["formula"]
        else:
            continue
        yield int(cell["row"]) - 1, column_number(cell["column"]) - 1, html.unescape(text.decode())


def xls_errors(data: bytes, name: str) -> Iterator[Cell]:
    """The errors in one sheet of an xls workbook."""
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


def ods_with_errors_as_text(archive: zipfile.ZipFile) -> bytes:
    """A copy of an ods workbook, in which each error is the text that a spreadsheet shows."""
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as written:
        for name in archive.namelist():
            part = archive.read(name)
            written.writestr(name, _ODS_CELL.sub(_as_text, part) if name == "content.xml" else part)
    return copy.getvalue()


def column_number(letters: bytes) -> int:
    """A column's number from its letters: A is 1, and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**k for k, letter in enumerate(reversed(letters)))


def _as_text(cell: re.Match[bytes]) -> bytes:
    attributes, text = cell["attributes"], cell["text"] or b""
    # The format has no type for an error. Some programs add one, and others store a zero.
    is_marked = b'value-type="error"' in attributes
    is_zero = b"table:formula=" in attributes and b'office:value="0"' in attributes
    if not (is_marked or (is_zero and re.match(rb"#\w|Err:", text))):
        return cell[0]
    value = b' office:value-type="string" office:string-value="%b"' % (text or b"#ERROR")
    return b"<table:table-cell" + _ODS_VALUE.sub(b"", attributes) + value + b">"

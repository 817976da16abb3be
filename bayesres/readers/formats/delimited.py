"""Text files: their encoding, their separator and their cells."""

import codecs
import csv
import io
import itertools
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bayesres.errors import DataError
from bayesres.readers.limits import MAX_CELLS, check_size
from bayesres.readers.options import option
from bayesres.readers.sheet import Sheet, Text, tidy

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 20_000  # bytes
_BATCH = 50_000  # rows
_ONE_VALUE = re.compile(r"[^,;|\t]*\d(?:,\d[^,;|\t]*)*[^,;|\t]*")

Block = list[Text]


def text_sheet(data: bytes, place: str, encoding: str | None) -> Sheet:
    """The cells of a CSV or similar file."""
    encoding = encoding or _encoding(data)
    data = _as_utf8(data, place, encoding)
    if declared := re.match(rb'"?sep=([,;|\t])"?(?=[\r\n])', data):
        separator, data = declared[1].decode(), data[declared.end() :]
    else:
        separator = _separator(data[:_SAMPLE].decode(errors="ignore"))
    blocks = _split_quickly(data, separator, place) or _split(data.decode(), separator, place)
    height, width = sum(len(block[0]) for block in blocks), max(map(len, blocks))
    check_size(place, height, width)
    blocks = [
        [*map(tidy, block), *[pa.repeat("", len(block[0]))] * (width - len(block))]
        for block in blocks
    ]
    return Sheet(
        place=place,
        columns=[pa.concat_arrays(parts) for parts in zip(*blocks, strict=True)],
        numeric=np.zeros((width, height), dtype=bool),
        separator=separator,
        facts={"format": f"{encoding} text, separated by {_SEPARATORS[separator]}"},
    )


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:1000:2], data[1:1000:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    if data.isascii():
        return "utf-8"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        sample = data[max(error.start - _SAMPLE, 0) : error.start + _SAMPLE]
        text = sample.decode("utf-8", errors="replace")
        # UTF-8 with a stray byte is left to fail, which names the row.
        if 4 * text.count("\ufffd") > sum(not character.isascii() for character in text):
            return _code_page(sample)
    return "utf-8"


def _code_page(sample: bytes) -> str:
    """A guess that can affect only names: digits and separators are the same in all of them."""
    # Detectors do badly on the lone accents and currency signs of Western text.
    if re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        words = re.findall(rb"[^,;\t\r\n]+", sample)
        foreign = b" ".join(word for word in words if not word.isascii())
        usual = ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]
        if best := from_bytes(foreign, cp_isolation=[*usual, "cp950"]).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample) else "cp1252"


def _as_utf8(data: bytes, place: str, encoding: str) -> bytes:
    if encoding == "utf-8" and data.isascii() and b"\0" not in data and len(data) > _SAMPLE:
        return data.rstrip(b"\x1a")
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\0\x1a")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"{place}, row {line}: the text is not valid {encoding}. Name the encoding with "
            f"{option('encoding')}, or save the file as CSV UTF-8."
        ) from None
    if "\0" in text and not re.search(r"[\x01-\x08]", text[:_SAMPLE]):
        text = re.sub(r'(?<!\0)\0{1,255}(?=[,;|\t"\r\n])', "", text)  # the padding of fixed widths
    if "\0" in text:
        raise DataError(
            f"{place} is not text, a workbook or Parquet. Unpack it if it is compressed, or "
            "save it as CSV or xlsx."
        )
    if not text or text.isspace():
        raise DataError(f"{place} is empty. Export the claims again.")
    return text.encode(errors="replace")


def _separator(sample: str) -> str:
    """The separator that leaves the most cells holding a single number or date."""
    lines = sample.splitlines()[:300]

    def values(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator), []) for line in lines)
        cells = (cell for row in rows if len(row) > 1 for cell in row if len(cell) < 40)
        return sum(bool(_ONE_VALUE.fullmatch(cell)) for cell in cells)

    return max(_SEPARATORS, key=lambda separator: values(separator) if separator in sample else -1)


def _split(text: str, separator: str, place: str) -> list[Block]:
    """Rows of any length, in batches. A quote left open is refused, since it would hide rows."""
    try:
        return _batches(text, separator, place, strict=True)
    except csv.Error:
        lines = io.StringIO(text, newline=None)
    for number, line in enumerate(lines, start=1):
        if line.count('"') % 2:
            raise DataError(f"{place}, row {number}: a quotation mark is not closed. Remove it.")
    try:
        return _batches(text, separator, place, strict=False)
    except csv.Error as error:
        raise DataError(f"{place} is not a table ({error}). Save it as CSV or xlsx.") from None


def _batches(text: str, separator: str, place: str, *, strict: bool) -> list[Block]:
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    blocks: list[Block] = []
    while rows := list(itertools.islice(reader, _BATCH)):
        check_size(place, len(blocks) * _BATCH + len(rows), max(map(len, rows)))
        columns = list(itertools.zip_longest(*rows)) or [("",) * len(rows)]
        blocks.append([pa.array(column, pa.string()) for column in columns])
    return blocks


def _split_quickly(data: bytes, separator: str, place: str) -> list[Block] | None:
    """A large file whose middle is regular, with any titles and totals at its ends."""
    start, stop = data.find(b"\n", _SAMPLE) + 1, data.rfind(b"\n", 0, -_SAMPLE) + 1
    has_quotes = b'"' in data
    if not 0 < start < stop or (has_quotes and f'{separator} "'.encode() in data):
        return None
    try:
        head = _batches(data[:start].decode(), separator, place, strict=True)
        tail = _batches(data[stop:].decode(), separator, place, strict=True)
        if len(data) > MAX_CELLS:
            check_size(place, data.count(b"\n"), len(tail[0]))
        types = {str(j): pa.string() for j in range(len(tail[0]))}
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:stop]),
            pyarrow.csv.ReadOptions(column_names=list(types), use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False),
        )
    except (csv.Error, pa.ArrowInvalid):
        return None
    if has_quotes and any(pc.any(pc.match_substring(cells, "\n")).as_py() for cells in table):
        return None
    return [*head, *(batch.columns for batch in table.to_batches()), *tail]

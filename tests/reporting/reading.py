"""Reading a written report back, as a person would: its sections, sentences and tables."""

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl

# A flag, an argument, a call, or a name from Python.
CODE = re.compile(r"--[a-z]+|\w+=|\bbr\.\w+|\w+\(\)|[a-z]+_[a-z]+|\bBayes[A-Z]\w+|`")


class Page(HTMLParser):
    """`sections` maps a title to its text, and `tables` a caption to its rows by name."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text(encoding="utf-8")
        self.sections, self.tables, self.charts, self.tags, self.script = {}, {}, {}, set(), ""
        self._text, self._title, self._caption, self._row = "", "", "", []
        self.feed(self.source)

    @property
    def summary(self):
        return self.sections["Summary"]

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag == "section":
            self._title, self._section = "Summary", ""
        if tag in ("h2", "figcaption", "th", "td", "pre"):
            self._text = ""
        if tag == "tr":
            self._row = []
        if tag == "img":
            self.charts[self._caption] = base64.b64decode(dict(attrs)["src"].partition(",")[2])

    def handle_data(self, data):
        self._text += data.replace("\xa0", " ")
        if self._title:
            self._section += f" {data}"

    def handle_endtag(self, tag):
        if tag == "h2" and self._title:
            self._title = re.sub(r"^\d+", "", self._text)
        elif tag == "section":
            self.sections[self._title], self._title = " ".join(self._section.split()), ""
        elif tag == "figcaption":
            self._caption = self._text
        elif tag == "pre":
            self.script = self._text
        elif tag in ("th", "td"):
            self._row.append(self._text)
        elif tag == "tr":
            self.tables.setdefault(self._caption, {})[self._row[0]] = self._row[1:]

    def table(self, start):
        """The first table whose caption starts so, as {row: {column: text}}."""
        rows = next(rows for caption, rows in self.tables.items() if caption.startswith(start))
        (_, headings), *body = rows.items()
        return {name: dict(zip(headings, cells, strict=True)) for name, cells in body}

    def chart_text(self, caption):
        return [each.strip() for each in ElementTree.fromstring(self.charts[caption]).itertext()]


def number(text):
    return float(text.replace(",", "").replace("−", "-").removesuffix("%"))


def sheet_table(path, sheet, start):
    """The cells of the workbook's first table whose caption starts so, as {row: {column: cell}}."""
    rows = iter(openpyxl.load_workbook(path, data_only=True)[sheet].iter_rows(min_row=3))
    next(row for row in rows if str(row[0].value).startswith(start))
    headings, table = [cell.value for cell in next(rows)], {}
    for row in rows:
        if row[0].value is None:
            break
        table[row[0].value] = dict(zip(headings, row, strict=True))
    return table

"""The workbook's formulas, as LibreOffice calculates them."""

import shutil
import subprocess
from collections import Counter

import openpyxl
import pytest

import bayesres as br
from tests.reporting.reading import sheet_table


@pytest.fixture(scope="module")
def workbooks(judged_book, judged_line, tmp_path_factory, missing):
    """By name: the workbook as written, and after a recalculation that had no stored values."""
    if not (soffice := shutil.which("soffice") or shutil.which("libreoffice")):
        missing("there is no LibreOffice on the PATH")
    folder = tmp_path_factory.mktemp("workbooks")
    (folder / "bare").mkdir()
    for name, result in {"book": judged_book, "line": judged_line, "edited": judged_line}.items():
        br.write_report(result, folder / f"{name}.xlsx", diagonals=0)
        bare = openpyxl.load_workbook(folder / f"{name}.xlsx")  # which saves no formula's value
        if name == "edited":
            latest = sheet_table(folder / "edited.xlsx", "Data", "Cumulative incurred")["1996"]["2"]
            bare["Data"][latest.coordinate] = latest.value + 1000
        bare.save(folder / "bare" / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done"]
    subprocess.run([*command, *(folder / "bare").iterdir()], check=True, timeout=300)
    return {path.stem: (path, folder / "done" / path.name) for path in folder.glob("*.xlsx")}


def formulas(path):
    for sheet in openpyxl.load_workbook(path):
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            yield sheet.title, cell.coordinate, getattr(cell.value, "text", cell.value)


@pytest.mark.parametrize("name", ["book", "line"])
def test_every_formula_gives_the_value_that_is_stored_with_it(workbooks, name):
    stored, calculated = (openpyxl.load_workbook(x, data_only=True) for x in workbooks[name])
    found = list(formulas(workbooks[name][0]))
    for sheet, cell, text in found:
        expected = pytest.approx(stored[sheet][cell].value, rel=1e-9, abs=1e-6)
        assert calculated[sheet][cell].value == expected, (sheet, cell, text)
    kinds = Counter(text.partition("(")[0] for *_, text in found)
    assert min(kinds[f"={x}"] for x in ("SUM", "SUMPRODUCT", "PRODUCT", "AVERAGEIF")) >= 10


def test_a_change_in_the_triangle_reaches_the_exhibit_through_the_selection(workbooks):
    line = br.sample("commercial-auto")
    measures = {name: amounts.copy() for name, amounts in line.measures.items()}
    measures["incurred"][8, 1] += 1000
    edited = br.Triangle.from_array(measures, cumulative=True)
    method = br.ChainLadder(pattern=br.Pattern(average="simple", drop_high=1))
    then, now = (method.fit(x, measure="incurred").estimate["ultimate"] for x in (line, edited))
    before, after = (sheet_table(x, "Summary", "Claims by origin") for x in workbooks["edited"])
    # The selection for 1996 is half the incurred chain ladder, and 1997's is a stated amount.
    change = pytest.approx(float(now[8]) / 2 - float(then[8]) / 2)
    assert after["Total"]["Ultimate"].value - before["Total"]["Ultimate"].value == change
    assert after["Total"]["Case reserves"].value - before["Total"]["Case reserves"].value == 1000


def test_every_sheet_has_frozen_panes(workbooks):
    assert all(sheet.freeze_panes for sheet in openpyxl.load_workbook(workbooks["book"][0]))

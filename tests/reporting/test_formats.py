"""The workbook, CSV, JSON and netCDF, and what all the formats share."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayesres as br
from bayesres.reporting import outline
from bayesres.reporting.report import write_reports
from bayesres.reporting.writers import csv_json as exports
from tests.reporting.reading import Page, sheet_table


@pytest.fixture(scope="module")
def workbook(taylor_ashe, tmp_path_factory):
    path = tmp_path_factory.mktemp("workbook") / "report.xlsx"
    earlier = br.Mack().fit(taylor_ashe.triangle.as_of(-1), seed=2)
    br.write_report(taylor_ashe, path, currency="£", earlier=earlier)
    return path


def test_the_workbook_holds_whole_numbers_with_formats(workbook):
    mack = sheet_table(workbook, "Methods", "Total reserve by method (£)")["mack"]
    assert mack["Reserve"].value == pytest.approx(18_680_856, abs=1)
    assert mack["Standard error"].value == pytest.approx(2_447_095, abs=1)
    assert (mack["Reserve"].number_format, mack["CV"].number_format) == ("#,##0", "0.0%")


def test_the_workbook_has_every_table_of_the_page_and_no_draws(workbook, annual_report):
    sheets = openpyxl.load_workbook(workbook)
    texts = {str(cell.value).removesuffix(" (£)") for sheet in sheets for cell in sheet["A"]}
    captions = {caption.partition(" £")[0] for caption in Page(annual_report).tables}
    assert len(captions) > 15
    assert {each for each in captions if "continued" not in each} <= texts
    assert not [name for name in sheets.sheetnames if name.startswith("Draws")]


def test_a_paragraph_is_one_cell_that_is_tall_enough_to_read(workbook):
    sheet = openpyxl.load_workbook(workbook)["Summary"]
    (cell,) = (each for each in sheet["A"] if str(each.value).startswith("The best estimate of"))
    assert "The 99.5th percentile is" in cell.value
    assert cell.alignment.wrap_text
    assert cell.coordinate in sheet.merged_cells
    assert sheet.row_dimensions[cell.row].height >= 15 * len(cell.value) / 130


def test_the_workbook_holds_the_draws_on_request(tmp_path):
    result = br.Mack().fit(br.sample("raa"), draws=50, seed=1)
    br.write_report(result, tmp_path / "draws.xlsx", include_draws=True, diagonals=0)
    rows = sheet_table(tmp_path / "draws.xlsx", "Draws", "Simulated reserves from mack")
    totals = [row["Total"].value for row in rows.values()]
    assert totals == pytest.approx(result.simulated.sum(axis=(1, 2)), rel=1e-12)


def test_the_csv_is_the_summary_in_full_precision(taylor_ashe, tmp_path):
    br.write_report(taylor_ashe["mack"], tmp_path / "one.csv")
    br.write_report(taylor_ashe, tmp_path / "all.CSV")
    read = pd.read_csv(tmp_path / "all.CSV", dtype=str)
    assert list(read) == ["method", "origin", *taylor_ashe.summary()]
    np.testing.assert_array_equal(
        read.iloc[:, 2:].map(float).to_numpy(), taylor_ashe.summary().to_numpy()
    )
    assert list(pd.read_csv(tmp_path / "one.csv")) == list(read)


def test_the_json_is_strict_and_holds_the_settings_and_margins(taylor_ashe, tmp_path):
    br.write_report(taylor_ashe, tmp_path / "r.json", discount=0.03, include_draws=True)
    read = json.loads((tmp_path / "r.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert read["best_estimate"] == pytest.approx(17_381_602, abs=1)
    assert read["margins"]["Value at risk at 75%"]["confidence"] == pytest.approx(0.75)
    assert read["methods"]["chain-ladder"]["summary"][-1]["se"] is None
    assert np.shape(read["methods"]["mack"]["draws"]) == (4000, 10)
    assert (read["headline"], read["methods"]["mack"]["seed"]) == ("mack", 1)


def test_the_netcdf_file_opens_with_load(taylor_ashe, tmp_path):
    br.write_report(taylor_ashe, tmp_path / "r.nc")
    pd.testing.assert_frame_equal(br.load(tmp_path / "r.nc").summary(), taylor_ashe.summary())


def test_several_files_share_one_building_of_the_report(
    words_of, taylor_ashe, tmp_path, monkeypatch
):
    built, build = [], outline.triangle_report
    monkeypatch.setattr(outline, "triangle_report", lambda *x: built.append(1) or build(*x))
    write_reports(taylor_ashe, [tmp_path / "r.html", tmp_path / "r.xlsx"], diagonals=0)
    assert len(built) == 1
    assert {path.name for path in tmp_path.iterdir()} == {"r.html", "r.xlsx"}


def test_an_interrupted_write_leaves_the_earlier_file_whole(taylor_ashe, tmp_path, monkeypatch):
    def interrupted(table, path):
        path.write_text("half")
        raise KeyboardInterrupt

    (tmp_path / "r.csv").write_text("earlier")
    monkeypatch.setattr(exports, "write_csv", interrupted)
    with pytest.raises(KeyboardInterrupt):
        br.write_report(taylor_ashe, tmp_path / "r.csv")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"r.csv": "earlier"}


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("r.pdf", {}, "End it with one of .html"),
        ("missing/r.html", {}, "there is no folder"),
        ("r.html", {"headline": "mac"}, "Did you mean 'mack'"),
        ("r.html", {"discount": 3}, "Write 3% as 0.03"),
        ("r.html", {"margins": 0.75}, "Give a list"),
        ("r.html", {"margins": [0.75]}, "does not say what margin"),
        ("r.html", {"margins": []}, "margins is empty"),
        ("r.html", {"diagonals": -1}, "diagonals is -1"),
        ("r.html", {"earlier": "last.nc"}, "br.load"),
        ("r.html", {"currency": 1000}, "must be text"),
    ],
)
def test_a_bad_option_is_refused_and_nothing_is_written(
    taylor_ashe, tmp_path, name, options, message
):
    with pytest.raises(br.SettingError, match=message):
        br.write_report(taylor_ashe, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_triangle_is_not_a_result(tmp_path):
    with pytest.raises(br.SettingError, match="not a Triangle"):
        br.write_report(br.sample("raa"), tmp_path / "r.html")


def test_a_csv_does_not_wait_for_the_plotting_libraries(tmp_path):
    script = (
        "import sys, bayesres as br; "
        "br.write_report(br.Mack().fit(br.sample('raa')), 'r.csv'); "
        "print([name for name in ('matplotlib', 'xlsxwriter', 'pymc') if name in sys.modules])"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (run.stdout.strip(), run.stderr) == (b"[]", b"")


LABELS = ["<b>bold</b>", "=1+1", r"$\frac{$ & {{7*7}}", "_自動車\x1b[31m", "<r>rich</r>"]


@pytest.fixture(scope="module")
def oddly_named():
    paid = br.sample("raa").claims().cumulative[5:, :5]
    triangle = br.Triangle.from_array(paid, cumulative=True, origins=LABELS, name=LABELS[0])
    results = br.compare(triangle, dict.fromkeys(LABELS, br.Mack()), draws=100, seed=1)
    return br.Comparison({name: replace(each, notes=LABELS) for name, each in results.items()})


@pytest.mark.filterwarnings("error")
def test_labels_stay_text_in_the_page_and_its_charts(oddly_named, tmp_path):
    br.write_report(oddly_named, tmp_path / "r.html", diagonals=1, currency="<i>$")
    page = Page(tmp_path / "r.html")
    shown = [label.replace("\x1b", " ") for label in LABELS]
    assert not page.tags & {"b", "i", "r", "script"}
    assert "cannot be shown" not in page.source
    assert list(page.table("Total reserve by method")) == shown
    assert set(shown) <= set(page.chart_text("Prediction intervals of the total reserve"))
    assert set(shown[:4]) <= set(page.chart_text("Distributions of the total reserve"))


def test_labels_stay_text_in_the_workbook(oddly_named, tmp_path):
    br.write_report(oddly_named, tmp_path / "r.xlsx", diagonals=0, title="=1+1")
    names = list(sheet_table(tmp_path / "r.xlsx", "Methods", "Total reserve by method"))[:5]
    assert [name.strip() for name in names] == [label.replace("\x1b", " ") for label in LABELS]
    sheets = openpyxl.load_workbook(tmp_path / "r.xlsx")
    cells = [cell for sheet in sheets for row in sheet for cell in row if cell.value == "=1+1"]
    assert {cell.data_type for cell in cells} == {"s"}


def test_a_label_that_looks_like_a_formula_is_quoted_in_the_csv(oddly_named, tmp_path):
    br.write_report(oddly_named, tmp_path / "r.csv")
    read = pd.read_csv(tmp_path / "r.csv")
    for column in ("method", "origin"):
        assert {"'=1+1", "<b>bold</b>"} <= set(read[column])

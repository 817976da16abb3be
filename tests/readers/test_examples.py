"""The example files, whose right outcomes are in inputs/EXPECTED.csv."""

import csv
import json
from pathlib import Path

import pytest

import bayesres as br

INPUTS = Path(__file__).parent / "inputs"
with (INPUTS / "EXPECTED.csv").open(encoding="utf-8", newline="") as file:
    EXPECTED = list(csv.DictReader(file))
OPTIONS = {
    "": {},
    "--incremental": {"cumulative": False},
    "--incremental --grain year": {"cumulative": False, "grain": "year"},
}
REFUSALS = {
    "duplicate-cell.csv": r"rows 31 and 57: origin 1984 .* development 3 \(15,766 and 15,000\)",
    "text-in-cell.csv": "row 37: '#REF!'",
}


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_each_example_has_its_expected_outcome(row):
    path, options = INPUTS / row["file"], OPTIONS[row["options"]]
    if row["chain_ladder_reserve"].startswith("refuse"):
        with pytest.raises(br.DataError, match=REFUSALS[row["file"]]):
            br.read_triangle(path, **options)
        return
    triangle = br.read_triangle(path, **options)
    reserve = br.ChainLadder().fit(triangle).summary().loc["Total", "reserve"]
    assert reserve == pytest.approx(float(row["chain_ladder_reserve"]), abs=0.005)
    assert json.loads(triangle.source.get("options", "{}")) == options


def test_the_source_says_how_a_file_was_read():
    triangle = br.read_triangle(INPUTS / "title-and-totals.csv")
    assert triangle.name == "title-and-totals"
    assert triangle.source["layout"] == "wide"
    assert triangle.source["amounts"] == "cumulative, as the file says"
    assert triangle.source["skipped"] == "rows 1, 2, 15 and 17"
    assert triangle.exposure.sum() == 233_943  # the file's own total


def test_what_was_assumed_in_reading_reaches_the_result():
    result = br.ChainLadder().fit(br.read_triangle(INPUTS / "future-as-zeros.csv"))
    assert "The zeros after 1990-12-31 were taken to be the future." in result.notes


def test_increments_are_not_guessed_at():
    with pytest.raises(br.DataError, match=r"may be incremental.*--incremental"):
        br.read_triangle(INPUTS / "incremental-accounting.csv")


def test_payment_dates_leave_no_doubt_that_amounts_are_movements(clean):
    assert br.read_triangle(INPUTS / "transactions.csv") == clean

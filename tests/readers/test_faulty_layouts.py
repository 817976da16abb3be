"""A file for each known way to misread a layout. The right outcomes are in layouts/EXPECTED.csv."""

import csv
import shlex
from pathlib import Path

import pytest

import bayesres as br
from bayesres.readers.account import Account

LAYOUTS = Path(__file__).parent / "layouts"
with (LAYOUTS / "EXPECTED.csv").open(encoding="utf-8", newline="") as file:
    EXPECTED = list(csv.DictReader(file))
CAUSES = {
    "running-totals-summed.csv": "as running totals do",
    "reserve-rows-summed.csv": "'Reserve set' under 'Description' seem to be case reserves",
    "loss-ratios-as-amounts.csv": "the numbers are ratios",
    "other-basis-passed-over.xlsx": "2 tables.*Gross incremental paid.*Net cumulative paid",
    "factory-sheet.xlsx": "2 tables.*Shops.*Factories",
    "uncalculated-formula.xlsx": "row 3: the formula .* has no result",
}


def keywords(flags):
    words, options = shlex.split(flags), {}
    while words:
        name = words.pop(0).removeprefix("--")
        is_basis = name in ("cumulative", "incremental")
        options |= {"cumulative": name == "cumulative"} if is_basis else {name: words.pop(0)}
    return options


def reserve(path, **options):
    if "by" in options:
        triangles = br.read_portfolio(path, **options).values()
    else:
        triangles = [br.read_triangle(path, **options)]
    return sum(br.ChainLadder().fit(each).summary().loc["Total", "reserve"] for each in triangles)


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_each_layout_has_its_expected_outcome(row):
    path, options = LAYOUTS / row["file"], keywords(row["options"])
    if row["file"] in CAUSES:
        with pytest.raises(br.DataError, match=CAUSES[row["file"]]) as error:
            reserve(path, **options)
        if row["chain_ladder_reserve"] == "refuse":
            return
        assert row["may_refuse"]
        [doubt] = Account.of(error.value).doubts
        options |= doubt.choices[0].options
    assert reserve(path, **options) == pytest.approx(float(row["chain_ladder_reserve"]), abs=0.005)

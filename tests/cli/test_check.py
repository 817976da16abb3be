import inspect
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import bayesres as br
from bayesres.cli import reading_options
from bayesres.cli.app import app
from bayesres.cli.check import check

INPUTS = Path(__file__).parents[1] / "readers" / "inputs"


def run(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)], env={"COLUMNS": "200"})


def test_it_shows_how_the_file_was_read_and_what_is_odd():
    result = run(INPUTS / "title-and-totals.csv")
    assert (result.exit_code, result.stderr) == (0, "")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    for line in [
        "Layout wide",
        "Amounts cumulative, as the file says",
        "Skipped rows 1, 2, 15 and 17",
        "1989 3,133 5,395 24,423",
        "- Cumulative paid amounts fall in one cell: by 103, at origin 1982, development 7.",
    ]:
        assert line in lines
    assert "10 origin years (1981 to 1990)" in lines[0]


def test_it_accounts_for_the_numbers_and_ties_the_latest_diagonal():
    result = run(INPUTS.parent / "layouts" / "pivot-blanks.csv", "--incremental")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert "B3:H9 used paid amounts" in lines
    assert "I3:I9 derived 'Grand Total': the latest diagonal" in lines
    assert "It ties to I3:I9 and B10:I10." in result.stdout


def test_a_refusal_exits_with_2_and_names_the_row():
    result = run(INPUTS / "text-in-cell.csv")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "row 37: '#REF!'" in result.stderr


def test_a_sample_with_nothing_odd_says_so():
    assert "Nothing odd was found" in run("merz-wuthrich-2008").stdout


def test_every_segment_is_shown_and_an_unreadable_one_exits_with_1(tmp_path):
    path = tmp_path / "book.csv"
    path.write_text("line,origin,lag,paid\n\x1b[2Jmotor,2020,0,5\nhome,2020,0,oops\n")
    result = run(path, "--by", "line")
    assert result.exit_code == 1
    assert "1 of 2 segments were read" in result.stdout
    assert "motor: 1 origin year" in result.stdout
    assert "\x1b" not in result.stdout
    assert "home could not be read" in result.stderr
    assert "row 3: 'oops'" in result.stderr


def test_the_flags_reach_the_reader(tmp_path):
    path = tmp_path / "claims.csv"
    path.write_text("a;b;net x;gross x\n01/02/2024;03/04/2024;1,234;9\n")
    flags = "--origin a --development b --amounts 'incurred=net x' --incremental --decimal ,"
    result = run(path, *shlex.split(flags), "--month-first", "--grain", "month")
    assert result.stdout.startswith("1 origin month (2024-01 to 2024-01) by 3 development months")
    assert "Cumulative incurred" in result.stdout
    assert "1.234" in result.stdout


def test_there_is_a_flag_for_every_option_of_the_reader():
    options = set(inspect.signature(br.read_triangle).parameters) - {"source"}
    flags = dict.fromkeys(inspect.signature(check).parameters, ("x=y",))
    assert set(reading_options.keywords(flags)) == options


def test_a_measure_cannot_be_named_twice():
    with pytest.raises(br.SettingError, match="twice"):
        reading_options.keywords({"amounts": ["paid=a", "paid=b"]})

import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import bayesres as br
from bayesres.cli.app import app


def run(*arguments):
    return CliRunner().invoke(app, ["study", *map(str, arguments)])


def test_a_study_prints_its_table_and_writes_what_python_returns(tmp_path):
    outs = [tmp_path / f"study.{kind}" for kind in ("csv", "nc", "png")]
    flags = [word for out in outs for word in ("--out", out)]
    scenarios = ["exhibit-1", "exhibit-7"]
    flags += [word for name in scenarios for word in ("--scenario", name)]
    done = run("stanard", "--runs", 40, "--seed", 1, "--workers", 1, *flags)
    assert done.exit_code == 0, done.output
    assert "exhibit-7: 40 runs" in done.stdout
    assert "±" in done.stdout
    expected = br.studies.stanard(scenarios=scenarios, runs=40, seed=1, workers=1)
    # netCDF cannot mix numbers with "Total", so it holds the origins as text.
    as_saved = expected.assign_coords(origin=["1", "2", "3", "4", "5", "Total"])
    xr.testing.assert_equal(xr.load_dataset(outs[1], engine="h5netcdf"), as_saved)
    table = pd.read_csv(outs[0], index_col=["scenario", "method", "origin"])
    place = {"scenario": "exhibit-7", "method": "additive", "origin": "Total"}
    assert table.loc[tuple(place.values()), "rmse"] == pytest.approx(expected["rmse"].sel(place))
    assert outs[2].read_bytes().startswith(b"\x89PNG")


def test_a_method_with_draws_gets_a_cover_and_undefined_runs_are_shown():
    flags = ["--scenario", "exhibit-1", "--runs", 5, "--draws", 50, "--workers", 1]
    done = run("stanard", "--method", "mack", "--method", "inflation-adjusted", *flags)
    assert done.exit_code == 0, done.output
    assert "in 90%" in done.stdout
    assert "inflation-adjusted has no total for 5 of 5" in done.stderr


def test_tsoukatos_tests_the_users_own_file(tmp_path):
    br.sample("provincial-motor").to_frame().to_csv(tmp_path / "motor.csv")
    flags = ["--cumulative", "--past-inflation", 0.12, "--out", tmp_path / "tests.svg"]
    done = run("tsoukatos", tmp_path / "motor.csv", *flags)
    assert done.exit_code == 0, done.output
    assert "inflation-adjusted" in done.stdout
    assert "62,269" in done.stdout  # the chain ladder's error of fit, calculated independently
    assert "<svg" in (tmp_path / "tests.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["standard"], "Did you mean 'stanard'"),
        (["tsoukatos"], "needs a triangle"),
        (["tsoukatos", "four-lines"], "several segments"),
        (["tsoukatos", "raa", "--runs", 9], "--runs would have no effect"),
        (["stanard", "raa"], "simulates its own"),
        (["stanard", "--past-inflation", 0.1], "--past-inflation would have no effect"),
        (["stanard", "--loss-ratio", 0.7], "take no --loss-ratio"),
        (["amponsah", "--out", "study.docx"], ".png"),
        (["amponsah", "--runs", 1], "runs is 1"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cure(arguments, message):
    done = run(*arguments)
    assert done.exit_code == 2
    assert message in done.stderr

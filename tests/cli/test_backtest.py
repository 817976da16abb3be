import pandas as pd
import pytest
from typer.testing import CliRunner

from bayesres.cli.app import app


def backtest(flags, *more):
    arguments = ["backtest", *flags.split(), *map(str, more)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_a_hold_out_diagonal_is_set_beside_its_forecast(tmp_path):
    # At the end of 2002 the only factor was 1.5, so 2002's 200 was to grow by 100. It grew by 70.
    file = tmp_path / "claims.csv"
    file.write_text("origin,1,2,3\n2001,100,150,160\n2002,200,270,\n2003,300,,\n")
    done = backtest("--cumulative --method chain-ladder --valuation -1 --valuation 2002", file)
    lines = [line.split() for line in done.stdout.splitlines()]
    assert done.exit_code == 0
    assert ["chain-ladder", "-1", "70.0", "100.0"] in lines
    assert ["chain-ladder", "2002", "70.0", "100.0"] in lines
    assert "have since been observed" in done.stderr


def test_mack_scores_on_meyers_squares_as_he_found(cas_folder, tmp_path):
    flags = "--by line --by company --cumulative --method mack --draws 1000 --seed 1 --workers 1"
    done = backtest(flags, cas_folder / "meyers-200.csv", "--out", tmp_path / "scores.csv")
    fits, failed, _, cover, _, ks = next(
        line.split()[1:] for line in done.stdout.splitlines() if line.startswith("mack")
    )
    assert (fits, failed) == ("200", "0")
    assert (float(cover), float(ks)) == pytest.approx((65.5, 23.1), abs=2)
    scores = pd.read_csv(tmp_path / "scores.csv").query("horizon == 'all'").set_index("segment")
    # Meyers has an outcome of 40,000 and an ultimate of 39,177, over a latest 32,601.
    assert list(scores[["actual", "expected"]].round().loc["comauto / 353"]) == [7399, 6576]


def test_failed_fits_are_shown_and_change_the_exit_status():
    done = backtest("taylor-ashe --method chain-ladder --method cape-cod")
    assert done.exit_code == 1
    assert "cape-cod failed in 3 of 3 fits" in done.stderr


def test_a_valuation_file_gives_its_methods_unless_segments_differ(tmp_path):
    file = tmp_path / "valuation.toml"
    text = 'data.sample = "four-lines"\nmethods.ours.method = "cape-cod"\n'
    file.write_text(text)
    assert "ours" in backtest("", file).stdout
    file.write_text(text + "segments.ppauto.methods.ours.trend = 0.02")
    done = backtest("", file)
    assert (done.exit_code, "same methods on every segment" in done.stderr) == (2, True)


def test_each_method_of_a_file_is_scored_on_its_own_measure(tmp_path):
    file = tmp_path / "valuation.toml"
    file.write_text(
        'data.sample = "commercial-auto"\nmethods.chain-ladder = {}\n'
        'methods.cape-cod.measure = "paid"\nmethods.additive.measure = "incurred"'
    )
    _, paid, incurred = backtest("", file).stdout.split("Backtest on ")
    assert (paid[:4], "cape-cod" in paid, "additive" in paid) == ("paid", True, False)
    assert (incurred[:8], "additive" in incurred) == ("incurred", True)
    assert "scores on one measure" in backtest("--out", tmp_path / "scores.csv", file).stderr


def test_a_joint_method_takes_each_segments_own_judgement(tmp_path):
    file, scores = tmp_path / "valuation.toml", tmp_path / "scores.csv"
    file.write_text(
        'data.sample = "four-lines"\nmethods.joint.method = "multivariate-chain-ladder"\n'
        "segments.ppauto.methods.joint.pattern.factors = [1, 1, 1, 1, 1, 1, 1, 1]"
    )
    assert backtest("--valuation -1 --draws 20 --out", scores, file).exit_code == 0
    expected = pd.read_csv(scores).groupby("segment")["expected"].max()
    assert list(expected.index[expected == 0]) == ["ppauto"]


@pytest.mark.parametrize("flags", ["--valuation 1990", "--valuation soon", "--out scores.nc"])
def test_bad_input_exits_with_2(flags):
    done = backtest(f"raa --method mack {flags}")
    assert (done.exit_code, done.stdout) == (2, "")

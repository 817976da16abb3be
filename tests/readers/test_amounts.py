"""Numbers, and whether they are cumulative."""

import numpy as np
import pandas as pd
import pytest

import bayesres as br
from bayesres.notes import is_warning


@pytest.fixture
def amount(read):
    def amount(cell, **options):
        triangle = read(f"origin\tlag\tpaid\n1990\t0\t{cell}\n1991\t0\t7\n", **options)
        return triangle.measures["paid"][0, 0]

    return amount


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234,567.5", 1_234_567.5),
        ("1.234.567,5", 1_234_567.5),
        ("1\u202f234\u00a0567,5 €", 1_234_567.5),
        ("CHF 1’234.50", 1234.5),
        ("12,34,567", 1_234_567),
        ("$(1,234.50)", -1234.5),
        ("(£1,234)", -1234),
        ("-€12,5", -12.5),
        ("103-", -103),
        ("−103", -103),
        ("+1.5E+03", 1500),
        ("0,123", 0.123),
        (".5", 0.5),
        ("\uff11\uff12", 12),
        ("£ -", 0),
    ],
)
def test_amounts_are_read_as_people_write_them(amount, cell, value):
    assert amount(cell) == value


@pytest.mark.parametrize(
    "cell", ["12k", "5%", "5012¹", "1,2,3", "12 34", "(12", "--5", "inf", "1e999", "TRUE", "1-2"]
)
def test_what_is_not_an_amount_is_refused_with_its_row(amount, cell):
    with pytest.raises(br.DataError, match=r"row 2: .* is not an amount"):
        amount(cell)


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_could_be_either_needs_the_option(amount, mark):
    with pytest.raises(br.DataError, match=r"row 2: .*1.234.*--decimal"):
        amount(f"1{mark}234")
    assert amount(f"1{mark}234", decimal=mark) == 1.234
    assert amount(f"1{mark}234", decimal=".,".replace(mark, "")) == 1234


def test_small_whole_numbers_show_that_points_group_thousands(read, long, clean):
    german = long.assign(paid=[f"{x:,}".replace(",", ".") for x in long.paid])
    triangle = read(german.to_csv(sep=";", index=False))
    assert triangle == clean
    assert any("thousands separator" in note for note in triangle.notes)
    with pytest.raises(br.DataError, match="--decimal"):
        read(german.to_csv(index=False))


def test_two_decimal_marks_or_currencies_are_refused(read):
    with pytest.raises(br.DataError, match=r"row 4: '3,5' is not a number"):
        read("origin;lag;paid\n1990;0;1.5\n1991;0;2.5\n1992;0;3,5\n")
    with pytest.raises(br.DataError, match=r"amounts in \$ and £"):
        read("origin;lag;paid\n1990;0;$1\n1991;0;£2\n")


@pytest.mark.parametrize("filler", ["0", "0.00", "-", "n/a", "#N/A", "NULL"])
def test_a_filled_in_future_is_still_the_future(read, as_text, wide, clean, filler):
    assert read(as_text(wide, na_rep=filler)) == clean
    moves = wide - wide.shift(axis=1, fill_value=0)
    assert read(as_text(moves, na_rep=filler), cumulative=False) == clean


def test_a_future_that_repeats_the_latest_amounts_is_still_the_future(wide, clean):
    assert br.read_triangle(wide.ffill(axis=1)) == clean


def test_a_zero_a_gap_and_the_future_stay_different(read, as_text, wide):
    wide.loc[1982, 1], wide.loc[1990, 1], wide.loc[1983, 4] = 0, 0, np.nan
    texts = [as_text(wide), as_text(wide, na_rep="-").replace(",0,", ",-,")]
    for text in [*texts, as_text(wide, na_rep="0").replace("13873,0", "13873,")]:
        np.testing.assert_array_equal(read(text).measures["paid"], wide)


def test_a_dash_among_increments_is_zero(read):
    triangle = read("origin,1,2,3\n1990,5,-,-\n1991,4,2,-\n1992,3,-,-\n", cumulative=False)
    assert triangle.claims().latest.tolist() == [5, 6, 3]
    assert triangle.claims().latest_index.tolist() == [2, 1, 0]


def test_a_blank_among_wide_increments_is_refused(read):
    with pytest.raises(br.DataError, match=r"claims.csv: .*origin 1990, development 2 is missing"):
        read("origin,1,2,3\n1990,5,,1\n1991,4,2,\n1992,3,,\n", cumulative=False)


def test_a_missing_row_of_long_increments_is_zero(movements, raa):
    triangle = br.read_triangle(movements.drop(index=2), cumulative=False)
    assert triangle.claims().latest[0] == 18834 - 2638
    assert any("no incremental claims" in note for note in triangle.notes)


def test_totals_that_collapse_and_then_stay_put_are_still_totals(read):
    rows = "2018,50,60,9,9,9,9\n2019,90,95,8,8,8\n2020,40,45,5,5\n2021,80,9,9\n2022,60,7\n2023,5"
    triangle = read(f"Cumulative paid\nAY,1,2,3,4,5,6\n{rows}")
    assert triangle.claims().latest.tolist() == [9, 8, 5, 9, 7, 5]


def test_increments_that_lack_their_first_diagonals_get_a_warning(movements):
    later = movements[movements.origin + movements.development > 1984]
    [note] = filter(is_warning, br.read_triangle(later, cumulative=False).notes)
    assert "1981-12-31, 1982-12-31 and 1983-12-31" in note


@pytest.mark.parametrize("heading", ["Incremental paid", "Paid movement", "paid_in_period"])
def test_a_heading_can_say_that_amounts_are_incremental(movements, clean, heading):
    assert br.read_triangle(movements.rename(columns={"paid": heading})) == clean


def test_each_column_keeps_its_own_basis(long, movements, raa):
    both = long.rename(columns={"paid": "Cumulative incurred"})
    triangle = br.read_triangle(both.assign(**{"Incremental paid": movements.paid}))
    for measure in ("paid", "incurred"):
        np.testing.assert_array_equal(triangle.measures[measure], raa)


def test_a_small_triangle_must_be_declared(read):
    text = "origin,1,2,3\n1990,100,250,300\n1991,110,260,\n1992,120,,\n"
    with pytest.raises(br.DataError, match=r"too few.*--cumulative"):
        read(text)
    assert read(text, cumulative=True).claims().latest.tolist() == [300, 260, 120]
    assert read(text, cumulative=False).claims().latest.tolist() == [650, 370, 120]


def test_increments_that_decay_slowly_are_not_taken_as_cumulative():
    ages = np.arange(24)
    moves = np.where(np.add.outer(ages, ages) < 24, 1000 * 0.985**ages, np.nan)
    with pytest.raises(br.DataError, match="may be incremental"):
        br.read_triangle(pd.DataFrame(moves))


def test_a_declaration_that_the_file_belies_gets_a_warning(long):
    for heading, words in [("paid", "hardly ever fall"), ("Cum paid", "calls them cumulative")]:
        triangle = br.read_triangle(long.rename(columns={"paid": heading}), cumulative=False)
        assert any(words in note for note in filter(is_warning, triangle.notes))


def test_a_repeated_row_is_counted_once_or_added_up(long, movements, clean):
    assert br.read_triangle(pd.concat([long, long[:1]])) == clean
    doubled = br.read_triangle(pd.concat([movements, movements[:1]]), cumulative=False)
    assert doubled.claims().latest[0] == 18834 + 5012
    assert any("rows 0 and 55, were added up" in note for note in doubled.notes)


def test_real_increments_are_never_taken_as_cumulative(cas_folder):
    rows = pd.read_csv(cas_folder / "meyers-200.csv").query("origin + development <= 1998")
    for _, part in list(rows.groupby(["line", "company"]))[::8]:
        assert br.read_triangle(part).shape == (10, 10)
        for measure in ("paid", "incurred"):
            moves = part[measure] - part.groupby("origin")[measure].shift(fill_value=0)
            with pytest.raises(br.DataError, match="may be incremental"):
                br.read_triangle(part[["origin", "development"]].assign(**{measure: moves}))

"""Where the table is, what its columns are, and the shapes that a triangle may have."""

import numpy as np
import pandas as pd
import pytest

import bayesres as br
from bayesres.notes import is_warning


@pytest.mark.parametrize(
    "headings",
    [
        ("AccidentYear", "DevelopmentLag", "CumPaidLoss"),
        ("ACC_YR", "DEV_YR", "PAID_AMT"),
        ("Underwriting year", "Age", "Paid to date"),
        ("UWY", "Lag", "Payments"),
        ("Year of account", "Development period", "Net paid (£000)"),
        ("accidentyear", "developmentyear", "cumpaid"),
        ("Year", "Dev", "Amount"),
        ("Anfalljahr", "Abwicklungsjahr", "Zahlungen"),
        ("origin", "dev", "values"),
    ],
    ids=str,
)
def test_the_usual_wordings_are_known(long, clean, headings):
    table = long.set_axis(headings, axis=1)
    assert br.read_triangle(table) == clean
    assert br.read_triangle(table.iloc[:, ::-1]) == clean


@pytest.mark.parametrize(
    ("heading", "measure"),
    [
        ("Reported", "incurred"),
        ("IncurLoss", "incurred"),
        ("Case incurred", "incurred"),
        ("Reported claim count", "reported_count"),
        ("Number of claims", "reported_count"),
        ("closed_count", "closed_count"),
        ("No. of settled claims", "closed_count"),
    ],
)
def test_measures_get_their_standard_names(long, heading, measure):
    triangle = br.read_triangle(long.assign(**{heading: 2 * long.paid}))
    assert list(triangle.measures) == ["paid", measure]


def test_columns_can_be_named_outright(long, raa):
    table = long.set_axis(["a", "b", "c"], axis=1).assign(d=2 * long.paid, e=7)
    triangle = br.read_triangle(
        table, origin="a", development="B", amounts={"incurred": "d", "fees": "c"}, exposure="e"
    )
    np.testing.assert_array_equal(triangle.measures["incurred"], 2 * raa)
    np.testing.assert_array_equal(triangle.measures["fees"], raa)
    assert triangle.exposure.tolist() == [7] * 10
    assert triangle.source["options"] == (
        '{"origin": "a", "development": "B", "amounts": {"incurred": "d", "fees": "c"}, '
        '"exposure": "e"}'
    )


@pytest.mark.parametrize(
    ("extra", "flag"), [("Net paid", "--amounts"), ("Underwriting year", "--origin")]
)
def test_two_columns_for_one_use_are_not_chosen_between(long, clean, extra, flag):
    table = long.assign(**{extra: long.origin})
    with pytest.raises(br.DataError, match=f"'{extra}' could each be.*{flag}"):
        br.read_triangle(table)
    assert br.read_triangle(table, ignore=extra) == clean


def test_unknown_numbers_are_left_out_with_a_warning_or_asked_about(long, clean):
    triangle = br.read_triangle(long.assign(ALAE=3, IBNR=5, other=long.paid))
    assert triangle == clean
    [note] = filter(is_warning, triangle.notes)  # 'other' is seen to be a copy
    assert "D2:D56 ('ALAE') and E2:E56 ('IBNR') were not used" in note
    with pytest.raises(br.DataError, match="'x' and 'y' could each be the claim amounts"):
        br.read_triangle(long.rename(columns={"paid": "x"}).assign(y=long.paid))


def test_incurred_is_paid_plus_case_reserves(long, movements, raa):
    reserves = {"Case reserves": 1000 // long.development}
    triangle = br.read_triangle(long.assign(**reserves))
    np.testing.assert_array_equal(triangle.measures["incurred"], raa + 1000 // np.arange(1, 11))
    doubtful = br.read_triangle(movements.assign(**reserves), cumulative=False)
    assert list(doubtful.measures) == ["paid"]
    assert any("balances or the changes" in note for note in doubtful.notes)
    moved = br.read_triangle(movements.assign(reserve_movement=1), cumulative=False)
    np.testing.assert_array_equal(moved.measures["incurred"], raa + np.arange(1, 11))
    with pytest.raises(br.DataError, match="case reserves, which cannot be projected alone"):
        br.read_triangle(long.rename(columns={"paid": "Outstanding"}))


def test_a_column_can_name_each_rows_measure(long, wide, raa):
    melted = long.assign(incurred=2 * long.paid, premium=9).melt(["origin", "development"])
    stacked = pd.concat({"Paid": wide, "Incurred": 2 * wide}, names=["type"]).reset_index()
    for table in (melted, stacked):
        triangle = br.read_triangle(table)
        np.testing.assert_array_equal(triangle.measures["paid"], raa)
        np.testing.assert_array_equal(triangle.measures["incurred"], 2 * raa)
    assert br.read_triangle(melted).exposure.tolist() == [9] * 10


def test_a_wide_tables_measure_comes_from_its_title_or_the_option(read, as_text, wide):
    assert list(read("Motor: incurred claims\n" + as_text(wide)).measures) == ["incurred"]
    assert list(read(as_text(wide), amounts="Reported").measures) == ["incurred"]
    assert list(read("Paid\n" + as_text(wide), amounts="incurred").measures) == ["incurred"]
    assert any("taken to be paid" in note for note in read(as_text(wide)).notes)


def test_titled_tables_in_one_sheet_are_its_measures(read, as_text, wide, raa):
    paid, incurred = as_text(wide), as_text(2 * wide)
    stacked = f"Paid\n{paid}Total,1,2\n\nIncurred\n{incurred}\nLink ratios\n{as_text(wide / 99)}"
    pairs = zip(paid.splitlines(), incurred.splitlines(), strict=True)
    beside = "Paid" + "," * 12 + "Incurred\n" + "".join(f"{a},,{b}\n" for a, b in pairs)
    prefixed = as_text(wide.add_prefix("paid_").join(2 * wide.add_prefix("incurred_")))
    for text in (stacked, beside, prefixed):
        triangle = read(text)
        np.testing.assert_array_equal(triangle.measures["paid"], raa)
        np.testing.assert_array_equal(triangle.measures["incurred"], 2 * raa)


def test_tables_of_segments_in_one_sheet_are_not_added_up(read, as_text, wide, movements):
    for table in (wide, movements):
        with pytest.raises(br.DataError, match="has 2 tables"):
            read(f"Motor\n{as_text(table)}\nLiability\n{as_text(table)}", cumulative=False)


@pytest.mark.parametrize(
    "footer",
    [
        "Grand Total,23892,65473",
        ",23892,65473,97538",
        "3-year average,2.9,1.6",
        "\nAll years,12,24",
        "* 1990 is provisional\nExtracted,2024",
    ],
)
def test_totals_and_footnotes_are_skipped(read, as_text, wide, long, clean, footer):
    assert read(as_text(wide) + footer) == clean
    assert read(as_text(long) + ",,707622\n-----\n# end") == clean


def test_subtotals_page_headings_and_merged_origins_are_understood(read, long, clean):
    lines = []
    for origin, part in long.groupby("origin"):
        lines += ["origin,development,paid"] * (origin % 5 == 1)
        lines += [f"{origin if d == 1 else ''},{d},{x}" for _, d, x in part.to_numpy()]
        lines += [f"{origin} Total,,{part.paid.sum()}" if origin % 2 else f"{origin},Total,9"]
    assert read("\n".join(lines)) == clean


def test_headings_may_take_two_rows(read, as_text, long, wide, clean):
    rows = as_text(long, header=False)
    assert read(f"Accident,Development,Cumulative\nYear,Year,Paid\n{rows}") == clean
    assert read(f"origin,development,paid\n(year),(years),(£)\n{rows}") == clean
    ages = ",".join(map(str, wide.columns))
    rows = as_text(wide, header=False)
    assert read(f"development,{ages}\norigin\n{rows}") == clean
    assert read(f"Accident year,Development year\n,{ages}\n{rows}") == clean
    assert read(f",{ages}\nAY,{','.join(str(12 * k) for k in wide.columns)}\n{rows}") == clean


def test_columns_beside_a_wide_table_are_not_ages(wide, clean):
    assert br.read_triangle(wide.assign(Total=wide.sum(axis=1), Ultimate=9, Comment="ok")) == clean


def test_origins_may_run_across_the_top(wide, clean, raa):
    assert br.read_triangle(wide.T) == clean
    numbered = wide.set_axis(range(1, 11)).T.rename_axis("dev")
    with pytest.raises(br.DataError, match="could describe the rows or the columns"):
        br.read_triangle(numbered)
    np.testing.assert_array_equal(
        br.read_triangle(numbered, development="dev").measures["paid"], raa
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1984,3,", "20019,3,", "row 31: the origin '20019'"),
        ("1984,3,", "2084,3,", "row 31: the origin '2084' is many years from the others"),
        ("1984,3,", "19B4,3,", "row 31: the origin '19B4'"),
        ("1990,1,", "l990,1,", "row 56: the origin 'l990'"),
        ("1981,1,", ",1,", "row 2: the origin is blank"),
        ("1984,3,", ",3,", "row 31: the origin is blank"),
        ("1984,3,", "1984,,", "row 31: the age or date is blank"),
        ("1984,3,", "1984,33,", "row 31: .*'33'"),
        ("1984,3,", "1984,9,", "row 31: .*later than any other origin's"),
        ("1984,3,", "1984,-3,", "row 31: .*'-3'"),
    ],
)
def test_a_mistyped_label_names_its_row(read, as_text, long, old, new, message):
    with pytest.raises(br.DataError, match=message):
        read(as_text(long).replace(old, new))


def test_a_mistyped_last_origin_is_not_taken_for_a_footnote(read, as_text, wide):
    with pytest.raises(br.DataError, match="row 11: the origin '199O'"):
        read(as_text(wide).replace("1990", "199O"))


def test_a_row_of_prior_years_is_left_out_with_a_warning(read, as_text, wide, clean):
    triangle = read(as_text(wide).replace("\n", "\n1980 & prior,5,9\n", 1))
    assert triangle == clean
    assert any("row 2" in note for note in filter(is_warning, triangle.notes))


def blanked(where):
    origin, age = np.indices((10, 10))
    return lambda amounts: np.where(where(origin, age), np.nan, amounts)


SHAPES = {
    "more origins than ages": lambda amounts: amounts[:, :5],
    "more ages than origins": lambda amounts: amounts[:4],
    "a single origin": lambda amounts: amounts[:1],
    "no top-left corner": blanked(lambda origin, age: origin + age < 4),
    "a missing diagonal": blanked(lambda origin, age: origin + age == 5),
    "a missing cell": blanked(lambda origin, age: (origin == 2) & (age == 3)),
    "a missing latest cell": blanked(lambda origin, age: (origin == 2) & (age == 7)),
    "the latest diagonal alone": blanked(lambda origin, age: origin + age < 9),
    "no claims yet": lambda amounts: amounts * (np.arange(10) < 9)[:, None],
    "no business": lambda amounts: amounts * (np.arange(10) != 4)[:, None],
    "zeros in the first column": lambda amounts: amounts * (np.arange(10) > 0),
    "flat late development": lambda amounts: np.minimum(amounts, 12_000),
    "a full square": lambda amounts: np.where(np.isnan(amounts), 30_000 + np.arange(10), amounts),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_is_read_both_wide_and_long(raa, shape):
    amounts = SHAPES[shape](raa)
    origins = range(1981, 1981 + len(amounts))
    expected = br.Triangle.from_array(amounts, cumulative=True, origins=origins)
    wide = expected.to_frame()
    long = wide.reset_index().melt("origin", value_name="paid").dropna()
    assert br.read_triangle(wide, cumulative=True) == expected
    assert br.read_triangle(long, cumulative=True) == expected


def test_an_origin_with_no_amounts_has_no_claims(wide, long):
    wide.loc[1990] = np.nan
    wide.loc[1991] = np.nan
    triangle = br.read_triangle(wide.assign(premium=5))
    assert (triangle.origins[-1], triangle.claims().latest[-1]) == (1990, 0)
    triangle = br.read_triangle(long[long.origin != 1985].assign(premium=5))
    assert (triangle.claims().latest[4], triangle.exposure[4]) == (0, 0)
    assert any("origin 1985" in note for note in filter(is_warning, triangle.notes))


def test_exposure_may_be_given_in_many_ways(long, saved):
    premium = {year: year - 1900.0 for year in range(1981, 1991)}
    lines = "".join(f"AY {year};{x:.2f}\n".replace(".", ",") for year, x in premium.items())
    ways = [
        premium,
        pd.Series(premium),
        list(premium.values()),
        np.array(list(premium.values())),
        pd.DataFrame({"Year": premium.keys(), "Vehicles": premium.values()}),
        saved(f"Premiums\nAccident year;Earned premium\nAY 1980;1\n{lines}Total;855\n"),
    ]
    for exposure in ways:
        assert br.read_triangle(long, exposure=exposure).exposure.tolist() == [*premium.values()]
    once = long.assign(premium=np.where(long.development == 1, long.origin - 1900, 0))
    assert br.read_triangle(once).exposure.tolist() == [*premium.values()]


def test_exposure_brings_in_an_origin_that_has_no_claims_yet(long):
    premium = dict.fromkeys(range(1982, 1993), 5)
    triangle = br.read_triangle(long[long.origin < 1990], exposure=premium)
    assert (triangle.origins[-1], triangle.claims().latest[-1]) == (1990, 0)
    np.testing.assert_array_equal(triangle.exposure, [np.nan] + [5] * 9)


def test_exposure_that_differs_within_an_origin_is_explained(long, movements):
    developing = br.read_triangle(long.assign(premium=long.development))
    assert developing.exposure.tolist() == list(range(10, 0, -1))
    doubtful = br.read_triangle(movements.assign(premium=long.development), cumulative=False)
    assert doubtful.exposure is None
    assert all(any("exposure differs" in note for note in t.notes) for t in (developing, doubtful))


def test_exposure_that_does_not_fit_is_refused(long):
    twice = pd.DataFrame({"origin": [1981, 1981], "premium": [1, 2]})
    with pytest.raises(br.DataError, match="rows 0 and 1: origin '1981' has two exposures"):
        br.read_triangle(long, exposure=twice)
    with pytest.raises(br.DataError, match="no exposure for origins 1981 to 1990"):
        br.read_triangle(long, exposure={1: 5, 2: 6})
    with pytest.raises(br.SettingError, match="3 values"):
        br.read_triangle(long, exposure=[1, 2, 3])


@pytest.mark.parametrize("title", ["Account: motor", "Paid, before discount", "Reserve review"])
def test_a_title_is_not_taken_for_another_measure(read, as_text, wide, clean, title):
    assert read(f"{title}\n{as_text(wide)}") == clean


def test_factors_and_premium_beneath_a_triangle_are_not_more_origins(read, as_text, wide, raa):
    factors = (wide.shift(-1, axis=1) / wide).rename(columns=lambda k: f"{k}-{k + 1}").to_csv()
    premium = "Year,Premium\n" + "".join(f"{year},500\n" for year in wide.index)
    for beneath in (f"{factors}\n{premium}", f"{premium}\nAge-to-age factors\n{factors}"):
        triangle = read(f"{as_text(wide)}\n{beneath}")
        np.testing.assert_array_equal(triangle.measures["paid"], raa)
        assert triangle.exposure.tolist() == [500] * 10


def test_a_column_whose_age_is_mistyped_gets_a_warning(wide, clean):
    triangle = br.read_triangle(wide.rename(columns={10: "1O"}))
    assert triangle == clean
    assert triangle.notes[0].startswith("Warning: The label '1O' in K1 was read as 10")


@pytest.mark.parametrize("form", ["{:,}", "{:.3e}", "{:,.2f}"])
def test_years_that_were_formatted_as_amounts_are_still_years(long, clean, form):
    assert br.read_triangle(long.assign(origin=long.origin.map(form.format))) == clean

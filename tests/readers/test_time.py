"""Periods, dates, fiscal years, grains and uneven valuations."""

import datetime

import numpy as np
import pandas as pd
import pytest

import bayesres as br
from bayesres.notes import is_warning


def steady(origins, valuations):
    """Long rows in which each origin, given by its first month, pays 10 a month."""
    rows = [
        (start.start_time, end.end_time.normalize(), 10 * ((end - start).n + 1))
        for start in pd.PeriodIndex(origins, freq="M")
        for end in pd.PeriodIndex(valuations, freq="M")
        if end >= start
    ]
    return pd.DataFrame(rows, columns=["origin", "valuation", "cumulative paid"])


def is_steady(triangle):
    periods = triangle.periods
    expected = np.where(periods.past, 120 * periods.ages(), np.nan)
    return np.allclose(triangle.measures["paid"], expected, equal_nan=True)


YEARS = ["2020-01", "2021-01", "2022-01"]
QUARTER_ENDS = pd.period_range("2020-03", "2022-09", freq="M")[::3]


@pytest.mark.parametrize(
    "age",
    [
        lambda k: k - 1,
        lambda k: 12 * k,
        lambda k: 12 * k - 12,
        lambda k: f"Dev {k}",
        lambda k: f"lag_{k - 1}",
        lambda k: f"{12 * k} months",
        lambda k: f"{12 * k}m",
        lambda k: f"Year {k}",
        lambda k: f"X{k}",
        lambda k: f"{k}.0",
    ],
)
def test_ages_may_count_from_0_or_1_in_periods_or_months(wide, long, clean, age):
    assert br.read_triangle(wide.rename(columns=age)) == clean
    assert br.read_triangle(long.assign(development=long.development.map(age))) == clean


@pytest.mark.parametrize(
    "form",
    [
        "%Y",
        "CY%Y",
        "%YQ4",
        "%Y%m",
        "%b-%y",
        "%B %Y",
        "%m/%Y",
        "%Y-%m-%d",
        "%Y-%m-%dT23:59:59+05:30",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%dst %B %Y",
        "%b %d, %Y",
        "%Y-%m-01",
        "%Y-01-01",
    ],
)
def test_valuations_may_be_written_in_many_ways(long, clean, form):
    years = long.origin + long.development - 1
    dated = long.assign(development=[datetime.date(y, 12, 31).strftime(form) for y in years])
    assert br.read_triangle(dated) == clean
    assert (
        br.read_triangle(dated.pivot(index="origin", columns="development", values="paid")) == clean
    )


def test_new_years_day_and_spreadsheet_numbers_are_valuations_too(long, clean):
    mornings = pd.to_datetime((long.origin + long.development).astype(str))
    assert br.read_triangle(long.assign(development=mornings)) == clean
    serials = (mornings - pd.Timestamp("1899-12-31")).dt.days
    assert br.read_triangle(long.assign(development=serials)) == clean


@pytest.mark.parametrize(
    ("labels", "origins", "months"),
    [
        (["Q4 2020", "Q1 2021"], ("2020Q4", "2021Q1"), 3),
        (["4Q20", "1Q21"], ("2020Q4", "2021Q1"), 3),
        (["20204", "20211"], ("2020Q4", "2021Q1"), 3),
        (["2020-12-31", "2021-03-31"], ("2020Q4", "2021Q1"), 3),
        (["2020-H2", "2021-H1"], ("2020H2", "2021H1"), 6),
        (["202012", "202101"], ("2020-12", "2021-01"), 1),
        (["2001-02", "2001-03"], ("2001-02", "2001-03"), 1),
        (["2001-02", "2002-03"], ("2001/02", "2002/03"), 12),
        (["1999/2000", "2000/2001"], ("1999/00", "2000/01"), 12),
        (["2020-07-01", "2021-07-01"], ("2020/21", "2021/22"), 12),
        (["99", "00"], (1999, 2000), 12),
        (["1", "2"], (1, 2), 12),
    ],
)
def test_origins_may_be_years_half_years_quarters_or_months(read, labels, origins, months):
    triangle = read("origin,1,2\n{},5,8\n{},6,\n".format(*labels), cumulative=True)
    periods = triangle.periods
    assert (triangle.origins, periods.origin_months, periods.first_age) == (origins, months, months)
    assert triangle.claims().latest.tolist() == [8, 6]


def test_quarters_coded_as_months_are_known_by_their_range(wide):
    coded = [f"{2020 + k // 4}0{k % 4 + 1}" for k in range(10)]
    assert br.read_triangle(wide.set_axis(coded)).origins[3:5] == ("2020Q4", "2021Q1")


def test_dates_that_could_be_either_way_round_need_the_option(read):
    text = "loss date,payment date,paid\n01/02/2024,03/04/2024,5\n"
    with pytest.raises(br.DataError, match=r"row 2: .*'01/02/2024'.*--day-first"):
        read(text)
    assert read(text, day_first=True, grain="month").origins == ("2024-02",)
    assert read(text, day_first=False, grain="month").origins == ("2024-01",)
    assert read(text.replace("03/04", "13/04"), grain="month").origins == ("2024-02",)
    with pytest.raises(br.DataError, match=r"row 4: .*'04/25/2024'"):
        read(text + "13/02/2024,14/04/2024,5\n01/02/2024,04/25/2024,5\n")


@pytest.mark.parametrize("ages", ["dates", "months", "from 0", "from 1", "years"])
@pytest.mark.parametrize("filler", [np.nan, 0])
def test_annual_origins_may_develop_by_quarter(ages, filler):
    rows = steady(YEARS, QUARTER_ENDS).set_axis(["origin", "dates", "paid"], axis=1)
    months = rows.paid // 10
    rows = rows.assign(
        months=months, years=months / 12, **{"from 0": months // 3 - 1, "from 1": months // 3}
    )
    wide = rows.pivot(index="origin", columns=ages, values="paid").fillna(filler)
    triangle = br.read_triangle(wide)
    assert (triangle.shape, triangle.periods.step) == ((3, 11), 4)
    assert triangle.valuation_date == datetime.date(2022, 9, 30)
    assert is_steady(triangle)


def test_a_rectangle_that_does_not_show_its_unit_needs_the_option():
    rectangle = pd.DataFrame(np.arange(1, 13) * np.ones((3, 1)), [2020, 2021, 2022])
    with pytest.raises(br.DataError, match="--development-grain"):
        br.read_triangle(rectangle)
    assert br.read_triangle(rectangle, development_grain="quarter").periods.step == 4


def test_calendar_periods_may_be_numbered_like_the_origins(long, raa):
    numbered = long.assign(
        origin=long.origin - 1980, development=long.origin + long.development - 1981
    )
    leaning = numbered.pivot(index="origin", columns="development", values="paid")
    np.testing.assert_array_equal(br.read_triangle(leaning).measures["paid"], raa)


def test_fiscal_years_are_dated_by_the_option(wide):
    spans = wide.set_axis([f"{year}/{year - 1899}" for year in wide.index])
    assert br.read_triangle(spans).valuation_date is None
    for table in (spans, wide.set_axis([f"FY{year + 1}" for year in wide.index])):
        triangle = br.read_triangle(table, year_end=3)
        assert (triangle.origins[0], str(triangle.valuation_date)) == ("1981/82", "1991-03-31")


def test_transactions_fall_into_fiscal_years(read):
    rows = ["2020-06-29,2020-06-30,1", "2020-06-29,2020-07-01,2", "2020-07-02,2021-06-30,4"]
    triangle = read("\n".join(["loss date,payment date,paid", *rows]), year_end=6)
    assert triangle.origins == ("2019/20", "2020/21")
    np.testing.assert_array_equal(triangle.measures["paid"], [[1, 3], [4, np.nan]])


@pytest.fixture(scope="module")
def payments():
    rng = np.random.default_rng(1)
    loss = pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(0, 1400, 3000), "D")
    paid_on = loss + pd.to_timedelta(rng.integers(0, 900, 3000), "D")
    rows = pd.DataFrame({"Date of loss": loss, "Transaction date": paid_on})
    rows = rows.assign(**{"Claim ID": rows.index // 3, "Paid": rng.integers(1, 99, 3000)})
    return rows[paid_on <= "2022-09-28"].reset_index(drop=True)


def test_transactions_to_september_are_cut_at_every_september(payments):
    triangle = br.read_triangle(payments)
    assert (12 * triangle.periods.ages()).tolist() == [9, 21, 33, 45]
    for i, j in np.argwhere(triangle.periods.past):
        own = payments[payments["Date of loss"].dt.year == 2019 + i]
        expected = own.Paid[own["Transaction date"] <= f"{2019 + i + j}-09-30"].sum()
        assert triangle.measures["paid"][i, j] == expected
    assert any("2022-09-30" in note for note in filter(is_warning, triangle.notes))


def test_a_valuation_cuts_transactions_off(payments):
    triangle = br.read_triangle(payments, valuation=2021, development_grain="quarter")
    assert (triangle.shape, str(triangle.valuation_date)) == ((3, 12), "2021-12-31")
    assert (
        triangle.claims().latest.sum() == payments.Paid[payments["Transaction date"] < "2022"].sum()
    )


def test_grouping_a_fine_triangle_matches_grouping_its_transactions(payments):
    monthly = br.read_triangle(payments, grain="month")
    for grains in [("year", None), ("year", "quarter"), ("half-year", None), ("quarter", "month")]:
        for year_end in (None, 6):
            options = {"development_grain": grains[1], "year_end": year_end}
            direct = br.read_triangle(payments, grain=grains[0], **options)
            assert monthly.at_grain(grains[0], **options) == direct


@pytest.mark.parametrize(
    ("column", "date", "message"),
    [
        ("Transaction date", "2025-03-04", "long after all the others"),
        ("Transaction date", "2012-03-04", "comes before its origin"),
        ("Date of loss", "1919-03-04", "many years from the others"),
    ],
)
def test_a_mistyped_transaction_names_its_row(payments, column, date, message):
    rows = payments.copy()
    rows.loc[7, column] = pd.Timestamp(date)
    with pytest.raises(br.DataError, match=f"row 7: .*{message}"):
        br.read_triangle(rows)


def test_claims_totals_to_date_are_not_added_up(payments):
    rows = payments.rename(columns={"Paid": "Paid to date"})
    with pytest.raises(br.DataError, match="called totals to date, but often fall"):
        br.read_triangle(rows)
    with pytest.raises(br.DataError, match="dates of single claims"):
        br.read_triangle(rows.assign(**{"Claim ID": rows.index}))


def test_fine_data_gives_a_part_year_valuation_exactly():
    triangle = br.read_triangle(steady(YEARS, QUARTER_ENDS), grain="year")
    assert (12 * triangle.periods.ages()).tolist() == [9, 21, 33]
    assert is_steady(triangle)
    assert not any(map(is_warning, triangle.notes))


@pytest.mark.parametrize("first", [6, 9, 15])
def test_ages_part_of_the_way_through_a_year_are_kept(wide, raa, first):
    triangle = br.read_triangle(wide.set_axis(range(first, first + 120, 12), axis=1))
    assert triangle.periods.first_age == first
    np.testing.assert_array_equal(triangle.measures["paid"], raa)


@pytest.mark.parametrize(
    "valuations",
    [
        ["2020-12", "2021-12", "2022-09"],
        ["2020-11", "2022-01", "2022-09"],
        ["2020-12", "2021-12", "2022-06", "2022-09"],
    ],
)
def test_uneven_valuations_are_interpolated_with_a_warning(valuations):
    triangle = br.read_triangle(steady(YEARS, valuations))
    assert (12 * triangle.periods.ages()).tolist() == [9, 21, 33]
    assert is_steady(triangle)
    assert any(
        "intervals will be too narrow" in note for note in filter(is_warning, triangle.notes)
    )


def test_a_short_diagonal_keeps_its_amounts_and_interpolates_the_rest(wide, clean):
    triangle = br.read_triangle(wide, valuation="1990-09-30")
    np.testing.assert_array_equal(triangle.claims().latest, clean.claims().latest)
    assert triangle.measures["paid"][0, :2].tolist() == [0.75 * 5012, 5012 + 0.75 * (8269 - 5012)]
    narrow = br.read_triangle(wide.iloc[:, :4], valuation="1990-09-30")
    assert narrow.claims().latest.tolist() == wide.iloc[:, :4].ffill(axis=1)[4].tolist()


def test_a_title_that_hints_at_a_short_diagonal_gets_a_warning(read, as_text, wide):
    [note] = filter(is_warning, read("As at 30 September 1990\n" + as_text(wide)).notes)
    assert "--valuation 1990-09-30" in note.hint
    assert not any(map(is_warning, read("As at 31/12/1990\n" + as_text(wide)).notes))


def test_an_earlier_valuation_winds_a_triangle_back(wide, clean):
    assert br.read_triangle(wide, valuation=1987) == clean.as_of(1987)


def test_quarterly_origins_valued_once_a_year_must_be_grouped():
    rows = steady(
        pd.period_range("2020-01", periods=36, freq="M")[::3], ["2020-12", "2021-12", "2022-12"]
    )
    with pytest.raises(br.DataError, match="--grain"):
        br.read_triangle(rows)
    grouped = br.read_triangle(rows.assign(premium=5), grain="year")
    assert grouped.measures["paid"][0].tolist() == [300, 780, 1260]  # 10 × (12 + 9 + 6 + 3), ...
    assert grouped.exposure.tolist() == [20, 20, 20]


def test_a_year_and_a_quarter_may_have_a_column_each(long, raa):
    origin, valuation = long.origin - 1981, long.origin + long.development - 1982
    rows = pd.DataFrame({"Accident year": 2020 + origin // 4, "Accident quarter": origin % 4 + 1})
    rows["Calendar quarter"] = [f"Q{k % 4 + 1}" for k in valuation]
    triangle = br.read_triangle(
        rows.assign(**{"Calendar year": 2020 + valuation // 4}, paid=long.paid)
    )
    assert (triangle.origins[0], str(triangle.valuation_date)) == ("2020Q1", "2022-06-30")
    np.testing.assert_array_equal(triangle.measures["paid"], raa)


def test_loss_dates_that_happen_to_be_regular_do_not_make_fiscal_years(movements, clean):
    years = movements.origin + movements.development - 1
    rows = {"Loss date": movements.origin.map("{}-06-30".format), "Paid": movements.paid}
    rows["Payment date"] = years.map("{}-12-31".format)
    assert br.read_triangle(pd.DataFrame(rows), cumulative=False) == clean


def test_a_list_of_claims_is_not_taken_for_a_list_of_payments(payments):
    with pytest.raises(br.DataError, match="no triangle was found"):
        br.read_triangle(payments.rename(columns={"Transaction date": "Last payment date"}))


def test_a_transaction_with_no_amount_gets_a_warning(payments):
    triangle = br.read_triangle(payments.assign(Paid=payments.Paid.where(payments.index != 7)))
    assert any(
        "no amount" in note and "row 7" in note for note in filter(is_warning, triangle.notes)
    )


@pytest.mark.parametrize("origins", [["Jan-65", "Feb-65"], ["31/01/65", "28/02/65"]])
def test_a_year_of_two_digits_is_not_put_decades_ahead(origins):
    table = pd.DataFrame({"origin": origins, "1": [5, 6], "2": [8, None]})
    assert br.read_triangle(table, cumulative=True).origins == ("1965-01", "1965-02")

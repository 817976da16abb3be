"""Triangle, Periods, Claims and the samples."""

import dataclasses
import datetime
import hashlib
import pickle
import struct
import warnings

import numpy as np
import pytest
import xarray as xr

import bayesres as br
from bayesres.data.samples import CREDITS
from bayesres.notes import is_warning

ROWS = [[10, 15, 18], [0, 12], [11]]


def small(**options):
    return br.Triangle.from_array(
        ROWS, **{"cumulative": True, "origins": [2020, 2021, 2022]} | options
    )


def test_increments_are_accumulated_and_given_back():
    triangle = small(cumulative=False)
    assert triangle.claims().latest.tolist() == [43, 12, 11]
    assert triangle.to_frame(cumulative=False).loc[2020].tolist() == [10, 15, 18]


def test_a_zero_a_gap_and_the_future_are_different():
    claims = br.Triangle.from_array([[0, np.nan, 5], [1, np.nan], [2]], cumulative=True).claims()
    assert claims.observed.tolist() == [[1, 0, 1], [1, 0, 0], [1, 0, 0]]
    assert claims.periods.past.tolist() == [[1, 1, 1], [1, 1, 0], [1, 0, 0]]
    assert claims.to_come().tolist() == [[0, 0, 0], [0, 1, 1], [0, 1, 1]]
    assert claims.periods.periods_ahead()[1].tolist() == [1, 1, 1]


def test_a_triangle_cannot_be_changed_even_through_its_source():
    values = np.ones((1, 2))
    triangle = br.Triangle.from_array(values, cumulative=True)
    values[0, 0] = 5
    assert triangle.measures["paid"][0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        triangle.measures["paid"][0, 0] = 5
    with pytest.raises(dataclasses.FrozenInstanceError):
        triangle.name = "other"


def test_equality_is_of_periods_and_amounts():
    assert small() == small(name="motor") == pickle.loads(pickle.dumps(small()))
    assert len({small(), small(), small(exposure=5), small(origins=None)}) == 3


def test_the_fingerprint_that_reports_record_keeps_its_recipe():
    triangle = br.Triangle.from_array([[5, np.nan]], cumulative=True, origins=[2020])
    periods = "1 2 0 12 12 12 24240 2020".replace(" ", "\n").encode()
    amounts = b"paid" + struct.pack("<2d", 5, np.inf)
    assert triangle.fingerprint == hashlib.sha256(periods + amounts).hexdigest()


@pytest.mark.parametrize(
    "valuation", [2021, "2021", "2021Q4", "2022-06-30", datetime.date(2021, 12, 31), -1]
)
def test_as_of_winds_back_to_the_last_complete_diagonal(valuation):
    expected = br.Triangle.from_array(
        [[10, 15], [0]], cumulative=True, origins=[2020, 2021], exposure=[1, 2]
    )
    assert small(exposure=[1, 2, 3]).as_of(valuation) == expected


@pytest.mark.parametrize("valuation", [2019, 2023, -3, "soon", "9999-12-31"])
def test_a_valuation_outside_the_triangle_is_refused(valuation):
    with pytest.raises(br.SettingError, match="valuation"):
        small().as_of(valuation)


def test_periods_know_their_ages_and_dates():
    periods = br.Triangle.from_array(
        [[1] * 6, [1] * 2], cumulative=True, origins=[2023, 2024], development_grain="quarter"
    ).periods
    assert periods.ages(3).tolist() == [0.25, 0.5, 0.75]
    assert periods.calendar()[:, 0].tolist() == [0, 4]
    assert periods.valuation_date == datetime.date(2024, 6, 30)
    np.testing.assert_array_equal(periods.per_origin("x", {"2024": 3}), [np.nan, 3])
    reversed_labels = xr.DataArray([3, 1], coords={"origin": list(periods.origins[::-1])})
    np.testing.assert_array_equal(periods.per_origin("x", reversed_labels), [1, 3])


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([[1, np.inf]], {}, "origin 1, development 2 is infinite"),
        ([["a"]], {}, "not all numbers"),
        ([1, 2], {}, "must be a table"),
        ([[1, np.nan, 1]], {"cumulative": False}, "development 2 is missing"),
        (ROWS, {"origins": [2020, 2022, 2023]}, "2022 does not follow 2020"),
        ({"paid": ROWS, "incurred": [[1]]}, {}, "same shape"),
    ],
)
def test_bad_arrays_are_refused_with_the_place(values, options, message):
    with pytest.raises(br.DataError, match=message):
        br.Triangle.from_array(values, **{"cumulative": True} | options)


def test_the_default_measure_is_paid_or_the_only_one():
    def default(*names):
        return br.Triangle.from_array(dict.fromkeys(names, ROWS), cumulative=True).claims().measure

    assert (default("incurred", "paid"), default("incurred")) == ("paid", "incurred")
    with pytest.raises(br.SettingError, match="--measure"):
        default("incurred", "reported_count")


def test_a_method_is_told_what_the_claims_lack():
    with pytest.raises(br.DataError, match="BF needs premium or another exposure"):
        small().claims().need_exposure("BF")
    with pytest.raises(br.DataError, match="missing or negative for origin 2022"):
        small(exposure={2020: 1, 2021: 1}).claims().need_exposure("BF")
    with pytest.raises(br.DataError, match="needs the measure 'closed_count'"):
        small().claims().need_measure("closed_count", "Fisher-Lange")


def test_names_are_escaped_in_jupyter():
    assert "&lt;b&gt;motor" in small(name="<b>motor")._repr_html_()


def test_half_years_group_into_years_by_calendar_date():
    rows = [[1, 2, 3, 4], [10, 20, 30], [100, 200], [1000]]
    origins = ["2020H1", "2020H2", "2021H1", "2021H2"]
    fine = br.Triangle.from_array(rows, cumulative=True, origins=origins, exposure=[1, 2, 3, 4])
    assert fine.at_grain("year") == br.Triangle.from_array(
        [[12, 34], [1200]], cumulative=True, origins=[2020, 2021], exposure=[3, 7]
    )
    assert fine.at_grain("year", development_grain="half-year").to_frame().loc[2020].tolist() == [
        1,
        12,
        23,
        34,
    ]
    fiscal = fine.at_grain("year", year_end=6)
    assert (fiscal.origins[0], fiscal.periods.first_age) == ("2019/20", 6)
    assert any(
        "only part of origins 2019/20 and 2021/22" in n for n in filter(is_warning, fiscal.notes)
    )
    with pytest.raises(br.SettingError, match="cannot be split"):
        fine.at_grain("quarter")


@pytest.mark.parametrize(
    ("origins", "message"),
    [
        ([2020, 2021, 2022], "would split the origin 2020"),
        (["2020Q1", "2020Q2", "2020Q3"], "would split the origin 2020Q1"),
        (None, "no dates"),
    ],
)
def test_a_year_end_that_the_origins_cannot_have_is_refused(origins, message):
    with pytest.raises(br.SettingError, match=message):
        small(origins=origins).at_grain("year", year_end=5)


def test_a_square_groups_into_whole_years():
    square = br.Triangle.from_array(
        np.ones((4, 1)) * [1, 2, 3, 4], cumulative=True, grain="half-year"
    )
    np.testing.assert_array_equal(square.at_grain("year").measures["paid"], [[3, 7, 8]] * 2)


@pytest.mark.parametrize("name", sorted(set(CREDITS) - {"four-lines", "braun"}))
def test_each_sample_has_its_credit_and_a_latest_diagonal(name):
    triangle = br.sample(name)
    assert triangle.source["credit"] == CREDITS[name]
    assert triangle.claims().latest_index.tolist() == list(range(triangle.shape[0]))[::-1]


def test_a_line_of_a_sample_says_which_sample_and_which_line():
    source = br.sample("four-lines")["wkcomp"].source
    assert (source["sample"], source["segment"]) == ("four-lines", "wkcomp")


def test_samples_have_their_published_totals():
    assert br.sample("taylor-ashe").claims().latest.sum() == 34_358_090  # Mack (1993)
    assert br.sample("raa").claims().latest.sum() == 160_987  # Mack (1994)
    assert len(br.sample("four-lines")) == 4
    with pytest.raises(br.SettingError, match="Did you mean 'raa'"):
        br.sample("RAA")


@pytest.fixture(scope="module")
def chainladder():
    with warnings.catch_warnings(action="ignore"):
        yield pytest.importorskip("chainladder")


def test_chainladder_triangles_convert_in_any_form(chainladder):
    amounts = br.sample("raa").measures["incurred"]
    clean = br.Triangle.from_array(amounts, cumulative=True, origins=range(1981, 1991))
    raa = chainladder.load_sample("raa")
    for form in (raa, raa.cum_to_incr(), raa.dev_to_val()):
        assert br.Triangle.from_chainladder(form) == clean
    with pytest.raises(br.DataError, match="factors or projections"):
        br.Triangle.from_chainladder(raa.link_ratio)
    with pytest.raises(br.DataError, match="not a chainladder Triangle"):
        br.Triangle.from_chainladder(clean)


def test_chainladder_grains_and_zeros_survive(chainladder):
    theirs = chainladder.load_sample("quarterly")
    ours = br.Triangle.from_chainladder(theirs)
    assert (ours.shape, ours.periods.step) == (theirs.shape[2:], 4)
    assert ours.valuation_date == theirs.valuation_date.date()
    assert list(br.Triangle.from_chainladder(theirs, amounts="paid").measures) == ["paid"]
    annual = np.nan_to_num(theirs["incurred"].grain("OYDY").values[0, 0])
    np.testing.assert_array_equal(np.nan_to_num(ours.at_grain("year").measures["incurred"]), annual)

    rows = small().to_frame().reset_index().melt("origin").dropna()
    rows = rows.assign(valuation=rows.origin + rows.development - 1, line=["a", "b"] * 3)
    columns = {
        "origin": "origin",
        "development": "valuation",
        "columns": "value",
        "cumulative": True,
    }
    assert br.Triangle.from_chainladder(chainladder.Triangle(rows, **columns)) == small()
    with pytest.raises(br.DataError, match="2 segments, by line"):
        br.Triangle.from_chainladder(chainladder.Triangle(rows, index="line", **columns))

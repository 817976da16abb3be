import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br

NAN = np.nan
pytestmark = pytest.mark.filterwarnings("ignore:::chainladder")


def triangle(values, **options):
    return br.Triangle.from_array(values, cumulative=True, **options)


def ones(origins, step=1, **options):
    rows = [[1.0 + age + k for age in range(step * k)] for k in range(len(origins), 0, -1)]
    return triangle(rows, origins=origins, **options)


def test_gross_less_ceded_is_net_and_says_so():
    gross = triangle([[10, 30, NAN], [20, 50], [0]], exposure=[100, 100, 100], name="gross")
    ceded = triangle([[1, 3, 4], [2, 5], [0]], exposure=[10, 20, 30], name="ceded")
    net = gross - ceded
    assert net == triangle([[9, 27, NAN], [18, 45], [0]], exposure=[90, 80, 70])
    assert net.name == "gross − ceded"
    assert (gross - net).notes == ("The triangle is calculated as gross − (gross − ceded).",)


def test_segments_add_up_with_sum_and_keep_their_notes():
    lines = br.sample("four-lines")
    total = sum({**lines, "wkcomp": lines["wkcomp"] * 1}.values())
    for measure in ("paid", "incurred"):
        by_hand = sum(each.to_frame(measure) for each in lines.values())
        pd.testing.assert_frame_equal(total.to_frame(measure), by_hand)
    assert total.notes[-1] == f"The triangle is calculated as {' + '.join(lines)}."
    assert len(total.notes) == 2
    assert total.notes[0].endswith("multiplied by 1. [wkcomp]")
    assert "sample" not in total.source


def test_what_only_one_triangle_has_is_left_out_with_a_note():
    total = triangle({"paid": [[1]], "incurred": [[2]]}, exposure=[5]) + triangle([[3]])
    assert total == triangle([[4]])
    assert "leaves out incurred and the exposure" in total.notes[-1]
    with pytest.raises(br.DataError, match="one has paid, and the other incurred"):
        triangle([[1]]) + triangle({"incurred": [[2]]})


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (ones([2001, 2002], 4, development_grain="quarter"), "development quarters. Group the"),
        (ones([2001, 2002, 2003]), "2002-12-31, and the other at 2003-12-31. Take the later"),
        (ones([2000, 2001, 2002]), "2001 to 2002, and the other 2000 to 2002. Pick the same"),
        (ones([1, 2]), "2001 to 2002, and the other 1 to 2"),
        (triangle([[1], [1]], origins=[2001, 2002]), "12 to 24 months, and .* 12 to 12 months"),
    ],
)
def test_different_periods_are_refused_with_the_difference_and_its_cure(other, message):
    with pytest.raises(br.DataError, match=message):
        ones([2001, 2002]) - other


@pytest.mark.parametrize("two", [2, np.float64(2), np.array([2, 2]), pd.Series({1: 2, 2: 2})])
def test_scaling_changes_amounts_and_premium_but_not_counts(two):
    counts = [[3, 4], [5]]
    start = triangle({"paid": [[10, 20], [30]], "closed_count": counts}, exposure=[7, 8])
    doubled = triangle({"paid": [[20, 40], [60]], "closed_count": counts}, exposure=[14, 16])
    assert start * two == two * start == doubled
    assert doubled / two == start
    assert "paid claims and exposure are divided by 2" in (doubled / two).notes[0]


def test_each_origin_can_have_its_own_share():
    assert triangle([[10, 20], [30]]) * {1: 0.5, 2: 0.1} == triangle([[5, 10], [3]])


@pytest.mark.parametrize("factor", [NAN, np.inf, "2", True, 0, [1], {1: 2}, triangle([[1], [1]])])
def test_a_divisor_that_makes_no_sense_is_refused(factor):
    with pytest.raises(br.SettingError):
        triangle([[10, 20], [30]]) / factor


def test_a_number_cannot_be_added():
    with pytest.raises(TypeError):
        br.sample("raa") + 1


@given(st.integers(0, 9), st.integers(0, 9), st.floats(0.001, 1000))
def test_picking_origins_keeps_their_amounts_and_date_and_commutes_with_scaling(a, b, factor):
    whole = br.sample("commercial-auto")
    origins = whole.origins[min(a, b) : max(a, b) + 1]
    part = whole.select(origins=origins, measures="incurred")
    by_hand = whole.to_frame("incurred").loc[list(origins)].dropna(axis="columns", how="all")
    np.testing.assert_array_equal(part.to_frame(), by_hand)
    assert (part.origins, part.valuation_date) == (origins, whole.valuation_date)
    assert (whole * factor).select(origins=origins, measures=["incurred"]) == part * factor


def test_older_origins_alone_have_the_reserves_that_they_had_in_the_whole():
    """Their factors come from origins that are older still."""
    whole = br.sample("raa")
    part = br.ChainLadder().fit(whole.select(origins=range(1981, 1986)))
    reserves = br.ChainLadder().fit(whole).estimate["reserve"][:5]
    assert part.estimate["reserve"].to_numpy() == pytest.approx(reserves.to_numpy())
    assert "leaves out origins 1986, 1987, 1988, 1989 and 1990" in part.notes[0]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"origins": [1981, 1983]}, "skip origin 1982"),
        ({"origins": 1970}, "no origin 1970"),
        ({"origins": []}, "origins is empty"),
        ({"measures": "incured"}, "Did you mean 'incurred'"),
    ],
)
def test_a_choice_that_gives_no_triangle_is_refused(choice, message):
    with pytest.raises(br.SettingError, match=message):
        br.sample("raa").select(**choice)


QUARTERS = [f"{year}Q{quarter}" for year in (2001, 2002, 2003) for quarter in (1, 2, 3, 4)]
SHAPES = {
    "with premium": br.sample("commercial-auto"),
    "quarters": ones(QUARTERS),
    "months": ones(["2001-11", "2001-12", "2002-01"]),
    "half-years": ones(["2001H1", "2001H2", "2002H1"]),
    "years by quarters": ones([2001, 2002], 4, development_grain="quarter"),
    "mid-year": ones(QUARTERS[:10]).at_grain("year"),
    "fiscal years": ones(QUARTERS[2:10]).at_grain("year", year_end=6),
    "a gap": triangle([[1, NAN, 3], [1, 2], [1]], origins=[2001, 2002, 2003]),
    "in run-off": br.sample("raa").select(origins=range(1981, 1986)),
    "more origins than ages": triangle([[1, 2], [2, 3], [4]], origins=[2001, 2002, 2003]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_triangle_comes_back_from_chainladder_as_it_went(shape):
    assert br.Triangle.from_chainladder(SHAPES[shape].to_chainladder()) == SHAPES[shape]


def test_chainladder_finds_the_published_reserve_in_an_undated_triangle():
    import chainladder

    fit = chainladder.Chainladder().fit(br.sample("taylor-ashe").to_chainladder())
    assert fit.ibnr_.sum() == pytest.approx(18_680_856, abs=1)  # Mack (1993)


def test_converting_without_the_package_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "chainladder", None)
    with pytest.raises(br.SettingError, match="pip install chainladder"):
        br.sample("raa").to_chainladder()

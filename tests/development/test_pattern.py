import json
import pickle

import numpy as np
import pandas as pd
import pytest

import bayesres as br
from bayesres.development.pattern import prior_factors, used_cells
from bayesres.settings import record

SMALL = [[100, 200, 220, 231], [50, 150, 180], [200, 300], [80]]


def factors(triangle, **judgement):
    return br.ChainLadder(pattern=br.Pattern(**judgement)).fit(triangle).details["factor"].values


@pytest.fixture
def small():
    years = range(2001, 2005)
    return br.Triangle.from_array(SMALL, cumulative=True, exposure=[4, 2, 5, 3], origins=years)


@pytest.mark.parametrize(
    ("judgement", "first"),
    [
        ({}, 650 / 350),
        ({"average": "simple"}, (2 + 3 + 1.5) / 3),
        ({"average": "geometric"}, 9 ** (1 / 3)),
        ({"average": "regression"}, (20_000 + 7_500 + 60_000) / (10_000 + 2_500 + 40_000)),
        ({"average": "recency"}, (1 * 2 + 2 * 3 + 3 * 1.5) / 6),
        ({"average": "additive"}, (430 / 14 + 300 / 11) / (430 / 14)),
        ({"last": 2}, 450 / 250),
        ({"drop_high": 1}, 500 / 300),
        ({"drop_low": 1}, 350 / 150),
        ({"drop_high": 1, "drop_low": 1}, 2),
        ({"exclude": [(2002, 2)]}, 500 / 300),
        ({"exclude_origins": [2003]}, 350 / 150),
        ({"exclude_diagonals": [2002]}, 450 / 250),
        ({"exclude_diagonals": ["2003-12-31"]}, 500 / 300),
        ({"exclude_diagonals": [-2]}, 500 / 300),
        ({"factors": [2.5]}, 2.5),
        ({"factors": {"1": 2.5}}, 2.5),
        ({"factors": [None, 1.3]}, 650 / 350),
        ({"benchmark": [3]}, 3),
        ({"benchmark": [3], "benchmark_weight": 0.25}, 0.25 * 3 + 0.75 * 650 / 350),
        ({"benchmark": [3], "factors": [2.5]}, 2.5),
    ],
)
def test_the_first_factor_is_as_worked_by_hand(small, judgement, first):
    assert factors(small, **judgement)[0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("judgement", "printed"),
    [
        ({}, [25.312, 3.095, 1.510, 1.155, 1.130, 1.046, 1.035, 1.013]),
        ({"last": 6}, [22.020, 3.104, 1.510, 1.155, 1.130, 1.046, 1.035, 1.013]),
        ({"last": 4}, [25.682, 2.772, 1.513, 1.174, 1.130, 1.046, 1.035, 1.013]),
        ({"last": 2}, [32.359, 3.124, 1.524, 1.227, 1.124, 1.040, 1.035, 1.013]),
        ({"average": "simple"}, [3.446, 1.507, 1.145, 1.132, 1.048, 1.035, 1.013]),
    ],
)
def test_averages_match_giro_7_2(judgement, printed):
    found = factors(br.sample("lloyds-casualty"), **judgement)
    assert found[-len(printed) :] == pytest.approx(printed, abs=6e-4)


def test_trimming_spares_a_column_too_short_for_it(small):
    assert factors(small, drop_high=1, drop_low=1)[1:] == pytest.approx([400 / 350, 1.05])


def test_factors_left_out_come_from_the_data_and_the_notes_say_which(small):
    result = br.ChainLadder(pattern=br.Pattern(factors=[2.5])).fit(small)
    assert result.details["factor"].values == pytest.approx([2.5, 400 / 350, 1.05])
    assert any("Those at 24–36 and 36–48 months are not" in note for note in result.notes)


def test_the_last_diagonals_are_counted_in_origin_periods_when_development_is_finer():
    rows = [np.arange(1.0, n + 1) + i for i, n in enumerate([12, 8, 4])]
    triangle = br.Triangle.from_array(rows, cumulative=True, development_grain="quarter")
    assert factors(triangle, last=2)[0] == pytest.approx((3 + 4) / (2 + 3))


def test_excluding_a_year_leaves_out_all_its_quarters():
    rows = [np.arange(1.0, n + 1) for n in (8, 4)]
    triangle = br.Triangle.from_array(
        rows, cumulative=True, origins=[2020, 2021], development_grain="quarter"
    )
    year, quarter = (br.Pattern(exclude_diagonals=[d]) for d in (2020, "2020Q3"))
    assert used_cells(year, triangle.claims())[0].tolist() == [False] * 4 + [True] * 4
    assert np.flatnonzero(~used_cells(quarter, triangle.claims())[0]).tolist() == [2]


def test_a_prior_is_the_selection_or_else_the_benchmark(small):
    pattern = br.Pattern(factors=[2.5], benchmark=[3, 1.2], cv=0.2)
    means, errors = prior_factors(pattern, small.claims())
    assert means == pytest.approx([2.5, 1.2, np.nan], nan_ok=True)
    assert errors == pytest.approx([0.3, 0.04, np.nan], nan_ok=True)


def test_exclusions_are_noted(small):
    result = br.ChainLadder(pattern=br.Pattern(exclude=[(2002, 2)])).fit(small)
    assert any("1 of the 10 increments: origin 2002's" in note for note in result.notes)


def test_a_pattern_is_a_plain_value():
    pattern = br.Pattern(
        factors=np.array([2, 1.5]), benchmark=pd.Series({3: 1.1}), exclude=[[2002, 2]]
    )
    same = br.Pattern(factors=(2, 1.5), benchmark={3: 1.1}, exclude=((2002, 2),))
    assert pickle.loads(pickle.dumps(pattern)) == same
    assert hash(pattern) == hash(same)
    assert json.loads(json.dumps(record(pattern)))["benchmark"] == {"3": 1.1}


@pytest.mark.parametrize(
    ("judgement", "message"),
    [
        ({"average": "simpel"}, "Did you mean 'simple'"),
        ({"last": 0}, "last is 0"),
        ({"factors": [2, -1]}, "Entry 2 of factors is -1"),
        ({"factors": 2}, "must be a list"),
        ({"factors": {0: 2}}, "A development in factors is 0"),
        ({"factors": {12: 2}}, "not in months"),
        ({"exclude": (2002, 2)}, "pairs"),
        ({"exclude": [(2002, 24)]}, "origin 2002, development 24, which is not in the triangle"),
        ({"exclude_origins": [1999]}, "no origin 1999"),
        ({"exclude_diagonals": [2010]}, "2010, which is outside"),
        ({"cv": 0.2}, "Give one of them"),
        ({"benchmark_weight": 0.5}, "without a benchmark"),
        ({"tail": "weibull"}, "a Curve"),
        ({"curve": "weibull"}, "must be a Curve"),
    ],
)
def test_senseless_judgement_is_refused_by_name(small, judgement, message):
    with pytest.raises(br.SettingError, match=message):
        factors(small, **judgement)


def test_excluding_all_of_a_column_is_refused_by_cell(small):
    with pytest.raises(
        br.DataError, match=r"from development 3 to 4 .* origin 2002, development 4"
    ):
        factors(small, exclude_origins=[2001])

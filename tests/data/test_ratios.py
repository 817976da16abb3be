import numpy as np
import pytest

import bayesres as br
from bayesres.development.average_table import left_out

NAN = np.nan


def cumulative(values, **options):
    return br.Triangle.from_array(values, cumulative=True, **options)


def test_link_ratios_have_a_row_for_each_origin_that_has_developed():
    table = br.sample("raa").link_ratios()
    assert list(table.index) == list(range(1981, 1990))
    assert list(table.columns[[0, -1]]) == ["12-24", "108-120"]
    assert table.loc[1982, "12-24"] == pytest.approx(4285 / 106)  # RAA's cells, in Mack (1994)


def test_a_ratio_from_zero_or_across_a_gap_is_blank():
    triangle = cumulative([[0, 10, 15, 15], [5, NAN, 8], [4, 0], [1]], grain="quarter")
    table = triangle.link_ratios()
    assert list(table.columns) == ["3-6", "6-9", "9-12"]
    np.testing.assert_array_equal(table, [[NAN, 1.5, 1], [NAN, NAN, NAN], [0, NAN, NAN]])


def test_averages_match_giro_7_2():
    table = br.sample("lloyds-casualty").averages()
    weighted = [25.312, 3.095, 1.510, 1.155, 1.130, 1.046, 1.035, 1.013]
    simple = [3.446, 1.507, 1.145, 1.132, 1.048, 1.035, 1.013]
    assert list(table.loc["Volume-weighted, all"])[-8:] == pytest.approx(weighted, abs=6e-4)
    assert list(table.loc["Simple, all"])[-7:] == pytest.approx(simple, abs=6e-4)


def test_each_average_is_what_its_name_says():
    triangle = br.sample("raa")
    start, end = triangle.to_frame().to_numpy()[:9, :2].T
    ratios = end / start
    by_formula = [
        *(end[-n:].sum() / start[-n:].sum() for n in (9, 5, 3)),
        *(ratios[-n:].mean() for n in (9, 5, 3)),
        np.sort(ratios)[1:-1].mean(),
        ratios.prod() ** (1 / 9),
        start @ end / (start @ start),
    ]
    assert list(triangle.averages()["12-24"]) == pytest.approx(by_formula)


def test_a_pattern_adds_its_exclusions_its_selections_and_its_tail():
    triangle = cumulative([[100, 150, 165], [100, 300], [100]])
    pattern = br.Pattern(exclude=[(2, 2)], factors={2: 1.2}, tail=1.05)
    table = triangle.averages(pattern=pattern)
    assert list(table.columns) == ["12-24", "24-36", "36-ult"]
    assert table.loc["Simple, all", "12-24"] == 1.5
    assert list(table.loc["Selected"]) == pytest.approx([1.5, 1.2, 1.05])
    assert list(table.loc["To ultimate"]) == pytest.approx([1.89, 1.26, 1.05])
    assert left_out(triangle.claims(), pattern).to_numpy().tolist() == [[0, 0], [1, 0]]


def test_a_triangle_of_one_age_has_empty_tables():
    triangle = cumulative([[100]])
    assert triangle.link_ratios().empty
    assert triangle.averages().empty


@pytest.mark.parametrize("absent", ["reported_count", "closed_count", "open_count"])
def test_any_two_counts_give_every_diagnostic(absent):
    cell = {"paid": 60, "incurred": 100, "reported_count": 5, "closed_count": 3, "open_count": 2}
    triangle = cumulative({name: [[x, 0]] for name, x in cell.items() if name != absent})
    found = triangle.ratios()
    assert {name: table.loc[1, 1] for name, table in found.items()} == {
        "paid_to_incurred": 0.6,
        "closure_rate": 0.6,
        "average_paid": 20,
        "average_case": 20,
        "average_incurred": 20,
    }
    assert all(np.isnan(table.loc[1, 2]) for table in found.values())


def test_only_the_ratios_that_the_measures_allow_are_given():
    assert br.sample("raa").ratios() == {}
    assert list(br.sample("commercial-auto").ratios()) == ["paid_to_incurred"]

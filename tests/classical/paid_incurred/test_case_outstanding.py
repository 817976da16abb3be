import pytest

import bayesres as br

PAID = [[10, 40, 60], [20, 70], [30]]


def example(incurred):
    return br.Triangle.from_array({"paid": PAID, "incurred": incurred}, cumulative=True)


def test_the_ratios_match_friedland():
    # As in chainladder-python's tests, whose seventh case ratio is a misprint; recalculated.
    method = br.CaseOutstanding(pattern=br.Pattern(average="simple", last=3))
    found = method.fit(br.sample("friedland-us-auto")).details
    paid = [0.833, 0.701, 0.714, 0.714, 0.653, 0.631, 0.553, 0.437, 0.524]
    case = [0.526, 0.566, 0.528, 0.486, 0.511, 0.555, 0.632, 0.674, 0.580]
    assert found["paid_to_case"].values == pytest.approx(paid, abs=5e-4)
    assert found["case_to_case"].values == pytest.approx(case, abs=5e-4)


def test_the_run_off_is_as_worked_by_hand():
    # Case reserves are 40, 20, 5; 60, 30; and 50. Paid ratios are 0.8 and 1, case 0.5 and 0.25.
    triangle = example([[50, 60, 65], [80, 100], [80]])
    paid = br.CaseOutstanding().fit(triangle)
    assert paid.expected.tolist() == [[0, 0, 0], [0, 0, 30], [0, 40, 25]]
    assert any("Case reserves of 19 are projected to remain" in note for note in paid.notes)
    incurred = br.CaseOutstanding().fit(triangle, measure="incurred")
    assert incurred.estimate["ultimate"].values == pytest.approx([65, 107.5, 101.25])


def test_case_reserves_with_no_precedent_are_paid_in_full_with_a_note():
    result = br.CaseOutstanding().fit(example([[50, 40, 60], [80, 100], [80]]))
    assert result.expected[1, 2] == 30
    assert any("24–36 months" in note and "paid in full" in note for note in result.notes)
    assert any("no opening case reserve" in note for note in result.notes)


def test_very_small_opening_case_reserves_get_a_warning():
    notes = br.CaseOutstanding().fit(example([[50, 41, 60], [80, 100], [80]])).notes
    assert any(note.severity == "warning" and "over 10 times" in note for note in notes)


def test_a_period_with_every_ratio_excluded_is_rejected_by_name():
    method = br.CaseOutstanding(pattern=br.Pattern(exclude_origins=[1]))
    with pytest.raises(br.DataError, match="no ratios to case reserves at 24–36 months"):
        method.fit(example([[50, 60, 65], [80, 100], [80]]))

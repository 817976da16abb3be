"""The figures for "quarg-mack" are R ChainLadder 0.2.21's, for the example of Quarg and Mack."""

from dataclasses import replace

import numpy as np
import pytest

import bayesres as br


def test_the_example_matches_with_last_sigmas_of_a_tenth():
    method, triangle = br.Munich(last_sigma=0.1), br.sample("quarg-mack")
    paid, incurred = (method.fit(triangle, measure=each) for each in ("paid", "incurred"))
    ultimates = np.array([each.estimate["ultimate"] for each in (paid, incurred)])
    assert ultimates.sum(axis=-1) == pytest.approx([32_371.32, 32_687.57], abs=0.005)
    assert ultimates[:, -1] == pytest.approx([7_549, 7_650], abs=0.5)
    slopes = [paid.details["paid_lambda"], paid.details["incurred_lambda"]]
    assert slopes == pytest.approx([0.636021, 0.436187], abs=5e-7)


def test_the_example_matches_with_macks_rule():
    found = br.Munich().fit(br.sample("quarg-mack")).details
    totals = [found["paid_ultimate"].sum(), found["incurred_ultimate"].sum()]
    assert totals == pytest.approx([32_121.497, 32_719.513], abs=0.001)


def test_incurred_in_proportion_to_paid_gives_the_chain_ladder():
    triangle = br.sample("taylor-ashe")
    paid = triangle.measures["paid"]
    result = br.Munich().fit(replace(triangle, measures={"paid": paid, "incurred": 1.3 * paid}))
    assert result.expected.sum() == pytest.approx(18_680_856, abs=1)  # Mack (1993)
    assert any("not adjusted" in note for note in result.notes)


def test_an_origin_with_case_reserves_and_no_payments_gets_a_reserve():
    triangle = br.sample("quarg-mack")
    paid = triangle.measures["paid"].copy()
    paid[-1, 0] = 0
    result = br.Munich().fit(replace(triangle, measures=triangle.measures | {"paid": paid}))
    first = result.details.isel(link=0)
    # The paper's recursion, multiplied out, for no payments and incurred claims of 5,022.
    next_year = first["paid_lambda"] * first["paid_sigma"] / first["paid_rho"] * 5_022
    assert result.expected[-1, 1] == pytest.approx(next_year.item())
    assert next_year > 0


def test_ratios_that_hardly_vary_give_a_warning_of_instability():
    triangle = br.sample("quarg-mack")
    paid, incurred = (triangle.measures[each].copy() for each in ("paid", "incurred"))
    incurred[:2, 5] = paid[:2, 5] * [1.0400, 1.0401]
    notes = br.Munich().fit(replace(triangle, measures={"paid": paid, "incurred": incurred})).notes
    assert any(note.severity == "warning" and "unstable" in note for note in notes)
    assert not any("unstable" in note for note in br.Munich().fit(triangle).notes)

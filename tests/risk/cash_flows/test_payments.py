import numpy as np
import pytest

import bayesres as br
from bayesres.notes import is_warning


def test_an_incurred_projection_is_not_discounted_without_a_payment_pattern(incurred):
    with pytest.raises(br.SettingError, match="not payments, so discounting it needs a payment"):
        br.discount(incurred, 0.03)


def test_unpaid_claims_are_meyers_incurred_ultimate_less_what_is_paid(incurred):
    unpaid = br.discount(incurred, 0, pattern=br.Pattern())
    total = unpaid.summary().loc["Total"]
    assert unpaid.measure == "paid"
    assert total["ultimate"] == pytest.approx(38_914, abs=1)  # Meyers (2015), group 353
    assert total["latest"] == incurred.triangle.claims("paid").latest.sum()
    np.testing.assert_allclose(
        unpaid.draws["reserve"] + unpaid.estimate["latest"],
        incurred.draws["reserve"] + incurred.estimate["latest"],
    )


def test_payments_follow_what_is_left_of_the_pattern(make):
    triangle = make.triangle(3, measures=("paid", "incurred"))
    result = make.result(triangle, np.full((20, 3, 3), 10.0), "incurred")
    # Case reserves are 300, 200 and 100, and IBNR 0, 10 and 20.
    future = br.discount(result, 0, pattern=[0.4, 0.7, 0.9, 1]).estimate["future"]
    np.testing.assert_allclose(future, [[0, 0, 0, 300], [0, 0, 140, 70], [0, 60, 40, 20]])


def test_case_reserves_beyond_the_pattern_are_paid_next_with_a_note(make):
    triangle = make.triangle(3, measures=("paid", "incurred"))
    result = make.result(triangle, np.zeros((20, 3, 3)), "incurred")
    unpaid = br.discount(result, 0, pattern=[0.5, 1])
    np.testing.assert_allclose(unpaid.estimate["cashflow"].sel(calendar=1), 600)
    assert any("has ended for origins 2018 and 2019" in note for note in unpaid.notes)


def test_without_paid_claims_the_missing_case_reserves_get_a_warning(make):
    result = make.independent(make.triangle(3, measures=("incurred",)), measure="incurred")
    present = br.discount(result, 0.03, pattern=[0.4, 0.8, 1])
    assert any(is_warning(note) and "case reserves" in note for note in present.notes)
    with pytest.raises(br.DataError, match="needs the measure 'paid'"):
        br.discount(result, 0.03, pattern=br.Pattern())


@pytest.mark.parametrize("pattern", [[0.3, 0.4, 0.3], [30, 70, 100], "paid", [], [0.5, None, 1]])
def test_a_pattern_that_is_not_cumulative_shares_is_refused(incurred, pattern):
    with pytest.raises(br.SettingError, match="share paid by each age"):
        br.discount(incurred, 0.03, pattern=pattern)


def test_a_pattern_for_a_paid_projection_is_refused(taylor_ashe):
    with pytest.raises(br.SettingError, match="has its own payments"):
        br.discount(taylor_ashe, 0.03, pattern=br.Pattern())


def test_numbers_of_claims_are_not_turned_into_payments():
    counts = br.ChainLadder().fit(br.sample("berquist-sherman-auto"), measure="closed_count")
    with pytest.raises(br.SettingError, match="not an amount to be paid"):
        br.discount(counts, 0.03, pattern=br.Pattern())


def test_a_warning_about_the_payment_pattern_is_passed_on():
    amounts = {"paid": [[0, 0, 0], [5, 9], [6]], "incurred": [[1, 2, 2], [8, 12], [9]]}
    result = br.ChainLadder().fit(
        br.Triangle.from_array(amounts, cumulative=True), measure="incurred"
    )
    notes = br.discount(result, 0.03, pattern=br.Pattern()).notes
    assert any(is_warning(note) and "concerns the payment pattern" in note for note in notes)

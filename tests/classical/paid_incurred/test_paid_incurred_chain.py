from dataclasses import replace

import numpy as np
import pytest

import bayesres as br


def test_dahms_matches_exact_gaussian_conditioning():
    # Calculated independently, with flat priors, sample variances and Mack's rule.
    table = br.PaidIncurredChain().fit(br.sample("dahms"), draws=20).summary()
    total = table.loc["Total", ["reserve", "se"]].values
    assert total == pytest.approx([10_626_108, 389_496], abs=0.5)
    reserves = table.loc[[2, 3, 10], "reserve"].values
    assert reserves == pytest.approx([337_799, 31_686, 2_402_946], abs=0.5)


def by_brute_force(paid, incurred):
    """Condition one normal vector, of every log link ratio in both squares, on what is known."""
    logs = np.diff(np.log([paid, incurred]), axis=-1).transpose(1, 0, 2)  # origin, measure, link
    variance = np.nanvar(logs[..., :-1], axis=0, ddof=1)
    older, newer = variance[:, -2], variance[:, -1]
    variance = np.column_stack([variance, np.min([older, newer, newer**2 / older], axis=0)])
    count, unknown = len(paid), np.isnan(logs)
    very_wide = np.kron(np.ones((count, count)), 1e3 * np.eye(variance.size))
    covariance = very_wide + np.diag(np.tile(variance.ravel(), count))
    each = np.eye(logs.size).reshape(*logs.shape, -1)
    future = (each * unknown[..., None]).sum(axis=2)[1:]
    latest_paid, latest_incurred = (np.fliplr(x).diagonal()[1:] for x in (paid, incurred))
    rows = np.vstack([each[~unknown], future[:, 0] - future[:, 1]])
    values = np.append(logs[~unknown], np.log(latest_incurred / latest_paid))
    gain = np.linalg.solve(rows @ covariance @ rows.T, rows @ covariance @ future[:, 0].T).T
    spread = (future[:, 0] - gain @ rows) @ covariance @ future[:, 0].T
    ultimate = latest_paid * np.exp(gain @ values + spread.diagonal() / 2)
    return ultimate, np.sqrt(ultimate @ np.expm1(spread) @ ultimate)


def test_another_triangle_matches_conditioning_by_brute_force():
    triangle = br.sample("quarg-mack")
    ultimate, se = by_brute_force(triangle.measures["paid"], triangle.measures["incurred"])
    result = br.PaidIncurredChain().fit(triangle, draws=20)
    assert result.estimate["ultimate"].values[1:] == pytest.approx(ultimate, rel=1e-5)
    assert result.closed_form_se[-1] == pytest.approx(se, rel=1e-4)


def test_paid_and_incurred_reach_the_same_ultimate_in_every_draw():
    triangle, method = br.sample("dahms"), br.PaidIncurredChain()
    paid, incurred = (
        method.fit(triangle, measure=each, draws=50, seed=1) for each in ("paid", "incurred")
    )
    ultimates = [each.draws["reserve"] + each.estimate["latest"] for each in (paid, incurred)]
    assert ultimates[0].values == pytest.approx(ultimates[1].values)
    assert paid.details["outstanding"].values[:, -1] == pytest.approx(0, abs=1e-3)


def test_case_reserves_at_the_last_age_get_a_warning():
    notes = br.PaidIncurredChain().fit(br.sample("quarg-mack"), draws=20).notes  # 2,131 and 2,174
    assert any(note.severity == "warning" and "1% for origin 1," in note for note in notes)


def test_an_origin_with_case_reserves_and_no_payments_is_rejected_by_name():
    triangle = br.sample("dahms")
    paid = triangle.measures["paid"].copy()
    paid[-1, 0] = 0
    with pytest.raises(br.DataError, match="zero or negative for origin 10"):
        br.PaidIncurredChain().fit(replace(triangle, measures=triangle.measures | {"paid": paid}))

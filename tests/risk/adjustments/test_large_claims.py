import numpy as np
import pytest
from scipy import stats

import bayesres as br


def totals(result):
    return result.draws["reserve"].sum("origin").to_numpy()


@pytest.mark.parametrize(
    ("name", "distribution"),
    [
        ("lognormal", stats.lognorm(np.sqrt(np.log(1.25)), scale=2e6 / np.sqrt(1.25))),
        ("gamma", stats.gamma(4, scale=5e5)),
    ],
)
def test_what_is_added_has_the_distribution_asked_for(taylor_ashe, name, distribution):
    both = br.add_large_claims(taylor_ashe, mean=2e6, cv=0.5, distribution=name, seed=1)
    added = totals(both) - totals(taylor_ashe)
    assert added.mean() == pytest.approx(2e6)
    assert stats.kstest(added, distribution.cdf).statistic < 0.001
    # The other claims' reserve is that of Mack (1993).
    assert both.summary().loc["Total", "reserve"] == pytest.approx(18_680_856 + 2e6, abs=1)


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.6, 1])
def test_variances_add_as_the_correlation_says(make, correlation):
    result = make.independent(make.triangle(5))
    both = br.add_large_claims(result, mean=400, cv=0.1, correlation=correlation, seed=0)
    sd = 10 * np.sqrt(10)
    expected = np.sqrt(sd**2 + 2 * correlation * sd * 40 + 40**2)
    assert totals(both).std() == pytest.approx(expected, rel=0.03)


def test_a_large_claim_on_an_origin_that_had_run_off_is_paid_next(taylor_ashe):
    first = taylor_ashe.triangle.origins[0]
    both = br.add_large_claims(taylor_ashe, mean={first: 1e6}, cv=0, seed=1)
    np.testing.assert_allclose(both.draws["reserve"].sel(origin=first), 1e6)
    extra = both.estimate["cashflow"] - taylor_ashe.estimate["cashflow"]
    assert extra.sel(calendar=1) == pytest.approx(1e6)


def test_the_recorded_seed_gives_the_same_draws_again(taylor_ashe):
    first = br.add_large_claims(taylor_ashe, mean=1e6, cv=1)
    again = br.add_large_claims(taylor_ashe, mean=1e6, cv=1, seed=first.adjustments[0]["seed"])
    assert first.draws.equals(again.draws)


@pytest.mark.parametrize("wrong", [{"mean": -1}, {"mean": [np.nan] * 10}, {"cv": 50}])
def test_senseless_settings_are_refused(taylor_ashe, wrong):
    with pytest.raises(br.SettingError, match=next(iter(wrong))):
        br.add_large_claims(taylor_ashe, **{"mean": 1e6, "cv": 1, **wrong})


def test_a_total_from_xarray_is_added_once(taylor_ashe):
    reserve = taylor_ashe.estimate["reserve"].sum()
    more = br.add_large_claims(taylor_ashe, mean=0.1 * reserve, cv=1, seed=1)
    assert more.estimate["reserve"].sum() == pytest.approx(1.1 * float(reserve))

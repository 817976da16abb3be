import numpy as np
import pytest

import bayesres as br

TRIANGLE = br.sample("berquist-sherman-auto")


def test_every_draw_is_restated_by_the_period_in_which_it_is_paid():
    result = br.Bootstrap().fit(TRIANGLE, draws=50, seed=1)
    restated = br.restate_inflation(result, future_inflation=[0.2, 0.1], assumed=0.05)
    years = np.arange(1, 8)
    change = 1.2 * 1.1 ** (years - 1) / 1.05**years
    np.testing.assert_allclose(restated.draws["cashflow"], result.draws["cashflow"] * change)
    np.testing.assert_allclose(restated.estimate["cashflow"], result.estimate["cashflow"] * change)
    assert restated.adjustments[-1]["future_inflation"] == [0.2, 0.1]


@pytest.mark.parametrize(
    "method",
    [
        lambda rates: br.InflationAdjusted(past_inflation=0.08, future_inflation=rates),
        lambda rates: br.Separation(future_inflation=rates, pattern=br.Pattern(tail=1.1)),
        lambda rates: br.CostPerClaim(future_inflation=rates),
        lambda rates: br.FisherLange(future_inflation=rates),
    ],
)
def test_restating_a_saved_result_is_the_same_as_refitting(method, tmp_path):
    method(None).fit(TRIANGLE).save(tmp_path / "fit.nc")
    restated = br.restate_inflation(br.load(tmp_path / "fit.nc"), future_inflation=[0.15, 0.03])
    np.testing.assert_allclose(restated.expected, method([0.15, 0.03]).fit(TRIANGLE).expected)


def test_a_second_restatement_starts_from_the_first():
    result = br.Mack().fit(TRIANGLE, draws=50, seed=1)
    there = br.restate_inflation(result, future_inflation=0.2, assumed=0.05)
    back = br.restate_inflation(there, future_inflation=0.05)
    np.testing.assert_allclose(back.simulated, result.simulated)
    assert there.summary().loc["Total", "se"] > result.summary().loc["Total", "se"]


def test_a_quarter_gets_a_quarter_of_the_annual_inflation():
    triangle = br.Triangle.from_array([[10, 20], [10]], cumulative=True, grain="quarter")
    result = br.restate_inflation(br.ChainLadder().fit(triangle), future_inflation=0.1, assumed=0)
    assert result.expected.sum() == pytest.approx(10 * 1.1**0.25)


@pytest.mark.parametrize("method", [br.ChainLadder(), br.FisherLange(trend_by_age=True)])
def test_the_inflation_in_a_result_is_never_guessed(method):
    with pytest.raises(br.SettingError, match="assumed="):
        br.restate_inflation(method.fit(TRIANGLE), future_inflation=0.1)


def test_a_comparison_is_refused():
    with pytest.raises(br.SettingError, match="pick one"):
        br.restate_inflation(br.compare(TRIANGLE, [br.ChainLadder()]), future_inflation=0.1)


def test_incurred_and_net_results_get_warnings():
    gross = br.Mack().fit(br.sample("raa"), draws=50, seed=1)
    net = br.net_of(gross, br.AggregateCover(attachment=60_000))
    notes = " ".join(br.restate_inflation(net, future_inflation=0.1, assumed=0).notes)
    assert "Case reserves are not" in notes
    assert "already net of reinsurance" in notes


def test_a_total_with_a_net_segment_gets_the_warning_too(taylor_ashe):
    total = br.combine({"a": br.net_of(taylor_ashe, br.QuotaShare(ceded=0.2))}, correlation=0)
    notes = br.restate_inflation(total, future_inflation=0.1, assumed=0).notes
    assert "already net of reinsurance" in notes[-1]


def test_recorded_inflation_goes_on_into_a_period_that_a_later_step_added(taylor_ashe):
    first = br.restate_inflation(taylor_ashe, future_inflation=0.05, assumed=0)
    longer = br.recentre(first, {taylor_ashe.triangle.origins[0]: 105})
    restated = br.restate_inflation(longer, future_inflation=0.1)
    assert restated.estimate["reserve"][0] == pytest.approx(110)

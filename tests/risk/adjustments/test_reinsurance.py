import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesres as br


def totals(result):
    return result.draws["reserve"].sum("origin").to_numpy()


def test_a_quota_share_scales_the_origins_that_it_covers(taylor_ashe):
    net = br.net_of(taylor_ashe, br.QuotaShare(ceded=0.3, origins=taylor_ashe.triangle.origins[8:]))
    kept = np.r_[[1] * 8, 0.7, 0.7]
    np.testing.assert_allclose(net.draws["reserve"], taylor_ashe.draws["reserve"] * kept)
    np.testing.assert_allclose(net.estimate["reserve"], taylor_ashe.estimate["reserve"] * kept)


@given(st.data(), st.floats(0, 1.5), st.floats(0.01, 1), st.floats(0, 1))
def test_an_aggregate_cover_takes_its_layer_from_every_draw(make, data, start, width, share):
    result = data.draw(make.anything)
    gross = totals(result)
    attachment, limit = start * gross.mean(), width * gross.mean()
    net = br.net_of(result, br.AggregateCover(attachment=attachment, limit=limit, share=share))
    expected = gross - share * np.clip(gross - attachment, 0, limit)
    np.testing.assert_allclose(totals(net), expected, atol=1e-8)


def test_the_expected_recovery_is_the_normal_stop_loss_premium(make):
    result = make.independent(make.triangle(5), draws=20_000)
    net = br.net_of(result, br.AggregateCover(attachment=1000))
    premium = 10 * np.sqrt(10) * stats.norm.pdf(0)
    assert result.expected.sum() - net.expected.sum() == pytest.approx(premium, rel=0.03)


def test_recoveries_begin_only_once_payments_pass_the_attachment(make):
    result = make.result(make.triangle(5), np.full((20, 5, 5), 100.0))  # 400, 300, 200, 100
    net = br.net_of(result, br.AggregateCover(attachment=650, limit=200))
    np.testing.assert_allclose(net.estimate["cashflow"], [400, 250, 50, 100])


def test_a_cover_out_of_reach_changes_nothing_and_a_whole_one_leaves_nothing(taylor_ashe):
    remote = br.net_of(taylor_ashe, br.AggregateCover(attachment=1e9))
    np.testing.assert_allclose(remote.expected, taylor_ashe.expected)
    whole = br.net_of(taylor_ashe, br.AggregateCover(attachment=0))
    np.testing.assert_allclose(whole.expected, 0, atol=1e-6)


def test_a_recovery_curve_is_read_at_each_draws_gross_reserve(make):
    cells = np.zeros((4, 3, 3))
    cells[:, 2, 1:] = np.array([25, 75, 100, 200])[:, None]
    cells[:, 1, 2] = 40
    curve = br.RecoveryCurve(gross=[100, 200], recovered=[0.1, 0.3], origins=[2020])
    net = br.net_of(make.result(make.triangle(3), cells), curve).draws["reserve"]
    np.testing.assert_allclose(net.sel(origin=2020), [50 * 0.9, 150 * 0.8, 200 * 0.7, 400 * 0.7])
    np.testing.assert_allclose(net.sel(origin=2019), 40)


def test_each_cover_applies_to_what_those_before_it_leave(taylor_ashe):
    half, stop = br.QuotaShare(ceded=0.5), br.AggregateCover(attachment=10e6)
    gross = totals(taylor_ashe)
    np.testing.assert_allclose(
        totals(br.net_of(taylor_ashe, [half, stop])), (gross / 2).clip(0, 1e7)
    )
    np.testing.assert_allclose(totals(br.net_of(taylor_ashe, [stop, half])), gross.clip(0, 1e7) / 2)


def test_only_a_quota_share_does_without_draws(taylor_ashe):
    result = br.ChainLadder().fit(taylor_ashe.triangle)
    net = br.net_of(result, br.QuotaShare(ceded=0.5))
    assert net.expected.sum() == pytest.approx(18_680_856 / 2)  # the reserve in Mack (1993)
    with pytest.raises(br.SettingError, match="AggregateCover needs draws"):
        br.net_of(result, br.AggregateCover(attachment=2e7))


@pytest.mark.parametrize(
    ("cover", "message"),
    [
        (lambda: br.QuotaShare(ceded=30), "Write 30% as 0.3"),
        (lambda: br.QuotaShare(ceded=0.3, origins=1990), "list of labels"),
        (lambda: br.QuotaShare(ceded=0.3, origins=[1066]), "no origin 1066"),
        (lambda: br.AggregateCover(attachment=1, limit=0), "no limit"),
        (lambda: br.RecoveryCurve(gross=[1, 2], recovered=[5, 9]), "Write 30% as 0.3"),
        (lambda: 0.3, "Give a QuotaShare"),
    ],
)
def test_a_senseless_cover_is_refused(taylor_ashe, cover, message):
    with pytest.raises(br.SettingError, match=message):
        br.net_of(taylor_ashe, cover())


def test_gross_case_reserves_are_never_added_to_net_ibnr(incurred):
    half = br.QuotaShare(ceded=0.5)
    net_ibnr = br.net_of(incurred, half)
    for result in (net_ibnr, br.combine({"net": net_ibnr, "gross": incurred}, correlation=0)):
        with pytest.raises(br.SettingError, match="case reserves are gross"):
            br.discount(result, 0.03, pattern=br.Pattern())
    unpaid = 38_914 - incurred.triangle.claims("paid").latest.sum()  # Meyers' (2015) ultimate
    net = br.net_of(incurred, half, pattern=br.Pattern())
    assert br.discount(net, 0).expected.sum() == pytest.approx(unpaid / 2, abs=1)

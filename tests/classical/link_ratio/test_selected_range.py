import numpy as np
import pytest

import bayesres as br

FACTORS = [3, 1.8, 1.25, 1.175, 1.12, 1.04, 1.033, 1.02, 1.01]
GIRO = {
    "pattern": br.Pattern(factors=FACTORS, tail=1.01, tail_se=0.018 * 3**0.5),
    "link_ratio_se": [10.65, *(0.8 * (factor - 1) for factor in FACTORS[1:7]), 0.018, 0.018],
}
LEVELS = ["p5", "p10", "p50", "p90", "p95"]


def test_the_range_around_the_selection_matches_giro_5_3():
    ratios = {1987: 0.95, 1988: 0.95, 1989: 0.85, 1990: 0.75}
    method = br.SelectedRange(loss_ratio=ratios, loss_ratio_se=0.145, **GIRO)
    result = method.fit(br.sample("raa"), draws=20_000, seed=1)
    total = result.summary().loc["Total"]
    assert total["reserve"] == pytest.approx(62_954, abs=0.5)
    assert result.draws["reserve"].sum("origin").mean() == pytest.approx(62_954, rel=0.005)
    assert total[LEVELS].values == pytest.approx([50_024, 52_852, 62_220, 72_883, 76_844], rel=0.02)


def test_the_range_around_the_chain_ladder_alone_has_the_median_of_giro_5_3():
    total = br.SelectedRange(**GIRO).fit(br.sample("raa"), draws=20_000, seed=1).summary().iloc[-1]
    assert total["reserve"] == pytest.approx(58_263, abs=0.5)
    assert total["p50"] == pytest.approx(45_753, rel=0.02)


@pytest.mark.parametrize("row", [[100], [100, np.nan]])
def test_a_single_origin_has_the_variance_of_its_blend(row):
    triangle = br.Triangle.from_array([row], cumulative=True, exposure=400)
    method = br.SelectedRange(
        pattern=br.Pattern(factors=[2]), link_ratio_se=[0.3], loss_ratio=0.6, loss_ratio_se=0.1
    )
    total = method.fit(triangle, draws=50_000, seed=1).summary().loc["Total"]
    assert total["reserve"] == pytest.approx(120)
    assert total["se"] == pytest.approx(np.hypot(0.5 * 30, 0.5 * 40), rel=0.02)


def test_without_stated_errors_each_origin_has_about_macks():
    triangle = br.sample("taylor-ashe")
    ours, mack = (m.fit(triangle, draws=10_000, seed=1) for m in (br.SelectedRange(), br.Mack()))
    assert ours.summary()["se"][:-1].values == pytest.approx(mack.closed_form_se[:-1], rel=0.04)


def test_errors_that_cannot_be_measured_are_asked_for():
    triangle = br.Triangle.from_array([[100, np.nan]], cumulative=True)
    with pytest.raises(br.DataError, match="Give link_ratio_se"):
        br.SelectedRange(pattern=br.Pattern(factors=[2])).fit(triangle)

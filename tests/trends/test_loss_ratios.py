import pytest

import bayesres as br


def test_one_loss_ratio_is_rolled_through_every_origin():
    rolled = br.roll_loss_ratio(0.7, rate_change={2024: 0.1, 2025: -0.05}, inflation=0.04)
    assert rolled == pytest.approx({2024: 0.7 * 1.04 / 1.1, 2025: 0.7 * 1.04**2 / 1.1 / 0.95})


def test_rolled_chain_ladder_ratios_give_the_priors_and_ultimates_of_giro_7_2_3():
    triangle = br.sample("lloyds-casualty")
    pattern = br.Pattern(
        factors=[25.312, 3.044, 1.535, 1.199, 1.091, 1.048, 1.028, 1.017], tail=1.037
    )
    ratios = br.ChainLadder(pattern=pattern).fit(triangle).estimate["ultimate"] / triangle.exposure
    # GIRO (2002) prints whole points. Its -3% for 1996 is a rounded -2.5%: that year's BF ultimate
    # of 3,807,266 needs a prior of 108.1%, and -3% would give 108.7%.
    changes = [0.05, 0, -0.025, -0.05, -0.1, 0, 0.2, 0.2]
    priors = br.roll_loss_ratio(ratios.values[:-1], rate_change=changes, inflation=0.06)
    assert priors == pytest.approx([0.88, 0.91, 1.08, 1.21, 1.42, 1.32, 1.04, 1.08], abs=0.006)
    selected = br.BornhuetterFerguson(
        loss_ratio={2000: priors[-2], 2001: priors[-1]}, pattern=pattern
    )
    ultimates = selected.fit(triangle).estimate["ultimate"].values[-3:]
    # The printed factors have three decimals.
    assert ultimates == pytest.approx([4_801_431, 4_138_135, 3_544_079], rel=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_change": [0.1, -1]}, "Entry 2 of rate_change is -1"),
        ({"rate_change": 0.1}, "a rate for each origin"),
        ({"rate_change": [0.1, 0], "inflation": [0.03]}, "inflation covers 1 of the origins"),
    ],
)
def test_senseless_rates_are_refused_by_name(options, message):
    with pytest.raises(br.SettingError, match=message):
        br.roll_loss_ratio(0.7, **options)

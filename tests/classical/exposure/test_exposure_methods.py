import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br

GIRO = br.Pattern(factors=[3, 1.8, 1.25, 1.175, 1.12, 1.04, 1.033, 1.02, 1.01], tail=1.01)
# Volume-weighted factors 2 and 1.25, so that the origins are 100%, 80% and 40% developed.
SMALL = br.Triangle.from_array(
    [[40, 100, 125], [60, 100], [30]], cumulative=True, exposure=[200, 200, 250]
)
# GIRO sections 6.5 to 6.7: the factors to ultimate, youngest origin first.
PAID = [2.0719, 1.455, 1.3203, 1.2218, 1.1514, 1.1111, 1.0844, 1.0668, 1.0567, 1.05]
INCURRED = [1.0902, 1.0119, 1.0074, 1.0073, 1.0129, 1.0188, 1.0223, 1.0236, 1.023, 1.02]


def reserves(method, triangle=SMALL, **options):
    return method.fit(triangle, **options).estimate["reserve"].values


@pytest.mark.parametrize(
    ("method", "sample", "expected"),
    [
        (br.ChainLadder(), "taylor-ashe", 18_680_856),  # Mack (1993)
        (br.ChainLadder(), "raa", 52_135.23),  # Mack (1994) prints 52,135
        (br.ChainLadder(), "merz-wuthrich-2008", 2_237_826),  # Merz and Wüthrich (2008)
        # These three were calculated independently, and are not published.
        (br.ChainLadder(), "commercial-auto", 6_576.44),
        (br.CapeCod(), "commercial-auto", 5_764.88),
        (br.BornhuetterFerguson(loss_ratio=0.7), "commercial-auto", 5_514.61),
        # GIRO (2002), section 5.3.
        (br.ChainLadder(pattern=GIRO), "raa", 58_263),
        (
            br.BornhuetterFerguson(
                loss_ratio={1987: 0.95, 1988: 0.95, 1989: 0.85, 1990: 0.75}, pattern=GIRO
            ),
            "raa",
            62_954,
        ),
    ],
)
def test_reserves_match_their_sources(method, sample, expected):
    rounding = 0.5 if isinstance(expected, int) else 0.005
    assert reserves(method, br.sample(sample)).sum() == pytest.approx(expected, abs=rounding)


def test_the_cape_cod_loss_ratio_matches_an_independent_calculation():
    found = br.CapeCod().fit(br.sample("commercial-auto")).details["loss_ratio"].values
    assert found == pytest.approx(0.73177, abs=5e-6)


@pytest.mark.parametrize(
    ("method", "by_hand"),
    [
        (br.ChainLadder(), [0, 25, 45]),
        (br.BornhuetterFerguson(loss_ratio=0.5), [0, 20, 75]),
        (br.BornhuetterFerguson(loss_ratio=[9, 1, 0.5]), [0, 40, 75]),
        (br.BornhuetterFerguson(loss_ratio={3: 0.5}), [0, 25, 75]),
        (br.Benktander(loss_ratio=0.5), [0, 0.2 * 120, 0.6 * 105]),
        (br.Benktander(loss_ratio={3: 0.5}), [0, 25, 0.6 * 105]),
        (br.ExpectedLoss(loss_ratio=0.5), [-25, 0, 95]),
        (br.CapeCod(), np.array([0, 40, 150]) * 255 / 460),
        (br.Additive(), [0, 200 * 25 / 200, 250 * (100 / 400 + 25 / 200)]),
        (br.Additive(trend=0.1), [0, 220 * 25 / 200, 302.5 * (100 / 420 + 25 / 200)]),
        (br.ModifiedBF(), np.array([0, 40, 150]) * (125 / 200 + 125 / 200 + 75 / 250) / 3),
    ],
)
def test_reserves_are_as_worked_by_hand(method, by_hand):
    assert reserves(method) == pytest.approx(by_hand)


def test_the_modified_method_without_exposure_averages_deflated_ultimates():
    bare = br.Triangle.from_array(SMALL.measures, cumulative=True)
    mean = (125 + 125 / 1.1 + 75 / 1.21) / 3
    assert reserves(br.ModifiedBF(trend=0.1), bare) == pytest.approx(
        [0, 0.2 * 1.1 * mean, 0.6 * 1.21 * mean]
    )


@pytest.mark.parametrize(
    ("measure", "to_ultimate", "options", "published"),
    [
        ("paid", PAID, {}, 28_342_082),
        ("paid", PAID, {"decay": 0.75}, 28_329_368),
        ("incurred", INCURRED, {"decay": 0.75, "variance_factors": PAID[::-1]}, 27_476_467),
    ],
)
def test_generalised_cape_cod_matches_giro_6(measure, to_ultimate, options, published):
    factors = np.divide(to_ultimate[:-1], to_ultimate[1:])
    method = br.CapeCod(
        trend=0.05, pattern=br.Pattern(factors=factors, tail=to_ultimate[-1]), **options
    )
    result = method.fit(br.sample("generalised-cape-cod"), measure=measure)
    assert result.estimate["ultimate"].sum() == pytest.approx(published, rel=2e-5)


@given(st.floats(-0.2, 0.2), st.sampled_from(["raa", "commercial-auto", "lloyds-casualty"]))
def test_cape_cod_with_no_decay_is_the_chain_ladder(trend, sample):
    triangle = br.sample(sample)
    assert reserves(br.CapeCod(decay=0, trend=trend), triangle) == pytest.approx(
        reserves(br.ChainLadder(), triangle)
    )


def test_the_factors_to_ultimate_are_the_default_variance_factors():
    given, default = br.CapeCod(variance_factors=[1, 1.25, 2.5]), br.CapeCod()
    assert given.fit(SMALL).expected[:, :3] == pytest.approx(default.fit(SMALL).expected)


def test_the_additive_method_is_cape_cod_on_the_additive_pattern():
    triangle, pattern = br.sample("commercial-auto"), br.Pattern(average="additive", tail=1.02)
    assert reserves(br.Additive(pattern=pattern), triangle) == pytest.approx(
        reserves(br.CapeCod(pattern=pattern), triangle)
    )


def test_the_additive_method_needs_no_factors():
    rows = [[10, -30, -10], [10, 10], [10]]
    triangle = br.Triangle.from_array(rows, cumulative=True, exposure=100)
    assert reserves(br.Additive(), triangle) == pytest.approx([0, 20, -20 + 20])


def test_benktander_runs_from_bornhuetter_ferguson_to_the_chain_ladder():
    once, often = (reserves(br.Benktander(loss_ratio=0.5, iterations=n)) for n in (1, 50))
    assert once == pytest.approx([0, 20, 75])
    assert often == pytest.approx([0, 25, 45])


def test_credibility_is_the_weight_on_the_chain_ladder():
    details = br.Benktander(loss_ratio=0.5).fit(SMALL).details
    assert details["credibility"].values == pytest.approx([1, 0.96, 0.64])


def test_a_loss_ratio_written_as_a_percentage_gets_a_warning():
    notes = br.BornhuetterFerguson(loss_ratio=70).fit(SMALL).notes
    assert any(note.startswith("Warning") and "0.7" in note.hint for note in notes)


def test_origins_on_the_chain_ladder_need_no_premium():
    triangle = br.Triangle.from_array(SMALL.measures, cumulative=True, exposure={3: 250})
    result = br.BornhuetterFerguson(loss_ratio={3: 0.5}).fit(triangle)
    assert result.estimate["reserve"].values == pytest.approx([0, 25, 75])
    assert any(
        "No a priori loss ratio is given for origins 1 and 2" in note for note in result.notes
    )


@pytest.mark.parametrize(
    "method",
    [
        br.BornhuetterFerguson(loss_ratio=0.7),
        br.Benktander(loss_ratio=0.7),
        br.ExpectedLoss(loss_ratio=0.7),
        br.CapeCod(),
        br.Additive(),
        br.SelectedRange(loss_ratio=0.7),
        br.ChainLadder(pattern=br.Pattern(average="additive")),
    ],
)
def test_a_missing_premium_is_named(method):
    with pytest.raises(br.DataError, match="needs premium"):
        method.fit(br.sample("taylor-ashe"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: br.BornhuetterFerguson(loss_ratio=-1), "loss_ratio is -1"),
        (lambda: br.BornhuetterFerguson(loss_ratio=[0.7, np.nan, 1]), "Entry 2 of loss_ratio"),
        (lambda: br.BornhuetterFerguson(loss_ratio=[0.7, 0.7]), "has 3 origins"),
        (lambda: br.ExpectedLoss(loss_ratio={3: 0.7}), "no value for origins 1 and 2"),
        (lambda: br.CapeCod(trend=5), "0.05 for 5%"),
        (lambda: br.CapeCod(decay=1.5), "decay is 1.5"),
        (lambda: br.CapeCod(pattern=[2, 1.25]), "must be a Pattern"),
        (lambda: br.Additive(pattern=br.Pattern(average="simple")), "an average of its own"),
    ],
)
def test_senseless_settings_are_refused_by_name(make, message):
    with pytest.raises(br.SettingError, match=message):
        make().fit(SMALL)


def test_one_results_details_serve_as_another_methods_settings():
    triangle = br.sample("commercial-auto")
    cape_cod = br.CapeCod(decay=0.8).fit(triangle)
    method = br.BornhuetterFerguson(
        loss_ratio=cape_cod.details["loss_ratio"][::-1],
        pattern=br.Pattern(factors=cape_cod.details["factor"]),
    )
    np.testing.assert_allclose(
        method.fit(triangle).estimate["reserve"], cape_cod.estimate["reserve"]
    )

import numpy as np
import pytest
import statsmodels.api as sm

import bayesres as br


@pytest.mark.parametrize(
    ("power", "reserve", "se", "dispersion"),
    [
        (1, 18_680_856, 2_945_646, 52_601.36),  # England and Verrall's example; the exact error
        (1.5, 18_393_240, 2_760_441, 73.1486),  # calculated independently, and not published
        (2, 18_085_772, 2_702_701, 0.105421),  # R ChainLadder's, reproduced independently
    ],
)
def test_taylor_ashe_matches_its_sources(power, reserve, se, dispersion):
    result = br.Tweedie(power=power).fit(br.sample("taylor-ashe"), draws=20)
    assert [result.expected.sum(), result.closed_form_se[-1]] == pytest.approx([reserve, se], abs=1)
    assert result.details["dispersion"] == pytest.approx(dispersion, rel=1e-6)


def by_statsmodels(claims, power, excluded=()):
    origin, age = np.indices(claims.periods.shape)
    design = np.dstack([np.eye(len(origin))[origin], np.eye(len(age.T))[age][..., 1:]])
    used = claims.observed.copy()
    for label, development in excluded:
        used[claims.periods.position(label), development - 1] = False
    family = sm.families.Tweedie(var_power=power)
    return sm.GLM(claims.incremental[used], design[used], family).fit(tol=1e-13), design


@pytest.mark.parametrize("power", [1, 1.3, 2])
@pytest.mark.parametrize(
    ("sample", "excluded"), [("merz-wuthrich-2008", []), ("dahms", [(2, 3), (5, 1), (7, 4)])]
)
def test_other_triangles_agree_with_statsmodels(sample, excluded, power):
    triangle = br.sample(sample)
    claims = triangle.claims()
    glm, design = by_statsmodels(claims, power, excluded)
    means = np.exp(design @ glm.params) * claims.to_come()
    gradient = np.einsum("od,odp->op", means, design)
    gradient = np.vstack([gradient, gradient.sum(axis=0)])
    process = glm.scale * np.append((means**power).sum(axis=1), (means**power).sum())
    se = np.sqrt(process + np.diag(gradient @ glm.cov_params() @ gradient.T))
    result = br.Tweedie(power=power, pattern=br.Pattern(exclude=excluded)).fit(triangle, draws=20)
    assert result.expected == pytest.approx(means, rel=1e-6)
    assert result.closed_form_se == pytest.approx(se, rel=1e-6)


def simulated(power, size, seed):
    origin, age = np.indices((size, size))
    means = 1000 * 1.02**origin * np.exp(-7 * age / size)
    scale = 0.05 * means ** (power - 1)
    amounts = np.random.default_rng(seed).gamma(means / scale, scale)
    return br.Triangle.from_array(np.where(origin + age < size, amounts, np.nan), cumulative=False)


@pytest.mark.parametrize("power", [1.25, 1.7])
def test_the_power_behind_simulated_claims_is_recovered(power):
    # 465 cells give it a standard error of about 0.04.
    result = br.Tweedie(power=None).fit(simulated(power, 30, seed=1), draws=20)
    assert result.details["power"] == pytest.approx(power, abs=0.16)
    assert any("power is estimated" in note for note in result.notes)


def test_the_estimated_power_leaves_no_trend_in_statsmodels_residuals():
    triangle = simulated(1.5, 12, seed=2)
    power = float(br.Tweedie(power=None).fit(triangle, draws=20).details["power"])
    glm, _ = by_statsmodels(triangle.claims(), power)
    excess = glm.resid_pearson**2 / glm.scale - (1 - glm.get_hat_matrix_diag(observed=False))
    assert 1 < power < 2
    assert excess @ np.log(glm.mu) == pytest.approx(0, abs=1e-3)


def test_a_power_of_one_is_the_odp_model_even_with_a_negative_increment():
    tweedie, odp = (m.fit(br.sample("raa"), draws=20) for m in (br.Tweedie(power=1), br.ODP()))
    assert tweedie.expected == pytest.approx(odp.expected)
    assert tweedie.closed_form_se == pytest.approx(odp.closed_form_se)


def test_an_excluded_origin_has_the_reserve_and_the_error_of_the_odp_model():
    pattern, triangle = br.Pattern(exclude_origins=[4, 8]), br.sample("taylor-ashe")
    tweedie = br.Tweedie(power=1, pattern=pattern).fit(triangle, draws=20)
    odp = br.ODP(pattern=pattern).fit(triangle, draws=20)
    assert tweedie.expected == pytest.approx(odp.expected)
    assert tweedie.closed_form_se == pytest.approx(odp.closed_form_se)


def test_an_age_at_which_claims_fall_is_projected_as_zero_with_a_warning():
    rows = [[50, 30, -4, 2], [60, 33, 1], [55, 35], [70]]
    result = br.Tweedie().fit(br.Triangle.from_array(rows, cumulative=False), draws=20)
    assert not result.draws["future"].sel(development=3).any()
    assert any(n.severity == "warning" and "24–36 months" in n and "-3" in n for n in result.notes)


def test_equations_without_a_solution_name_the_negative_cell():
    rows = [[500, 300, 6, 2], [60, 33, -2], [55, 35], [70]]
    with pytest.raises(br.DataError, match=r"no solution.*origin 2, development 3"):
        br.Tweedie().fit(br.Triangle.from_array(rows, cumulative=False))


@pytest.mark.filterwarnings("error")
def test_effects_that_drift_without_limit_are_rejected_with_no_overflow():
    rows = [[first] + [0] * (9 - k) for k, first in enumerate([21, 29, 11, 1, 15, 2, 2, 9, 6, 0])]
    rows[1][2] = 37
    with pytest.raises(br.DataError, match=r"no solution.*zeros fill"):
        br.Tweedie(power=2).fit(br.Triangle.from_array(rows, cumulative=False))

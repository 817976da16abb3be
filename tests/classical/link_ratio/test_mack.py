import numpy as np
import pytest

import bayesres as br


@pytest.mark.parametrize(
    ("sample", "measure", "ultimate", "se"),
    [
        ("taylor-ashe", None, 53_038_946, 2_447_095),  # Mack (1993)
        ("raa", None, 213_122, 26_909),  # Mack (1994)
        ("commercial-auto", "paid", 39_177, 1_442),  # Meyers' monograph, group 353
        ("commercial-auto", "incurred", 38_914, 1_057),  # the same
    ],
)
def test_macks_results_match_the_published_ones(sample, measure, ultimate, se):
    total = br.Mack().fit(br.sample(sample), measure=measure, draws=20).summary().loc["Total"]
    assert total[["ultimate", "se"]].values == pytest.approx([ultimate, se], abs=1)


def test_macks_error_matches_merz_and_wuthrich_2008():
    result = br.Mack().fit(br.sample("merz-wuthrich-2008"), draws=20)
    assert result.closed_form_se[-1] == pytest.approx(108_401, abs=1)


def test_the_recursion_equals_the_formulas_of_mack_1993():
    triangle = br.sample("raa")
    square, ages = triangle.claims().cumulative.copy(), range(9)
    opening = [square[: 9 - k, k].copy() for k in ages]
    ratios = [square[: 9 - k, k + 1] / opening[k] for k in ages]
    f = [np.average(ratios[k], weights=opening[k]) for k in ages]
    sigma2 = [opening[k] @ (ratios[k] - f[k]) ** 2 / (8 - k) for k in range(8)]
    sigma2.append(min(sigma2[7] ** 2 / sigma2[6], sigma2[6], sigma2[7]))
    for k in ages:
        square[9 - k :, k + 1] = square[9 - k :, k] * f[k]
    ultimate, by_origin, covariance = square[:, -1], [], 0
    for i in range(10):
        process = sum(sigma2[k] / f[k] ** 2 / square[i, k] for k in range(9 - i, 9))
        parameter = sum(sigma2[k] / f[k] ** 2 / opening[k].sum() for k in range(9 - i, 9))
        by_origin.append(ultimate[i] ** 2 * (process + parameter))
        covariance += 2 * ultimate[i] * ultimate[i + 1 :].sum() * parameter
    se = br.Mack().fit(triangle, draws=20).closed_form_se
    assert se**2 == pytest.approx([*by_origin, sum(by_origin) + covariance])
    assert se[-1] == pytest.approx(26_909.01, abs=0.005)  # Mack (1994) prints 26,909


def test_a_tail_with_a_stated_sigma_matches_mack_1999():
    # The paper's example, as R ChainLadder 0.2.21 gives it.
    pattern = br.Pattern(tail=1.05, tail_se=0.02, tail_sigma=71)
    table = br.Mack(pattern=pattern).fit(br.sample("mortgage"), draws=20).summary()
    total = table.loc["Total", ["reserve", "se"]].values
    assert total == pytest.approx([16_875_555, 4_053_668], abs=1)
    assert table["se"].iloc[0] == pytest.approx(106_544, abs=1)


def test_process_and_parameter_error_are_as_worked_by_hand():
    triangle = br.Triangle.from_array([[100, 200], [100, 300], [40]], cumulative=True)
    details = br.Mack().fit(triangle, draws=20).details
    assert details[["variance", "volume"]].to_array().values.ravel() == pytest.approx([50, 200])
    assert details["total_process_se"] ** 2 == pytest.approx(40 * 50)
    assert details["total_parameter_se"] ** 2 == pytest.approx(40**2 * 50 / 200)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("average", ["volume", "simple", "regression"])
def test_a_latest_amount_that_is_only_rounding_leaves_the_draws_finite(average):
    paid = br.sample("taylor-ashe").measures["paid"].copy()
    paid[-1, 0] = 1e-10
    method = br.MackBootstrap(pattern=br.Pattern(average=average))
    result = method.fit(br.Triangle.from_array(paid, cumulative=True), seed=1)
    assert np.isfinite(result.simulated).all()


def test_a_stated_cv_replaces_the_error_of_a_selected_factor():
    triangle = br.Triangle.from_array([[100, 200], [100, 300], [40]], cumulative=True)
    details = br.Mack(pattern=br.Pattern(factors=[3], cv=0.1)).fit(triangle, draws=20).details
    assert details["total_parameter_se"] == pytest.approx(40 * 0.2)


@pytest.mark.parametrize("method", [br.Mack, br.ODP, br.MackBootstrap])
@pytest.mark.parametrize(
    "pattern",
    [
        br.Pattern(),
        br.Pattern(average="simple", last=6, tail=1.1),
        br.Pattern(average="regression", factors=[3, 2], cv=0.3, tail=br.Curve()),
    ],
)
def test_draws_have_the_closed_form_moments(method, pattern):
    triangle, draws = br.sample("taylor-ashe"), 20_000
    result = method(pattern=pattern).fit(triangle, draws=draws, seed=1)
    se = result.closed_form_se
    if se is None:
        se = br.Mack(pattern=pattern).fit(triangle, draws=20).closed_form_se
    outcomes = result.draws["reserve"].values
    outcomes = np.column_stack([outcomes, outcomes.sum(axis=1)])
    assert (abs(outcomes.mean(axis=0) - result.summary()["reserve"]) <= 4 * se / draws**0.5).all()
    assert outcomes.std(axis=0) == pytest.approx(se, rel=0.04)


def test_macks_draws_keep_his_error_on_a_volatile_triangle():
    result = br.Mack().fit(br.sample("raa"), draws=50_000, seed=1)
    assert result.draws["reserve"].sum("origin").std() == pytest.approx(26_909, rel=0.025)
    assert (result.draws["reserve"] + result.estimate["latest"]).min() >= -1e-6


def test_macks_draws_vary_cell_by_cell():
    future = br.Mack().fit(br.sample("taylor-ashe"), seed=1).draws["future"].values
    assert abs(np.corrcoef(future[:, 1, 9], future[:, 5, 5])[0, 1]) < 0.1
    assert abs(np.corrcoef(future[:, 5, 5], future[:, 5, 6])[0, 1]) < 0.5


def test_a_triangle_without_two_ratios_at_any_age_is_refused():
    with pytest.raises(br.DataError, match="Mack's model cannot estimate σ²"):
        br.Mack().fit(br.Triangle.from_array([[100, 150], [120]], cumulative=True))


@pytest.mark.parametrize("method", [br.Mack, br.MackBootstrap])
def test_draws_that_wipe_out_an_origin_get_a_warning_whose_cure_works(method):
    def warned(pattern):
        notes = method(pattern=pattern).fit(br.sample("lloyds-casualty"), seed=1).notes
        return any(note.startswith("Warning: The claims of origin 2001 fall") for note in notes)

    assert warned(br.Pattern())
    assert not warned(br.Pattern(exclude=[(1993, 2)]))

import numpy as np
import pytest
from scipy import stats

import bayesres as br

AUTO = br.sample("commercial-auto")


def test_both_terms_and_their_significance_match_scipy():
    amounts = br.sample("lloyds-casualty").to_frame().to_numpy()
    triangle = br.Triangle.from_array(amounts, cumulative=True)
    details = br.Linear(terms="both").fit(triangle).details
    for link in range(6):
        x, y = amounts[: 8 - link, link], amounts[: 8 - link, link + 1]
        line, found = stats.linregress(x, y - x), details.isel(link=link)
        intercept_p = 2 * stats.t.sf(abs(line.intercept) / line.intercept_stderr, len(x) - 2)
        wanted = {
            "slope": line.slope + 1,
            "slope_se": line.stderr,
            "slope_p_value": line.pvalue,
            "intercept": line.intercept,
            "intercept_se": line.intercept_stderr,
            "intercept_p_value": intercept_p,
        }
        assert {name: float(found[name]) for name in wanted} == pytest.approx(wanted)


def test_the_significance_of_an_intercept_alone_is_a_t_test_of_the_increments():
    triangle = br.sample("taylor-ashe")
    test = stats.ttest_1samp(triangle.claims().incremental[:3, 7], 0)
    details = br.Linear(terms="intercept").fit(triangle).details
    assert details["intercept_p_value"][6] == pytest.approx(test.pvalue)
    assert np.isnan(details["slope_p_value"]).all()


@pytest.mark.parametrize(
    ("linear", "same"),
    [
        ({"terms": "slope", "variance": "claims"}, br.ChainLadder()),
        ({"terms": "slope"}, br.ChainLadder(pattern=br.Pattern(average="regression"))),
        ({"terms": "intercept", "variance": "exposure"}, br.Additive()),
        (
            {"terms": "slope", "variance": "claims", "pattern": br.Pattern(last=3, tail=1.1)},
            br.ChainLadder(pattern=br.Pattern(last=3, tail=1.1)),
        ),
        (
            {"pattern": br.Pattern(factors=[1.1] * 9)},
            br.ChainLadder(pattern=br.Pattern(factors=[1.1] * 9)),
        ),
    ],
)
def test_special_cases_are_the_familiar_methods(linear, same):
    np.testing.assert_allclose(br.Linear(**linear).fit(AUTO).expected, same.fit(AUTO).expected)


def test_the_slope_alone_agrees_with_the_chainladder_package():
    cl = pytest.importorskip("chainladder")
    theirs = cl.Development(average="regression").fit(cl.load_sample("raa"))
    ours = br.Linear(terms="slope").fit(br.sample("raa")).details
    np.testing.assert_allclose(ours["slope"], theirs.ldf_.values.ravel())
    np.testing.assert_allclose(ours["slope_se"][:-1], theirs.std_err_.values.ravel()[:-1])


def test_significant_terms_find_the_model_planted_at_each_age():
    rng = np.random.default_rng(3)
    exposure, amounts = rng.uniform(50, 150, 30), [rng.uniform(20, 200, 30)]
    planted = [(1.0, 0.8), (1.5, 0.4), (1.2, 0.0)]
    for slope, intercept in planted:
        amounts.append(slope * amounts[-1] + intercept * exposure + rng.normal(0, 1, 30))
    square = np.column_stack(amounts)
    known = np.where(np.add.outer(range(30), range(4)) < 30, square, np.nan)
    result = br.Linear(significance=0.001).fit(
        br.Triangle.from_array(known, cumulative=True, exposure=exposure)
    )
    found = np.column_stack([result.details["slope"], result.details["intercept"]])
    np.testing.assert_allclose(found, planted, atol=0.02)
    assert (found[0, 0], found[2, 1]) == (1, 0)
    np.testing.assert_allclose(result.estimate["ultimate"], square[:, -1], rtol=0.02)


def test_terms_can_be_chosen_link_by_link_and_the_last_goes_on():
    details = br.Linear(terms=["intercept", "both", "slope"]).fit(AUTO).details
    assert list(details["slope"][:3] == 1) == [True, False, False]
    assert list(details["intercept"] != 0) == [True, True] + [False] * 7


def test_an_intercept_carries_claims_on_from_a_first_column_of_zeros():
    triangle = br.Triangle.from_array([[0, 10, 12], [0, 30], [0]], cumulative=True)
    result = br.Linear(terms="both").fit(triangle)
    np.testing.assert_allclose(result.expected, [[0, 0, 0], [0, 0, 6], [0, 20, 4]])
    assert any("one term is fitted" in note for note in result.notes)
    assert any("no exposure" in note for note in result.notes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variance": "exposure"}, "needs premium"),
        ({"terms": "slope"}, "cannot regress development 2 on development 1"),
        ({"terms": "slopes"}, "Did you mean 'slope'"),
        ({"terms": []}, "is not known"),
        ({"significance": 5}, "below 1"),
        ({"pattern": br.Pattern(average="simple")}, "its own slopes"),
    ],
)
def test_refusals_name_their_cause(settings, message):
    triangle = br.Triangle.from_array([[0, 10, 12], [0, 30], [4]], cumulative=True)
    with pytest.raises(br.BayesresError, match=message):
        br.Linear(**settings).fit(triangle)

"""The figures for Braun's triangles are those in the vignette of R's ChainLadder package."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesres as br

BRAUN, LINES = br.sample("braun"), br.sample("four-lines")


def fit(portfolio, draws=20, **options):
    return br.MultivariateChainLadder(**options).fit(portfolio, draws=draws, seed=1)


def factors(result):
    return np.array([each.details["factor"] for each in result.segments.values()])


def with_cell(triangle, cell, value):
    paid = triangle.measures["paid"].copy()
    paid[cell] = value
    return replace(triangle, measures={"paid": paid})


def test_seemingly_unrelated_regressions_match_r():
    result = fit(BRAUN)
    assert factors(result)[:, 0] == pytest.approx([3.227, 2.2224], abs=5e-5)
    assert factors(result)[:, 1] == pytest.approx([1.719, 1.2688], abs=5e-4)
    totals = result.totals()
    assert list(totals["reserve"]) == pytest.approx([6_151_510, 2_061_535, 8_213_045], abs=0.5)
    assert totals.loc["Total", "se"] == pytest.approx(500_607, abs=0.5)


def test_merz_and_wuthrichs_estimator_matches_r():
    total = fit(BRAUN, estimator="merz-wuthrich").totals().loc["Total"]
    assert list(total[["reserve", "se"]]) == pytest.approx([8_215_234, 505_376], abs=0.5)


def test_each_segment_alone_is_macks_model_and_matches_r():
    alone = [fit(each).totals().loc["Total"] for each in BRAUN.values()]
    assert sum(each["reserve"] for each in alone) == pytest.approx(8_218_874, abs=0.5)
    assert np.hypot(*(each["se"] for each in alone)) == pytest.approx(457_278, abs=0.5)


@pytest.mark.parametrize("excluded", [[], [(1990, 2)]])
def test_the_joint_factors_are_statsmodels_generalised_least_squares(excluded):
    from scipy.linalg import block_diag
    from statsmodels.api import GLS

    cells = np.array([each.measures["paid"][:9, :2] for each in LINES.values()])
    x, y = np.sqrt(cells[..., 0]), cells[..., 1] / np.sqrt(cells[..., 0])
    used = np.ones((4, 9), dtype=bool)
    used[0, 2] = not excluded
    x, y, spare = x * used, y * used, used.sum(axis=1) - 1
    residuals = y - x * ((x * y).sum(axis=1) / (x * x).sum(axis=1))[:, None]
    covariance = np.kron(residuals @ residuals.T / np.sqrt(np.outer(spare, spare)), np.eye(9))
    rows = used.ravel()
    oracle = GLS(y[used], block_diag(*x[..., None])[rows], covariance[np.ix_(rows, rows)]).fit()

    own = {next(iter(LINES)): {"pattern": br.Pattern(exclude=excluded)}}
    result = fit(LINES, by_segment=own)
    errors = [each.details["factor_se"][0] for each in result.segments.values()]
    assert factors(result)[:, 0] == pytest.approx(oracle.params)
    assert errors == pytest.approx(np.sqrt(oracle.normalized_cov_params.diagonal()))


@pytest.mark.parametrize(("portfolio", "tail"), [(BRAUN, 1.0), (LINES, 1.05)])
def test_the_draws_have_the_closed_form_means_and_errors(portfolio, tail):
    result = fit(portfolio, draws=20_000, pattern=br.Pattern(tail=tail))
    for each in (result.total, *result.segments.values()):
        outcomes, total = each.draws["reserve"].sum("origin"), each.summary().loc["Total"]
        # Monte Carlo errors are 0.7% of the standard error for the mean, and about 0.6% for it.
        assert outcomes.mean() == pytest.approx(total["reserve"], abs=0.035 * total["se"])
        assert outcomes.std() == pytest.approx(total["se"], rel=0.03)
    youngest = result.total.draws["reserve"].isel(origin=-1).std()
    assert youngest == pytest.approx(result.total.summary()["se"].iloc[-2], rel=0.03)


@pytest.mark.parametrize("copies", [2, 12])
def test_copies_of_one_triangle_do_not_diversify(copies):
    """Two have a singular covariance, and twelve outnumber the origins."""
    triangle = br.sample("taylor-ashe")
    triangle = br.Triangle.from_array(triangle.measures["paid"][:, :8], cumulative=True)
    result = fit({k: triangle * (k + 1) for k in range(copies)}, draws=200)
    mack = br.Mack().fit(triangle, draws=20).summary()[["reserve", "se"]]
    assert np.allclose(result.total.summary()[["reserve", "se"]], mack * sum(range(copies + 1)))
    assert result.correlation().min(axis=None) > 0.999
    assert any("keeps its own development factor" in note for note in result.notes)


@settings(max_examples=15)
@given(st.permutations(list(LINES)), st.floats(-6, 6))
def test_neither_the_segments_order_nor_their_units_matter(order, power):
    scale = {name: 10**power if name == "wkcomp" else 1.0 for name in order}
    found = fit({name: LINES[name] * scale[name] for name in order}).totals()
    for name, row in fit(LINES).totals().iloc[:-1].iterrows():
        for column in ("reserve", "se"):
            assert found.loc[name, column] == pytest.approx(row[column] * scale[name], rel=1e-6)


def test_a_selected_factor_is_kept():
    result = fit(BRAUN, by_segment={"auto_liability": {"pattern": br.Pattern(factors={1: 2.5})}})
    assert result.segments["auto_liability"].details["factor"][0] == 2.5
    assert "At 12–24 months, each segment keeps its own" in result.notes[1]


def test_gaps_and_zeros_give_finite_results_and_an_empty_segment_is_left_out():
    first, second = BRAUN.values()
    odd = with_cell(with_cell(with_cell(first, (2, 3), np.nan), (4, 0), 0), (5, 1), -10)
    result = fit({"odd": odd, "plain": second, "empty": second * 0})
    assert np.isfinite(result.totals().drop(columns="cv")).all(axis=None)
    assert "cannot estimate σ²" in result.failures["empty"]
    own = br.ChainLadder().fit(odd).details["factor"]
    assert factors(result)[0, :2] == pytest.approx(own[:2].to_numpy())


def test_a_finer_grain_of_development_changes_no_estimate_of_one_segment():
    rows = [np.cumsum(5 + np.sin(np.arange(4 * k) + k)) for k in (4, 3, 2, 1)]
    triangle = br.Triangle.from_array(rows, cumulative=True, development_grain="quarter")
    mack = br.Mack().fit(triangle, draws=20).summary()
    assert np.allclose(fit(triangle).total.summary()[["reserve", "se"]], mack[["reserve", "se"]])


def test_what_it_cannot_take_is_refused_by_name():
    shorter = {**LINES, "wkcomp": LINES["wkcomp"].select(origins=range(1990, 1998))}
    with pytest.raises(br.DataError, match=r"wkcomp.* one has origins .*1990 to 1997"):
        fit(shorter)
    with pytest.raises(br.SettingError, match=r"by_segment for wkcomp: .* simple average"):
        fit(LINES, by_segment={"wkcomp": {"pattern": br.Pattern(average="simple")}})
    with pytest.raises(br.DataError, match="only one age"):
        fit(br.Triangle.from_array([[1.0]], cumulative=True))

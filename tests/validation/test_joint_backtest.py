from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import bayesres as br

LINES = br.sample("four-lines")
QUICK = {"draws": 50, "seed": 1, "workers": 1}


def spy():
    """A joint method, and the list of what it is given."""
    seen = []

    class Spy(br.PortfolioMethod):
        def project(self, claims, draws, rng):
            seen.append(claims)
            future = {key: np.ones(each.periods.shape) for key, each in claims.items()}
            return br.JointProjection(
                segments={key: br.Projection(future=each) for key, each in future.items()}
            )

    return Spy(), seen


def test_each_segment_is_scored_on_one_fit_to_the_portfolio_as_it_stood():
    method = br.MultivariateChainLadder()
    scores = br.backtest(LINES, [br.Mack(), method], valuation=[1995, 1996], **QUICK).scores
    then = method.fit({name: each.as_of(1996) for name, each in LINES.items()}, draws=20)
    own = scores.sel(model=method.name, valuation="1996", horizon="next year")
    next_year = [each.estimate["cashflow"][0].item() for each in then.segments.values()]
    assert own["expected"].to_numpy() == pytest.approx(next_year)
    assert not scores["failed"].any()


def test_later_claims_and_premium_of_any_segment_change_no_forecast():
    changed = {}
    for name, each in LINES.items():
        later = np.where(each.periods.calendar() > 7, 3.0, 1.0)
        measures = {measure: values * later for measure, values in each.measures.items()}
        changed[name] = replace(each, measures=measures, exposure=each.exposure * later[:, 0])
    one, other = (
        br.backtest(book, br.MultivariateChainLadder(), valuation=1995, **QUICK).scores
        for book in (LINES, changed)
    )
    xr.testing.assert_equal(one[["expected", "p5", "p95"]], other[["expected", "p5", "p95"]])
    assert (one["actual"] != other["actual"]).all()


def test_segments_that_a_valuation_leaves_at_different_dates_are_fitted_apart():
    rows = [[1] * 4 * k for k in (3, 2, 1)]
    quarterly = br.Triangle.from_array(
        rows, cumulative=False, origins=[1995, 1996, 1997], development_grain="quarter"
    )
    book = {("wkcomp", 1): LINES["wkcomp"], ("wkcomp", 2): quarterly}
    method, seen = spy()
    br.backtest(book, method, valuation=[-1, 1996], **QUICK)
    dates = [{key: str(x.periods.valuation_date) for key, x in fit.items()} for fit in seen]
    assert dates == [
        {("wkcomp", 1): "1996-12-31"},
        {("wkcomp", 2): "1997-09-30"},
        {("wkcomp", 1): "1996-12-31", ("wkcomp", 2): "1996-12-31"},
    ]


def test_a_segment_with_nothing_to_score_still_informs_the_others():
    method, seen = spy()
    result = br.backtest(
        {**LINES, "wkcomp": LINES["wkcomp"].as_of(1996)}, method, valuation=1996, **QUICK
    )
    assert list(seen[0]) == list(LINES)
    assert list(result.failures) == [("spy", "wkcomp", "1996")]


def test_a_segment_that_fails_or_is_too_young_does_not_stop_the_rest_and_all_resume(tmp_path):
    book = {**LINES, "new": LINES["wkcomp"].select(origins=[1996, 1997])}
    everything = br.Pattern(exclude_origins=range(1988, 1996))
    own = {"new": {"pattern": br.Pattern(last=1)}, "wkcomp": {"pattern": everything}}
    method = br.MultivariateChainLadder(by_segment=own)
    first, again = (
        br.backtest(book, method, valuation=1995, resume=tmp_path, **QUICK) for _ in range(2)
    )
    assert {segment for _, segment, _ in first.failures} == {"new", "wkcomp"}
    assert len(list(tmp_path.glob("*.npz"))) == 1
    assert again.to_frame().equals(first.to_frame())


def test_a_tail_is_not_scored():
    tailed = br.Pattern(tail=1.3)
    methods = [br.ChainLadder(), br.ChainLadder(pattern=tailed), br.Mack(pattern=tailed)]
    methods += [br.MultivariateChainLadder(pattern=tailed)]
    scores = br.backtest(LINES["wkcomp"], methods, valuation=1993, **QUICK).scores
    forecasts = scores["expected"].sel(horizon="all").squeeze().to_numpy()
    assert forecasts == pytest.approx(forecasts[0])
    untailed = br.backtest(LINES["wkcomp"], br.Mack(), valuation=1993, **QUICK).scores
    xr.testing.assert_allclose(scores["p95"].sel(model="mack"), untailed["p95"].sel(model="mack"))


def test_a_triangle_restated_with_hindsight_gets_a_warning():
    auto = br.sample("berquist-sherman-auto")
    result = br.backtest({"a": auto, "b": br.berquist_sherman(auto)}, br.ChainLadder(), **QUICK)
    assert result.notes[0].startswith("Warning: The past amounts of b were restated")
    assert not any("restated" in note for note in result.select("a").notes)

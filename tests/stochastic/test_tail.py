import numpy as np
import pytest

import bayesres as br
from bayesres.stochastic.tail_uncertainty import fit_tail

STOCHASTIC = [br.Mack, br.MackBootstrap, br.ODP, br.Bootstrap, br.SelectedRange]


@pytest.mark.parametrize("method", STOCHASTIC)
def test_a_tails_uncertainty_reaches_the_oldest_origin(method):
    pattern = br.Pattern(tail=1.2, tail_se=0.1)
    result = method(pattern=pattern).fit(br.sample("taylor-ashe"), draws=10_000, seed=1)
    oldest, latest = result.draws["reserve"].isel(origin=0), 3_901_463
    process = 0 if method is br.SelectedRange else float(result.details["tail_variance"]) * latest
    assert oldest.mean() == pytest.approx(0.2 * latest, rel=0.02)
    assert oldest.std() == pytest.approx(np.sqrt((0.1 * latest) ** 2 + process), rel=0.04)


@pytest.mark.parametrize("method", STOCHASTIC)
def test_the_range_is_centred_on_the_selection(method):
    triangle, pattern = br.sample("taylor-ashe"), br.Pattern(factors=[5, 2.2, 1.6], tail=1.05)
    selected = br.ChainLadder(pattern=pattern).fit(triangle)
    result = method(pattern=pattern).fit(triangle, draws=10_000, seed=1)
    assert result.expected == pytest.approx(selected.expected)
    assert result.simulated.sum() / 10_000 == pytest.approx(selected.expected.sum(), rel=0.005)


def test_the_tail_enters_macks_error_as_one_more_link():
    triangle = br.sample("taylor-ashe")
    result = br.Mack(pattern=br.Pattern(tail=1.05, tail_se=0.02)).fit(triangle, draws=20)
    # Mack (1993) has the ultimate and the standard error without a tail.
    ultimate, variance = 53_038_946, float(result.details["tail_variance"])
    squared = (1.05 * 2_447_095) ** 2 + (0.02 * ultimate) ** 2 + variance * ultimate
    assert result.closed_form_se[-1] == pytest.approx(np.sqrt(squared))


def test_a_selected_tail_runs_down_over_its_years_in_the_cash_flows():
    triangle = br.Triangle.from_array([[100]], cumulative=True)
    result = br.ChainLadder(pattern=br.Pattern(tail=1.1**6, tail_years=3)).fit(triangle)
    amounts = 100 * 1.1 ** np.array([0, 3, 5, 6])
    assert result.estimate["cashflow"].values == pytest.approx(np.diff(amounts))


def test_tail_years_are_years_at_any_grain():
    triangle = br.Triangle.from_array([[100]], cumulative=True, grain="quarter")
    result = br.ChainLadder(pattern=br.Pattern(tail=1.2, tail_years=2)).fit(triangle)
    assert result.estimate.sizes["calendar"] == 8


def test_factors_beyond_the_triangle_lengthen_it():
    triangle = br.Triangle.from_array([[100]], cumulative=True)
    pattern = br.Pattern(factors=[2, 1.5], tail=1.1, tail_years=1)
    flows = br.ChainLadder(pattern=pattern).fit(triangle).estimate["cashflow"]
    assert flows.values == pytest.approx([100, 100, 30])


def test_extending_increments_ignores_their_past_cells():
    claims = br.Triangle.from_array([[60, 100], [50]], cumulative=True).claims()
    tail = fit_tail(br.Pattern(tail=1.1, tail_years=1), claims)
    extended = tail.extend(np.array([[np.nan, 7], [7, 30]]), claims)
    assert extended[:, 2] == pytest.approx([10, 8])
    assert tail.se == pytest.approx(0.05)

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bayesres as br
from benchmarks import cas
from benchmarks.dynamic_elsewhere import FACTORS

pytestmark = pytest.mark.filterwarnings("error")
CALENDAR = np.add.outer(np.arange(10), np.arange(10))
STEADY, PREMIUM = np.ones(19), np.full(10, 1000.0)


def quick(triangle, measure=None, **settings):
    return cas.QuickDynamic(**settings).fit(triangle, measure=measure, draws=800, seed=1)


def total(result, column="reserve"):
    return result.summary().loc["Total", column]


def book(by_year=STEADY, noise=0.02, exposure=PREMIUM):
    """A triangle whose growth is scaled in each calendar year, and its true reserve."""
    scatter = np.random.default_rng(1).normal(1, noise, (10, 9))
    growth = (FACTORS - 1) * by_year[CALENDAR[:, 1:]] * scatter
    square = 0.2 * exposure[:, None] * np.cumprod(np.c_[np.ones(10), 1 + growth], axis=1)
    known = br.Triangle.from_array(square, cumulative=True, exposure=exposure).as_of(10)
    return known, square[:, -1].sum() - known.claims().latest.sum()


@pytest.fixture(scope="module")
def auto():
    return br.sample("commercial-auto")


@pytest.fixture(scope="module")
def paid(auto):
    return quick(auto)


def test_the_shipped_model_converges_and_its_range_is_sharp_and_holds_what_happened(auto):
    result = br.BayesDynamic().fit(auto, seed=1)
    assert result.diagnostics.converged
    # Meyers (2015), the illustrative insurer: 40,000 paid by age 10, of which 32,601 by 1997.
    assert total(result, "p5") < 40_000 - 32_601 < total(result, "p99.5")
    assert 0.6 < total(result, "se") / total(br.Mack().fit(auto), "se") < 1.3


def test_a_steady_book_gets_its_true_reserve():
    triangle, truth = book()
    assert total(quick(triangle)) == pytest.approx(truth, rel=0.03)


@pytest.mark.parametrize("speed_up", [0.04, -0.04])
def test_a_planted_change_of_speed_is_found_in_either_direction(speed_up):
    triangle, truth = book(np.exp(-speed_up * np.arange(-9, 10)))
    result = quick(triangle)
    assert result.details["speed_up"] == pytest.approx(speed_up, abs=0.015)
    assert abs(total(result) - truth) < abs(total(br.ChainLadder().fit(triangle)) - truth) / 2


def test_a_planted_calendar_shock_is_found():
    effects = quick(book(np.where(np.arange(19) >= 8, 1.3, 1.0))[0]).details["calendar_effect"]
    assert (1 + effects[-2]) / (1 + effects[-3]) == pytest.approx(1.3, abs=0.07)


def test_paid_and_incurred_ultimates_differ_only_by_the_last_case_reserves(auto, paid):
    gap = total(quick(auto, "incurred"), "ultimate") - total(paid, "ultimate")
    assert gap == pytest.approx(paid.details["outstanding"][:, -1].mean().item(), abs=0.01)


def test_case_reserves_are_never_projected_below_zero():
    triangle = br.sample("four-lines")["ppauto"]
    paid, incurred = (quick(triangle, measure) for measure in ("paid", "incurred"))
    to_come = (incurred.simulated - paid.simulated).cumsum(axis=-1)
    now = (incurred.estimate["latest"] - paid.estimate["latest"]).to_numpy()
    assert (now[:, None] + to_come).min() > -0.01


def test_higher_case_reserves_raise_the_paid_reserve_unless_they_are_ignored(auto, paid):
    incurred = auto.measures["incurred"] + 500 * (CALENDAR == 9) * (np.arange(10) >= 5)[:, None]
    higher = replace(auto, measures={**auto.measures, "incurred": incurred})
    assert total(quick(higher)) > total(paid) + 500
    assert total(quick(higher, use_incurred=False)) == total(quick(cas.paid_only(auto)))


def test_scaling_claims_and_premium_scales_every_draw(auto, paid):
    measures = {name: 1000 * values for name, values in auto.measures.items()}
    scaled = quick(replace(auto, measures=measures, exposure=1000 * auto.exposure))
    np.testing.assert_allclose(scaled.simulated, 1000 * paid.simulated, rtol=1e-6)


def test_model_risk_adds_the_variance_of_a_common_lognormal_shock():
    triangle, _ = book()
    without, with_risk = quick(triangle, model_risk=0), quick(triangle, model_risk=0.2)
    added = (total(without) ** 2 + total(without, "se") ** 2) * np.expm1(0.2**2)
    variance = total(without, "se") ** 2 + added
    assert total(with_risk, "se") == pytest.approx(np.sqrt(variance), rel=0.1)
    assert with_risk.details["model_share"] == pytest.approx(added / variance, abs=0.05)
    assert without.details["model_share"] == 0


def test_the_findings_reach_the_notes(paid):
    shares = [paid.details[f"{risk}_share"].item() for risk in ("process", "parameter", "model")]
    assert sum(shares) == pytest.approx(1)
    assert f"{shares[0]:.0%} is process risk" in " ".join(paid.notes)
    assert "Settlement is estimated" in " ".join(paid.notes)


@pytest.fixture(scope="module")
def quarterly():
    """Six steady years of quarters, with gamma increments whose dispersion is 0.001 of a year."""
    rng, ages = np.random.default_rng(1), np.arange(25) / 4
    shares = np.diff(1 - np.exp(-((ages / 1.8) ** 1.3)))
    amounts = rng.gamma(np.tile(250 * shares, (24, 1)), 1.0)
    amounts[np.add.outer(np.arange(24), np.arange(24)) > 23] = np.nan
    origins = [f"{2020 + k // 4}Q{k % 4 + 1}" for k in range(24)]
    return br.Triangle.from_array(amounts, cumulative=False, exposure=400, origins=origins)


def test_quarterly_and_annual_views_agree_once_the_sizes_of_the_risks_are_known(quarterly):
    sizes = {"calendar_step": 0.03, "origin_spread": 0.05, "loss_ratio_spread": 0.05}
    sizes |= {"dispersion": 0.001, "dispersion_slope": 0}
    model = cas.QuickDynamic(priors={name: (size, 0) for name, size in sizes.items()})
    fine, coarse = (
        model.fit(t, draws=2400, seed=1) for t in (quarterly, quarterly.at_grain("year"))
    )
    assert total(fine) == pytest.approx(total(coarse), rel=0.05)
    assert total(fine, "se") == pytest.approx(total(coarse, "se"), rel=0.15)


def test_quarters_show_better_than_years_that_a_book_is_steady(quarterly):
    fine, coarse = quick(quarterly), quick(quarterly.at_grain("year"))
    assert total(fine) == pytest.approx(total(coarse), rel=0.08)
    assert total(br.Bootstrap().fit(quarterly, seed=1), "se") < total(fine, "se")
    assert total(fine, "se") < total(coarse, "se")


def test_an_origin_with_no_claims_yet_is_reserved_from_its_premium_and_no_business_is_not():
    triangle, _ = book(noise=0.5, exposure=np.r_[np.full(8, 1000.0), 0, 1000])
    amounts = triangle.measures["paid"].copy()
    amounts[9, 0] = 0
    reserves = quick(replace(triangle, measures={"paid": amounts})).estimate["reserve"]
    assert reserves[8] == 0
    assert reserves[9] > 0.1 * 200 * (FACTORS.prod() - 1)


def test_an_excluded_increment_stays_out_of_the_fit():
    triangle, truth = book()
    amounts = triangle.measures["paid"].copy()
    amounts[0, 9] *= 2
    distorted = replace(triangle, measures={"paid": amounts})
    result = quick(distorted, pattern=br.Pattern(exclude=[(1, 10)]))
    assert total(result) == pytest.approx(truth, rel=0.04)


def test_a_tight_benchmark_gives_its_reserve():
    triangle, _ = book(noise=0.3)
    pattern = br.Pattern(benchmark=1 + 1.2 * (FACTORS - 1), cv=0.01)
    expected = total(br.ChainLadder(pattern=pattern).fit(triangle))
    assert total(quick(triangle, pattern=pattern)) == pytest.approx(expected, rel=0.06)


def test_an_abrupt_end_after_a_slow_start_is_followed():
    triangle = br.read_triangle(Path(__file__).with_name("finished-early.csv"), cumulative=True)
    result = quick(triangle)
    # The chain ladder holds 15 for the five origins that have all but finished.
    assert 0 <= result.estimate["reserve"][:5].sum() < 150
    assert total(result, "p5") > 0
    assert total(result) == pytest.approx(
        total(
            br.BornhuetterFerguson(loss_ratio=1).fit(
                replace(triangle, exposure=np.full(8, 10_000.0))
            )
        ),
        rel=0.15,
    )


def test_a_part_earned_underwriting_year_is_reserved_like_the_others():
    shares = np.array([0.02, 0.3, 0.7, 0.88, 0.96, 0.99, 1, 1])
    scatter = np.random.default_rng(1).lognormal(0, [0.5, *[0.05] * 7], (8, 8))
    square = (700 * np.diff(shares, prepend=0) * scatter).cumsum(axis=-1)
    triangle = br.Triangle.from_array(square, cumulative=True, exposure=1000).as_of(8)
    # The chain ladder multiplies a high first payment up to 1,221.
    low, median, high = square[-1, 0] + quick(triangle).summary().iloc[-2][["p5", "p50", "p95"]]
    assert median == pytest.approx(700, rel=0.1)
    assert low < square[-1, -1] < high < 1221


def test_a_tail_multiplies_the_ultimate(auto, paid):
    with_tail = quick(auto, pattern=br.Pattern(tail=1.05, tail_se=0.001))
    assert total(with_tail, "ultimate") == pytest.approx(1.05 * total(paid, "ultimate"), rel=0.002)


def test_incurred_claims_that_fall_get_a_negative_reserve():
    rng = np.random.default_rng(1)
    factors = 1 - 0.08 * 0.6 ** np.arange(9) * rng.normal(1, 0.2, (10, 9))
    square = 1000 * np.cumprod(np.c_[np.ones(10), factors], axis=1)
    triangle = br.Triangle.from_array({"incurred": square}, cumulative=True).as_of(10)
    truth = square[:, -1].sum() - triangle.claims().latest.sum()
    assert total(quick(triangle)) == pytest.approx(truth, rel=0.25)


def test_replicated_past_cells_surround_the_real_ones_closely():
    triangle, _ = book(noise=0.1)
    cells = cas.QuickDynamic().posterior_predictive(quick(triangle), seed=1)
    cells = cells.isel(development=slice(1, 5))
    low, high = cells["replicated"].quantile([0.05, 0.95], ["chain", "draw"], skipna=False)
    assert ((low <= cells["observed"]) & (cells["observed"] <= high)).sum() >= 0.8 * 30
    # The planted noise makes a 90% interval 2 × 1.645 × 0.1 of an increment wide.
    assert ((high - low) / cells["observed"]).median() == pytest.approx(0.33, rel=0.35)


def test_the_priors_alone_allow_a_half_and_a_double_of_the_chain_ladder_but_not_anything(auto):
    prior = br.BayesDynamic().prior_predictive(auto, draws=1000, seed=1)
    reserve = total(br.ChainLadder().fit(auto))
    assert total(prior, "p10") < reserve / 2
    assert reserve / 5 < total(prior, "p50") < reserve * 5
    assert reserve * 2 < total(prior, "p95") < reserve * 100


@pytest.mark.parametrize(
    "settings",
    [{"model_risk": 8}, {"use_incurred": "no"}, {"pattern": br.Pattern(average="simple")}],
)
def test_invalid_settings_are_refused(settings):
    with pytest.raises(br.SettingError, match=next(iter(settings))):
        br.BayesDynamic(**settings)


def test_too_little_data_is_refused():
    with pytest.raises(br.DataError, match="needs 3 increments"):
        br.BayesDynamic().fit(br.Triangle.from_array([[1, 2], [1]], cumulative=True))


def test_real_outcomes_are_covered_more_sharply_than_by_mack_and_no_draw_dominates(cas_folder):
    squares = list(cas.read_squares(cas_folder / "meyers-200.csv").values())[::10]
    known = [square.as_of(cas.VALUATION) for square in squares]
    totals = np.array([quick(each).simulated.sum(axis=(1, 2)) for each in known])
    mack = [cas.LognormalMack().fit(each, draws=800).simulated.sum(axis=(1, 2)) for each in known]
    row = cas.score_row(totals, np.array([*map(cas.outcome, squares)]), np.ones(20), mack)
    assert row["cover_90"] >= 70  # 20 calibrated intervals pass 99.8% of the time
    assert row["cover_50"] <= 80  # and these 99.9%, which intervals twice as wide seldom do
    assert row["relative_crps"] < 0.95
    assert (np.abs(totals).max(axis=-1) / np.abs(totals).sum(axis=-1)).max() < 0.05

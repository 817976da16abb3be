from dataclasses import dataclass, replace

import numpy as np
import pytest

import bayesres as br
from bayesres.results.portfolio_method import joined

LINES = br.sample("four-lines")


@dataclass(frozen=True, kw_only=True)
class CommonShock(br.PortfolioMethod):
    """Every future cell is `size` times one number, which all segments share."""

    size: float = 1.0
    stochastic: bool = True

    segment_settings = ("size",)

    def project(self, claims, draws, rng):
        shock, segments = rng.gamma(4, 0.25, (draws, 1, 1)), {}
        for key, each in claims.items():
            future = np.full(each.periods.shape, self.for_segment(key).size)
            simulated = future * shock if self.stochastic else None
            segments[key] = br.Projection(future=future, draws=simulated)
        return br.JointProjection(segments=segments, notes=["One shock."], details={"shape": 4})


def ones(origins, ages, **options):
    step = 4 if options else 1
    rows = [[1] * min(ages, step * k) for k in range(len(origins), 0, -1)]
    return br.Triangle.from_array(rows, cumulative=False, origins=origins, **options)


def outcomes(result):
    return result.draws["reserve"].sum("origin").to_numpy()


def test_the_total_is_added_draw_by_draw_over_any_grains_and_lengths():
    portfolio = {
        ("motor", 1): ones([2001, 2002, 2003], 3),
        ("motor", 2): ones([2002, 2003], 8, development_grain="quarter"),
    }
    fit = CommonShock().fit(portfolio, draws=50, seed=1)
    assert list(fit.segments) == list(portfolio)
    assert outcomes(fit.total) == pytest.approx(sum(map(outcomes, fit.segments.values())))
    assert fit.totals()["reserve"].to_dict() == {"motor / 1": 3, "motor / 2": 4, "Total": 7}
    assert fit.correlation().to_numpy() == pytest.approx(np.ones((2, 2)))
    assert all("One shock." in each.notes for each in (fit, *fit.segments.values()))
    assert fit.total.details["shape"] == 4


def test_the_recorded_seed_gives_the_draws_again():
    first = CommonShock().fit(LINES, draws=20)
    again = CommonShock().fit(LINES, draws=20, seed=first.total.seed)
    assert np.array_equal(outcomes(first.total), outcomes(again.total))


def test_a_deterministic_method_has_a_total_without_draws():
    fit = CommonShock(stochastic=False).fit(LINES)
    assert not fit.total.has_draws
    assert fit.totals().loc["Total", "reserve"] == 4 * 45


def test_results_say_which_fit_they_share_even_when_saved(tmp_path):
    fit = CommonShock().fit(LINES, draws=20, seed=1)
    fit.total.save(tmp_path / "total.nc")
    results = br.load(tmp_path / "total.nc"), *fit.segments.values()
    [tag] = {each.details["joint_fit"].item() for each in results}
    for other in (
        CommonShock().fit(LINES, draws=20, seed=2),
        CommonShock(size=2).fit(LINES, draws=20, seed=1),
        CommonShock().fit(LINES["wkcomp"], draws=20, seed=1),
    ):
        assert other.total.details["joint_fit"] != tag


def test_a_segments_own_settings_override_its_lines_and_are_recorded():
    portfolio = dict.fromkeys([("motor", 1), ("motor", 2), ("fire", 1)], ones([2001, 2002], 2))
    method = CommonShock(by_segment={"motor": {"size": 2}, ("motor", 2): {"size": 3}})
    fit = method.fit(portfolio, draws=20)
    assert list(fit.totals()["reserve"]) == [2, 3, 1, 6]
    assert [each.settings["size"] for each in fit.segments.values()] == [2, 3, 1]
    rejoined = joined({key: each.fitted_by for key, each in fit.segments.items()})
    assert rejoined.fit(portfolio, draws=20).totals()["reserve"].equals(fit.totals()["reserve"])


def test_a_segment_without_the_measure_is_left_out_with_a_warning():
    fit = CommonShock().fit({**LINES, "wkcomp": LINES["wkcomp"].select(measures="incurred")})
    assert list(fit.failures) == ["wkcomp"]
    assert fit.totals().loc["Total", "reserve"] == 3 * 45
    assert "Warning: The total leaves out wkcomp" in repr(fit)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: CommonShock(by_segment={"a": {"stochastic": False}}), "only its own size"),
        (lambda: CommonShock(by_segment={"a": 2}), "settings by segment"),
        (lambda: CommonShock(by_segment={"wcomp": {"size": 2}}).fit(LINES), "mean 'wkcomp'"),
        (lambda: CommonShock().fit(list(LINES.values())), "a mapping from names"),
        (lambda: CommonShock().fit(LINES, measure="closed"), "No segment can be projected"),
        (lambda: CommonShock().fit(LINES, draws=2), "at least 20"),
        (
            lambda: CommonShock().fit({**LINES, "old": LINES["wkcomp"].as_of(-1)}),
            "one valuation date.* old at 1996-12-31",
        ),
        (lambda: br.compare(LINES["wkcomp"], [CommonShock()]), "fits a whole portfolio"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(attempt, message):
    with pytest.raises(br.BayesresError, match=message):
        attempt()


def test_a_method_may_not_drop_a_segment_silently():
    class Forgetful(CommonShock):
        def project(self, claims, draws, rng):
            whole = super().project(claims, draws, rng)
            return replace(whole, segments={"wkcomp": whole.segments["wkcomp"]})

    with pytest.raises(br.SettingError, match="either a projection or a failure"):
        Forgetful().fit(LINES, draws=20)

"""Every method, on the shapes that real triangles have."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br

pytestmark = pytest.mark.filterwarnings("error")

DETERMINISTIC = [
    br.ChainLadder(),
    br.BornhuetterFerguson(loss_ratio=0.5),
    br.Benktander(loss_ratio=0.5),
    br.ExpectedLoss(loss_ratio=0.5),
    br.CapeCod(),
    br.Additive(),
    br.ModifiedBF(),
]
STOCHASTIC = [br.Mack(), br.MackBootstrap(), br.ODP(), br.Bootstrap(), br.SelectedRange()]
BLEND = br.Blend(methods=[br.ChainLadder(), br.CapeCod(trend=0.03, decay=0.5)])
METHODS = [*DETERMINISTIC, *STOCHASTIC]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)


def square(shares, origins=6):
    """Noiseless cumulative claims at a loss ratio of 50%, and their premium."""
    premium = 100.0 * (2 + np.arange(origins))
    return np.outer(premium / 2, np.cumsum(shares) / np.sum(shares)), premium


def cut(full, premium, *, step=1, diagonal=None, blank=(), **options):
    origin, age = np.indices(full.shape)
    diagonal = len(full) * step - 1 if diagonal is None else diagonal
    known = np.where(origin * step + age <= diagonal, full, np.nan)
    for cell in blank:
        known[cell] = np.nan
    return br.Triangle.from_array(known, cumulative=True, exposure=premium, **options)


FALLING = [6, 5, 4, 3, 2, 1]
NO_BUSINESS = [
    part * np.reshape([1, 1, 0, 1, 1, 1], (6, 1)[: part.ndim]) for part in square(FALLING)
]
SHAPES = {
    "more origins than ages": (square([4, 2, 1], origins=7), {}),
    "more ages than origins": (square(FALLING, origins=3), {"diagonal": 5}),
    "a missing corner": (square(FALLING), {"blank": [(0, 0), (0, 1), (1, 0)]}),
    "a missing diagonal": (square(FALLING), {"blank": [(0, 2), (1, 1), (2, 0)]}),
    "a missing cell": (square(FALLING), {"blank": [(1, 2)]}),
    "a missing latest cell": (square(FALLING), {"blank": [(3, 2)]}),
    "a period with no business": (NO_BUSINESS, {}),
    "negative increments": (square([6, 5, -2, 3, -1, 1]), {}),
    "flat late development": (square([6, 3, 1, 0, 0, 0]), {}),
    "quarterly development": (
        square(np.arange(12, 0, -1), origins=3),
        {"step": 4, "development_grain": "quarter"},
    ),
}


@each_method
@pytest.mark.parametrize("shape", SHAPES)
def test_noiseless_claims_are_completed_exactly(method, shape):
    (full, premium), options = SHAPES[shape]
    result = method.fit(cut(full, premium, **options), draws=20, seed=1)
    assert result.estimate["ultimate"].values == pytest.approx(full[:, -1])
    if result.has_draws:
        assert result.summary().loc["Total", "se"] == pytest.approx(0, abs=1e-4)


@each_method
@pytest.mark.parametrize("zeros", [1, 2])
def test_after_columns_of_zeros_only_exposure_gives_the_youngest_a_reserve(method, zeros):
    full, premium = square([0] * zeros + FALLING[zeros:])
    result = method.fit(cut(full, premium), draws=20, seed=1)
    on_exposure = method in DETERMINISTIC[1:]
    expected = full[:, -1] * ((np.arange(6) < 6 - zeros) | on_exposure)
    assert result.estimate["ultimate"].values == pytest.approx(expected)
    assert any(note.startswith("Warning: There are no") for note in result.notes) != on_exposure


@pytest.mark.parametrize("method", [br.ChainLadder(), *STOCHASTIC], ids=lambda method: method.name)
def test_claims_that_must_grow_from_a_column_of_zeros_are_refused_by_cell(method):
    full, premium = square([0, *FALLING[1:]])
    full[-1, 0] = 5
    with pytest.raises(br.DataError, match="origin 6, development 2"):
        method.fit(cut(full, premium))


@each_method
@pytest.mark.parametrize("origins", [1, 3], ids=["a single origin", "a lone diagonal"])
def test_a_supplied_pattern_serves_where_there_are_no_link_ratios(method, origins):
    full, premium = square([2, 2, 1], origins)
    triangle = cut(full, premium, blank=[(0, 0), (0, 1), (1, 0)] if origins > 1 else [])
    method = replace(method, pattern=br.Pattern(factors=[2, 1.25]))
    if method.name in [each.name for each in STOCHASTIC]:
        with pytest.raises(br.DataError, match="cannot estimate"):
            method.fit(triangle)
    else:
        assert method.fit(triangle).estimate["ultimate"].values == pytest.approx(full[:, -1])


def test_a_lone_diagonal_with_too_few_factors_is_refused_by_cell():
    method = br.CapeCod(pattern=br.Pattern(factors=[3, 1.8, 1.25]))
    with pytest.raises(
        br.DataError, match=r"from development 4 to 5 .* origin 1998, development 5"
    ):
        method.fit(br.sample("generalised-cape-cod"))


def test_late_ages_without_any_claims_get_a_warning():
    full, premium = square(FALLING)
    full[:2] = 0
    notes = br.ChainLadder().fit(cut(full, premium)).notes
    assert any(note.startswith("Warning") and "48–60 and 60–72 months" in note for note in notes)


@pytest.mark.parametrize("method", [*METHODS, BLEND], ids=lambda method: method.name)
def test_scaling_the_data_scales_the_results_for_the_same_seed(method):
    triangle = br.sample("commercial-auto")
    scaled = br.Triangle.from_array(
        1024 * triangle.measures["paid"], cumulative=True, exposure=1024 * triangle.exposure
    )
    small, large = (method.fit(each, draws=50, seed=3).summary() for each in (triangle, scaled))
    amounts = ["reserve", "se", "p75"]
    assert large[amounts].values == pytest.approx(1024 * small[amounts].values, nan_ok=True)


PATTERNS = [
    br.Pattern(),
    br.Pattern(drop_high=1, last=4, tail=1.05),
    br.Pattern(benchmark=[2, 1.5], benchmark_weight=0.5, cv=0.2),
    br.Pattern(curve=br.Curve(shape="sherman"), tail=br.Curve(shape="weibull"), tail_years=3),
]


@pytest.mark.parametrize("method", DETERMINISTIC, ids=lambda method: method.name)
@pytest.mark.parametrize("pattern", PATTERNS)
def test_many_runs_at_once_are_the_single_fits_with_nan_for_a_refusal(method, pattern):
    method, rng = replace(method, pattern=pattern), np.random.default_rng(1)
    runs = rng.gamma(20, 0.4 ** np.arange(6), size=(4, 6, 6)).cumsum(axis=-1)
    runs[3, 0, -1] = -1
    triangles = [cut(run, rng.uniform(40, 60, 6)) for run in runs]
    claims = replace(
        triangles[0].claims(),
        measures={"paid": np.stack([each.measures["paid"] for each in triangles])},
        exposure=np.stack([each.exposure for each in triangles]),
    )
    future = method.expected(claims)
    reserves = future.sum(axis=-1, where=claims.to_come(future.shape[-1]))
    for reserve, triangle in zip(reserves, triangles, strict=True):
        try:
            single = method.fit(triangle).estimate["reserve"].values
        except br.DataError:
            assert np.isnan(reserve).any()
        else:
            assert reserve == pytest.approx(single, rel=1e-5)


@each_method
@given(st.integers(0, 10**6), st.sampled_from(PATTERNS))
def test_ragged_data_gives_finite_results_or_a_refusal(method, seed, pattern):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 7, size=2)
    full = rng.choice([0, 0, -2, 1, 3, 50], size=shape).cumsum(axis=-1).astype(float)
    blank = [(0, 1)] if shape.min() > 1 and seed % 2 else []
    claims = cut(full, rng.choice([0, 80, 100], shape[0]), blank=blank).claims()
    try:
        projection = replace(method, pattern=pattern).project(claims, 20, rng)
    except br.DataError:
        return
    for cells in (projection.future, projection.draws):
        assert cells is None or np.isfinite(cells[..., claims.to_come(cells.shape[-1])]).all()
    assert projection.se is None or np.isfinite(projection.se).all()

"""What the inflation, count and regression methods must all do."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import bayesres as br
from bayesres.catalogue.from_settings import method_of
from bayesres.data.claims import Claims
from benchmarks.inflation_refusals import refusals, triangles

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

JUDGEMENT = br.Pattern(drop_high=1, tail=br.Curve(shape="exponential"))
METHODS = {
    "adjusted": br.InflationAdjusted(past_inflation=0.05),
    "arithmetic": br.Separation(),
    "geometric": br.Separation(average="geometric"),
    "separation by pattern": br.Separation(pattern=br.Pattern()),
    "cost per claim": br.CostPerClaim(),
    "fisher-lange": br.FisherLange(average="simple", trend_by_age=True),
    "linear": br.Linear(),
    "both terms": br.Linear(terms="both", variance="claims"),
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
AUTO = br.sample("berquist-sherman-auto")
ORIGIN, AGE = np.indices(AUTO.shape)


def changed(change, **labels):
    measures = {name: change(values) for name, values in AUTO.measures.items()}
    return br.Triangle.from_array(measures, cumulative=True, **labels)


SHAPES = {
    "more origins than ages": changed(lambda x: x[:, :5]),
    "more ages than origins": changed(lambda x: x[:4]),
    "no top-left corner": changed(lambda x: np.where(ORIGIN + AGE < 3, np.nan, x)),
    "a missing diagonal": changed(lambda x: np.where(ORIGIN + AGE == 3, np.nan, x)),
    "a missing cell": changed(lambda x: np.where((ORIGIN == 2) & (AGE == 2), np.nan, x)),
    "a missing latest cell": changed(lambda x: np.where((ORIGIN == 4) & (AGE == 3), np.nan, x)),
    "no claims yet": changed(lambda x: x * (ORIGIN < 7)),
    "no business": changed(lambda x: x * (ORIGIN != 3), exposure=np.arange(8) != 3),
    "zeros in the first column": changed(lambda x: x * ((AGE > 0) | (ORIGIN % 3 > 0))),
    "negative increments": changed(lambda x: x * np.where(AGE > 5, 0.98, 1)),
    "flat late development": changed(lambda x: np.where(AGE > 4, x[:, [4]] + 0 * x, x)),
    "quarterly": changed(lambda x: x, grain="quarter"),
    "half-yearly ages": changed(lambda x: x[::2], development_grain="half-year"),
}


@each_method
@pytest.mark.parametrize("triangle", SHAPES.values(), ids=SHAPES)
def test_awkward_shapes_give_a_reserve_of_the_chain_ladders_order(method, triangle):
    ladder = br.ChainLadder().fit(triangle).expected.sum()
    assert 0.5 * ladder < method.fit(triangle).expected.sum() < 2 * ladder


@each_method
def test_a_single_origin_with_a_supplied_pattern_is_projected_or_refused_by_name(method):
    triangle = changed(lambda x: x[5:6, :4])
    method = replace(method, pattern=br.Pattern(factors=[3, 1.5, 1.2]))
    if isinstance(method, br.CostPerClaim | br.FisherLange):
        with pytest.raises(br.DataError, match="average cost at 36–48 months"):
            method.fit(triangle)
    else:
        assert method.fit(triangle).expected.sum() == pytest.approx(0.2 * 11_771, rel=0.35)


@each_method
@pytest.mark.parametrize("pattern", [None, JUDGEMENT], ids=["plain", "judgement"])
def test_many_runs_at_once_give_what_each_gives_alone(method, pattern):
    method = method if pattern is None else replace(method, pattern=pattern)
    rng = np.random.default_rng(1)
    runs = {
        name: (np.diff(x, prepend=0) * rng.uniform(0.9, 1.1, (4, 8, 8))).cumsum(axis=-1)
        for name, x in AUTO.measures.items()
    }
    for values in runs.values():
        values[3, :7, 0] = 0  # undefined for the methods that need a first factor
    exposure = rng.uniform(90, 110, (4, 8))
    together = method.expected(Claims(AUTO.periods, "paid", runs, exposure))
    for run in range(4):
        measures = {name: values[run] for name, values in runs.items()}
        triangle = br.Triangle.from_array(measures, cumulative=True, exposure=exposure[run])
        ours = np.where(triangle.claims().to_come(together.shape[-1]), together[run], 0).sum()
        try:
            assert ours == pytest.approx(method.fit(triangle).expected.sum(), rel=1e-4)
        except br.DataError:
            assert run == 3
            assert np.isnan(ours)


@each_method
def test_the_currency_unit_only_scales_the_reserves(method):
    small = br.Triangle.from_array(
        {**AUTO.measures, "paid": AUTO.measures["paid"] * 1e-9}, cumulative=True
    )
    np.testing.assert_allclose(method.fit(small).expected * 1e9, method.fit(AUTO).expected)


@pytest.mark.parametrize(
    "method",
    [
        br.InflationAdjusted(index={y: 1.1**y for y in range(1969, 1977)}, future_inflation=[0.1]),
        br.Separation(volume=dict.fromkeys(AUTO.origins, 2), pattern=br.Pattern(last=4)),
        br.Separation(volume="reported_count"),
        br.CostPerClaim(past_inflation=[0.1] * 7),
        br.FisherLange(pattern=JUDGEMENT),
        br.Linear(terms=["both", "slope"]),
    ],
    ids=lambda method: method.name,
)
def test_a_saved_result_gives_back_its_method(method, tmp_path):
    result = method.fit(AUTO)
    result.save(tmp_path / "result.nc")
    again = method_of(br.load(tmp_path / "result.nc")).fit(AUTO)
    np.testing.assert_array_equal(again.expected, result.expected)


@given(st.data(), st.integers(1, 4), st.integers(1, 4))
def test_any_small_triangle_gives_a_finite_result_or_a_refusal_of_our_own(data, rows, columns):
    cells = arrays(float, (3, rows, columns), elements=st.sampled_from([0, 1, 2, 9, -1, np.nan]))
    past = np.add.outer(range(rows), range(columns)) < max(rows, columns)
    measures = dict(zip(AUTO.measures, np.where(past, data.draw(cells), np.nan), strict=True))
    for method in METHODS.values():
        try:
            result = method.fit(br.Triangle.from_array(measures, cumulative=True))
        except br.DataError:
            continue
        assert np.isfinite(result.expected).all()


def test_few_real_triangles_are_refused(cas_folder):
    book = list(triangles(cas_folder / "meyers-200.csv"))[::20]
    assert refusals(book).total() == 0

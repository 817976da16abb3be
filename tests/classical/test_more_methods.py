"""What the contract asks of the methods on paid with incurred, the GLMs and the counts."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br

pytestmark = pytest.mark.filterwarnings("error")

ON_BOTH = [br.Munich(), br.CaseOutstanding(), br.PaidIncurredChain()]
ON_ONE = [br.Clark(), br.Tweedie(), br.BarnettZehnwirth(), br.DoubleChainLadder()]
METHODS = [*ON_BOTH, *ON_ONE, br.Clark(curve="weibull", cape_cod=True, max_years=None)]
STOCHASTIC = METHODS[2:]
WITH_A_TAIL = [*ON_BOTH, br.Tweedie(), br.BarnettZehnwirth()]


def each(methods):
    return pytest.mark.parametrize("method", methods, ids=lambda method: method.name)


def example(noise=0.05, step=1, origins=8, years=8, seed=1):
    """A triangle of claims that settle at a steady rate, and its future payments."""
    rng, width = np.random.default_rng(seed), years * step
    premium, ages = 1000.0 * (4 + np.arange(origins)), np.arange(1, width + 1) / step
    exposed = np.minimum(ages, 1)
    developed = exposed * -np.expm1(-np.maximum(ages - 0.5, ages / 2))

    def noisy(amounts):
        return amounts * (1 + noise * rng.uniform(-1, 1, amounts.shape))

    increments = noisy(np.outer(0.7 * premium, np.diff(developed, prepend=0)))
    paid = increments.cumsum(axis=-1)
    measures = {
        "paid": paid,
        "incurred": paid + 0.8 * noisy(paid[:, -1:] - paid),
        "reported_count": np.outer(premium, 1 - 0.1 ** np.arange(1, width + 1)),
    }
    past = np.add.outer(step * np.arange(origins), np.arange(width)) < step * max(origins, years)
    triangle = br.Triangle.from_array(
        {name: np.where(past, values, np.nan) for name, values in measures.items()},
        cumulative=True,
        exposure=premium,
        development_grain="quarter" if step == 4 else "year",
    )
    return triangle, np.where(past, 0, increments)


def changed(triangle, cells, by):
    measures = {name: values.copy() for name, values in triangle.measures.items()}
    for values in measures.values():
        values[cells] *= by
    return replace(triangle, measures=measures)


@each(METHODS)
@pytest.mark.parametrize(
    ("shape", "blank"),
    [
        ({}, ()),
        ({"origins": 11}, ()),
        ({"origins": 5}, ()),
        ({"step": 4}, ()),
        ({}, ([0, 0, 1], [0, 1, 0])),
        ({}, ([0, 1, 2, 3], [3, 2, 1, 0])),
    ],
    ids=["square", "more origins", "more ages", "quarterly", "no corner", "a missing diagonal"],
)
def test_steady_claims_are_completed_in_any_shape(method, shape, blank):
    triangle, future = example(noise=0.001, **shape)
    triangle = changed(triangle, blank, np.nan) if blank else triangle
    if method == br.Clark():
        method = br.Clark(curve="weibull")  # which the claims follow
    found = method.fit(triangle, draws=20).expected[:, : future.shape[-1]]
    assert found.sum() == pytest.approx(future.sum(), rel=0.01)


@each(METHODS)
def test_an_origin_without_business_changes_little(method):
    triangle, _ = example(noise=0.001)
    exposure = triangle.exposure * (np.arange(8) != 3)
    empty = method.fit(replace(changed(triangle, 3, 0), exposure=exposure), draws=20).expected
    assert not empty[3].any()
    whole = method.fit(triangle, draws=20).expected
    assert empty[4:].sum() == pytest.approx(whole[4:].sum(), rel=0.05)


@each(METHODS[:-1])
@pytest.mark.parametrize("exclusion", [{"exclude": [(3, 6)]}, {"exclude_diagonals": [-1]}])
def test_an_excluded_amount_has_no_effect_on_other_origins(method, exclusion):
    triangle, _ = example(origins=8, years=6)
    if "exclude_diagonals" in exclusion and method.name == "barnett-zehnwirth":
        method = replace(method, origin_breaks=[])  # or the youngest would have no level
    pattern = br.Pattern(**exclusion)
    odd = changed(triangle, (2, 5), 1.5)
    plain, with_it, without = (
        replace(method, pattern=p).fit(t, draws=20)
        for p, t in ((pattern, triangle), (br.Pattern(), odd), (pattern, odd))
    )
    assert without.expected[3:] == pytest.approx(plain.expected[3:])
    assert with_it.expected[3:].sum() != pytest.approx(plain.expected[3:].sum(), rel=0.01)
    assert any("leaves out" in note or "left out" in note for note in without.notes)


@each(METHODS)
def test_scaling_the_amounts_scales_the_results_for_the_same_seed(method):
    triangle, _ = example()
    amounts = {name: 1000 * triangle.measures[name] for name in ("paid", "incurred")}
    scaled = replace(triangle, measures=triangle.measures | amounts)
    small, large = (method.fit(t, draws=50, seed=3).summary() for t in (triangle, scaled))
    columns = ["reserve", "se", "p75"]
    assert large[columns].values == pytest.approx(1000 * small[columns].values, 1e-5, nan_ok=True)


@each(STOCHASTIC)
def test_the_draws_have_each_cells_mean_and_the_closed_form_error(method):
    draws = 20_000 if method.name != "double-chain-ladder" else 4000
    result = method.fit(example(noise=0.3)[0], draws=draws, seed=1)
    cells = result.simulated[..., :8]
    error = np.abs(cells.mean(axis=0) - result.expected[:, :8])
    assert (error <= 5 * cells.std(axis=0) / draws**0.5 + 1e-9).all()
    assert abs(np.corrcoef(cells[:, 7, 1], cells[:, 4, 5])[0, 1]) < 0.5
    if result.closed_form_se is not None:
        outcomes = result.draws["reserve"].values
        outcomes = np.column_stack([outcomes, outcomes.sum(axis=1)])[:, 3:]
        assert outcomes.std(axis=0) == pytest.approx(result.closed_form_se[3:], rel=0.04)


@each(STOCHASTIC[:-1])
def test_margins_the_one_year_view_and_saving_work(method, tmp_path):
    result = method.fit(example(noise=0.3)[0], draws=2000, seed=1)
    se = result.draws["reserve"].sum("origin").std().item()
    by_year = br.claims_development(result)["se"].values
    assert np.sqrt(by_year @ by_year) == pytest.approx(se, rel=0.1)
    assert 0.4 * se < by_year[0] < se
    discounted = br.discount(result, 0.03)
    assert 0.8 < discounted.expected.sum() / result.expected.sum() < 1
    discounted.save(tmp_path / "result.nc")
    assert np.array_equal(br.load(tmp_path / "result.nc").simulated, discounted.simulated)


@each(WITH_A_TAIL)
def test_a_tail_multiplies_the_ultimate(method):
    triangle, _ = example()
    plain, tailed = (
        replace(method, pattern=br.Pattern(tail=tail)).fit(triangle, draws=20) for tail in (1, 1.1)
    )
    assert tailed.estimate["ultimate"].values == pytest.approx(
        1.1 * plain.estimate["ultimate"].values
    )


@each(METHODS)
def test_a_setting_that_would_be_ignored_is_rejected(method):
    with pytest.raises(br.SettingError, match=f"{method.name} cannot use the pattern's factors"):
        replace(method, pattern=br.Pattern(factors=[2]))
    if method not in WITH_A_TAIL:
        with pytest.raises(br.SettingError, match="cannot use the pattern's tail"):
            replace(method, pattern=br.Pattern(tail=1.05))


@each(ON_BOTH)
def test_paid_and_incurred_must_both_be_there_and_belong_together(method):
    triangle, _ = example()
    paid, incurred = triangle.measures["paid"], triangle.measures["incurred"].copy()
    with pytest.raises(br.DataError, match="needs the measure 'incurred'"):
        method.fit(br.sample("taylor-ashe"))
    with pytest.raises(br.DataError, match="and not reported_count"):
        method.fit(triangle, measure="reported_count")
    with pytest.raises(br.DataError, match="belong together"):
        method.fit(replace(triangle, measures={"paid": paid, "incurred": 1000 * incurred}))
    incurred[2, 5] = np.nan
    with pytest.raises(br.DataError, match="missing for origin 3"):
        method.fit(replace(triangle, measures={"paid": paid, "incurred": incurred}))


@each(ON_BOTH[:2])
def test_many_runs_at_once_are_the_single_fits(method):
    method = replace(method, pattern=br.Pattern(drop_high=1, tail=1.05))
    runs = [example(noise=0.3, seed=seed)[0] for seed in range(3)]
    measures = {
        name: np.stack([run.measures[name] for run in runs]) for name in ("paid", "incurred")
    }
    claims = replace(runs[0].claims(), measures=measures)
    future = method.expected(claims)
    singly = np.array([method.fit(run).expected for run in runs])
    assert np.where(claims.to_come(future.shape[-1]), future, 0) == pytest.approx(singly)


@each([*METHODS, br.Tweedie(power=None), br.BarnettZehnwirth(origin_breaks=[])])
@given(st.integers(0, 10**6))
def test_ragged_data_gives_finite_results_or_a_data_error(method, seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 8, size=2)
    choices = [[0, 0, -2, 1, 3, 50], [0, 1, 3, 50], [1, 3, 9]][seed % 3]
    paid, case, counts = rng.choice(choices, size=(3, *shape)) * 0.5 ** np.arange(shape[1])
    known = np.add.outer(*map(np.arange, shape)) < shape.max()
    known[0, 1:2] &= seed % 2 == 0 or shape[1] < 3
    paid, counts = paid.cumsum(axis=-1), counts.cumsum(axis=-1)
    measures = {"paid": paid, "incurred": paid + case, "reported_count": counts}
    claims = br.Triangle.from_array(
        {name: np.where(known, values, np.nan) for name, values in measures.items()},
        cumulative=True,
        exposure=rng.choice([0, 80, 100, 100], shape[0]),
    ).claims()
    try:
        projection = method.project(claims, 20, rng)
    except br.DataError:
        return
    for cells in (projection.future, projection.draws):
        assert cells is None or np.isfinite(cells[..., claims.to_come(cells.shape[-1])]).all()
    assert projection.se is None or np.isfinite(projection.se).all()

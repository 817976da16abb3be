import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br

SHARES = np.array([0.4, 0.3, 0.15, 0.1, 0.05])
VOLUME = np.array([100.0, 120, 90, 150, 130])
COHORT_SIZES = (37913, 39130, 39719, 39187, 34732, 34447, 31253, 36647)  # Tsoukatos, group 4
AVERAGES = ["arithmetic", "geometric"]


def planted(levels, *, origins=5, shares=SHARES, step=1, diagonal=4, missing=(), **grains):
    """A noiseless triangle, and its true future."""
    calendar = np.add.outer(step * np.arange(origins), range(len(shares)))
    square = np.outer(VOLUME[:origins], shares) * np.asarray(levels)[calendar]
    known = np.where(calendar <= diagonal, square.cumsum(axis=1), np.nan)
    for cell in missing:
        known[cell] = np.nan
    triangle = br.Triangle.from_array(known, cumulative=True, exposure=VOLUME[:origins], **grains)
    return triangle, square * (calendar > diagonal)


def fit_error(method, triangle):
    claims = triangle.claims()
    return np.sqrt(np.nanmean((method.expected(claims) - claims.incremental) ** 2))


@pytest.mark.parametrize("average", AVERAGES)
@given(st.lists(st.floats(-0.1, 0.4), min_size=8, max_size=8))
def test_it_recovers_the_inflation_planted_in_a_noiseless_triangle(average, rates):
    levels = np.cumprod([7, *(1 + np.array(rates))])
    triangle, future = planted(levels)
    result = br.Separation(average=average, future_inflation=rates[4:]).fit(triangle)
    np.testing.assert_allclose(result.details["price_level"], levels[:5] / levels[4], rtol=1e-9)
    np.testing.assert_allclose(result.details["share"], SHARES, rtol=1e-9)
    np.testing.assert_allclose(result.expected, future, rtol=1e-9)


@pytest.mark.parametrize("average", AVERAGES)
@pytest.mark.parametrize("pattern", [None, br.Pattern()], ids=["own shares", "a pattern"])
@pytest.mark.parametrize(
    "shape",
    [
        {"origins": 3},
        {"shares": SHARES[:3]},
        {"missing": [(0, 0), (0, 1), (1, 0)]},
        {"missing": [(0, 1), (1, 0)]},
        {"missing": [(1, 2)]},
        {"grain": "quarter"},
        {"origins": 3, "step": 2, "development_grain": "half-year"},
        {"origins": 3, "step": 2, "diagonal": 5, "development_grain": "half-year"},
    ],
    ids=str,
)
def test_it_recovers_steady_inflation_in_other_shapes(average, pattern, shape):
    years = 0.25 if "grain" in shape else 1 / shape.get("step", 1)
    triangle, future = planted(1.08 ** (years * np.arange(9)), **shape)
    result = br.Separation(average=average, pattern=pattern).fit(triangle)
    np.testing.assert_allclose(result.details["future_inflation"], 0.08)
    np.testing.assert_allclose(result.expected, future, rtol=1e-8)


def test_the_fit_to_provincial_motor_has_the_recalculated_errors_in_the_papers_order():
    # Calculated independently from the damaged scan. Tsoukatos (1978) prints 43,881 and 62,025.
    triangle = br.sample("provincial-motor")
    assert fit_error(br.Separation(volume=COHORT_SIZES), triangle) == pytest.approx(51_484, abs=1)
    assert fit_error(br.InflationAdjusted(past_inflation=0), triangle) == pytest.approx(
        62_269, abs=1
    )


@pytest.mark.parametrize("name", ["provincial-motor", "raa"])
def test_the_arithmetic_fit_is_taylors_recursion(name):
    triangle = br.sample(name)
    cells, n = triangle.claims().incremental, triangle.shape[0]
    shares, levels = np.zeros(n), np.zeros(n)
    for h in reversed(range(n)):
        levels[h] = sum(cells[h - j, j] for j in range(h + 1)) / (1 - shares.sum())
        shares[h] = np.nansum(cells[:, h]) / levels.sum()
    details = br.Separation(volume=1).fit(triangle).details
    np.testing.assert_allclose(details["share"], shares)
    np.testing.assert_allclose(details["price_level"] * details["cost"], levels)
    slope = np.polyfit(range(n), np.log(levels), 1)[0]
    np.testing.assert_allclose(details["future_inflation"], np.expm1(slope))


def test_the_geometric_fit_is_least_squares_on_the_logarithms():
    claims = br.sample("provincial-motor").claims()
    origin, age = np.nonzero(claims.observed)
    design = np.hstack([np.eye(8)[age], np.eye(8)[origin + age]])
    logs = np.log(claims.incremental[origin, age])
    fitted = np.exp(design @ np.linalg.lstsq(design, logs)[0])
    ours = br.Separation(average="geometric", volume=1).expected(claims)
    np.testing.assert_allclose(ours[origin, age], fitted)


def test_the_geometric_fit_keeps_an_age_of_recoveries_and_warns():
    triangle, future = planted(1.1 ** np.arange(9), shares=np.array([0.6, 0.3, -0.1, 0.2, 0]))
    result = br.Separation(average="geometric").fit(triangle)
    np.testing.assert_allclose(result.expected, future, atol=1e-9)
    assert any(note.startswith("Warning") and "logarithm" in note for note in result.notes)


def test_counts_are_projected_to_ultimate_and_preferred_to_exposure():
    triangle = br.sample("berquist-sherman-auto")
    counts = br.ChainLadder().fit(triangle, measure="reported_count").estimate["ultimate"]
    both = br.Triangle.from_array(triangle.measures, cumulative=True, exposure=np.ones(8))
    np.testing.assert_allclose(br.Separation().fit(both).details["volume"], counts)


def test_counts_that_cannot_be_projected_are_refused():
    measures = {"paid": [[1, 2], [1]], "reported_count": [[0, 5], [3]]}
    with pytest.raises(br.DataError, match="reported_count to ultimate for origin 2"):
        br.Separation().fit(br.Triangle.from_array(measures, cumulative=True))


def test_an_excluded_cell_moves_neither_the_levels_nor_the_shares():
    clean, future = planted(1.1 ** np.arange(9))
    amounts = clean.to_frame().to_numpy(copy=True)
    amounts[3, 1] += 500
    triangle = br.Triangle.from_array(amounts, cumulative=True, exposure=VOLUME)
    result = br.Separation(pattern=br.Pattern(exclude=[(4, 2)])).fit(triangle)
    np.testing.assert_allclose(result.expected, future)


def test_a_single_origin_is_projected_by_a_supplied_pattern():
    triangle = br.Triangle.from_array([[50, 80 + 3, np.nan]], cumulative=True)
    method = br.Separation(volume=1, pattern=br.Pattern(factors=[1.6, 1.25]))
    # Shares of 50, 30 and 20 make the second year's prices 10% above the first's.
    assert method.fit(triangle).expected.sum() == pytest.approx(20 * 1.1**2)
    with pytest.raises(br.DataError, match="Give a pattern="):
        br.Separation(volume=1).fit(triangle)


def test_a_latest_diagonal_of_recoveries_takes_its_level_from_the_trend():
    triangle, _ = planted([1, 1.1, 1.21, 1.331, -0.1, 0, 0, 0, 0], shares=SHARES[:3])
    result = br.Separation().fit(triangle)
    assert result.details["cost"] * result.details["share"][0] == pytest.approx(0.4 * 1.1**4)
    assert any(note.startswith("Warning") and "no positive price" in note for note in result.notes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, r"neither claim counts \(reported_count\) nor premium"),
        ({"volume": "exposure"}, "needs premium"),
        ({"volume": "reported_count"}, "needs the measure 'reported_count'"),
        ({"volume": {1970: 5}}, "no value for origins 1971"),
        ({"volume": [1, 2]}, "2 values"),
        ({"volume": -1}, "at least 0"),
        ({"average": "geometrical"}, "Did you mean 'geometric'"),
    ],
)
def test_it_says_what_it_lacks(settings, message):
    with pytest.raises(br.BayesresError, match=message):
        br.Separation(**settings).fit(br.sample("provincial-motor"))

"""The figures for "taylor-ashe-clark" are from a transcription of Clark (2003).

They differ from the exact maximum of the likelihood by up to 3 parts in a million.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br


def fit(**settings):
    return br.Clark(**settings).fit(br.sample("taylor-ashe-clark"), draws=20)


@pytest.mark.parametrize(
    ("settings", "omega", "theta", "reserve"),
    [
        ({"max_years": None}, 1.434294, 48.6249, 35_640_618),
        ({"max_years": 20}, 1.434294, 48.6249, 28_987_633),
        ({"max_years": None, "curve": "weibull"}, 1.296906, 48.88453, 21_214_761),
        ({"max_years": 20, "cape_cod": True}, 1.447634, 48.0205, 29_707_484),
    ],
)
def test_the_curves_and_reserves_match_clark(settings, omega, theta, reserve):
    result = fit(**settings)
    found = [result.details["omega"], result.details["theta"], result.expected.sum()]
    assert found == pytest.approx([omega, theta, reserve], rel=3e-6)


@pytest.mark.parametrize(
    ("cape_cod", "dispersion", "errors"),
    [
        (False, 65_029, [1_372_966, 4_688_826, 4_885_707]),
        (True, 61_577, [1_352_515, 3_143_967, 3_422_547]),
    ],
)
def test_the_errors_match_clark(cape_cod, dispersion, errors):
    result = fit(cape_cod=cape_cod)
    assert result.details["dispersion"] == pytest.approx(dispersion, abs=0.5)
    parts = [result.details[f"total_{part}_se"] for part in ("process", "parameter")]
    assert [*parts, result.closed_form_se[-1]] == pytest.approx(errors, rel=3e-6)


def test_the_cape_cod_loss_ratio_matches_clark():
    assert fit(cape_cod=True).details["loss_ratio"].values == pytest.approx(0.5978, abs=5e-5)


@given(
    st.sampled_from(["loglogistic", "weibull"]),
    st.floats(0.7, 2.5),
    st.floats(10, 60),
    st.sampled_from([("year", 12), ("quarter", 3)]),
    st.booleans(),
)
def test_a_curve_is_recovered_from_its_own_claims(curve, omega, theta, grain, cape_cod):
    months = grain[1] * np.arange(1, 60 // grain[1] + 1)
    # Within the accident year, accidents to date are half as old as the year, on average.
    x = (np.where(months < 12, months / 2, months - 6) / theta) ** omega
    developed = np.minimum(months / 12, 1) * (1 - np.exp(-x) if curve == "weibull" else x / (1 + x))
    premium = np.array([100.0, 120, 90, 150, 130])
    known = np.add.outer(12 * np.arange(5), months) <= 60
    square = np.where(known, np.outer(0.7 * premium, developed), np.nan)
    triangle = br.Triangle.from_array(
        square, cumulative=True, exposure=premium, development_grain=grain[0]
    )
    result = br.Clark(curve=curve, cape_cod=cape_cod, max_years=None).fit(triangle, draws=20)
    assert [result.details["omega"], result.details["theta"]] == pytest.approx([omega, theta])
    assert result.estimate["ultimate"].values == pytest.approx(0.7 * premium)


def test_the_tail_has_periods_of_the_triangles_length_up_to_the_limit():
    widths = [fit(max_years=years).expected.shape[-1] for years in (5, 10, 12.5, 20)]
    assert widths == [10, 10, 13, 20]
    assert any("not followed beyond" in note for note in fit(max_years=5).notes)


def test_cape_cod_reserves_for_an_origin_with_no_claims_yet():
    triangle = br.sample("taylor-ashe-clark")
    paid = triangle.measures["paid"].copy()
    paid[-1, 0] = 0
    result = br.Clark(cape_cod=True).fit(replace(triangle, measures={"paid": paid}), draws=20)
    assert result.expected[-1].sum() == pytest.approx(
        fit(cape_cod=True).expected[-1].sum(), rel=0.1
    )


def test_development_that_never_slows_is_rejected():
    rows = [[1, 4, 9, 16, 25], [1, 4, 9, 17], [1, 4, 8], [1, 5], [1]]
    with pytest.raises(br.DataError, match="no best fit"):
        br.Clark().fit(br.Triangle.from_array(rows, cumulative=False))

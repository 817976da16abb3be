"""Agreement with the chainladder package on the samples."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import bayesres as br

cl = pytest.importorskip("chainladder")
pytestmark = pytest.mark.filterwarnings("ignore")


def converted(triangle, **columns):
    origin, age = np.nonzero(triangle.claims().observed)
    rows = {"origin": (2001 + origin).astype(str), "valuation": (2001 + origin + age).astype(str)}
    rows |= {name: np.broadcast_to(x, triangle.shape)[origin, age] for name, x in columns.items()}
    return cl.Triangle(pd.DataFrame(rows), "origin", "valuation", list(columns), cumulative=True)


@cache
def both(sample):
    ours = br.sample(sample)
    premium = 1.0 if ours.exposure is None else ours.exposure[:, None]
    theirs = converted(ours, claims=ours.claims().cumulative, premium=premium)
    return ours, theirs["claims"], theirs["premium"].latest_diagonal


def with_incurred(sample):
    ours = br.sample(sample)
    return ours, converted(ours, **ours.measures)


@pytest.mark.parametrize(
    ("sample", "judgement", "options"),
    [
        ("taylor-ashe", {}, {}),
        ("merz-wuthrich-2008", {}, {}),
        ("lloyds-casualty", {}, {}),
        ("provincial-motor", {}, {}),
        ("berquist-sherman-auto", {}, {}),
        ("commercial-auto", {}, {}),
        ("raa", {}, {}),
        ("raa", {"average": "simple"}, {"average": "simple"}),
        ("raa", {"average": "regression"}, {"average": "regression"}),
        ("raa", {"last": 5}, {"n_periods": 5}),
        ("raa", {"exclude": [(1982, 2)]}, {"drop": ("2002", 12)}),
        ("raa", {"exclude_diagonals": [1986]}, {"drop_valuation": "2005"}),
    ],
)
def test_macks_ultimates_and_errors_agree(sample, judgement, options):
    ours, claims, _ = both(sample)
    developed = cl.Development(sigma_interpolation="mack", **options).fit_transform(claims)
    theirs = cl.MackChainladder().fit(developed)
    result = br.Mack(pattern=br.Pattern(**judgement)).fit(ours, draws=20)
    assert result.estimate["ultimate"].values == pytest.approx(theirs.ultimate_.values.ravel())
    assert result.closed_form_se[-1] == pytest.approx(theirs.total_mack_std_err_.values.item())


@pytest.mark.parametrize(
    ("judgement", "step"),
    [
        ({"drop_high": 1, "drop_low": 1}, cl.Development(drop_high=1, drop_low=1)),
        ({"average": "geometric"}, cl.Development(average="geometric")),
        ({"tail": 1.05}, cl.TailConstant(1.05)),
        ({"tail": br.Curve()}, cl.TailCurve("exponential")),
        ({"tail": br.Curve(shape="weibull")}, cl.TailCurve("weibull")),
    ],
)
def test_patterns_agree(judgement, step):
    ours, claims, _ = both("raa")
    theirs = cl.Chainladder().fit(step.fit_transform(claims)).ultimate_.values.ravel()
    result = br.ChainLadder(pattern=br.Pattern(**judgement)).fit(ours)
    assert result.estimate["ultimate"].values == pytest.approx(theirs)


def test_macks_error_with_a_tail_agrees():
    ours, claims, _ = both("taylor-ashe")
    developed = cl.Development(sigma_interpolation="mack").fit_transform(claims)
    theirs = cl.MackChainladder().fit(cl.TailConstant(1.05).fit_transform(developed))
    tail_se = cl.TailConstant(1.05).fit(developed).std_err_.values[0, 0, 0, -1]
    result = br.Mack(pattern=br.Pattern(tail=1.05, tail_se=tail_se)).fit(ours, draws=20)
    assert result.closed_form_se[-1] == pytest.approx(theirs.total_mack_std_err_.values.item())


@pytest.mark.parametrize("sample", ["commercial-auto", "raa"])
@pytest.mark.parametrize(
    ("method", "peer"),
    [
        (br.BornhuetterFerguson(loss_ratio=0.7), cl.BornhuetterFerguson(apriori=0.7)),
        (br.Benktander(loss_ratio=0.7), cl.Benktander(apriori=0.7, n_iters=2)),
        (br.ExpectedLoss(loss_ratio=0.7), cl.ExpectedLoss(apriori=0.7)),
        (br.CapeCod(), cl.CapeCod()),
        (br.CapeCod(trend=0.05, decay=0.75), cl.CapeCod(trend=0.05, decay=0.75)),
    ],
)
def test_exposure_methods_agree(sample, method, peer):
    ours, claims, premium = both(sample)
    theirs = peer.fit(claims, sample_weight=premium).ultimate_.values.ravel()
    assert method.fit(ours).estimate["ultimate"].values == pytest.approx(theirs, rel=1e-4)


def test_the_additive_method_agrees():
    ours, claims, premium = both("commercial-auto")
    theirs = cl.IncrementalAdditive().fit(claims, sample_weight=premium).incremental_
    ultimates = br.Additive().fit(ours).estimate["ultimate"].values
    assert ultimates == pytest.approx(theirs.values[0, 0].sum(axis=-1))


def test_the_bootstrap_agrees_within_sampling_error():
    ours, claims, _ = both("taylor-ashe")
    samples = cl.BootstrapODPSample(n_sims=3000, random_state=1).fit_transform(claims)
    theirs = np.nansum(cl.Chainladder().fit(samples).ibnr_.values, axis=(1, 2, 3))
    total = br.Bootstrap().fit(ours, draws=20_000, seed=1).summary().loc["Total"]
    assert total["reserve"] == pytest.approx(theirs.mean(), rel=0.015)
    assert total["se"] == pytest.approx(theirs.std(), rel=0.06)


@pytest.mark.parametrize("sample", ["commercial-auto", "friedland-us-auto"])
def test_munich_agrees(sample):
    # Not on "dahms": where rounding leaves the last, lone ratio a residual, it counts in lambda.
    ours, theirs = with_incurred(sample)
    developed = cl.Development(sigma_interpolation="mack").fit_transform(theirs)
    adjusted = cl.MunichAdjustment(paid_to_incurred=("paid", "incurred")).fit_transform(developed)
    ultimates, found = cl.Chainladder().fit(adjusted).ultimate_, br.Munich().fit(ours).details
    for measure in ("paid", "incurred"):
        expected = ultimates[measure].values.ravel()
        assert found[f"{measure}_ultimate"].values == pytest.approx(expected)


@pytest.mark.parametrize(("sample", "last"), [("quarg-mack", 4), ("friedland-us-auto", None)])
def test_the_case_outstanding_method_agrees(sample, last):
    ours, theirs = with_incurred(sample)
    periods = {"paid_n_periods": last or -1, "case_n_periods": last or -1}
    developed = cl.CaseOutstanding(("paid", "incurred"), **periods).fit_transform(theirs)
    ultimates = cl.Chainladder().fit(developed).ultimate_
    method = br.CaseOutstanding(pattern=br.Pattern(average="simple", last=last))
    for measure in ("paid", "incurred"):
        found = method.fit(ours, measure=measure).estimate["ultimate"].values
        assert found == pytest.approx(ultimates[measure].values.ravel())


@pytest.mark.parametrize("sample", ["raa", "commercial-auto"])
@pytest.mark.parametrize("curve", ["loglogistic", "weibull"])
@pytest.mark.parametrize("cape_cod", [False, True])
def test_clarks_curves_agree(sample, curve, cape_cod):
    ours, claims, premium = both(sample)
    theirs = cl.ClarkLDF(growth=curve).fit(claims, sample_weight=premium if cape_cod else None)
    found = br.Clark(curve=curve, cape_cod=cape_cod).fit(ours, draws=20).details
    # Its optimiser stops at about this precision.
    assert found["omega"] == pytest.approx(theirs.omega_.values.item(), rel=1e-3)
    assert found["theta"] == pytest.approx(theirs.theta_.values.item(), rel=1e-3)
    if not cape_cod:  # its scale for Cape Cod uses the LDF model's fitted values
        assert found["dispersion"] == pytest.approx(theirs.scale_.values.item(), rel=1e-3)


def test_the_tweedie_pattern_agrees_at_a_power_of_one():
    # Its fit has a ridge penalty whatever its `alpha`, which matters more at higher powers.
    ours, claims, _ = both("dahms")
    theirs = cl.TweedieGLM(power=1, tol=1e-10, max_iter=5000).fit(claims)
    developed = br.Tweedie(power=1).fit(ours, draws=20).details["share"].values.cumsum()
    factors = theirs.ldf_.values[0, 0, 0]
    assert developed[1:] / developed[:-1] == pytest.approx(factors, rel=1e-3)


def test_barnett_and_zehnwirths_trends_agree():
    ours, claims, _ = both("dahms")
    theirs = cl.BarnettZehnwirth(alpha=[0, 4], gamma=[0, 1, 3, 9], iota=[0, 5, 9]).fit(claims)
    method = br.BarnettZehnwirth(origin_breaks=[5], development_breaks=[2, 4], calendar_breaks=[6])
    found = method.fit(ours, draws=20).details
    level, calendar = found["level"].values, np.log1p(found["calendar_trend"].values)
    trends = [*found["development_trend"].values[[0, 1, 3]], *calendar[[1, 6]]]
    assert [level[0], level[4] - level[0], *trends] == pytest.approx(theirs.coef_.values.ravel())


@pytest.mark.parametrize("sample", ["raa", "taylor-ashe"])
def test_bondys_tail_and_exponent_agree(sample):
    ours, claims, _ = both(sample)
    plain, general = (
        br.ChainLadder(pattern=br.Pattern(tail=br.Curve(shape=shape))).fit(ours).details
        for shape in ("bondy", "generalised-bondy")
    )
    assert plain["tail"] == pytest.approx(cl.TailBondy().fit(claims).tail_.values.item())
    # Its generalised tail starts from the first actual factor, and ours from the fitted one.
    exponent = cl.TailBondy(earliest_age=12).fit(claims).b_.values.item()
    assert general["tail_curve_b"] == pytest.approx(exponent, rel=1e-4)

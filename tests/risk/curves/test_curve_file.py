import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br
from bayesres.risk.curves.conversions import from_par_yields


def check(path):
    curve = br.YieldCurve.read(path)
    assert curve.terms == (0.5, 1, 10)
    assert curve.rates == pytest.approx((-0.001, 0.0215, 0.031))


@pytest.mark.parametrize(
    "text",
    [
        "term,rate\n0.5,-0.001\n1,0.0215\n10,0.031\n",
        "0.5,-0.001\n1,0.0215\n10,0.031\n",
        "Risk-free curve\n\nMaturity,Spot (%)\n0.5,-0.1\n1,2.15\n10,3.1\n",
        "Laufzeit;Zins\n0,5;-0,1 %\n1;2,15 %\n10;3,1 %\n",
        "Months\tRate\n6\t-0.001\n12\t0.0215\n120\t0.031\n",
        "tenor,rate\n6M,-0.1%\n1Y,2.15%\n10 years,3.1%\n",
        "2025\nRate,Term,Remarks\n-0.001,0.5,bills\n0.0215,1,\n0.031,10,\n",
        "Days,Swap zero rate\n0,0\n182.5,-0.001\n365,0.0215\n3650,0.031\n\nSource: Treasury team\n",
        "Semi-annual review\nMaturité,Taux par an\n6 Mo,-0.001\n1 Yr,0.0215\n10 Yr,0.031\n",
    ],
)
def test_a_curve_is_read_as_people_save_it(tmp_path, text):
    (tmp_path / "curve.csv").write_text(text, encoding="utf-8")
    check(tmp_path / "curve.csv")


def test_a_curve_is_read_from_a_workbook(tmp_path):
    table = pd.DataFrame({"Term": [0.5, 1, 10], "Rate": [-0.001, 0.0215, 0.031]})
    table.to_excel(tmp_path / "curve.xlsx", index=False, startrow=2, startcol=1)
    check(tmp_path / "curve.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("term,rate\n1,0.5\n2,0.7\n", "decimals or percentages"),
        ("term,rate %\n1,0.03\n2,0.031\n", "decimals or percentages"),
        ("term,rate\n1,3%\n2,0.031\n", "decimals or percentages"),
        ("term,rate\n1,0.03\n2,tbc\n", "row 3: 'tbc' is not a rate"),
        ("term,rate\nO/N,0.03\n2,0.03\n", "row 2: 'O/N' is not a term"),
        ("term,rate\n1,0.03\n2,\n", "row 3: .* this row has 1"),
        ("term,continuous\n1,\n2,0.03\n", "row 2: .* this row has 1"),
        ("0.5,0.03,0.04\n1,0.03,0.04\n", "several curves with no names"),
        ("Date,1Y,2Y,5Y\n2025-12-31,3.1,3.2,3.3\n", "terms across the top"),
        ("Date,5 YR,7 YR,10 YR\n12/31/2025,1.4,1.6,1.9\n", "terms across the top"),  # real yields
        ("year,rate\n2026,0.03\n2027,0.03\n", "row 2: '2026' is not a term of 0 to 200 years"),
        ("term,FwdRate\n1,0.03\n", "Give spot rates"),
        ("One-year forward rates\nterm,rate\n1,0.03\n", "Give spot rates"),
        ("term,par\n1,0.03\n", "how often their coupons are paid"),
        ("term,swap_rate\n1,0.03\n", "how often their coupons are paid"),
        ("term,rate\n1,0.03\nThese are par yields\n", "how often their coupons are paid"),
        ("Par and spot curves\nterm,rate\n1,0.03\n", "does not say clearly"),
        ("Compounded continuously\nterm,semi-annual\n1,0.03\n", "more than one way"),
        ("term,annual par\n1,0.01\n20,0.01\n21,0.2\n", "no spot rate can match .* term 21"),
        ("term,discount factor\n1,97\n", "between 0 and 2"),
        ("term,forward rate\n1,0.03\n", "Give spot rates"),
        ("term,rate\n2,0.03\n1,0.03\n", "List them rising"),
        ("term,rate\n", "no yield curve"),
    ],
)
def test_a_doubtful_curve_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "curve.csv").write_text(text, encoding="utf-8")
    with pytest.raises(br.DataError, match=rf"curve\.csv.*{message}"):
        br.YieldCurve.read(tmp_path / "curve.csv")


# Annual coupons of 3% and 4%, by hand: 1 = 0.04 / 1.03 + 1.04 / (1 + spot)^2.
BOOTSTRAPPED = [0.03, (1.04 / (1 - 0.04 / 1.03)) ** 0.5 - 1]


@pytest.mark.parametrize(
    ("top", "spot", "said"),
    [
        ("term,continuous", np.exp([0.03, 0.04]) - 1, "continuously"),
        ("term,zero_rate_cc", np.exp([0.03, 0.04]) - 1, "continuously"),
        ("Continuously compounded\nterm,annual rate", np.exp([0.03, 0.04]) - 1, "continuously"),
        ("term,spot (semi-annual)", [1.015**2 - 1, 1.02**2 - 1], "twice a year"),
        ("term,compounded quarterly", [1.0075**4 - 1, 1.01**4 - 1], "quarterly"),
        ('term,"Par, annual"', BOOTSTRAPPED, "par yields"),
        ("Par yields with annual coupons\nterm,rate", BOOTSTRAPPED, "par yields"),
    ],
)
def test_other_quotations_are_converted_and_the_curve_says_so(tmp_path, top, spot, said):
    (tmp_path / "curve.csv").write_text(f"{top}\n1,0.03\n2,0.04\n")
    curve = br.YieldCurve.read(tmp_path / "curve.csv")
    assert curve.rates == pytest.approx(spot, rel=1e-12)
    assert said in str(curve)


def test_discount_factors_come_back_as_they_were_given(tmp_path):
    (tmp_path / "curve.csv").write_text("term,Discount factor\n0,1\n1,0.97\n5,0.8\n")
    assert br.YieldCurve.read(tmp_path / "curve.csv").factors([1, 5]) == pytest.approx([0.97, 0.8])


def test_one_of_several_columns_is_chosen_by_its_heading(tmp_path):
    path = tmp_path / "curve.csv"
    path.write_text("term,Spot,Forward\n1,0.03,0.04\n")
    assert br.YieldCurve.read(path, curve="spot").rates == (0.03,)
    (other := tmp_path / "both.csv").write_text("term,Rate,Continuous\n1,0.03,0.04\n")
    assert br.YieldCurve.read(other, curve="Rate").rates == (0.03,)
    for options, message in [
        ({}, "'Spot' and 'Forward' beside its terms"),
        ({"curve": "Forward"}, "Give spot rates"),
        ({"curve": "Euro"}, "'Euro' is not known"),
        ({"curve": "Spot", "volatility_adjustment": True}, "volatility_adjustment does not apply"),
        ({"curve": "Spot", "date": "2025-12-31"}, "date does not apply"),
    ]:
        with pytest.raises(br.BayesresError, match=message):
            br.YieldCurve.read(path, **options)


@given(st.floats(-0.01, 0.1), st.floats(-0.01, 0.01), st.sampled_from([1, 2, 4]))
def test_every_par_bond_is_worth_par_on_the_derived_curve(level, slope, coupons):
    terms = np.array([1.0, 2, 5, 10, 30])
    yields = level + slope * (1 - np.exp(-terms / 5))
    curve = br.YieldCurve(terms=terms, rates=from_par_yields(terms, yields, coupons))
    for term, coupon in zip(terms, yields, strict=True):
        factors = curve.factors(np.arange(1, term * coupons + 1) / coupons)
        assert coupon / coupons * factors.sum() + factors[-1] == pytest.approx(1, abs=1e-10)

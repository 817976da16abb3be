import pandas as pd
import pytest

import bayesres as br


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
        ("term,EUR,GBP\n1,0.03,0.04\n", "this row has 3"),
        ("term,forward rate\n1,0.03\n", "Give spot rates"),
        ("term,rate\n2,0.03\n1,0.03\n", "List them rising"),
        ("term,rate\n", "no yield curve"),
    ],
)
def test_a_doubtful_curve_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "curve.csv").write_text(text, encoding="utf-8")
    with pytest.raises(br.DataError, match=rf"curve\.csv.*{message}"):
        br.YieldCurve.read(tmp_path / "curve.csv")

"""Small files in the publishers' layouts. Their rates are made up."""

import datetime
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesres as br
from bayesres.risk.cash_flows.discounting import curve_of

PUBLISHED = Path(__file__).parents[4] / "shared" / "curves" / "eiopa-2026-06-30.xlsx"
TREASURY = """\
Date,"1 Mo","1.5 Month","6 Mo","1 Yr","2 Yr","10 Yr"
01/02/2026,9.00,9.00,9.00,9.00,9.00,9.00
12/31/2025,3.60,,3.80,4.00,4.20,4.50
12/12/2025,5.00,5.00,5.00,5.00,5.00,5.00
"""


def table(rows):
    return pd.DataFrame(itertools.zip_longest(*rows)).T


def workbook(path, sheets):
    with pd.ExcelWriter(path) as writer:
        for name, rows in sheets.items():
            table(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return path


def eiopa_sheet(added=0.0, points=(None, None, None)):
    rows = [
        ["Main menu", "Euro", "United Kingdom", "Taiwan"],
        [None, *(f"{code}_31_12_2025_SWP_LLP_20_EXT_40_UFR_3.30" for code in ("EUR", "UK", "TW"))],
        *([name, 1, 1, 1] for name in ("Coupon_freq", "LLP", "Convergence", "UFR", "alpha", "CRA")),
        ["VA", *points],
        *([term, 0.02 + term / 1000 + added, 0.04 + added, 0.01] for term in (1, 2, 3)),
    ]
    return [[None], *([None, *row] for row in rows)]


@pytest.fixture(scope="module")
def eiopa(tmp_path_factory):
    sheets = {
        "Main_Menu": [["Risk-free curves"]],
        "Spot_NO_VA_shock_UP": eiopa_sheet(0.01),
        "RFR_spot_no_VA": eiopa_sheet(),
        "RFR_spot_with_VA": eiopa_sheet(0.0014, (14, 14, "n/a")),
        "VA": eiopa_sheet(-0.02),
    }
    return workbook(tmp_path_factory.mktemp("eiopa") / "eiopa.xlsx", sheets)


def bank_sheet(title, terms, rates, *, short_end=False):
    days = [datetime.datetime(2025, 12, day) for day in (30, 31)]
    months = ["months:", *(round(12 * term) for term in terms)]
    return [
        [None, title],
        ["Maturity"] if short_end else [None],
        months if short_end else ["Maturity"],
        ["years:", *terms],
        ["#VALUE!"],
        [days[0], *(9 for _ in terms)],
        [days[1], *rates],
        [datetime.datetime(2026, 1, 1)],  # a holiday
    ]


def bank_of_england(path, kind="nominal"):
    forward, spot = f"UK instantaneous {kind} forward curve", f"UK {kind} spot curve"
    sheets = {
        "info": [["Bank of England UK yield curve data"]],
        "1. fwds, short end": bank_sheet(forward, [1 / 12, 0.5], [7, 7], short_end=True),
        "2. fwd curve": bank_sheet(forward, [0.5, 1, 10], [7, 7, 7]),
        "3. spot, short end": bank_sheet(
            spot, [1 / 12, 2 / 12, 0.5], [None, 3, 3.5], short_end=True
        ),
        "4. spot curve": bank_sheet(spot, [0.5, 1, 10], [3.5, 4, 5]),
    }
    return workbook(path, sheets)


def saved(path, rows):
    table(rows).to_csv(path, header=False, index=False)
    return path


def test_eiopas_curves_are_chosen_by_name_or_currency_with_or_without_the_adjustment(eiopa):
    basic = br.YieldCurve.read(eiopa, curve="Euro")
    assert (basic.terms, basic.rates) == ((1, 2, 3), pytest.approx((0.021, 0.022, 0.023)))
    assert "Euro at 2025-12-31, without the volatility adjustment" in str(basic)
    adjusted = br.YieldCurve.read(eiopa, curve="gbp", volatility_adjustment=True)
    assert adjusted.rates == pytest.approx([0.0414] * 3)
    assert "United Kingdom at 2025-12-31, with a volatility adjustment of 14 basis" in str(adjusted)
    none = br.YieldCurve.read(eiopa, curve="Taiwan", volatility_adjustment=True)
    assert "no volatility adjustment is published" in str(none)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, 'Euro, United Kingdom and Taiwan. Choose one .* curve="Euro"'),
        ({"curve": "United Kingdon"}, "Did you mean 'United Kingdom'"),
        ({"curve": "Euro", "date": "2025-09-30"}, "at 2025-12-31, not 2025-09-30"),
        ({"curve": "Euro", "date": "31/12/2025"}, "year-month-day"),
        ({"curve": "Euro", "volatility_adjustment": "no"}, "true or false"),
    ],
)
def test_a_choice_that_eiopas_workbook_cannot_meet_is_rejected(eiopa, options, message):
    with pytest.raises(br.BayesresError, match=message):
        br.YieldCurve.read(eiopa, **options)


def test_one_of_eiopas_sheets_saved_as_text_is_not_taken_for_the_other(tmp_path):
    path = saved(tmp_path / "rfr.csv", eiopa_sheet(0.0014, (14, 14, "n/a")))
    assert "14 basis points" in str(
        br.YieldCurve.read(path, curve="EUR", volatility_adjustment=True)
    )
    with pytest.raises(br.DataError, match="has the curves with the volatility adjustment"):
        br.YieldCurve.read(path, curve="EUR")


@pytest.mark.skipif(not PUBLISHED.exists(), reason="EIOPA's workbook is not here")
@pytest.mark.parametrize(("sheet", "adjusted"), [("no_VA", False), ("with_VA", True)])
def test_eiopas_published_workbook_gives_the_rates_that_pandas_finds(sheet, adjusted):
    cells = pd.read_excel(PUBLISHED, f"RFR_spot_{sheet}", header=1, engine="calamine")
    for curve, column in (("Euro", "Euro"), ("CHF", "Switzerland")):
        read = br.YieldCurve.read(PUBLISHED, curve=curve, volatility_adjustment=adjusted)
        assert (read.terms, read.date) == (tuple(range(1, 151)), "2026-06-30")
        assert read.rates == tuple(cells[column][8:158])


def test_the_bank_of_englands_spot_sheets_are_joined_and_discount_continuously(tmp_path):
    curve = br.YieldCurve.read(bank_of_england(tmp_path / "glc.xlsx"))
    terms, rates = np.array([[2 / 12, 0.5, 1, 10], [0.03, 0.035, 0.04, 0.05]])
    assert (curve.terms, curve.date) == (pytest.approx(terms), "2025-12-31")
    assert curve.factors(terms) == pytest.approx(np.exp(-rates * terms))
    earlier = br.YieldCurve.read(tmp_path / "glc.xlsx", date=datetime.date(2025, 12, 30))
    assert earlier.factors(10) == pytest.approx(np.exp(-0.9))


def test_the_bank_of_englands_other_curves_are_not_taken_for_spot_rates(tmp_path):
    with pytest.raises(br.DataError, match="real curve"):
        br.YieldCurve.read(bank_of_england(tmp_path / "glc.xlsx", "implied real"))
    for title in ("UK instantaneous nominal forward curve", None):
        path = saved(tmp_path / "sheet.csv", bank_sheet(title, [1, 10], [4, 5]))
        with pytest.raises(br.DataError, match="not titled as a spot curve"):
            br.YieldCurve.read(path)
    path = saved(tmp_path / "sheet.csv", bank_sheet("UK OIS spot curve", [1, 10], [4, 5]))
    assert br.YieldCurve.read(path).factors(10) == pytest.approx(np.exp(-0.5))


def test_the_treasurys_par_yields_are_bootstrapped(tmp_path):
    (path := tmp_path / "ust.csv").write_text(TREASURY)
    curve = br.YieldCurve.read(path, date="2025-12-31")
    assert curve.terms == pytest.approx([1 / 12, 0.5, 1, 2, 10])
    # By hand: bills earn simple interest, and the one-year bond pays 2 and then 102.
    by_hand = [1 / 1.003, 1 / 1.019, (1 - 0.02 / 1.019) / 1.02]
    assert curve.factors([1 / 12, 0.5, 1]) == pytest.approx(by_hand, rel=1e-12)
    factors = curve.factors(np.arange(1, 21) / 2)
    assert 0.0225 * factors.sum() + factors[-1] == pytest.approx(1, rel=1e-12)
    # A flat par curve is a flat spot curve. The 14th is a Sunday, so Friday's is taken.
    flat = br.YieldCurve.read(path, date="2025-12-14")
    assert (flat.rates[2:], flat.date) == (pytest.approx([1.025**2 - 1] * 4), "2025-12-12")
    assert br.YieldCurve.read(path).date == "2026-01-02"


def test_dates_that_a_spreadsheet_has_turned_round_are_still_read_rightly(tmp_path):
    (path := tmp_path / "ust.csv").write_text("Date,1 Mo,1 Yr\n02/04/2026,4,4\n01/04/2026,5,5\n")
    assert br.YieldCurve.read(path).date == "2026-04-02"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12/31/2025", "12/01/2025", "no curve for 2025-12-31 or the week before"),
        ("12/12/2025", "12/31/2025", "rows 3 and 4: 2025-12-31 has two curves"),
        ("12/12/2025", "Average", "row 4: 'Average' is not a date"),
        ("4.20", "4.2O", "row 3: '4.2O' is not a rate"),
        ("3.60,,3.80,4.00,4.20,4.50", "0.036,,0.038,0.04,0.042,0.045", "decimals or percentages"),
        ("2 Yr", "1 Yr", "each once"),
    ],
)
def test_a_damaged_treasury_file_is_rejected_with_its_place(tmp_path, old, new, message):
    (path := tmp_path / "ust.csv").write_text(TREASURY.replace(old, new))
    with pytest.raises(br.DataError, match=rf"ust\.csv.*{message}"):
        br.YieldCurve.read(path, date="2025-12-31")


def test_a_result_names_its_curve_and_warns_if_it_is_of_another_date(eiopa, make, tmp_path):
    curve = br.YieldCurve.read(eiopa, curve="Euro")
    on_time, late = (
        br.discount(make.independent(make.triangle(3, end=end), draws=20), curve)
        for end in (2025, 2026)
    )
    assert len(on_time.notes) == 1
    assert late.notes[-1].startswith("Warning: The yield curve is at 2025-12-31, and the valuation")
    late.save(tmp_path / "late.nc")
    assert str(curve_of(br.load(tmp_path / "late.nc"))) == str(curve)

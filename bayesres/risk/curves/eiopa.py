"""EIOPA's monthly workbook of risk-free rates: a column a country, with terms down the side.

Under each name stand an identifier such as EUR_30_06_2026_SWP_LLP_20_EXT_40_UFR_3.30, and rows of
parameters that end in "VA". The rates are spot rates, compounded annually, as decimals.
"""

import re

import numpy as np

from bayesres.errors import DataError, SettingError
from bayesres.notes import listing
from bayesres.readers.sheet import Sheet
from bayesres.risk.curves.cells import Found, filled_rows, have_signs, is_rate, rate_in, term_in
from bayesres.settings import check_choice

_PARAMETERS = {"llp", "ufr", "va"}
_IDENTIFIER = re.compile(r"([A-Z]{2,3})_(\d\d?)_(\d\d?)_(\d{4})_.*")
# These start with their country's code. Any three letters would not do: AUT is not Australia.
_CURRENCIES = (
    "AUD BGN BRL CAD CHF CLP CNY COP CZK DKK GBP HKD HUF INR ISK JPY KRW MXN MYR NOK NZD PLN RON "
    "RUB SEK SGD THB TRY TWD USD ZAR"
)
_CURRENCY_OF = {code[:2]: code for code in _CURRENCIES.split()} | {"UK": "GBP", "EUR": "EUR"}


def sheet_name(with_adjustment: bool) -> str:
    return f"RFR_spot_{'with' if with_adjustment else 'no'}_VA"


def is_eiopa(sheet: Sheet) -> bool:
    top = (cell.lower() for row in sheet.filled_rows()[:15] for cell in sheet.row(row))
    return _PARAMETERS.issubset(top)


def read_eiopa(sheets: list[Sheet], curve: str | None, with_adjustment: bool) -> Found:
    """One country's curve, from the workbook or from one of its two sheets of basic curves."""
    sheet = _basic_sheet(sheets, with_adjustment)
    rows = filled_rows(sheet)
    last = next(row for row, cells in rows.items() if "VA" in map(str.upper, cells))
    side = [cell.upper() for cell in rows[last]].index("VA")
    name, column, date = _chosen(sheet, rows, side, curve)

    has_adjustment = any(rows[last][side + 1 :])
    if with_adjustment != has_adjustment:
        raise DataError(
            f"{sheet.place} has the curves {'with' if has_adjustment else 'without'} the "
            "volatility adjustment. Give the whole workbook, or ask for these with "
            f"volatility_adjustment={has_adjustment}."
        )
    basis = "without the volatility adjustment"
    if is_rate(points := rows[last][column]):
        basis = f"with a volatility adjustment of {rate_in(sheet.place, points):.4g} basis points"
    elif has_adjustment:
        basis = "for which no volatility adjustment is published"

    body = {row: cells for row, cells in rows.items() if row > last and any(map(is_rate, cells))}
    if not body:
        raise DataError(f"{sheet.place} has no rates below its parameters. Download it again.")
    terms = [term_in(sheet.at(row), cells[side]) for row, cells in body.items()]
    rates = np.array([rate_in(sheet.at(row), cells[column]) for row, cells in body.items()])
    if have_signs(sheet.place, [cells[column] for cells in body.values()]):
        rates /= 100
    source = f"the risk-free curve for {name}{f' at {date}' if date else ''}, {basis}"
    return Found(np.array(terms), rates, source, date)


def _basic_sheet(sheets: list[Sheet], with_adjustment: bool) -> Sheet:
    """The other sheets have the same layout, but hold shocked curves or the adjustment alone."""
    basic = [each for each in sheets if not re.search(r"shock|^va$", each.name, re.I)]
    ending = r"with[ _]va$" if with_adjustment else r"no[ _]va$"
    named = [each for each in basic if re.search(ending, each.name.strip(), re.I)]
    if len(named or basic) != 1:
        raise DataError(
            f"{sheets[0].place} has the layout of EIOPA's curves, but no sheet is clearly "
            f"{sheet_name(with_adjustment)}. Give the workbook as published."
        )
    return (named or basic)[0]


def _chosen(
    sheet: Sheet, rows: dict[int, list[str]], side: int, curve: str | None
) -> tuple[str, int, str]:
    """The name, the column and the date of the curve that was asked for."""
    listed = list(rows.values())
    at = next((k for k, cells in enumerate(listed) if any(map(_IDENTIFIER.fullmatch, cells))), 0)
    if not at:
        raise DataError(
            f"{sheet.place} has no row of names above a row of identifiers, such as Euro above "
            "EUR_30_06_2026_SWP. Give the workbook as published."
        )
    choices, names = {}, []
    for column, (name, cell) in enumerate(zip(listed[at - 1], listed[at], strict=True)):
        if column > side and (identifier := _IDENTIFIER.fullmatch(cell)):
            country, day, month, year = identifier.groups()
            found = name, column, f"{year}-{int(month):02d}-{int(day):02d}"
            choices[name.casefold()] = choices[_CURRENCY_OF.get(country, name).casefold()] = found
            names.append(name)
    if not names:
        raise DataError(f"{sheet.place} has no curve to the right of its terms. Download it again.")
    if curve is None and len(names) > 1:
        raise SettingError(
            f"{sheet.place} has curves for {listing(names)}. Choose one by its name or currency, "
            f'as in curve="{names[0]}".'
        )
    wanted = (names[0] if curve is None else curve).strip().casefold()
    if wanted not in choices:
        check_choice(f"{sheet.place}: the curve", curve, names)
    return choices[wanted]

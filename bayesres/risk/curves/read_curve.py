"""Telling a yield curve's file by its layout."""

import datetime
import os

import numpy as np

from bayesres.errors import DataError, SettingError
from bayesres.files import PathLike
from bayesres.readers.formats.detect import open_sheets
from bayesres.risk.curves.by_date import dated_table, read_by_date
from bayesres.risk.curves.cells import Found, check_unused
from bayesres.risk.curves.columns import read_columns
from bayesres.risk.curves.eiopa import is_eiopa, read_eiopa, sheet_name


def read_curve(
    path: PathLike, curve: str | None, with_adjustment: bool, date: datetime.date | None
) -> Found:
    """The curve as annual spot rates. The arguments are those of `YieldCurve.read`."""
    try:  # EIOPA's workbook is large, and this saves parsing its other sheets
        sheets = [
            each for each in open_sheets(path, sheet_name(with_adjustment), None) if is_eiopa(each)
        ]
    except SettingError:
        sheets = []
    sheets = sheets or [each for each in open_sheets(path, None, None) if len(each.filled_rows())]
    place = os.fspath(path) if isinstance(path, str | os.PathLike) else "The table"
    if eiopa := [sheet for sheet in sheets if is_eiopa(sheet)]:
        found = read_eiopa(eiopa, curve, with_adjustment)
        if date is not None and found.date != date.isoformat():
            raise DataError(f"{place} has the curves at {found.date}, not {date}. Give that file.")
        return found
    if tables := [table for table in map(dated_table, sheets) if table]:
        what = "a file of one curve a day"
        check_unused(place, what, curve=curve, volatility_adjustment=with_adjustment or None)
        found = read_by_date(place, tables, date)
    elif len(sheets) == 1:
        check_unused(
            place, "a plain table", date=date, volatility_adjustment=with_adjustment or None
        )
        found = read_columns(sheets[0], curve)
    else:
        raise DataError(f"{place} has {len(sheets)} sheets with data. Save the curve on its own.")
    if np.isnan(found.rates).any():
        term = found.terms[np.argmax(np.isnan(found.rates))]
        raise DataError(
            f"{place}: no spot rate can match the par yield for term {term:g}. Check it."
        )
    return found

"""Reading triangles from files and DataFrames."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from bayesres.data.periods import Valuation
from bayesres.data.portfolio import Portfolio
from bayesres.data.triangle import Triangle
from bayesres.errors import BayesresWarning, SettingError
from bayesres.readers.formats.detect import Source
from bayesres.readers.from_chainladder import chainladder_table as chainladder_table
from bayesres.readers.options import ReadingOptions, as_names
from bayesres.readers.read_source import read_segments
from bayesres.settings import check_choice


def read_triangle(
    source: Source,
    *,
    cumulative: bool | None = None,
    origin: str | None = None,
    development: str | None = None,
    amounts: str | Sequence[str] | Mapping[str, str] | None = None,
    exposure: Any = None,
    ignore: str | Sequence[str] = (),
    grain: str | None = None,
    development_grain: str | None = None,
    valuation: Valuation | None = None,
    year_end: int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
) -> Triangle:
    """Read a triangle that is laid out wide, long, or as one row for each transaction.

    Most files need no options. Where a file leaves a real doubt, the error names the option that
    settles it. The triangle's `source` says how it was read, and its `notes` what was assumed.

    Args:
        source: A DataFrame, or the path of a CSV, TSV, xlsx, xls, ods or Parquet file.
        cumulative: True if the amounts are totals to date, and False if they are movements.
        origin: The column of origin periods, or of claims' dates.
        development: The column of ages, valuation dates or payment dates.
        amounts: The columns to read, or a mapping from measure to column such as
            {"paid": "Net paid"}. For a wide table, the name of its measure.
        exposure: The column of premium or another exposure; a second file or DataFrame that has
            it by origin; a mapping by origin; or one number for each origin, oldest first.
        ignore: Columns to disregard, such as one that would otherwise be taken for segments.
        grain: Group the origins by "year", "half-year", "quarter" or "month". For origins that
            are plain numbers, how long they are.
        development_grain: The length of a development period. By default it is `grain`, or
            else what the file has.
        valuation: The date of the data, or a period whose end is meant. Later amounts are left
            out. A date inside the last period shows that the latest diagonal is short.
        year_end: The month, from 1 to 12, in which origin years end.
        sheet: The sheet of a workbook. By default, all that hold a triangle.
        decimal: The decimal mark: "." or ",".
        day_first: Whether 01/02/2024 is the first of February.
        encoding: The encoding of a text file, such as "cp1251".
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    triangles, _ = read_segments(source, ReadingOptions(**options), ())
    return triangles[()]


def read_portfolio(source: Source, *, by: str | Sequence[str], **options: Any) -> Portfolio:
    """Read a triangle for each segment of a file.

    A segment with a fault is left out, with a warning, and its reason is in `failures`.

    Args:
        source: As for `read_triangle`.
        by: The column that names the segments, whose values become the keys; or several, which
            give keys that are tuples.
        **options: Those of `read_triangle`, for every segment: cumulative, origin, development,
            amounts, exposure, ignore, grain, development_grain, valuation, year_end, sheet,
            decimal, day_first and encoding. A separate table of exposure needs the `by` columns.
    """
    for name in options:
        check_choice("The option", name, [each.name for each in dataclasses.fields(ReadingOptions)])
    if not (names := as_names(by)):
        raise SettingError("by names no column. Name the column of segments, or use read_triangle.")
    triangles, failures = read_segments(source, ReadingOptions(**options), names)
    book = Portfolio(triangles)
    book.failures = failures
    if failures:
        key, reason = next(iter(failures.items()))
        warnings.warn(
            f"{len(failures):,} of {len(failures) + len(book):,} segments could not be read, and "
            f"are in .failures. The first is {key}: {reason}",
            BayesresWarning,
            stacklevel=2,
        )
    return book

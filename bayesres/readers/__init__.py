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
    cells: str | Sequence[str] = (),
    table: int | Sequence[int] = (),
    origins_run: str | None = None,
    where: Mapping[str, Any] | None = None,
    zero_blanks: bool | None = None,
    claim: str | Sequence[str] = (),
    reserves: str | None = None,
    counts: bool | None = None,
    cap: float | None = None,
) -> Triangle:
    """Read a triangle that is laid out wide or long, or make one from a listing of claims.

    Most files need no options. Where a file leaves real doubts, the error names them all, with the
    options that settle them. Numbers that were not used, and do not follow from those that were,
    get a warning in the triangle's `notes`. Its `source` says how it was read.

    Args:
        source: A DataFrame, or the path of a CSV, TSV, xlsx, xls, ods or Parquet file.
        cumulative: True if the amounts are totals to date, and False if they are incremental.
        origin: The column of origin periods, or of claims' dates.
        development: The column of ages, valuation dates or payment dates.
        amounts: The columns to read, or a mapping from measure to column such as
            {"paid": "Net paid"}. For a wide table, the name of its measure.
        exposure: The column of premium or another exposure; a second file or DataFrame that has
            it by origin; a mapping by origin; or one number for each origin, oldest first.
        ignore: Columns, ranges such as "H2:H9", or sheets to disregard.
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
        cells: The only range or ranges to read, such as "B3:H9" or "Paid!B3:H9". A range with no
            labels in it is read as a bare matrix.
        table: The table or tables to read, by position from 1. `amounts` may name each in turn.
        origins_run: "down" the side of a wide table, or "across" its top.
        where: The rows to read, as the value or values of some columns: {"Basis": "Gross"}.
        zero_blanks: True if a blank among a wide table's incremental amounts is zero.
        claim: The column or columns that name each claim of a listing.
        reserves: What a listing's case reserves are: "balances" or "movements", which give
            incurred claims; or "ignore".
        counts: True to count a listing's claims, as "reported_count" and, if it shows when they
            closed, "closed_count".
        cap: The most that any one claim of a listing counts for. The rest is kept apart, as the
            measures "excess_paid" and "excess_incurred".
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    triangles, _ = read_segments(source, ReadingOptions(**options), ())
    return triangles[()]


def read_portfolio(source: Source, *, by: str | Sequence[str], **options: Any) -> Portfolio:
    """Read a triangle for each segment of a file.

    A segment with an error is left out, with a warning, and its reason is in `failures`. One that
    is the sum of others is left out with a note.

    Args:
        source: As for `read_triangle`.
        by: The column that names the segments, whose values become the keys; or several, which
            give keys that are tuples.
        **options: Those of `read_triangle`, for every segment: cumulative, origin, development,
            amounts, exposure, ignore, grain, development_grain, valuation, year_end, sheet,
            decimal, day_first, encoding, cells, table, origins_run, where, zero_blanks, claim,
            reserves, counts and cap. A separate table of exposure needs the `by` columns.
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

"""Exposure that is kept apart from the claims: in another file, sheet or mapping."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from bayesres.arrays import Array, Indices
from bayesres.data.triangle import Triangle
from bayesres.errors import DataError, SettingError
from bayesres.notes import listing
from bayesres.readers.formats.detect import open_sheets
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import find_heading, role
from bayesres.readers.parsing.numbers import read_amounts
from bayesres.readers.parsing.time_labels import PERIOD_MONTHS, Times, is_time, read_times
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import Sheet, quoted
from bayesres.readers.tables.column_roles import named_column
from bayesres.readers.tables.find_tables import TOP_ROWS, Table, table_under
from bayesres.readers.tables.header_row import Header
from bayesres.readers.tables.segments import segment_keys
from bayesres.readers.time_axes.origins import OriginScale


@dataclass(frozen=True, kw_only=True, eq=False)
class Premiums:
    """A table of exposure by origin, with the positions of each segment's rows."""

    table: Table
    origin: Times
    amounts: Array
    segments: Mapping[Hashable, Indices]
    notes: list[str]


def is_table(exposure: Any) -> bool:
    """Whether the exposure is labelled by origin, and not merely listed in order."""
    if isinstance(exposure, pd.Series):
        return exposure.index.name is not None or list(exposure.index) != list(range(len(exposure)))
    return isinstance(exposure, str | pd.DataFrame | Mapping)


def open_premiums(exposure: Any, options: ReadingOptions, by: tuple[str, ...]) -> Premiums:
    if isinstance(exposure, Mapping | pd.Series):
        pairs = [(*key, x) if isinstance(key, tuple) else (key, x) for key, x in exposure.items()]
        if any(len(pair) != len(by) + 2 for pair in pairs):
            raise SettingError(f"The exposure must be labelled by {listing([*by, 'origin'])}.")
        exposure = pd.DataFrame(pairs, columns=[*by, "origin", "exposure"])
    if isinstance(exposure, str) and not PurePath(exposure).suffix:
        raise SettingError(
            f"The exposure {exposure!r} is neither a column nor a file. Check its name."
        )
    sheets = open_sheets(exposure, None, options.encoding)
    if isinstance(exposure, pd.DataFrame):
        sheets = [replace(sheets[0], place="The exposure")]
    tables = (premium_table(sheet, sheet.filled_rows(), options, by, sure=True) for sheet in sheets)
    found = list(filter(None, tables))
    if len(found) != 1:
        raise DataError(
            f"{exposure if isinstance(exposure, str) else 'The exposure'} must have one table, "
            "with a column of origins and one of exposure. Head them origin and premium."
        )
    return read_premiums(found[0], options, by)


def premium_table(
    sheet: Sheet, rows: Indices, options: ReadingOptions, by: tuple[str, ...], sure: bool
) -> Table | None:
    """A table of exposure among some rows. If it is `sure` to be one, its headings may be vague."""
    for row in rows[:TOP_ROWS].tolist():
        headings = sheet.row(row)
        if any(map(is_time, headings)):
            continue
        named = [find_heading(headings, name) for name in by]
        free = [j for j, heading in enumerate(headings) if heading and j not in named]
        origins = [j for j in free if role(headings[j]) in ("origin", "period")]
        if (
            options.origin is not None
            and (column := find_heading(headings, options.origin)) is not None
        ):
            origins = [column]
        amounts = [j for j in free if role(headings[j]) == "exposure"]
        if not origins and len(amounts) == 1 and not headings[0]:
            origins = [0]
        if sure and not amounts:
            amounts = [j for j in free if j not in origins]
        if len(origins) == len(amounts) == 1:
            header = Header(row=row, headings=headings, origins=origins, across=amounts)
            table = table_under(sheet, header, rows)
            return table if len(table.rows) else None
    return None


def read_premiums(table: Table, options: ReadingOptions, by: tuple[str, ...]) -> Premiums:
    sheet, header, log = table.sheet, table.header, Log(table.sheet)
    keys, segment = segment_keys(
        table, [named_column(header.headings, name, sheet) for name in by], log
    )
    every = np.ones(len(table.rows), dtype=bool)
    labels = {"origin": table.times(header.origins[0])}
    [origin] = read_times(labels, table.rows, every, options.day_first, log)
    [column] = header.across
    numeric = sheet.numeric[column, table.rows]
    cells = read_amounts(table.cells(column), numeric, table.rows, options.decimal, log)
    log.refuse(table.rows, cells.faulty, cells.problem)
    groups = np.split(np.argsort(segment, kind="stable"), np.cumsum(np.bincount(segment))[:-1])
    return Premiums(
        table=table,
        origin=origin,
        amounts=np.where(cells.dashes, 0.0, cells.values),
        segments={str(key): rows for key, rows in zip(keys, groups, strict=True)},
        notes=log.notes,
    )


def with_premiums(
    triangle: Triangle, first: int, scale: OriginScale, premiums: Premiums, key: Hashable
) -> Triangle:
    """The triangle with its exposure, and any later origins that have exposure but no claims.

    `first` is the month in which its first origin starts.
    """
    periods, place = triangle.periods, premiums.table.sheet.place
    source = {**triangle.source, "exposure": place}
    if (own := premiums.segments.get(str(key))) is None:
        return replace(
            triangle,
            exposure=None,
            notes=(*triangle.notes, f"{place} has no exposure for this segment."),
        )
    origin, amounts = premiums.origin.take(own), premiums.amounts[own]
    if PERIOD_MONTHS.get(origin.kind, 0) > periods.origin_months:
        raise DataError(
            f"{place} has longer periods than the claims. Give exposure for each origin, or "
            "choose a longer grain."
        )
    months = scale.first_months(origin)
    _, firsts, repeats = np.unique(origin.values, return_index=True, return_inverse=True)
    if (clash := np.nan_to_num(amounts - amounts[firsts][repeats]) != 0).any():
        k = int(np.argmax(clash))
        raise DataError(
            f"{premiums.table.sheet.at(*premiums.table.rows[own][[firsts[repeats[k]], k]])}: "
            f"origin {quoted(origin.label(k))} has two exposures. Keep one, or name the column of "
            "segments with by= (--by)."
        )
    index, amounts = (months[firsts] - first) // periods.origin_months, amounts[firsts]
    used = (index >= 0) & (index * periods.step <= periods.diagonal)
    if not used.any():
        raise DataError(
            f"{place} has no exposure for origins {periods.origins[0]} to {periods.origins[-1]}. "
            "Label its origins as the claims' are."
        )
    count = max(len(periods.origins), int(index[used & (amounts > 0)].max(initial=0)) + 1)
    used &= index < count
    rows = np.bincount(index[used], minlength=count)
    exposure = np.where(rows > 0, np.bincount(index[used], amounts[used], count), np.nan)
    grouped = replace(scale, months=periods.origin_months) if scale.kind != "number" else None
    later = [
        grouped.label(first + k * periods.origin_months) if grouped else int(periods.origins[0]) + k
        for k in range(len(periods.origins), count)
    ]
    longer = replace(periods, origins=(*periods.origins, *later))
    no_claims = np.where(longer.past, 0.0, np.nan)[len(periods.origins) :]
    notes = [*triangle.notes, *premiums.notes]
    if later:
        notes.append(f"Origins that have exposure but no claims were added: {listing(later)}.")
    if (rows == 0).any():
        notes.append(f"{place} has no exposure for {longer.name_origins(rows == 0)}.")
    return replace(
        triangle,
        periods=longer,
        measures={name: np.vstack([grid, no_claims]) for name, grid in triangle.measures.items()},
        exposure=exposure,
        notes=tuple(dict.fromkeys(notes)),
        source=source,
    )

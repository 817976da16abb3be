"""The steps from a source to its finished triangles, which may draw on several tables."""

from collections.abc import Hashable
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from bayesres.arrays import Array
from bayesres.data.periods import GRAIN_NAMES
from bayesres.data.portfolio import segment_name
from bayesres.data.triangle import Triangle
from bayesres.errors import DataError
from bayesres.notes import listing
from bayesres.readers.assembly import exposure as premiums
from bayesres.readers.formats.detect import Source, open_sheets
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.parsing.heading_terms import MEASURES, find_heading, role, says_cumulative
from bayesres.readers.read_table import Reading, read_table
from bayesres.readers.sheet import Sheet, quoted
from bayesres.readers.tables.column_roles import UNNAMED, title_measure
from bayesres.readers.tables.find_tables import TOP_ROWS, Table, find_tables


def read_segments(
    source: Source, options: ReadingOptions, by: tuple[str, ...]
) -> tuple[dict[Hashable, Triangle], dict[Hashable, str]]:
    """The triangles by segment, at least one, and why each other segment could not be read."""
    sheets = open_sheets(source, options.sheet, options.encoding)
    found = [table for sheet in sheets for table in find_tables(sheet, options)]
    file = "" if isinstance(source, pd.DataFrame) else str(source)
    if not found:
        raise DataError(_no_table(sheets, file, options))
    tables = _wanted(found, options)
    readings = [read_table(table, options, by) for table in tables]
    _check_measures_differ(tables, readings, file)
    exposure = _separate_exposure(sheets, found, options, by)
    unused = [table for table in found if table not in tables]
    notes = (f"No use was made of the table at {listing(map(_name, unused))}.",) if unused else ()
    recorded = options.recorded(by)

    triangles, failures = {}, {}
    for key in dict.fromkeys(key for each in readings for key in (*each.triangles, *each.failures)):
        try:
            triangle = _merged(tables, readings, key)
            triangle, first = _regrained(triangle, readings[0], key, options)
            if exposure is not None:
                triangle = premiums.with_premiums(triangle, first, readings[0].scale, exposure, key)
            elif options.exposure is not None and not premiums.is_table(options.exposure):
                listed = triangle.periods.per_origin(
                    "The exposure", np.asarray(options.exposure, object)
                )
                triangle = replace(triangle, exposure=listed)
            _check_linked(triangle, tables[0].sheet)
        except DataError as error:
            failures[key] = str(error)
            continue
        segment = {"segment": segment_name(key)} if by else {}
        triangles[key] = replace(
            triangle,
            name=segment_name(key) if by else PurePath(file).stem,
            notes=(*notes, *triangle.notes),
            source={**({"file": file} if file else {}), **segment, **triangle.source, **recorded},
        )
    if not triangles:
        raise DataError(next(iter(failures.values())))
    return triangles, failures


def _no_table(sheets: list[Sheet], file: str, options: ReadingOptions) -> str:
    tops = [sheet.row(row) for sheet in sheets for row in sheet.filled_rows()[:TOP_ROWS]]
    place = sheets[0].place if len(sheets) == 1 else file
    likeliest = max(tops[:20], key=lambda row: sum(cell[:1].isalpha() for cell in row), default=[])
    shown = listing((quoted(cell) for cell in likeliest if cell), limit=12) or "missing"
    for name in filter(None, (options.origin, options.development)):
        if all(find_heading(row, name) is None for row in tops):
            return f"{place} has no column {name!r}. Its headings are {shown}."
    if len(tops) == 1:
        return f"{place} has only one row. Check that the claims were exported with their headings."
    return (
        f"{place}: no triangle was found. It needs a row of headings, a column of origins such as "
        "1990 or 1990Q1, and either a column for each age or one column of ages or dates. The "
        f"headings seem to be {shown}. Name the columns with {option('origin')} and "
        f"{option('development')}."
    )


def _name(table: Table) -> str:
    sheet = f" of sheet {table.sheet.name!r}" if table.sheet.name else ""
    return f"{table.sheet.name_rows([table.header.row])}{sheet}"


def _wanted(tables: list[Table], options: ReadingOptions) -> list[Table]:
    """Of several tables, those that are not worked out from another or for another measure."""
    tables = [table for table in tables if title_measure(table) != "derived"] or tables
    named = {role(name) for name in options.named_amounts} & set(MEASURES)
    tables = [table for table in tables if title_measure(table) in named] or tables
    cumulative = options.cumulative is not False

    def is_other_basis(table: Table) -> bool:
        return says_cumulative(f"{table.sheet.name} {table.title}") is (not cumulative)

    usual = {title_measure(table) for table in tables if not is_other_basis(table)}
    return [t for t in tables if not is_other_basis(t) or title_measure(t) not in usual]


def _check_measures_differ(tables: list[Table], readings: list[Reading], file: str) -> None:
    held = [
        {name for triangle in each.triangles.values() for name in triangle.measures}
        for each in readings
    ]
    names = [name for measures in held for name in measures]
    if len(tables) > 1 and (UNNAMED in names or len(set(names)) < len(names)):
        several = len({table.sheet.name for table in tables}) > 1
        cure = f"Choose one with {option('sheet')}" if several else "Keep one to a file or sheet"
        raise DataError(
            f"{file or tables[0].sheet.place} has {len(tables)} tables, at "
            f"{listing(map(_name, tables))}. {cure}, or title each with its own measure, such as "
            "paid or incurred."
        )


def _separate_exposure(
    sheets: list[Sheet], tables: list[Table], options: ReadingOptions, by: tuple[str, ...]
) -> premiums.Premiums | None:
    """The exposure from a second source, or from a table of its own."""
    given, headings = options.exposure, [text for table in tables for text in table.header.headings]
    if given is not None:
        is_column = isinstance(given, str) and find_heading(headings, given) is not None
        return (
            premiums.open_premiums(given, options, by)
            if premiums.is_table(given) and not is_column
            else None
        )
    others = [sheet for sheet in sheets if all(table.sheet is not sheet for table in tables)]
    places = [(sheet, sheet.filled_rows()) for sheet in others] + [
        (t.sheet, t.rest) for t in tables
    ]
    found = [premiums.premium_table(sheet, rows, options, by, sure=False) for sheet, rows in places]
    candidates = [table for table in found if table is not None]
    if len(candidates) != 1 or "exposure" in map(role, headings):
        return None
    return premiums.read_premiums(candidates[0], options, by)


def _merged(tables: list[Table], readings: list[Reading], key: Hashable) -> Triangle:
    """One triangle with the measures of all the tables, under their usual names."""
    parts = []
    for table, reading in zip(tables, readings, strict=True):
        if key not in reading.triangles:
            raise DataError(reading.failures.get(key, f"{table.sheet.place} has no rows for it."))
        parts.append(reading.triangles[key])
        if parts[-1].periods != parts[0].periods:
            raise DataError(
                f"{table.sheet.at(table.header.row)}: the table has other origins, ages or dates "
                f"than the one at {_name(tables[0])}. Make them agree, or choose one with "
                f"{option('sheet')}."
            )
    measures = {name: grid for part in parts for name, grid in part.measures.items()}
    measures, renamed = _usual_measures(measures, tables[0].sheet.place)
    notes = [*(note for part in parts for note in part.notes), *renamed]
    source = dict(parts[0].source)
    if len(parts) > 1:
        source["tables"] = "; ".join(
            f"{listing(part.measures)} from {_name(table)}"
            for part, table in zip(parts, tables, strict=True)
        )
    exposure = next((part.exposure for part in parts if part.exposure is not None), None)
    return replace(
        parts[0],
        measures=measures,
        exposure=exposure,
        notes=tuple(dict.fromkeys(notes)),
        source=source,
    )


def _usual_measures(measures: dict[str, Array], place: str) -> tuple[dict[str, Array], list[str]]:
    notes = []
    if UNNAMED in measures:
        notes.append(
            "The file does not say what its amounts are, and they were taken to be paid claims. "
            f"If they are not, name them with {option('amounts')}."
        )
    measures = {name or "paid": grid for name, grid in measures.items()}
    if list(measures) == ["outstanding"]:
        raise DataError(
            f"{place} has case reserves, which cannot be projected alone. Add paid or incurred "
            "claims."
        )
    if "outstanding" in measures and "paid" in measures:
        reserves = measures.pop("outstanding")
        if "incurred" not in measures:
            measures["incurred"] = measures["paid"] + reserves
            notes.append("Incurred claims were worked out as paid claims plus case reserves.")
    return measures, notes


def _regrained(
    triangle: Triangle, reading: Reading, key: Hashable, options: ReadingOptions
) -> tuple[Triangle, int]:
    """The triangle at the grain asked for, and the month in which its first origin starts."""
    if options.grain is not None or options.development_grain is not None:
        grain = options.grain or GRAIN_NAMES[triangle.periods.origin_months]
        triangle = triangle.at_grain(
            grain, development_grain=options.development_grain, year_end=options.year_end
        )
    start = triangle.periods.start
    return triangle, reading.firsts[key] if start is None else start


def _check_linked(triangle: Triangle, sheet: Sheet) -> None:
    """Refuse a triangle whose valuations are further apart than its origins, so has no links."""
    seen = np.logical_or.reduce([~np.isnan(grid) for grid in triangle.measures.values()])
    if (seen.sum(axis=1) > 1).any() and not (seen[:, 1:] & seen[:, :-1]).any():
        grain = GRAIN_NAMES[triangle.periods.origin_months]
        raise DataError(
            f"{sheet.place}: each origin is a {grain}, but the valuations are further apart. Give "
            f"amounts for every {grain}, or group the origins with {option('grain')}."
        )

"""Periods that a sheet does not give in one cell: a year beside its quarter, or "N-9"."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import find_heading, role, unit_in, words
from bayesres.readers.parsing.time_labels import is_time, likeliest_kind, readings
from bayesres.readers.sheet import Sheet, is_filled

_LETTERS = {6: "H", 3: "Q", 1: "M"}
_UNIT = r"\b(?:half|year|yr|quarter|qtr|month|mth|mo|mm|[yqmh])\b|(?<=^[a-z])[yqmh]$"
_RELATIVE = r"(?i)^(?:N|T|Y|[ACU]Y|Year N?|Current year) ?(?:- ?([0-9]{1,2}))?$"
_TOP_ROWS, _SAMPLE = 100, 2_000


def with_whole_periods(sheet: Sheet, options: ReadingOptions) -> Sheet:
    """The sheet with each such period written out."""
    sheet = _without_relative_years(sheet, options)
    for row in range(min(sheet.height - 1, _TOP_ROWS)):
        worded = sum(cell[:1].isalpha() for cell in sheet.row(row))
        is_header = worded > 3 or (worded > 1 and _has_ages(sheet.row(row)))
        if is_header and any("year" in readings(cell) for cell in sheet.row(row + 1)):
            return _with_pairs_joined(sheet, row, options)
    return sheet


def _has_ages(headings: list[str]) -> bool:
    timed = [is_time(heading) for heading in headings if heading]
    return sum(timed) > 2 and not any(timed[:2])


def _without_relative_years(sheet: Sheet, options: ReadingOptions) -> Sheet:
    """N-9 to N, as in Solvency II's S.19.01: years up to the valuation's, or else 1 to 10."""
    back = {}
    for j, cells in enumerate(sheet.columns):
        top = cells[:_SAMPLE]
        for i in np.flatnonzero(pc.match_substring_regex(top, _RELATIVE)).tolist():
            back[i, j] = int(re.sub(r"\D", "", top[i].as_py()) or 0)
    earlier = [cell for cell in back if back[cell]]
    if len(set(back.values())) < 3:
        return sheet
    lines = [{cell[axis] for cell in earlier} for axis in (0, 1)]
    axis = int(len(lines[1]) <= len(lines[0]))
    year = re.search(r"[12][0-9]{3}", str(options.valuation))
    last = int(year[0]) if year else max(back.values()) + 1
    return sheet.with_cells(
        {at: str(last - k) for at, k in back.items() if at[axis] in lines[axis]}
    )


def _with_pairs_joined(sheet: Sheet, top: int, options: ReadingOptions) -> Sheet:
    """With "Accident year" 2020 and "Accident quarter" 3 as one column, 2020Q3.

    A pair is known by headings that differ only in the unit; or else by two years that each have a
    small number beside them, and so give dates of which one never precedes the other.
    """
    headings = sheet.row(top)
    given = (options.origin, options.development, *options.ignore, *options.named_amounts)
    named = {find_heading(headings, name) for name in given if name is not None}
    rows = np.arange(top + 1, sheet.height)[:: sheet.height // _SAMPLE + 1]
    free = [j for j, text in enumerate(headings) if text and j not in named]
    free = [j for j in free if not is_time(headings[j])] if _has_ages(headings) else free
    free = [j for j in free if role(headings[j]) in ("", "origin", "development", "period")]
    cells = {j: sheet.cells(j, rows).to_pylist() for j in free}
    years = {
        j: np.array([readings(cell).get("year", np.nan) for cell in cells[j]])
        for j in free
        if likeliest_kind(cells[j]) == "year" and any(map(is_time, cells[j]))
    }
    parts = {j: np.array([_part(cell) for cell in cells[j]]) for j in free if years}
    parts = {j: x for j, x in parts.items() if np.mean(x > 0) > 0.7 and np.nanmax(x) <= 12}
    stems = {j: re.sub(_UNIT, "", words(headings[j])).strip() for j in free}
    pairs = {
        year: part
        for year in years
        for part in parts
        if stems[year] == stems[part] and unit_in(headings[part]) in _LETTERS
        if stems[year]
        or _has_ages(headings)
        or any(role(headings[j]) == "development" for j in free)
    }
    for offset in (1, -1):
        if len(years) == 2 > len(pairs) and all(j + offset in parts for j in years):
            early, late = sorted(years, key=lambda j: np.nansum(years[j]))
            lag = (years[late] - years[early]) / 12
            own = [parts[early + offset], parts[late + offset]]
            in_order = not (12 * lag + own[1] < own[0]).any()
            if in_order and all(np.nanstd(x) > 0 < np.nanstd(x - lag) for x in own):
                pairs = {early: early + offset, late: late + offset}
    for year, part in pairs.items():
        most = np.nanmax(parts[part])
        months = unit_in(headings[part]) or unit_in(cells[part][0])
        months = months if months in _LETTERS else 6 if most <= 2 else 3 if most <= 4 else 1
        heading = f"{headings[year]} and {headings[part]}"
        if _has_ages(headings) and role(heading) != "origin":
            heading = f"origin: {heading}"
        elif len(pairs) == 2 and role(heading) not in ("origin", "development"):
            is_early = year == min(pairs, key=lambda j: np.nansum(years[j]))
            heading = f"{'origin' if is_early else 'development'}: {heading}"
        if most <= 12 // months:
            sheet = _joined(sheet, top, year, part, _LETTERS[months], heading)
    return sheet


def _part(cell: str) -> float:
    """The number of a month, a quarter or a half-year within its year."""
    if number := re.fullmatch(r"[A-Za-z]?([0-9]{1,4})(?:\.0)?", cell):
        return int(number[1])
    return readings(f"{cell} 2000").get("month", np.nan) % 12 + 1


def _joined(sheet: Sheet, top: int, year: int, part: int, letter: str, heading: str) -> Sheet:
    columns, encoded = list(sheet.columns), sheet.columns[part].dictionary_encode()
    numbers = [(text, _part(text)) for text in encoded.dictionary.to_pylist()]
    endings = pa.array([f"{letter}{x:g}" if x == x else f" {text}".rstrip() for text, x in numbers])
    # A year may be written only beside its first quarter.
    is_left_out = ~is_filled(columns[year]) & np.array([x > 1 for _, x in numbers])[encoded.indices]
    above = np.maximum.accumulate(np.where(is_left_out, 0, np.arange(sheet.height)))
    years = columns[year].take(above)
    columns[year] = pc.binary_join_element_wise(years, endings.take(encoded.indices), "")
    columns[part] = pa.repeat("", sheet.height)
    return replace(sheet, columns=columns).with_cells({(top, year): heading})

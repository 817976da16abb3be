"""Which way a wide table's origins run: down the side, or across the top."""

import numpy as np

from bayesres.arrays import Array
from bayesres.readers.account import Choice, unsettled
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import find_heading, role
from bayesres.readers.parsing.time_labels import PERIOD_MONTHS, likeliest_kind, readings
from bayesres.readers.sheet import quoted
from bayesres.readers.tables.find_tables import Table


def origins_run_across(table: Table, amounts: Array, options: ReadingOptions) -> bool:
    """The labels and the amounts (row, column) decide, since a corner may describe either way."""
    if options.origins_run is not None:
        return options.origins_run == "across"
    header = table.header
    corner = header.headings[header.origins[0]]
    if options.development is not None and find_heading([corner], options.development) == 0:
        return True
    labels, codes = table.times(header.origins[0])
    (side, down), (top, across) = (
        _months(labels),
        _months([header.headings[j] for j in header.across]),
    )
    down, filled = down[codes], np.abs(amounts) > 0
    if "number" not in (side, top):
        # No amount comes before its origin.
        later = across - down[:, None]
        return bool(filled[later < -11].sum() > filled[later > 11].sum()) or (
            not filled[later > 0].any() and bool(filled[later < 0].any())
        )
    if side != top:
        ahead = across // 12 % 100 - down[:, None]  # if the side has years of two digits
        are_years = (ahead == 0).any(axis=1).all() and not filled[ahead < 0].any()
        return side == "number" and not are_years
    if options.origin is not None or role(corner) == "origin":
        return False
    steps = [np.diff(np.unique(x)).min(initial=99) for x in (down, across)]
    if steps[0] in (3, 6, 12) and steps[1] == 1:
        return True
    rises = [_share_rising(x) for x in (amounts.T, amounts)]
    if options.cumulative and rises[0] > 0.95 and rises[1] < 0.8:
        return True
    if role(corner) == "development":
        problem = f"{quoted(corner)} could describe the rows or the columns"
    elif options.cumulative is False and rises[0] < 0.15 and rises[1] > 0.35:
        problem = "the amounts fall away down each column, and not along each row"
    else:
        return False
    raise unsettled(
        f"{table.sheet.place}, {table.cell_range}: {problem}.",
        Choice("If each row is an age", {"origins_run": "across"}),
        Choice("If each row is an origin", {"origins_run": "down"}),
    )


def _months(labels: list[str]) -> tuple[str, Array]:
    """The kind of the labels, and their numbers or else their months."""
    kind = likeliest_kind(labels)
    values = np.array([readings(label).get(kind, np.nan) for label in labels], dtype=float)
    if kind in ("number", "coded", *PERIOD_MONTHS):
        return kind, values
    return kind, np.floor(values / 30.4375) + 12 * 1970


def _share_rising(amounts: Array) -> float:
    """Among the steps along each row, or a half if there are too few to tell."""
    steps = np.diff(np.where(amounts != 0, amounts, np.nan), axis=1)
    count = np.count_nonzero(~np.isnan(steps))
    return np.count_nonzero(steps >= 0) / count if count >= 6 else 0.5

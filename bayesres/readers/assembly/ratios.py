"""Telling a table of ratios from one of amounts, which alone can be reserved."""

import re

import numpy as np

from bayesres.readers.account import Choice, unsettled
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import says_derived, says_money_unit, says_ratio, words
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import quoted
from bayesres.readers.tables.column_roles import Columns, title_measure, wording_of
from bayesres.readers.tables.entries import Entries
from bayesres.readers.tables.find_tables import Table

_MAX_RATIO = 400  # per cent
_MAX_SHARE = 0.03  # of premium, above which amounts are plainly in its units


def check_not_ratios(
    entries: Entries, table: Table, columns: Columns, options: ReadingOptions, log: Log
) -> None:
    """Refuse small numbers that are called ratios, or that stay level as the premium moves."""
    amounts = np.abs(entries.amounts[0])
    if options.amounts or not (amounts > 0).any():
        return
    is_small = np.nanmax(amounts) <= _MAX_RATIO
    texts = wording_of(table) if title_measure(table) in (None, entries.measures[0]) else []
    texts = wording_of(table) if not entries.measures[0] else texts
    as_amounts = Choice("If they are amounts", {"amounts": entries.measures[0] or "paid"})
    choices = [as_amounts] * bool(table.header.across)
    place = f"{log.sheet.place}, {table.cell_range}"
    called = next((text for text in texts if says_ratio(text)), None)
    units = (re.sub(r"(?i)premiums?[^;)]*", "", text) for text in texts)
    if is_small and called and not any(map(says_money_unit, units)):
        raise unsettled(
            f"{place}: the numbers are ratios ({quoted(called)}), which cannot be reserved. Give "
            "amounts: loss ratios must be multiplied by each origin's premium."
        )
    heading = "" if columns.exposure is None else table.header.headings[columns.exposure]
    if is_small and entries.exposure is not None and "exposure" not in words(heading):
        first = entries.development.values == entries.development.values.min()
        both = (amounts > 0) & (entries.exposure > 0)
        if both.any() and (amounts[both] / entries.exposure[both]).max() < _MAX_SHARE:
            x, y = (np.log(each[both & first]) for each in (entries.exposure, amounts))
            text = "the numbers are tiny beside the premium, and may be loss ratios"
            is_level = len(x) > 3 and y.std() < min(0.3, 0.7 * x.std())
            is_said = any(says_ratio(" ".join(table.sheet.row(row))) for row in table.skipped[:20])
            is_fraction = np.nanmax(amounts) < 2 and (amounts % 1 > 0).any()
            is_fraction &= entries.exposure[both].min() > 1000
            if (is_level or is_said or is_fraction) and not (entries.amounts < 0).any():
                raise unsettled(f"{place}: {text}. If so, multiply them by the premium.", *choices)
            log.warn(f"{text.capitalize()} or in other units.", *choices)
    elif called := next((text for text in texts[:3] if says_derived(text)), None):
        log.warn(
            f"The table is titled {quoted(called)}, but was read as claim amounts to date.",
            *choices,
        )

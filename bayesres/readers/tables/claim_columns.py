"""The columns of a listing that tell of single claims, and how amounts move within each claim."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from bayesres.arrays import Array, Indices
from bayesres.readers.parsing.heading_terms import role, says_money, words
from bayesres.readers.parsing.numbers import is_amount
from bayesres.readers.parsing.time_labels import is_time
from bayesres.readers.sheet import Sheet, distinct
from bayesres.readers.tables.find_tables import Table

_SAMPLE = 3_000  # rows
_CLAIM = (
    r"(?:claim|clm|file|case|loss|dossier|sinistre|siniestro|schaden) ?"
    r"(?:id|no|nr|num|number|nummer|ref|reference|key)?"
)
_MIN_CHANGES = 6  # that can show amounts to be running totals, or not to be
_MIN_FIRST_RISE, _MIN_SPREAD = 1.1, 1.0  # less than both is the indexation of a regular payment


def claim_column(table: Table, origin: int, free: list[int]) -> list[int]:
    """The column that names claims: by its heading, or since each value keeps to one origin."""
    headings, rows = table.header.headings, table.rows[:_SAMPLE]
    origins, found = distinct(table.sheet.cells(origin, rows))[1], []
    for column in free:
        labels, codes = distinct(table.sheet.cells(column, rows))
        heading = words(headings[column])
        is_number = all(map(is_amount, labels[:20]))
        is_code = are_codes(labels)
        if re.fullmatch(_CLAIM, heading) and (not is_number or is_code or role(heading) == "label"):
            return [column]
        is_long_code = is_code and len(labels[0]) > 5 and not says_money(heading)
        is_name = role(heading) == "label" or not (
            role(heading) or (not is_long_code and (is_number or any(map(is_time, labels[:20]))))
        )
        pairs = len(np.unique(codes * len(rows) + origins))
        if is_name and 2 < pairs == len(labels) < 0.9 * len(rows):
            found.append((len(labels), column))
    return [max(found)[1]] if found else []


def are_codes(labels: list[str]) -> bool:
    """Whether numbers are all whole and of one length, as amounts seldom are."""
    return all(map(str.isdigit, labels)) and len(set(map(len, labels))) == 1


def some_claims(sheet: Sheet, columns: list[int], rows: Indices, origins: Indices) -> Indices:
    """The positions among `rows` of all the rows of the first few claims.

    If no `columns` name the claims, the codes of their `origins` stand for them.
    """
    if len(rows) <= 10 * _SAMPLE:
        return np.arange(len(rows))
    if not columns:
        return np.flatnonzero(origins < 30)[:100_000]
    cells = sheet.columns[columns[0]]
    first = cells.take(rows[:_SAMPLE]).unique()[: _SAMPLE // 10]
    return np.flatnonzero(pc.is_in(cells, first).to_numpy(zero_copy_only=False)[rows])[:100_000]


@dataclass(frozen=True, kw_only=True)
class Course:
    """How amounts change from one date to the next, within each claim or each origin.

    Attributes:
        rises, falls, repeats: The numbers of such steps. Zeros are left out.
        runs: How many times one rise follows another.
        first_rise: The median ratio of a second amount to a first, where they differ.
        spread: The standard deviation of the logarithms of the rises, each as a proportion.
        kept: The median share of its peak that a series of three or more keeps at its end.
    """

    rises: int
    falls: int
    repeats: int
    runs: int
    first_rise: float
    spread: float
    kept: float

    @classmethod
    def of(cls, amounts: Array, series: Indices, times: Array) -> "Course":
        sign = -1 if np.nansum(amounts) < 0 else 1  # as a ledger may show claims
        rows = pd.DataFrame({"x": sign * amounts, "series": series, "time": times})
        rows = rows[rows.x.abs() > 0].sort_values(["series", "time"], kind="stable")
        rows = rows.drop_duplicates(["series", "time"], keep="last")
        groups = rows.groupby("series").x
        step = groups.diff()
        changed = rows.assign(ratio=rows.x / groups.shift())[step.abs() > 0]
        kept = (groups.last() / groups.max())[groups.size() > 2]
        return cls(
            rises=int((step > 0).sum()),
            falls=int((step < 0).sum()),
            repeats=int((step == 0).sum()),
            runs=int(((step > 0) & (step.shift() > 0)).sum()),
            first_rise=float(changed.groupby("series").ratio.first().median())
            if len(changed)
            else 1,
            spread=float(np.log(changed.ratio[changed.ratio > 1].clip(upper=1e9) - 1).std()),
            kept=float(kept.median()) if len(kept) else 1,
        )

    @property
    def accumulates(self) -> bool:
        """Whether the amounts rise as running totals do, and as separate payments hardly could."""
        nearly_always = self.rises >= _MIN_CHANGES + 4 * self.falls
        return nearly_always and (self.first_rise > _MIN_FIRST_RISE or self.spread > _MIN_SPREAD)

    @property
    def often_falls(self) -> bool:
        return self.rises + self.falls >= _MIN_CHANGES and self.falls >= 0.6 * self.rises

    @property
    def dies_away(self) -> bool:
        """Whether the amounts fall away with age and seldom stay put, as incremental claims do."""
        return self.often_falls and self.kept < 0.6 and self.repeats < self.falls

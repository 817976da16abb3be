"""Rows of a listing that are not payments, as a column of descriptions or codes shows."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesres.arrays import Mask
from bayesres.notes import listing
from bayesres.readers.account import Choice, unsettled
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.parsing.heading_terms import role, says_payment, says_reserve, words
from bayesres.readers.parsing.numbers import is_amount
from bayesres.readers.parsing.time_labels import is_time
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import distinct, quoted
from bayesres.readers.tables.claim_columns import Course, some_claims
from bayesres.readers.tables.column_roles import Columns, may_be_paid
from bayesres.readers.tables.entries import Entries
from bayesres.readers.tables.find_tables import Table

_SAMPLE = 1_000  # rows
_MAX_KINDS = 12  # any more are free text, which only its words can sort
_MIN_CLAIMS = 4


def with_reserve_rows(
    entries: Entries, table: Table, columns: Columns, options: ReadingOptions, log: Log
) -> tuple[Entries, Columns]:
    """The entries with any case reserves as a measure apart, and the columns still unused."""
    if len(entries.measures) > 1 or not may_be_paid(entries.measures[0]):
        return entries, columns
    for column in columns.unused:
        heading = table.header.headings[column]
        sample = table.sheet.cells(column, table.rows[:: len(table.rows) // _SAMPLE + 1])
        seen = [label for label in distinct(sample)[0] if label]
        is_free_text = len(seen) > _MAX_KINDS
        if role(heading) not in ("", "label") or (
            is_free_text and not any(map(says_reserve, seen))
        ):
            continue
        labels, codes = distinct(table.sheet.columns[column].take(entries.rows))
        if len(labels) < 2 or any(is_time(x) and not is_amount(x) for x in seen):
            continue
        reserves = np.array([says_reserve(label) for label in labels])
        if not reserves.any():
            frame = _by_claim(entries, table, columns, codes)
            if not (frame.groupby("claim").kind.nunique() > 1).any():
                continue
            reserves = _behave_as_reserves(frame, labels)
        if reserves.any() and not reserves.all():
            if options.reserves is None:
                raise _doubt(heading, np.array(labels), reserves, log)
            own = reserves[codes]
            amounts = np.where([~own, own], entries.amounts, np.nan)
            measures, dashes = [*entries.measures, "outstanding"], entries.dashes & [~own, own]
            log.facts["case reserves"] = f"the rows so marked under {quoted(heading)}"
            unused = [j for j in columns.unused if j != column]
            entries = replace(entries, measures=measures, amounts=amounts, dashes=dashes)
            return entries, replace(columns, unused=unused)
        odd = [x for x in labels if x and not says_payment(x) and not is_status(x)]
        if odd and role(heading) == "label" and not all(map(is_amount, odd)):
            log.warn(
                f"Rows marked {listing(map(quoted, odd))} under {quoted(heading)} were added up as "
                "claim payments.",
                Choice("If they are", {"ignore": [heading]}),
                hint=f"If not, choose the rows with {option('where')}.",
            )
    return entries, columns


def is_status(label: str) -> bool:
    return is_closed(label) or bool(re.fullmatch(r"(?:re ?)?open(?:ed)?|o", words(label)))


def is_closed(label: str) -> bool:
    return bool(re.fullmatch(r"(?:re ?)?closed?.*|settled|finali[sz]ed|c|clos", words(label)))


def _by_claim(entries: Entries, table: Table, columns: Columns, kinds: np.ndarray) -> pd.DataFrame:
    key = columns.claim or [columns.origin]
    some = some_claims(table.sheet, columns.claim, entries.rows, entries.origin.codes)
    claim = distinct(table.sheet.columns[key[0]].take(entries.rows[some]))[1]
    frame = {"claim": claim, "kind": kinds[some], "x": entries.amounts[0, some]}
    return pd.DataFrame(frame).iloc[np.argsort(entries.development.values[some], kind="stable")]


def _behave_as_reserves(rows: pd.DataFrame, labels: list[str]) -> Mask:
    """The kinds of row that run down within a claim, or open it with a round sum."""
    found = np.zeros(len(labels), dtype=bool)
    is_round, opens = rows.x % 100 == 0, ~rows.claim.duplicated()
    for kind in range(min(len(labels), _MAX_KINDS)):
        own = rows.kind == kind
        claims = rows[own].groupby("claim").x
        if says_payment(labels[kind]) or claims.ngroups < _MIN_CLAIMS:
            continue
        released = (claims.min() < 0) & (claims.first() > 0) & (claims.sum() < 0.5 * claims.max())
        set_up = is_round[own].mean() > 0.9 > 3 * is_round[~own].mean()
        found[kind] = released.mean() > 0.3 or (set_up and opens[own].sum() > 0.8 * claims.ngroups)
        order = np.linspace(0, 1, own.sum())
        course = Course.of(rows.x[own].to_numpy(), rows.claim[own].to_numpy(), order)
        found[kind] |= course.falls > 2 * _MIN_CLAIMS + 10 * course.rises
    return found


def _doubt(heading: str, labels: np.ndarray, reserves: Mask, log: Log) -> Exception:
    return unsettled(
        f"{log.sheet.place}: the rows marked {listing(map(quoted, labels[reserves].tolist()), 4)} "
        f"under {quoted(heading)} seem to be case reserves, which are not added to payments.",
        Choice("To read the payments alone", {"reserves": "ignore"}),
        Choice("If each gives the claim's reserve", {"reserves": "balances"}),
        Choice("If each gives the change in it", {"reserves": "movements"}),
    )

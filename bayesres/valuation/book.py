"""A whole book's results: its segments, their total, and those that failed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesres.display import html_view, text_view
from bayesres.notes import is_warning, tagged, warning
from bayesres.results.comparison import Comparison
from bayesres.results.reserves import TOTAL, Reserves
from bayesres.valuation.headline import as_comparison, choose_headline

if TYPE_CHECKING:
    from bayesres.risk.cash_flows.discounting import YieldCurve
    from bayesres.risk.margins.presets import Basis

# In a terminal or a notebook:
_MOST_SEGMENTS = 40
_MOST_WARNINGS = 20


@dataclass(frozen=True, eq=False, kw_only=True)
class SegmentSummary:
    """One segment of a large book, without its draws.

    Attributes:
        headline: The method that goes into the total.
        measure: The measure projected.
        notes: Every method's notes.
        fingerprint: The hash of the data.
        settings: The headline method's assumptions.
        seed: Its seed, or None if it has no draws.
    """

    headline: str
    measure: str
    notes: tuple[str, ...]
    fingerprint: str
    settings: Mapping[str, Any]
    seed: int | None
    _table: pd.DataFrame = field(repr=False)

    def summary(self) -> pd.DataFrame:
        """Every method's `Reserves.summary`, indexed by method and origin."""
        return self._table.copy()


def summarise(result: Reserves | Comparison, headline: str | None = None) -> SegmentSummary:
    """A segment's result, cut down to a few kilobytes."""
    results = as_comparison(result)
    leader = choose_headline(results, headline)
    return SegmentSummary(
        headline=leader.name,
        measure=results.measure,
        notes=results.notes,
        fingerprint=results.triangle.fingerprint,
        settings=leader.result.settings,
        seed=leader.result.seed,
        _table=results.summary(),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Book:
    """The results of a valuation of several segments.

    Attributes:
        segments: Each segment's results, or in a large book their summary.
        total: The segments' headline results combined, or None if they could not be.
        failures: Why each segment that has no result failed.
        headlines: The method of each segment that went into the total, if not the default.
        title: What to call the book in a report.
        notes: What was assumed or is in doubt about the book as a whole.
        settings: The valuation's assumptions, as plain values.
        discount: The rate or yield curve for a report.
        margins: The bases of the risk margin for a report.
        currency: What the amounts are in, for a report.
    """

    segments: Mapping[str, Reserves | Comparison | SegmentSummary]
    total: Reserves | None = None
    failures: Mapping[str, str] = field(default_factory=dict)
    headlines: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    notes: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    discount: "float | YieldCurve | None" = None
    margins: "Mapping[str, Basis] | None" = None
    currency: str = ""

    def summary(self) -> pd.DataFrame:
        """Every `Reserves.summary`, indexed by segment, method and origin; then the total's."""
        tables = {name: each.summary() for name, each in self._summaries.items()}
        if self.total is not None:
            tables[self._total_label] = as_comparison(self.total).summary()
        return pd.concat(tables, names=["segment"])

    def totals(self) -> pd.DataFrame:
        """The headline `method` and its total for each segment, and last for the book."""
        return self._totals.copy()

    @cached_property
    def _summaries(self) -> dict[str, SegmentSummary]:
        return {
            name: each
            if isinstance(each, SegmentSummary)
            else summarise(each, self.headlines.get(name))
            for name, each in self.segments.items()
        }

    @property
    def _total_label(self) -> str:
        """The name of the book's own row, which no segment shares."""
        label = TOTAL
        while label in self._summaries:
            label += " of the book"
        return label

    @cached_property
    def _totals(self) -> pd.DataFrame:
        rows, methods = {}, []
        for name, each in self._summaries.items():
            own = each.summary()
            is_headline = own.index.get_level_values("method") == each.headline
            rows[name] = own.iloc[np.flatnonzero(is_headline)[-1]]
            methods.append(each.headline)
        table = pd.DataFrame(rows).T
        if self.total is not None:
            table.loc[self._total_label] = self.total.summary().iloc[-1]
        else:  # without a correlation, only central amounts of one measure can be added up
            is_alike = len({each.measure for each in self._summaries.values()}) == 1
            central = table[["latest", "ultimate", "reserve"]].sum()
            table.loc[self._total_label] = central if is_alike else np.nan
        table.insert(0, "method", [*methods, ""])
        return table.rename_axis("segment")

    def _view(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = self._totals.set_index("method", append=True).dropna(axis="columns", how="all")
        title = f"{self.title or 'Book'}: reserves by segment"
        if len(table) > _MOST_SEGMENTS + 1:
            title += f", the first {_MOST_SEGMENTS} of {len(table) - 1:,}"
            table = table.iloc[[*range(_MOST_SEGMENTS), -1]]
        return title, table, [*self.notes, *segment_notes(self)]

    def __repr__(self) -> str:
        return text_view(*self._view())

    def _repr_html_(self) -> str:
        title, table, notes = self._view()
        return html_view(title, {"": table}, notes)


def summaries_of(book: Book) -> Mapping[str, SegmentSummary]:
    """Each segment without its draws."""
    return book._summaries


def segment_notes(book: Book) -> list[str]:
    """What a short view shows after the book's own notes.

    That is every note of an only segment. Otherwise it is the total's notes, the failures and the
    segments' warnings.
    """
    summaries = summaries_of(book)
    if len(summaries) == 1 and not book.failures:
        return [note for each in summaries.values() for note in each.notes]
    doubts = [warning(f"{name} has no result. {why}") for name, why in book.failures.items()]
    for name, each in summaries.items():
        doubts += [tagged(note, name) for note in each.notes if is_warning(note)]
    if len(doubts) > _MOST_WARNINGS:
        more = len(doubts) - _MOST_WARNINGS
        doubts[_MOST_WARNINGS:] = [warning(f"There are {more:,} more. A report has them all.")]
    # The total's warnings are its segments', which are among the doubts.
    of_total = () if book.total is None else book.total.notes
    return [*(note for note in of_total if not is_warning(note)), *doubts]

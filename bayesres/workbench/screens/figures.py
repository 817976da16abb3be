"""The figures of the segment in view, and which of them are out of date."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from bayesres.execution.runner import Failure
from bayesres.reporting.content import Format
from bayesres.reporting.formatting.colours import INK, method_colours
from bayesres.results.reserves import TOTAL
from bayesres.valuation.book import Book, bookings_of, segment_notes
from bayesres.valuation.booking.segment import Booking, weighted_methods
from bayesres.valuation.fits import likely_headline
from bayesres.valuation.kept_fits import PENDING
from bayesres.workbench.screens import charts
from bayesres.workbench.screens.tables import (
    EXHIBIT,
    OF_DRAWS,
    RANGE,
    TO_BOOKED,
    amounts,
    sorted_notes,
)
from bayesres.workbench.state.desk import Desk

_KEY_FIGURES = ("paid", "case", "ibnr", "unpaid", "range", "best_estimate", "margin", "booked")


@dataclass(frozen=True)
class Figures:
    """One segment's book as it stands."""

    desk: Desk

    @cached_property
    def book(self) -> Book | None:
        own = self.desk.results.of_segment(self.desk.segment)
        return own if isinstance(own, Book) else None

    @property
    def failure(self) -> str:
        """Why there are no figures, unless it is only that they are still to come."""
        own = self.desk.results.of_segment(self.desk.segment)
        return own.reason if isinstance(own, Failure) and not self.pending else ""

    @cached_property
    def pending(self) -> list[str]:
        return self.desk.results.pending(self.desk.segment)

    @property
    def booking(self) -> Booking | None:
        return bookings_of(self.book)[self.desk.segment] if self.book else None

    @cached_property
    def stale(self) -> set[str]:
        """The columns of `exhibit` that a fit still to come may change."""
        segment, stale = self.desk.target.segment, set(OF_DRAWS if self.pending else ())
        used = {likely_headline(segment), *weighted_methods(segment.selections)}
        if self.booking is None or {self.booking.headline, *used} & set(self.pending):
            stale |= {"ibnr", "unpaid", "ultimate", "loss_ratio", "reserve", "expenses"}
        return stale

    @cached_property
    def exhibit(self) -> pd.DataFrame:
        """By origin and in total, with the booked result's range."""
        assert self.book is not None
        assert self.booking is not None
        label = self._summary.index.get_level_values("method")[-1]
        booked = label if self.booking.is_judged else self.booking.headline
        exhibit = self.book.exhibit().iloc[:-1].droplevel("segment")
        spread = self._summary.loc[booked]
        return exhibit.assign(**{key: spread[key].to_numpy() for key in ("reserve", *RANGE)})

    @cached_property
    def show(self) -> Format:
        return amounts(self.exhibit["reserve"] if self.book else [])

    def key_figures(self) -> list[dict[str, Any]]:
        return key_figures(self.exhibit.iloc[-1], self.show, self.stale) if self.book else []

    def ranges(self) -> dict[str, Any] | None:
        """Every method's reserve, and last the selected one if it is another."""
        if self.booking is None:
            return None
        totals = self._summary.xs(TOTAL, level="origin")
        colours, stale = method_colours(self.desk.target.segment.methods), list(self.pending)
        if self.booking.is_judged:
            totals = totals.rename(index={totals.index[-1]: "Selected"})
            colours["Selected"] = INK
            stale += ["Selected"] * bool(self.pending)
        chart = charts.ranges(totals, self.show, colours, stale)
        leading = "Selected" if self.booking.is_judged else self.booking.headline
        return chart | {
            "leading": leading,
            "awaited": [x for x in self.pending if x not in totals.index],
        }

    def notes(self) -> tuple[list[str], list[str]]:
        notes = [*self.book.notes, *segment_notes(self.book)] if self.book else []
        if len(self.desk.target.plan.segments) > 1:  # the plan's notes name their segments
            others = tuple(
                f"[{x}]" for x in self.desk.target.plan.segments if x != self.desk.segment
            )
            notes = [note for note in notes if not note.endswith(others)]
        return sorted_notes(note for note in notes if PENDING.reason not in note)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        assert self.book is not None
        return self.book.summary().loc[self.desk.segment]


def key_figures(total: pd.Series, show: Format, stale: set[str]) -> list[dict[str, Any]]:
    """The figures that lead, from an exhibit's last row with its percentiles."""
    known, figures = total.dropna(), []
    for key in _KEY_FIGURES:
        gloss = ""
        if key == "range" and "p5" in known:
            label, value = "90% interval", f"{show.text(known['p5'])} to {show.text(known['p95'])}"
            is_adjusted = any(each in known for each in ("reinsurance", "enid", "expenses"))
            gloss = "undiscounted" + ", after adjustments" * is_adjusted
        elif key in known and not (key == "best_estimate" and known[key] == known.get("unpaid")):
            label, value = (EXHIBIT | TO_BOOKED)[key], show.text(known[key])
            if f"prior_{key}" in known:
                gloss = f"prior {show.text(known[f'prior_{key}'])}"
        else:
            continue
        is_stale = ("p5" if key == "range" else key) in stale
        figures.append(
            {"key": key, "label": label, "value": value, "gloss": gloss, "is_stale": is_stale}
        )
    if "unpaid" not in known and "ibnr" not in known and "reserve" in known:  # claim counts
        reserve = {"key": "reserve", "label": "Reserve", "value": show.text(known["reserve"])}
        figures.insert(0, reserve | {"gloss": "", "is_stale": "reserve" in stale})
    return figures

"""This valuation against the prior one: the analysis of change, and actual against expected."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bayesres.errors import BayesresError
from bayesres.monitoring.actual_vs_expected import actual_vs_expected
from bayesres.notes import listing, tagged
from bayesres.reporting import plots
from bayesres.reporting.content import (
    COUNT,
    FEW,
    Block,
    Cells,
    Chart,
    Column,
    Formula,
    Notes,
    Table,
    columns_of,
)
from bayesres.reporting.formatting.phrases import claims_of, long_date
from bayesres.reporting.plots.waterfalls import draw_waterfall
from bayesres.reporting.report_data import Subject
from bayesres.results.reserves import TOTAL, Reserves
from bayesres.risk.adjustments.order import AS_PAYMENTS
from bayesres.valuation.analysis_of_change import STEPS
from bayesres.valuation.book import Book, as_book, bookings_of, earlier_bookings, provision_of
from bayesres.valuation.booking.basis import as_unpaid

_HEADINGS = STEPS | {"opening": "Opening", "scope": "Change of scope", "closing": "Closing"}
_MAX_NAMED = 3  # steps in the opening sentence


def prior_date(prior: Book) -> str:
    """When the prior valuation was: "31 December 1996"."""
    dates = {each.triangle.valuation_date for each in bookings_of(prior).values()}
    date = dates.pop() if len(dates) == 1 else None
    return long_date(date) if date else "the prior valuation"


def walk(subject: Subject) -> pd.DataFrame:
    """The analysis of change, without the steps that are nil in every segment."""
    assert subject.chosen.change is not None
    table = subject.chosen.change.summary()
    is_shown = (table.abs() > 1e-9 * table.abs().max(axis=None)).any()
    is_shown[["opening", "closing"]] = True
    return table.loc[:, is_shown].loc[:, :"closing"]


def walk_sentence(subject: Subject) -> str:
    """The change in the best estimate, and its largest causes."""
    assert subject.chosen.prior is not None
    total, prose = walk(subject).iloc[-1], subject.units.prose
    opening, closing = prose(total["opening"]), prose(total["closing"])
    since = f"Since {prior_date(subject.chosen.prior)}"
    steps = total.drop(["opening", "closing"])
    if steps.empty:
        return f"{since} the best estimate has not changed."
    causes = [
        f"{_HEADINGS[name].lower()} {'+' * bool(steps[name] > 0)}{prose(steps[name])}"
        for name in steps.abs().nlargest(_MAX_NAMED).index
    ]
    chiefly = ", chiefly by" if len(steps) > _MAX_NAMED else ":"
    change = f"the best estimate has gone from {opening} to {closing}"
    return f"{since} {change}{chiefly} {listing(causes)}."


def analysis(subject: Subject) -> Iterator[Block]:
    change, table, amount = subject.chosen.change, walk(subject), subject.amount
    assert change is not None
    yield walk_sentence(subject)
    units = amount.units.heading(amount.scale) if amount.units else ""
    yield Chart(
        caption="From the opening to the closing best estimate",
        panels=[partial(draw_waterfall, table.iloc[-1].rename(_HEADINGS), amount.text)],
        height=3.0,
        note=f"The bars are labelled in {units}." if units else "",
    )
    if len(table) == 2:
        table = table.iloc[-1:]
    key, steps = "analysis of change", len(table.columns) - 1
    closing = {
        row: Formula("=SUM({})", Cells(key, row, 1, columns=steps)) for row in range(len(table))
    }
    columns = [
        Column(_HEADINGS[name], table[name].tolist(), amount, closing if name == "closing" else {})
        for name in table
    ]
    yield Table(
        caption="Analysis of change in the best estimate",
        columns=[*columns_of(table, "Segment"), *columns],
        totals=1,
        summed=[column.heading for column in columns],
        key=key,
        unfolded=FEW,
    )
    if change.margins is not None:
        shown = {name: (name.capitalize(), amount) for name in ("opening", "movement", "closing")}
        yield Table(
            caption="Movement in the risk margin",
            columns=columns_of(change.margins.loc[table.index], "Segment", **shown),
            totals=1,
            summed=[heading for heading, _ in shown.values()],
            unfolded=FEW,
        )
    yield Notes([note for note in change.notes if note not in subject.book.notes])


def experience(subject: Subject) -> Iterator[Block]:
    prior = subject.chosen.prior
    if prior is None:  # a saved total, which has no segment of its own
        assert subject.options.earlier is not None
        provision = provision_of(as_book(subject.options.earlier))
        if provision is None or not subject.has_total:
            yield "The earlier valuation has no segment in common with this one."
            return
        yield "The earlier result has none of these segments, so only totals are compared."
        yield from _by_origin(subject, provision.undiscounted)
    elif not subject.is_triangle:
        yield from _by_segment(subject, prior)
    else:
        booking = earlier_bookings(subject.chosen, prior)[subject.name]
        # Loadings and reinsurance are not in the triangle, so they are not expected there.
        is_claims = (
            provision_of(prior) is not None and not booking.steps and booking.exchange_rate == 1
        )
        yield from _by_origin(
            subject,
            provision_of(prior).undiscounted
            if provision_of(prior) and is_claims
            else booking.selected,
        )


def _as_expected(previous: Reserves) -> Reserves:
    """Unpaid claims that were timed by a payment pattern expect payments, as a paid fit does."""
    steps = tuple(step for step in previous.adjustments if step["step"] != AS_PAYMENTS)
    return replace(previous, adjustments=steps)


def _by_origin(subject: Subject, previous: Reserves) -> Iterator[Block]:
    amount, prose = subject.amount, subject.units.prose
    since = actual_vs_expected(_as_expected(previous), subject.results.triangle)
    emerged, date = since.by_origin.iloc[-1], previous.triangle.valuation_date
    yield (
        f"Since {long_date(date) if date else 'the prior valuation'}, "
        f"{claims_of(previous.measure)} of {prose(emerged['actual'])} have emerged, against "
        f"{prose(emerged['expected'])} expected."
    )
    yield Chart(
        caption="What emerged, by origin",
        panels=[partial(plots.experience, since, colour=subject.colours.get(previous.method))],
        height=2.8,
        note="Lines are 90% prediction intervals." if previous.has_draws else "",
    )
    shown = {
        "actual": ("Actual", amount),
        "expected": ("Expected", amount),
        "difference": ("Difference", amount),
        "p5": ("5%", amount),
        "p95": ("95%", amount),
        "percentile": ("Percentile of actual", COUNT),
    }
    yield Table(
        caption="Actual against expected",
        columns=columns_of(since.by_origin, "Origin", **shown),
        totals=1,
        summed=("Actual", "Expected", "Difference"),
    )
    cells = since.by_cell.set_index(["origin", "development"])
    columns = columns_of(cells, "Origin", "Development", **shown)
    yield Table(caption="Each new cell", columns=columns, on_page=False)
    yield Notes([note for note in since.notes if note not in subject.result.notes])


def _by_segment(subject: Subject, prior: Book) -> Iterator[Block]:
    rows, notes, names = {}, [], ["actual", "expected", "difference"]
    for name, earlier in earlier_bookings(subject.chosen, prior).items():
        now = subject.bookings[name]
        previous = (
            as_unpaid(earlier.selected) if subject.book.measure == "paid" else earlier.selected
        )
        try:
            since = actual_vs_expected(_as_expected(previous), now.triangle)
        except BayesresError as error:
            notes.append(tagged(str(error), name))
        else:
            rows[name] = now.exchange_rate * since.by_origin[names].iloc[-1].to_numpy(dtype=float)
    if rows:
        amounts = np.array(list(rows.values()))
        table = pd.DataFrame([*amounts, amounts.sum(axis=0)], [*rows, TOTAL], names)
        yield (
            f"These are the {claims_of(subject.book.measure or 'projected')} since "
            f"{prior_date(prior)}, against the selections of that date, for the origins that they "
            "covered."
        )
        shown = {name: (name.capitalize(), subject.amount) for name in names}
        yield Table(
            caption="Actual against expected",
            columns=columns_of(table, "Segment", **shown),
            totals=1,
            summed=[name.capitalize() for name in names],
            unfolded=FEW,
        )
    yield Notes(notes[:FEW])

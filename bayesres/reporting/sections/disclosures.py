"""Tables for the accounts and the supervisor: IFRS 17, and Solvency II's S.19.01."""

from collections.abc import Iterable, Iterator

import pandas as pd

from bayesres.data.restatements import uses_hindsight
from bayesres.errors import BayesresError, DataError
from bayesres.notes import tagged
from bayesres.reporting.content import (
    PERCENT,
    Block,
    Column,
    Format,
    Heading,
    Notes,
    Table,
    columns_of,
)
from bayesres.reporting.report_data import Subject
from bayesres.risk.cash_flows.payment_pattern import is_payments
from bayesres.risk.disclosures import ifrs17_confidence, ifrs17_development, s1901_triangles
from bayesres.risk.margins.risk_margin import RiskMargin
from bayesres.valuation.book import bookings_of, earlier_bookings, provision_of
from bayesres.valuation.booking.basis import exchanged
from bayesres.valuation.booking.segment import Booking

_PUBLIC_YEARS = 10  # of the supervisor's 15


def ifrs17(subject: Subject) -> Iterator[Block]:
    provision, prior = subject.provision, subject.chosen.prior
    yield Heading("IFRS 17")
    _check_history(subject.bookings.values())
    earlier = [provision_of(prior).payments] if prior and provision_of(prior) else []
    present = None if provision.valued is provision.undiscounted else provision.valued
    margin = provision.margin if is_payments(provision.valued) else None  # and not on IBNR alone
    table = ifrs17_development(provision.payments, earlier=earlier, discount=present, margin=margin)
    for part, rows in table.groupby(level="section", sort=False):
        rows = rows.droplevel("section").dropna(how="all").dropna(axis="columns", how="all")
        yield Table(
            caption=f"{table.attrs['title']}: {str(part).lower()}",
            columns=[*columns_of(rows, "Origin year"), *_figures(rows, subject.amount)],
            totals=int("Total" in rows),
        )
    yield Notes(table.attrs["notes"], local=True)


def confidence(subject: Subject) -> Iterator[Block]:
    provision = subject.provision
    margins = list(provision.margins.items())[: None if subject.books_margin else 1]
    held = {name: each for name, each in margins if isinstance(each, RiskMargin)}
    if not (held and provision.valued.has_draws):
        return
    table = ifrs17_confidence(provision.valued, held)
    columns = columns_of(
        table,
        "Basis",
        best_estimate=("Best estimate", subject.amount),
        risk_adjustment=("Risk adjustment", subject.amount),
        total=("Liability", subject.amount),
        confidence=("Confidence level", PERCENT),
        monte_carlo_error=("Its Monte Carlo error", PERCENT),
        one_year_confidence=("Over one year", PERCENT),
    )
    yield Table(caption=table.attrs["title"], columns=columns)
    yield Notes(table.attrs["notes"], local=True)


def s1901(subject: Subject) -> Iterator[Block]:
    """The public report's ten years, for one line of business."""
    yield Heading("Solvency II: S.19.01")
    if not subject.is_triangle:
        yield "The workbook has each segment's triangles in the layout of this template."
        return
    tables = _templates(subject, subject.name, _PUBLIC_YEARS)
    for table in tables:
        yield _template(table.dropna(how="all").dropna(axis="columns", how="all"), subject.amount)
    yield Notes(_notes(tables), local=True)


def s1901_sheet(subject: Subject) -> Iterator[Block]:
    """The whole template for each segment."""
    notes = []
    for name in subject.bookings:
        yield Heading(name)
        try:
            tables = _templates(subject, name, 15)
        except BayesresError as error:
            yield Notes([tagged(str(error), name)], local=True)
            continue
        yield from (_template(table, subject.amount) for table in tables)
        notes += _notes(tables)
    yield Notes(list(dict.fromkeys(notes)), local=True)


def _templates(subject: Subject, name: str, years: int) -> list[pd.DataFrame]:
    """Of the gross claims, in the book's currency."""
    book = subject.chosen
    booking, before = bookings_of(book)[name], earlier_bookings(book, book.prior).get(name)
    _check_history([booking])
    now, *earlier = (
        exchanged(each.gross, booking.exchange_rate) for each in filter(None, [booking, before])
    )
    curve = booking.curve(book.discount)
    return list(s1901_triangles(now, earlier=earlier, discount=curve, years=years).values())


def _check_history(bookings: Iterable[Booking]) -> None:
    if any(uses_hindsight(each.triangle) for each in bookings):
        raise DataError("Past claims were restated, so they are not what was paid or reported.")


def _template(table: pd.DataFrame, amount: Format) -> Table:
    return Table(
        caption=table.attrs["title"],
        columns=[*columns_of(table, "Year"), *_figures(table, amount)],
        totals=int(table.index[-1] == "Total"),
    )


def _figures(table: pd.DataFrame, amount: Format) -> list[Column]:
    return [Column(str(name), each.tolist(), amount) for name, each in table.items()]


def _notes(tables: Iterable[pd.DataFrame]) -> list[str]:
    return list(dict.fromkeys(note for table in tables for note in table.attrs["notes"]))

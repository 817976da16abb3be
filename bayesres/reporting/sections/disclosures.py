"""Tables for the accounts and the supervisor: IFRS 17, and Solvency II's S.19.01."""

from collections.abc import Iterable, Iterator

import pandas as pd

from bayesres.data.restatements import uses_hindsight
from bayesres.errors import BayesresError, DataError
from bayesres.notes import tagged
from bayesres.reporting.content import (
    FEW,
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
from bayesres.results.align_segments import valuation_month
from bayesres.results.reserves import Reserves
from bayesres.risk.cash_flows.payment_pattern import is_payments
from bayesres.risk.disclosures import ifrs17_confidence, ifrs17_development, s1901_triangles
from bayesres.risk.margins.risk_margin import RiskMargin
from bayesres.valuation.book import earlier_bookings, earlier_books
from bayesres.valuation.booking.basis import added_up, as_unpaid, exchanged

_PUBLIC_YEARS = 10  # of the supervisor's 15
_TO_LIABILITY = {
    "unpaid": "Unpaid claims, undiscounted",
    "reinsurance": "Reinsurance",
    "enid": "Events not in the data",
    "expenses": "Claims-handling expenses",
    "discount": "Effect of discounting",
    "margin": "Risk adjustment",
}


def ifrs17(subject: Subject) -> Iterator[Block]:
    """The development of gross claims, and the steps from there to the exhibit's last column."""
    yield Heading("IFRS 17")
    now, *earlier = _year_ends(subject, list(subject.bookings))
    table = ifrs17_development(now, earlier=earlier)
    for part, rows in table.iloc[:-1].groupby(level="section", sort=False):
        rows = rows.droplevel("section").dropna(how="all").dropna(axis="columns", how="all")
        rows = rows.T if "Total" in rows else rows  # with the origins across, it is too wide
        yield Table(
            caption=f"{table.attrs['title']}: {str(part).lower()}",
            columns=[*columns_of(rows, "Origin year"), *_figures(rows, subject.amount)],
            totals=int("Total" in rows.index),
        )
    total = subject.exhibit.iloc[-1]
    steps = {words: total[name] for name, words in _TO_LIABILITY.items() if name in total}
    if "margin" in total and not subject.books_margin:
        steps["Risk adjustment, on an illustrative basis"] = steps.pop(_TO_LIABILITY["margin"])
    if len(steps) > 1:
        name = "Liability for incurred claims" + ", net of reinsurance" * ("reinsurance" in total)
        amounts = Column("Amount", [*steps.values(), sum(steps.values())], subject.amount)
        yield Table(
            caption="From unpaid claims to the liability",
            columns=[Column("Step", [*steps, name]), amounts],
            totals=1,
            summed=["Amount"],
        )
    covers = (
        "These tables cover the claims in the triangles, and any large claims that were added. "
        "The development is undiscounted"
        + ", before the stated reinsurance" * ("reinsurance" in total)
        + ", at today's exchange rates" * any(x.currency for x in subject.bookings.values())
        + ". They are not reconciled to the balance sheet, and leave out the liability for "
        "remaining coverage. They are an input to the accounts, and not a statement of compliance "
        "with IFRS 17."
    )
    yield Notes([covers, *table.attrs["notes"][1:]], local=True)


def confidence(subject: Subject) -> Iterator[Block]:
    if not subject.has_total:
        return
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
        yield f"For up to {FEW} segments, the workbook has each one's triangles in this layout."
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
    now, *earlier = _year_ends(subject, [name])
    curve = subject.bookings[name].curve(subject.chosen.discount)
    return list(s1901_triangles(now, earlier=earlier, discount=curve, years=years).values())


def _year_ends(subject: Subject, names: list[str]) -> list[Reserves]:
    """Some segments' gross claims together: today, then at each earlier year end that had them all.

    All are in the book's currency, at today's exchange rates.
    """
    today = {name: subject.bookings[name] for name in names}
    if not all(is_payments(each.payments) for each in today.values()):
        raise DataError("It needs paid claims, which are not in the data.")
    if any(uses_hindsight(each.triangle) for each in today.values()):
        raise DataError("Past claims were restated, so they are not what was paid or reported.")
    found: dict[int, Reserves] = {}
    earlier = (earlier_bookings(subject.chosen, each) for each in earlier_books(subject.chosen))
    for bookings in (each for each in [today, *earlier] if each.keys() >= today.keys()):
        then, now = (valuation_month(x[names[0]].triangle.periods) for x in (bookings, today))
        if (now - then) % 12 == 0 and then <= now and then not in found:
            gross = {
                name: exchanged(as_unpaid(bookings[name].gross), today[name].exchange_rate)
                for name in names
            }
            found[then] = gross[names[0]] if len(names) == 1 else added_up(gross)
    return list(found.values())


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

"""Cash flows, risk margins and the one-year view."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from bayesres.arrays import Array, divide
from bayesres.notes import warning
from bayesres.reporting import plots
from bayesres.reporting.content import PERCENT, Block, Chart, Column, Notes, Table, columns_of
from bayesres.reporting.formatting.phrases import long_date, period_name, share, without_code
from bayesres.reporting.report_data import Subject
from bayesres.results.reserves import TOTAL, Reserves, with_total
from bayesres.risk.adjustments.order import DISCOUNTED, find_step
from bayesres.risk.cash_flows.by_year import by_year
from bayesres.risk.margins.risk_margin import RiskMargin
from bayesres.valuation.provision import Provision

_MAX_YEARS = 12  # rows that a page shows of a long run-off


def cash_flows(subject: Subject) -> Iterator[Block]:
    provision, amount, prose = subject.provision, subject.amount, subject.units.prose
    payments = provision.payments
    periods = payments.triangle.periods
    table = _payments_table(provision, None)
    expected = table["expected"].to_numpy()
    text = f"Payments of {prose(expected[0])} are expected in the next twelve months"
    if expected[-1] > 0:
        years = (periods.periods_ahead(payments.expected.shape[-1]) - 0.5) * periods.period_years
        mean_term = (years * payments.expected).sum() / expected[-1]
        text += (
            f", which is {share(expected[0] / expected[-1])} of all that is unpaid. The mean "
            f"term is {mean_term:.1f} years"
        )
    if find_step(payments, DISCOUNTED):
        text += ". The result was discounted, so these are present values"
    yield f"{text}."
    yield Chart(
        caption=f"Payments in each future {period_name(periods)}",
        panels=[partial(plots.cash_flows, payments, colour=subject.colour)],
        height=2.5,
        note="Bars are expected payments, and lines are 90% prediction intervals."
        if payments.has_draws
        else "",
    )
    tables = {"Payments by year": table}
    if len(table) - 1 > _MAX_YEARS:
        tables = {"Payments by year": _payments_table(provision, _MAX_YEARS), "Every year": table}
    for position, (caption, each) in enumerate(tables.items()):
        columns = columns_of(
            each,
            "Year to" if periods.valuation_date else "Year",
            expected=("Expected", amount),
            p5=("5%", amount),
            p95=("95%", amount),
            paid=("Cumulative percentage paid", PERCENT),
            present=("Present value", amount),
        )
        summed = "Expected", "Present value"
        yield Table(caption=caption, columns=columns, totals=1, summed=summed, on_page=not position)
    on_timing = payments.notes[len(provision.undiscounted.notes) :]
    yield Notes(list(dict.fromkeys([*on_timing, *provision.notes])))


def _payments_table(provision: Provision, limit: int | None) -> pd.DataFrame:
    """By future year, and in total. With a `limit`, the last row but the total gathers the rest."""
    payments, valued = provision.payments, provision.valued

    def yearly(result: Reserves, future: Array) -> Array:
        years = by_year(future, result.triangle.periods).sum(axis=1)
        return with_total(np.add.reduceat(years, np.arange(len(years))[:limit]).T)

    expected = yearly(payments, payments.expected[None])[0]
    names = _year_names(payments, len(expected) - 1)
    table = pd.DataFrame({"expected": expected}, [*names[:-2], "Later", TOTAL] if limit else names)
    if payments.simulated is not None:
        table["p5"], table["p95"] = np.percentile(yearly(payments, payments.simulated), [5, 95], 0)
    table["paid"] = [*divide(expected[:-1].cumsum(), expected[-1]), np.nan]
    if valued is not provision.undiscounted:
        table["present"] = yearly(valued, valued.expected[None])[0]
    return table


def _year_names(result: Reserves, count: int) -> list[str]:
    periods = result.triangle.periods
    a_year = 12 // periods.development_months
    ends = (periods.date_of(periods.diagonal + year * a_year) for year in range(1, count + 1))
    return [*(long_date(end) if end else str(year) for year, end in enumerate(ends, 1)), TOTAL]


def margins(subject: Subject) -> Iterator[Block]:
    provision = subject.provision
    held = {name: each for name, each in provision.margins.items() if isinstance(each, RiskMargin)}
    if not held:
        yield without_code(str(next(iter(provision.margins.values()))))
        return
    first, amount = next(iter(held)), subject.amount
    is_ibnr = provision.valued.measure == "incurred"
    text = (
        f"Each margin is an amount above the {'IBNR' if is_ibnr else 'best estimate'} of "
        f"{subject.units.prose(held[first].best_estimate)}, {provision.basis}. Its confidence "
        "level, which IFRS 17 asks to be disclosed, is the probability that the two together are "
        "sufficient."
    )
    if not subject.books_margin:
        text += (
            " No basis was chosen for this valuation, so the usual ones are shown, and the summary "
            "uses the first."
        )
    yield text
    table = pd.DataFrame([_row(each) for each in held.values()], index=list(held))
    columns = columns_of(
        table,
        "Basis",
        margin=("Margin", amount),
        share=("Share of best estimate", PERCENT),
        total=("With best estimate", amount),
        confidence=("Confidence level", PERCENT),
        error=("Monte Carlo error", amount),
    )
    terms = [f"{name}: {each.basis}." for name, each in held.items() if name != str(each.basis)]
    yield Table(caption="Risk margins", columns=columns, leading=first, note=" ".join(terms))
    notes = [note for each in held.values() for note in each.notes] + [
        warning(f"There is no margin for {name}. {why}")
        for name, why in provision.margins.items()
        if name not in held
    ]
    # The summary has no call to repeat warnings about margins that nobody asked for.
    yield Notes(list(dict.fromkeys(notes)), local=not subject.books_margin)
    for name, each in held.items():
        if subject.is_triangle and name != first:  # the exhibit has the first
            columns = columns_of(
                each.summary(),
                "Origin",
                best_estimate=("Best estimate", amount),
                margin=("Margin", amount),
                total=("With the margin", amount),
            )
            yield Table(
                caption=f"Margin by origin: {name}",
                columns=columns,
                totals=1,
                summed=[column.heading for column in columns[1:]],
                on_page=False,
            )
        if each.capital is not None:
            columns = columns_of(
                each.capital,
                "Year",
                reserve=("Opening reserve", amount),
                capital=("Capital", amount),
                cost=("Present cost", amount),
            )
            yield Table(caption=f"Cost of capital: {name}", columns=columns, on_page=name == first)


def _row(margin: RiskMargin) -> dict[str, float]:
    return {
        "margin": margin.margin,
        "share": margin.margin / margin.best_estimate if margin.best_estimate > 0 else np.nan,
        "total": margin.total,
        "confidence": margin.confidence,
        "error": margin.monte_carlo_error,
    }


def one_year(subject: Subject) -> Iterator[Block]:
    view, prose, amount = subject.one_year, subject.units.prose, subject.amount
    errors, valued = view["se"].to_numpy(), subject.provision.valued
    losses = -view["result"].quantile(0.005, "draw").to_numpy()
    whole = valued.summary()["se"].iloc[-1]
    yield (
        "The claims development result (CDR) is the change in the estimated ultimate over a year. "
        f"For the next twelve months its standard error is {prose(errors[0])}, against "
        f"{prose(whole)} for the whole run-off, and the 99.5th percentile of the loss is "
        f"{prose(losses[0])}. Amounts here are {subject.provision.basis}."
    )
    yield Chart(
        caption="Standard error of each year's claims development result",
        panels=[partial(plots.one_year, valued, colour=subject.colour)],
        height=2.3,
    )
    names = _year_names(valued, len(errors))[:-1]
    is_closed = view.attrs["basis"] == "closed form"
    yield Table(
        caption="Claims development result by year",
        columns=[
            Column("Year to" if valued.triangle.valuation_date else "Year", names),
            Column("Standard error", errors.tolist(), amount),
            Column("Share of variance", divide(errors**2, (errors**2).sum()).tolist(), PERCENT),
            Column("Loss at 99.5%", losses.tolist(), amount),
        ],
        unfolded=_MAX_YEARS,
        note="Standard errors are in closed form (Merz and Wüthrich), and losses are simulated."
        if is_closed
        else "Standard errors and losses are simulated.",
    )
    yield Notes(view.attrs["notes"].splitlines())

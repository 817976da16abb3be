"""The first screen: the best estimate, its range, the margin, and any warning."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from bayesres.notes import listing
from bayesres.reporting import plots
from bayesres.reporting.content import PERCENT, Block, Chart, KeyFigures, Notes, Table, columns_of
from bayesres.reporting.formatting.phrases import claims_of, share
from bayesres.reporting.report_data import Subject, basis_of, is_combined, is_on_curve
from bayesres.results.method import still_developing
from bayesres.results.reserves import Reserves
from bayesres.risk.adjustments.order import (
    AS_PAYMENTS,
    DISCOUNTED,
    LARGE_CLAIMS,
    NET,
    RECENTRED,
    find_step,
    is_net,
)
from bayesres.risk.cash_flows.payment_pattern import is_payments
from bayesres.risk.margins.cost_of_capital import CostOfCapital
from bayesres.risk.margins.risk_margin import RiskMargin

_DRAWS_FOR_ONE_IN_200 = 4000  # so that 20 lie beyond it
_STEPS = {
    RECENTRED: "moved onto a selected estimate",
    LARGE_CLAIMS: "inclusive of large claims, modelled apart",
    NET: "net of reinsurance",
}


def summary(subject: Subject, source: str, warnings: Sequence[str]) -> Iterator[Block]:
    """`source` is a sentence or two on where the figures come from."""
    valued = subject.valued
    total = valued.summary().iloc[-1]
    name, margin = next(iter(subject.margins.items()))
    held = margin if isinstance(margin, RiskMargin) else None
    yield _key_figures(subject, total, held)
    yield " ".join(_estimate(subject, total))
    if held is not None:
        yield " ".join(_margin(subject, name, held))
    elif valued.has_draws:
        yield f"There is no risk margin on the basis {name}. {margin}"
    yield f"{source} Amounts are rounded."
    yield Notes(warnings)
    if valued.has_draws:
        amount = None if held is None else held.margin
        yield Chart(
            caption=f"How the reserve might turn out, {subject.basis}",
            panels=[partial(plots.outcomes, valued, margin=amount, colour=subject.colour)],
            height=2.1,
        )


def method_sentences(subject: Subject) -> str:
    """Whose figures these are, and how far the other methods differ."""
    name, prose = subject.headline.name, subject.units.prose
    others = subject.results.totals()["reserve"].drop(name)
    text = f"These figures are from the method {name}, on {claims_of(subject.results.measure)}."
    if is_combined(subject.result):
        text = "These figures are a total of several results, after diversification."
    elif subject.result.method in ("mack", "bootstrap") and subject.results.measure == "paid":
        text += (
            " Its ranges tend to be too narrow: in Meyers' (2015) test on 200 real run-offs, the "
            "90% range held about two outcomes in three."
        )
    if others.empty:
        return text
    who = f"method, {others.index[0]}, gives" if len(others) == 1 else f"{len(others)} methods give"
    span = " to ".join(dict.fromkeys(map(prose, (others.min(), others.max()))))
    if subject.valued is subject.result:
        return f"{text} The other {who} {span}."
    is_converted = subject.valued.measure != subject.result.measure
    steps = "discounting and case reserves" if is_converted else "discounting"
    own = prose(subject.result.expected.sum())
    return f"{text} Before {steps}, {name} gives {own} and the other {who} {span}."


def _reserve_name(result: Reserves) -> str:
    """What the reserve is an estimate of."""
    if result.measure == "incurred":
        return "claims incurred but not reported (IBNR)"
    if is_payments(result):
        return "unpaid claims"
    return f"what is still to come in {claims_of(result.measure)}"


def _key_figures(subject: Subject, total: pd.Series, margin: RiskMargin | None) -> KeyFigures:
    prose, amount = subject.units.prose, subject.amount
    label = "Best estimate of IBNR" if subject.valued.measure == "incurred" else "Best estimate"
    basis = "discounted on a yield curve" if is_on_curve(subject.valued) else subject.basis
    figures = [(label, prose(total["reserve"]), basis)]
    row = total.to_dict()
    if subject.valued.has_draws:
        span = subject.units.span(total["p5"], total["p95"])
        figures.append(("90% range", span, "5th to 95th percentile"))
    if margin is not None:
        row |= {"margin": margin.margin, "held": margin.total, "confidence": margin.confidence}
        figures.append(
            ("Risk margin", prose(margin.margin), f"making {prose(margin.total)} in all")
        )
        if subject.valued.has_draws:
            figures.append(
                ("Confidence level", share(margin.confidence), "chance that it is enough")
            )
    columns = columns_of(
        pd.DataFrame([row], index=[subject.headline.name]),
        "Method",
        reserve=("Best estimate", amount),
        p5=("5th percentile", amount),
        p95=("95th percentile", amount),
        margin=("Risk margin", amount),
        held=("With the margin", amount),
        confidence=("Confidence level", PERCENT),
    )
    return KeyFigures(figures, Table(caption=f"Key figures, {subject.basis}", columns=columns))


def _estimate(subject: Subject, total: pd.Series) -> Iterator[str]:
    valued, prose = subject.valued, subject.units.prose
    yield (
        f"The best estimate of {_reserve_name(valued)} is {prose(total['reserve'])}, "
        f"{basis_of(valued)}."
    )
    if valued is not subject.result:
        yield f"Undiscounted, it is {prose(subject.payments.expected.sum())}."
    steps = [step["step"] for step in valued.adjustments]
    if done := [_STEPS.get(step, step) for step in steps if step not in (DISCOUNTED, AS_PAYMENTS)]:
        yield f"It is {listing(done)}."
    if valued.simulated is not None:
        rare = ""
        if len(valued.simulated) >= _DRAWS_FOR_ONE_IN_200:
            rare = f", and one in 200 is above {prose(total['p99.5'])}"
        yield (
            f"By the model, nine outcomes in ten fall between {prose(total['p5'])} and "
            f"{prose(total['p95'])}{rare}."
        )
    else:
        yield "The method gives one answer, with no range. A stochastic method would give one."
    yield from _case_reserves(subject, total)
    periods = valued.triangle.periods
    if subject.result.expected.shape[-1] == periods.developments:
        yield f"Nothing is allowed for development beyond {periods.ages()[-1]:.3g} years."
    converted = find_step(valued, AS_PAYMENTS)
    projected = valued.triangle.claims(converted["from"] if converted else valued.measure)
    yield from (note for note in still_developing(projected) if note in valued.notes)


def _case_reserves(subject: Subject, total: pd.Series) -> Iterator[str]:
    triangle, prose = subject.valued.triangle, subject.units.prose
    if subject.valued.measure != "incurred":
        if subject.result.measure == "incurred":
            yield "It is the projection of incurred claims, with case reserves added."
    elif is_net(subject.valued):
        yield "Case reserves are not included: those in the data are gross of reinsurance."
    elif "paid" in triangle.measures:
        case = total["latest"] - triangle.claims("paid").latest.sum()
        unpaid = case + total["reserve"]
        yield f"With case reserves of {prose(case)}, unpaid claims come to {prose(unpaid)}."
    else:
        yield "Case reserves are not included."


def _margin(subject: Subject, name: str, margin: RiskMargin) -> Iterator[str]:
    prose, described = subject.units.prose, str(margin.basis)
    basis = described[0].lower() + described[1:]
    if name != described:
        basis = f"{name}: {basis}"
    relative = ""
    if margin.best_estimate > 0:
        relative = f", or {share(margin.margin / margin.best_estimate)} of the best estimate"
    yield f"The risk margin is {prose(margin.margin)}{relative}. Its basis is {basis}."
    if margin.reserves.has_draws:
        yield (
            f"The two come to {prose(margin.total)}, which is enough in "
            f"{share(margin.confidence)} of outcomes."
        )
    if isinstance(margin.basis, CostOfCapital):
        yield "A margin on reserve risk alone is only part of the regulatory margin."

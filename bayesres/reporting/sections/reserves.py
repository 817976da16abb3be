"""The reserves themselves: by method, by origin, and as development."""

import inspect
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from bayesres.arrays import divide
from bayesres.catalogue.from_settings import method_of
from bayesres.errors import BayesresError
from bayesres.reporting import plots
from bayesres.reporting.content import (
    FACTOR,
    FEW,
    PERCENT,
    STATISTIC,
    Block,
    Chart,
    Column,
    Format,
    Notes,
    Table,
    columns_of,
    facts,
)
from bayesres.reporting.formatting.phrases import claims_of, share
from bayesres.reporting.report_data import Subject, basis_of
from bayesres.results.reserves import PERCENTILES, TOTAL, Reserves, with_total
from bayesres.risk.adjustments.order import AS_PAYMENTS, DISCOUNTED, find_step, is_net

RANGES = "The dot is the best estimate, the bar holds 50% of outcomes, and the line 90%."
_SPREAD = "CV is the standard error over the reserve. 5% to 99.5% are percentiles of the reserve."
CHARTED_ORIGINS = 10
_FANS = 6


def range_columns(table: pd.DataFrame, amount: Format, *names: str) -> list[Column]:
    """The columns of a summary that a page has room for."""
    return columns_of(
        table,
        *names,
        latest=("To date", amount),
        ultimate=("Ultimate", amount),
        reserve=("Reserve", amount),
        se=("Standard error", amount),
        cv=("CV", PERCENT),
        **{f"p{level:g}": (f"{level:g}%", amount) for level in (5, 75, 95, 99.5)},
    )


def every_column(table: pd.DataFrame, amount: Format, *names: str) -> list[Column]:
    """All the columns of a summary."""
    levels = {f"p{level:g}": (f"{level:g}%", amount) for level in PERCENTILES}
    return range_columns(table.drop(columns=list(levels)), amount, *names) + columns_of(
        table, **levels
    )


def methods_table(
    totals: pd.DataFrame, amount: Format, headline: str, colours: Mapping[str, str]
) -> Table:
    return Table(
        caption="Total reserve by method",
        columns=range_columns(totals.drop(columns="latest"), amount, "Method"),
        colours=colours,
        leading=headline,
        note=_SPREAD if totals["se"].notna().any() else "",
    )


def methods(subject: Subject) -> Iterator[Block]:
    results, prose = subject.results, subject.units.prose
    totals = results.totals()
    reserves, opening = totals["reserve"], subject.headline.reason
    if prose(reserves.min()) != prose(reserves.max()):
        opening += (
            f" The best estimates run from {prose(reserves.min())} ({reserves.idxmin()}) to "
            f"{prose(reserves.max())} ({reserves.idxmax()})."
        )
    if results.measure == "incurred":
        opening += " The reserves are IBNR, without case reserves."
    bases = {basis_of(each) for each in results.values()}
    if len(bases) == 1:
        yield f"{opening} Amounts here are {bases.pop()}."
    else:
        yield f"{opening} The methods are not discounted alike: see the notes below."
    yield methods_table(totals, subject.amount, subject.headline.name, subject.colours)
    if len(results) > 1:
        height = 0.8 + 0.3 * len(results)
        yield Chart(
            caption="Ranges of the total reserve",
            panels=[partial(plots.totals, results)],
            height=height,
            note=RANGES,
        )
    if sum(each.has_draws for each in results.values()) > 1:
        yield Chart(
            caption="Distributions of the total reserve",
            panels=[partial(plots.distributions, results)],
            height=max(2.8, 0.6 + 0.22 * len(results)),
        )
    if described := {name: text for name, each in results.items() if (text := _description(each))}:
        yield facts("What each method is", described)
    yield Notes(results.notes)


def _description(result: Reserves) -> str:
    """The first paragraph of the method's docstring, if it can be rebuilt and has one."""
    try:
        kind = type(method_of(result))
    except BayesresError:
        return ""
    text = " ".join(inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0].split())
    return "" if text.startswith(f"{kind.__name__}(") else text.replace("`", "")


def origins(subject: Subject) -> Iterator[Block]:
    results, name = subject.results, subject.headline.name
    table = subject.result.summary()
    reserves = table["reserve"].to_numpy()[:-1]
    latest = 24 // results.triangle.periods.origin_months
    text = f"Amounts here are {basis_of(subject.result)}."
    if len(reserves) > latest and (reserves >= 0).all() and reserves.any():
        part = reserves[-latest:].sum() / reserves.sum()
        text = f"The latest two years' origins hold {share(part)} of the reserve. {text}"
    if subject.result.has_draws:
        text += " Standard errors and percentiles do not add up across origins."
    yield text
    yield Table(
        caption=f"Reserves by origin, from {name}" if len(results) > 1 else "Reserves by origin",
        columns=range_columns(table, subject.amount, "Origin"),
        totals=1,
        note="Rounded amounts may not add up exactly.",
    )
    is_cut = len(reserves) > CHARTED_ORIGINS
    yield Chart(
        caption=f"Ranges of the latest {CHARTED_ORIGINS} origins" if is_cut else "Ranges by origin",
        panels=[partial(plots.origins, results, last=CHARTED_ORIGINS)],
        height=3.3,
        note=RANGES if any(each.has_draws for each in results.values()) else "",
    )
    if len(results) > 1:
        by_method = [
            Column(method, each.summary()["reserve"].tolist(), subject.amount)
            for method, each in results.items()
        ]
        columns = [*columns_of(table, "Origin"), *by_method]
        yield Table(
            caption="Reserves by origin and method",
            columns=columns,
            totals=1,
            unfolded=subject.origins_unfolded,
        )
    yield from _drivers(subject)
    yield Table(
        caption="Every method, origin and percentile",
        columns=every_column(results.summary(), subject.amount, "Method", "Origin"),
        on_page=False,
    )


def _drivers(subject: Subject) -> Iterator[Block]:
    """Loss ratios, the parts of the error, and the weight that each origin's own claims had."""
    result, exposure = subject.result, subject.results.triangle.exposure
    shown, note = [], ""
    # A reserve that is net or discounted is not on the basis of the claims to date and the premium.
    if exposure is not None and not find_step(result, DISCOUNTED) and not is_net(result):
        ratios = divide(result.summary()["ultimate"], with_total(exposure))
        # Exposure that is a count of policies or lives gives a cost, and not a loss ratio.
        style = PERCENT if abs(ratios[-1]) < 10 else STATISTIC
        shown.append(Column("Ultimate over exposure", ratios.tolist(), style))
    for part in ("process", "parameter"):
        names = f"{part}_se", f"total_{part}_se"
        if not result.adjustments and all(name in result.details for name in names):
            errors = np.hstack([result.details[name] for name in names]).tolist()
            shown.append(Column(f"{part.capitalize()} error", errors, subject.amount))
    for name, each in subject.results.items():
        weights = each.details.get("credibility")
        if weights is not None and weights.dims == ("origin",):
            shown.append(Column(f"Credibility in {name}", [*weights.to_numpy(), np.nan], PERCENT))
            note = "Credibility is the weight on an origin's own claims, against its prior."
    if shown:
        yield Table(
            caption="What lies behind the reserves",
            columns=[Column("Origin", [*map(str, result.triangle.origins), TOTAL]), *shown],
            totals=1,
            note=note,
            unfolded=subject.origins_unfolded,
        )


def development(subject: Subject) -> Iterator[Block]:
    result = subject.result
    claims = result.triangle.claims(result.measure)
    if find_step(result, DISCOUNTED):
        yield "The result is discounted, so the projections are of present values."
    elif find_step(result, AS_PAYMENTS):
        yield "The projections are timed by a payment pattern, and not by the method."
    open_origins = np.flatnonzero(result.expected.any(axis=-1))
    if not len(open_origins):
        yield "No origin has anything left to develop."
        return
    # Each is a whole number of years before the latest, so that none is of another season.
    step = 12 // claims.periods.origin_months
    step = step if len(open_origins) >= _FANS * step else 1
    chosen = open_origins[::-step][:_FANS][::-1]
    latest = result.summary().iloc[-2]
    if 0 < latest["latest"] <= latest["ultimate"]:
        yield (
            f"The latest origin, {latest.name}, has reached "
            f"{share(latest['latest'] / latest['ultimate'])} of its expected ultimate."
        )
    note = (
        f"Black dots are {claims_of(result.measure)} to date, and the coloured line is what "
        f"{subject.headline.name} expects next."
    )
    if result.has_draws:
        note += " The darker band holds 50% of outcomes, and the lighter 90%."
    fan = partial(plots.development, result, colour=subject.colour)
    yield Chart(
        caption="Cumulative development of recent origins",
        panels=[partial(fan, origin=claims.periods.origins[row]) for row in chosen],
        across=min(3, len(chosen)),
        height=2.2,
        note=note,
    )
    yield from _factors(subject)


def _factors(subject: Subject) -> Iterator[Block]:
    links = subject.results.triangle.shape[1] - 1
    names = Column("Development", [*(f"{age} to {age + 1}" for age in range(1, links + 1)), "Tail"])
    columns = []
    for name, each in subject.results.items():
        factors, tail = each.details.get("factor"), each.details.get("tail")
        if factors is not None and factors.shape == (links,):
            last = float(tail) if tail is not None and not tail.ndim else np.nan
            columns.append(Column(name, [*factors.to_numpy(), last], FACTOR))
    if columns:
        yield Table(
            caption="Development factors", columns=[names, *columns], unfolded=FEW, totals=1
        )

"""Checks against the data: the last diagonals, the experience since, and the residuals."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from bayesres.catalogue.from_settings import method_of
from bayesres.errors import BayesresError, BayesresWarning
from bayesres.monitoring.actual_vs_expected import actual_vs_expected
from bayesres.notes import listing, warning
from bayesres.reporting import plots
from bayesres.reporting.content import (
    COUNT,
    FACTOR,
    STATISTIC,
    TEXT,
    Block,
    Chart,
    Column,
    Format,
    Notes,
    Table,
    columns_of,
)
from bayesres.reporting.formatting.phrases import claims_of, counted, long_date
from bayesres.reporting.plots.backtests import valuation_name
from bayesres.reporting.plots.checks import AGAINST
from bayesres.reporting.report_data import Subject, is_combined
from bayesres.results.comparison import Comparison
from bayesres.results.method import Method
from bayesres.validation.backtest import backtest
from bayesres.validation.backtest_result import Backtest, forecast_notes
from bayesres.validation.mack_tests import check_assumptions
from bayesres.valuation.headline import choose_headline

_REFIT_DRAWS = 1000
_QUICK_CELLS = 400  # beyond 20 × 20, refitting every sampled model would take minutes
_FEWEST_DIAGONALS = 3  # that a refit is left with
_PERCENTILE = (
    "A percentile says where the outcome fell in the forecast range: below 5 or above 95 is "
    "outside the 90% range."
)


def last_diagonals(subject: Subject) -> Iterator[Block]:
    triangle, periods = subject.results.triangle, subject.results.triangle.periods
    if not subject.options.diagonals:
        yield "This test was switched off."
        return
    count = min(subject.options.diagonals, periods.diagonal + 1 - _FEWEST_DIAGONALS)
    if count < 1:
        yield "The triangle has too few diagonals for any to be withheld."
        return
    methods, notes = _refittable(subject)
    if not methods:
        yield " ".join(notes)
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BayesresWarning)  # the backtest's notes count these
        tested = backtest(
            triangle,
            methods,
            valuation=[periods.date_of(periods.diagonal + k) or k for k in range(-count, 0)],
            measure=subject.results.measure,
            draws=_REFIT_DRAWS,
            seed=subject.result.seed or 0,
            workers=1,
        )
    withheld = "its last diagonal" if count == 1 else f"up to {count} of its last diagonals"
    yield (
        f"The triangle was wound back by {withheld}, and each method forecast what then emerged. "
        "So few outcomes can expose a poor method, but cannot prove a good one."
    )
    yield from _verdict(subject, tested)
    yield from forecasts(tested, subject.amount, subject.colours, subject.headline.name)
    yield Notes([*notes, *forecast_notes(tested)])


def _refittable(subject: Subject) -> tuple[dict[str, Method], list[str]]:
    methods, notes = {}, []
    is_large = np.prod(subject.results.triangle.shape) > _QUICK_CELLS
    for name, each in subject.results.items():
        if is_combined(each):
            notes.append(f"{name} is a total of other results, and has no method to refit.")
        elif is_large and each.diagnostics is not None and name != subject.headline.name:
            notes.append(f"{name} is left out, as it would be slow to refit on so many cells.")
        else:
            try:
                methods[name] = method_of(each)
            except BayesresError as error:
                notes.append(str(error))
    if adjusted := [name for name in methods if subject.results[name].adjustments]:
        notes.append(f"The refits of {listing(adjusted)} leave out the later adjustments.")
    return methods, notes


def _verdict(subject: Subject, tested: Backtest) -> Iterator[Block]:
    name = subject.headline.name
    if name not in tested.scores.indexes["method"]:
        return
    own = tested.scores["percentile"].sel({"method": name, "horizon": "all"}).to_numpy().ravel()
    own = own[~np.isnan(own)]
    if missed := int(((own < 5) | (own > 95)).sum()):
        tests = counted(len(own), "test")
        text = f"The outcome fell outside the 90% range of {name} in {missed} of {tests}."
        # An honest range misses once in three tests about a quarter of the time.
        yield Notes([warning(text)]) if missed > max(1, len(own) / 3) else text
    elif len(own):
        yield f"The outcome fell inside the 90% range of {name} in every test."


def forecasts(
    tested: Backtest, amount: Format, colours: dict[str, str], headline: str | None = None
) -> Iterator[Block]:
    """One triangle's forecasts at each valuation, beside what happened."""
    scores = tested.scores.sel(horizon="all").isel(segment=0)
    methods = list(scores.indexes["method"])
    valuations = [each for each in scores.indexes["valuation"] if scores["cells"].loc[each]]
    draw = partial(plots.hindsight, tested, colours=colours)
    yield Chart(
        caption="Forecasts and outcomes",
        panels=[partial(draw, valuation=each) for each in valuations[-3:]],
        across=len(valuations[-3:]),
        same_rows=True,
        height=1.1 + 0.26 * len(methods),
        note="The dot is the forecast, the coloured line its 90% range, and the black line what "
        "happened.",
    )
    columns = [Column("Method", [*methods, "What happened"])]
    for each in valuations:
        case = scores.sel(valuation=each)
        amounts = [*case["expected"].to_numpy(), float(case["actual"])]
        columns.append(Column(valuation_name(each), amounts, amount))
        if case["percentile"].notnull().any():
            columns.append(Column("Percentile", [*case["percentile"].to_numpy(), np.nan], COUNT))
    yield Table(
        caption="Forecasts of the withheld cells",
        columns=columns,
        totals=1,
        colours=colours,
        leading=headline,
        note=_PERCENTILE if scores["percentile"].notnull().any() else "",
    )


def experience(subject: Subject, earlier: Comparison) -> Iterator[Block]:
    name, amount, prose = subject.headline.name, subject.amount, subject.units.prose
    previous = choose_headline(earlier, name if name in earlier else None).result
    since = actual_vs_expected(previous, subject.results.triangle, current=subject.result)
    emerged, moved = since.by_origin.iloc[-1], since.summary().iloc[-1]
    date = previous.triangle.valuation_date
    yield (
        f"Since the {previous.method} result{f' at {long_date(date)}' if date else ''}, "
        f"{prose(emerged['actual'])} has emerged where {prose(emerged['expected'])} was expected. "
        f"Experience {_moved(moved['experience'], subject)}, and changes of assumption "
        f"{_moved(moved['assumptions'], subject)}."
    )
    yield Chart(
        caption="What emerged, by origin",
        panels=[partial(plots.experience, since, colour=subject.colours.get(previous.method))],
        height=2.8,
        note="Lines hold 90% of the outcomes that were predicted." if previous.has_draws else "",
    )
    shown = {
        "actual": ("Actual", amount),
        "expected": ("Expected", amount),
        "difference": ("Difference", amount),
        "p5": ("5%", amount),
        "p95": ("95%", amount),
        "percentile": ("Percentile of actual", COUNT),
    }
    columns = columns_of(since.by_origin, "Origin", **shown)
    yield Table(caption="Actual against expected", columns=columns, totals=1)
    columns = columns_of(
        since.summary(),
        "Origin",
        earlier=("Earlier ultimate", amount),
        experience=("Experience", amount),
        assumptions=("Assumptions", amount),
        new_origins=("New origins", amount),
        ultimate=("Ultimate now", amount),
    )
    yield Table(caption="The change in the ultimate", columns=columns, totals=1)
    cells = since.by_cell.set_index(["origin", "development"])
    columns = columns_of(cells, "Origin", "Development", **shown)
    yield Table(caption="Each new cell", columns=columns, on_page=False)
    yield Notes([note for note in since.notes if note not in subject.result.notes])


def _moved(change: float, subject: Subject) -> str:
    if round(change, subject.amount.decimals) == 0:
        return "left the ultimate as it was"
    direction = "raised" if change > 0 else "lowered"
    return f"{direction} the ultimate by {subject.units.prose(abs(change))}"


def residuals(subject: Subject) -> Iterator[Block]:
    results = subject.results
    checks = check_assumptions(results.triangle, measure=results.measure)
    yield (
        f"These checks ask whether {claims_of(results.measure)} develop as the volume-weighted "
        "chain ladder assumes. If so, residuals scatter about zero with no trend, and about 95% "
        "lie between −2 and 2."
    )
    if not checks.residuals.empty:
        yield Chart(
            caption="Standardised residuals",
            panels=[partial(plots.residuals, checks, against=each) for each in AGAINST],
            across=2,
            height=2.2,
            note="The line joins each period's mean.",
        )
    tests: pd.DataFrame = checks.summary().rename(index=str.capitalize)
    if len(tests):
        tests["finding"] = tests["finding"].str.capitalize()
        columns = columns_of(
            tests,
            "Test",
            statistic=("Statistic", STATISTIC),
            low=("Lower limit", STATISTIC),
            high=("Upper limit", STATISTIC),
            p_value=("p-value", FACTOR),
            finding=("Finding", TEXT),
        )
        yield Table(caption="Mack's (1994) tests", columns=columns)
    yield Notes(checks.notes)
    if not checks.residuals.empty:
        columns = columns_of(
            checks.residuals.set_index(["origin", "development", "calendar"]),
            "Origin",
            "Development",
            "Calendar",
            actual=("Actual", subject.amount),
            fitted=("Fitted", subject.amount),
            residual=("Residual", STATISTIC),
        )
        yield Table(caption="Each residual", columns=columns, on_page=False)

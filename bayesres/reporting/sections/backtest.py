"""The report of a backtest."""

from collections.abc import Iterator
from functools import partial

from bayesres.reporting import plots
from bayesres.reporting.content import (
    COUNT,
    FEW,
    STATISTIC,
    TEXT,
    Block,
    Chart,
    Format,
    Notes,
    Table,
    columns_of,
)
from bayesres.reporting.formatting.colours import method_colours
from bayesres.reporting.formatting.phrases import counted
from bayesres.reporting.formatting.units import Units
from bayesres.reporting.sections.checks import forecasts
from bayesres.reporting.sections.record import versions
from bayesres.validation.backtest_result import Backtest

_MAX_LISTED = 1000  # forecasts on a page
_POINTS = Format(decimals=1)
_HORIZONS = {"all": "all that has emerged since", "next year": "the next year alone"}


def summary(tested: Backtest, units: Units) -> Iterator[Block]:
    table = tested.summary()
    text = (
        f"Each method made {counted(int(table['fits'].max()), 'forecast')} from the data as at an "
        "earlier valuation, and was scored on what has emerged since."
    )
    if table["crps"].notna().any():
        text += (
            " By the continuous ranked probability score (CRPS), which penalises both misses and "
            f"width, {table['crps'].idxmin()} did best."
        )
    if (cover := table["cover_90"].dropna()).size:
        held = " to ".join(dict.fromkeys(f"{x:.0f}%" for x in (cover.min(), cover.max())))
        text += f" The coverage of the 90% prediction intervals was {held}."
    yield text
    yield Notes(tested.notes)
    yield from scores(tested, units, "all")


def scores(tested: Backtest, units: Units, horizon: str) -> Iterator[Block]:
    table = tested.summary(horizon=horizon)
    amount, colours = Format.for_amounts(units, table["rmse"]), method_colours(table.index)
    columns = columns_of(
        table,
        "Method",
        failed=("Failed fits", COUNT),
        cover_50=("50% interval: coverage, %", _POINTS),
        cover_90=("90% interval: coverage, %", _POINTS),
        outside_99=("Outside the 99% interval, %", _POINTS),
        ks=("KS", _POINTS),
        crps=("CRPS", amount),
        crps_premium=("CRPS, % of premium", STATISTIC),
        relative_crps=("Relative CRPS", STATISTIC),
        bias=("Bias", amount),
        rmse=("RMSE", amount),
    )
    yield Table(
        caption=f"Scores on {_HORIZONS[horizon]}",
        columns=columns,
        colours=colours,
        note="KS is the distance of the outcomes' percentiles from uniform, in points. Relative "
        f"CRPS is against {tested.baseline}. RMSE is the root mean square error. Lower is better.",
    )
    if table["ks"].notna().any():
        yield Chart(
            caption="Where the outcomes fell",
            panels=[partial(plots.pp, tested, horizon=horizon)],
            height=4.2,
            note="A well calibrated method stays in the band. Prediction intervals that are too "
            "narrow make an S, and estimates that are too high sag below the diagonal.",
        )


def cases(tested: Backtest, units: Units) -> Iterator[Block]:
    table = tested.to_frame()
    amount = Format.for_amounts(units, table["actual"])
    if tested.scores.sizes["segment"] == 1:
        yield from forecasts(tested, amount, method_colours(tested.scores.indexes["method"]))
    elif len(table) > _MAX_LISTED:
        yield "Each forecast is listed in the workbook and the CSV file."
    failed = table[table["failure"] != ""].xs("all", level="horizon") if tested.failures else None
    if failed is not None:
        columns = columns_of(failed, "Method", "Segment", "Valuation", failure=("Reason", TEXT))
        yield Table(caption="Fits that failed", columns=columns, unfolded=FEW)
    columns = columns_of(
        table,
        "Method",
        "Segment",
        "Valuation",
        "Horizon",
        actual=("Actual", amount),
        expected=("Expected", amount),
        p5=("5%", amount),
        p95=("95%", amount),
        percentile=("Percentile", _POINTS),
        crps=("CRPS", amount),
    )
    yield Table(
        caption="Every forecast", columns=columns, unfolded=FEW, on_page=len(table) <= _MAX_LISTED
    )
    yield versions({"Seed": str(tested.seed)})

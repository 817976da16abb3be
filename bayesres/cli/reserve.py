"""`bayesres reserve`: reserves and their ranges, for a triangle, a book or a valuation file."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesres.cli import options
from bayesres.cli import reading_options as reading
from bayesres.cli.paths import check_outputs, write_outputs
from bayesres.cli.terminal import INCOMPLETE
from bayesres.errors import SettingError

if TYPE_CHECKING:
    from bayesres.valuation.plan import Plan

Discount = Annotated[
    str | None,
    options.flag("--discount", "X", "A yearly rate, such as 0.03, or the file of a yield curve."),
]
Correlation = Annotated[
    float | None,
    options.flag("--correlation", "X", "Between segments, such as 0.25, for the total's range."),
]
_REPORT = "The report"
Currency = Annotated[
    str | None,
    options.flag("--currency", "TEXT", "What the data is in, such as EUR or '$000'.", _REPORT),
]
Earlier = Annotated[
    Path | None,
    options.flag("--earlier", "PATH", "An earlier .nc, for actual against expected.", _REPORT),
]
Diagonals = Annotated[
    int | None,
    options.flag("--diagonals", "N", "How many to withhold and refit; 3 by default.", _REPORT),
]
IncludeDraws = Annotated[
    bool | None, options.flag("--include-draws", "", "Put every draw in .xlsx and .json.", _REPORT)
]


@reading.with_reading_flags
def reserve(
    file: options.File,
    method: options.MethodNames = None,
    measure: options.Measure = None,
    loss_ratio: options.LossRatio = None,
    discount: Discount = None,
    correlation: Correlation = None,
    draws: options.Draws = None,
    seed: options.Seed = None,
    out: options.Out = None,
    currency: Currency = None,
    earlier: Earlier = None,
    diagonals: Diagonals = None,
    include_draws: IncludeDraws = None,
    by: reading.By = None,
    workers: options.WorkerCount = None,
    cluster: options.Cluster = None,
    resume: options.Resume = None,
    **how_to_read: Any,
) -> None:
    """Estimate reserves and their ranges.

    By default it runs the chain ladder, Mack, the bootstrap and each Bayesian model that the data allows. --out takes .html, .xlsx, .csv, .json or .nc.
    """  # noqa: E501 (the help keeps a docstring's line breaks)
    flags = {**locals(), **how_to_read}
    from bayesres.cli.planning import plan_from
    from bayesres.cli.reserve_view import show_book
    from bayesres.valuation.run import carry_out

    where = options.choose_workers(workers, cluster)
    plan = plan_from(flags)
    report = _report_options(flags, plan)
    book, is_whole = carry_out(plan, where, resume)
    is_whole &= show_book(book, is_book=plan.source.is_book)
    if out:
        write_outputs(book, out, **report)
    if not is_whole:
        raise typer.Exit(INCOMPLETE)


def _report_options(flags: Mapping[str, Any], plan: "Plan") -> dict[str, Any]:
    """The keywords for `write_report`, checked with its paths before the work begins."""
    given = options.given_flags(flags, ("currency", "earlier", "diagonals", "include_draws"))
    if not flags["out"]:
        if given:
            raise SettingError("The options of a report need one to write. Add --out report.html.")
        return {}
    from bayesres.reporting.report import SUFFIXES
    from bayesres.reporting.report_data import Options
    from bayesres.results.loading import load

    check_outputs(flags["out"], [*plan.files, *filter(None, [flags["earlier"]])], SUFFIXES)
    saves_draws = any(path.suffix.lower() == ".nc" for path in flags["out"])
    if saves_draws and plan.source.is_book and plan.total is None:
        raise SettingError(
            "A book's .nc file holds the draws of its total, which need a correlation. Give "
            "one, or choose another kind of file."
        )
    if "earlier" in given:
        given["earlier"] = load(given["earlier"])
    Options(**given)
    return given

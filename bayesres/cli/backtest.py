"""`bayesres backtest`: how the methods would have done."""

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesres.cli import options
from bayesres.cli import reading_options as reading
from bayesres.cli.paths import check_outputs, write_outputs
from bayesres.cli.terminal import INCOMPLETE, print_notes, print_table, say
from bayesres.errors import SettingError
from bayesres.notes import listing, warning

if TYPE_CHECKING:
    from bayesres.results.comparison import AnyMethod
    from bayesres.validation.backtest_result import Backtest
    from bayesres.valuation.planning.plan import Plan

_SUFFIXES = (".html", ".xlsx", ".csv", ".json")
_COVERAGE = {
    "fits": "fits",
    "failed": "failed",
    "converged": "converged",
    "cover_50": "in 50%",
    "cover_90": "in 90%",
    "outside_99": "outside 99%",
    "ks": "KS",
}
_SCORES = {
    "crps": "CRPS",
    "crps_premium": "% of premium",
    "relative_crps": "relative",
    "bias": "bias",
    "rmse": "RMSE",
}

Valuations = Annotated[
    list[str] | None,
    options.flag(
        "--valuation",
        "WHEN",
        "The period or date of the refit, or -N for N diagonals back; repeat for more. By "
        "default the end of the last origin if the data runs on beyond it, else -1, -2 and -3.",
    ),
]


@reading.with_reading_flags
def backtest(
    file: options.File,
    method: options.MethodNames = None,
    valuation: Valuations = None,
    measure: options.Measure = None,
    loss_ratio: options.LossRatio = None,
    draws: options.Draws = None,
    seed: options.Seed = None,
    out: options.Out = None,
    by: reading.By = None,
    workers: options.WorkerCount = None,
    cluster: options.Cluster = None,
    resume: options.Resume = None,
    **how_to_read: Any,
) -> None:
    """Show how the methods would have done.

    It refits as at an earlier valuation, and scores against what has happened since. --out takes .html, .xlsx, .csv or .json.
    """  # noqa: E501 (the help keeps a docstring's line breaks)
    flags = {**locals(), **how_to_read, "valuation": None}  # the reader would cut the outcomes
    from bayesres.cli.planning import plan_from
    from bayesres.validation.backtest import backtest as run_backtest

    where = options.choose_workers(workers, cluster)
    plan = plan_from(flags)
    check_outputs(out or (), plan.files, _SUFFIXES)
    by_measure = _methods_by_measure(plan)
    if out and len(by_measure) > 1:
        raise SettingError(
            "--out holds the scores on one measure, and this file's methods have "
            f"{listing(by_measure)}. Leave it out, or use a copy with the methods of one measure."
        )
    whens = [int(text) if re.fullmatch(r"-?\d{1,9}", text) else text for text in valuation or ()]
    notes, has_failures = list(plan.notes), False
    for position, (measure, methods) in enumerate(by_measure.items()):
        result = run_backtest(
            {name: segment.triangle for name, segment in plan.segments.items()},
            methods,
            valuation=whens or None,
            measure=measure,
            draws=plan.draws,
            seed=plan.seed,
            workers=where,
            resume=resume,
        )
        if position:
            say()
        _show(result)
        notes += result.notes
        has_failures |= bool(result.failures)
    unread = [warning(f"{name} was not read. {why}") for name, why in plan.source.failures.items()]
    print_notes([*dict.fromkeys(notes), *unread])
    if out:
        write_outputs(result, out)
    if has_failures or unread:
        raise typer.Exit(INCOMPLETE)


def _methods_by_measure(plan: "Plan") -> dict[str | None, dict[str, "AnyMethod"]]:
    """Each measure's methods, which must be the same in every segment for scores to be pooled.

    A joint method is one method, even if segments have their own judgement in it.
    """
    from bayesres.results.portfolio_method import PortfolioMethod, joined

    segments = plan.segments
    default = "paid" if any("paid" in x.triangle.measures for x in segments.values()) else None
    by_measure: dict[str | None, dict[str, AnyMethod]] = {}
    for name in dict.fromkeys(name for each in segments.values() for name in each.methods):
        own = {key: each.methods[name] for key, each in segments.items() if name in each.methods}
        measure, *others = {segments[key].measure_of(name) or default for key in own}
        joint = {key: each for key, each in own.items() if isinstance(each, PortfolioMethod)}
        method = joined(joint) if joint == own else next(iter(own.values()))
        if others or (joint != own and any(each != method for each in own.values())):
            raise SettingError(
                "A backtest scores the same methods on every segment, but this file gives some "
                f"their own settings or measure for {name}. Use a copy without [segments]."
            )
        by_measure.setdefault(measure, {})[name] = method
    return by_measure


def _show(result: "Backtest") -> None:
    from bayesres.validation.backtest_result import backtest_title, formatted_scores

    say(f"{backtest_title(result)} (seed {result.seed})")
    if result.scores.sizes["segment"] == 1:
        _show_outcomes(result)
    scores = formatted_scores(result.summary())
    captions = {
        "Coverage: the percentage of outcomes in each central prediction interval": _COVERAGE,
        f"Scores: CRPS is relative to {result.baseline}; bias is forecast less outcome": _SCORES,
    }
    for caption, headings in captions.items():
        say()
        say(caption)
        print_table(scores.filter(headings).rename(columns=headings))


def _show_outcomes(result: "Backtest") -> None:
    from bayesres.display import formatted

    rows = result.to_frame().xs("all", level="horizon").droplevel("segment")
    table = formatted(rows[["actual", "expected", "p5", "p95"]])
    table["percentile"] = rows["percentile"].map("{:.1f}".format, na_action="ignore").fillna("")
    say()
    say("Outcomes: the total of the cells observed since, and its forecast")
    print_table(table)

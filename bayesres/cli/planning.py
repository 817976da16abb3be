"""From a command's FILE and flags to a plan."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayesres.catalogue import needs, takes
from bayesres.cli import reading_options as reading
from bayesres.cli.options import given_flags
from bayesres.errors import SettingError
from bayesres.notes import listing
from bayesres.results.method import DEFAULT_DRAWS, Method
from bayesres.valuation.defaults import with_default_methods, with_loss_ratio
from bayesres.valuation.plan import Plan, Segment, Total
from bayesres.valuation.source import read_source

_ASSUMPTIONS = ("method", "measure", "loss_ratio", "discount", "correlation", "by")


def plan_from(flags: Mapping[str, Any]) -> Plan:
    """The plan in a valuation file, or the one that the flags describe."""
    file: Path = flags["file"]
    assumptions = given_flags(flags, _ASSUMPTIONS)
    given = assumptions | reading.given(flags)
    typed = [reading.as_typed(name, value) for name, value in given.items()]
    if file.suffix.lower() != ".toml":
        options = reading.keywords(flags)
        plan = _flagged_plan(file, options, flags["draws"], flags["seed"], **assumptions)
        return replace(plan, arguments=(str(file), *(word for words in typed for word in words)))
    if clashing := [words[0] for words in typed]:
        raise SettingError(
            f"{file} holds all of a valuation's assumptions, so it cannot go with "
            f"{listing(clashing)}. Set that in the file."
        )
    from bayesres.valuation.file import read_plan

    return read_plan(file, draws=flags["draws"], seed=flags["seed"])


def _flagged_plan(
    file: Path,
    options: Mapping[str, Any],
    draws: int | None,
    seed: int | None,
    *,
    method: list[str] | None = None,
    measure: str | None = None,
    loss_ratio: float | None = None,
    discount: str | None = None,
    correlation: float | None = None,
    by: list[str] | None = None,
) -> Plan:
    methods = named_methods(method, loss_ratio) if method else {}
    source = read_source(file, by or (), options)
    if correlation is not None and not source.is_book:
        raise SettingError("--correlation is between segments. Name their column with --by.")
    segments = {
        name: Segment(triangle=triangle, methods=methods, measure=measure)
        for name, triangle in source.triangles.items()
    }
    segments, notes = with_default_methods(segments, loss_ratio)
    return Plan(
        source=source,
        segments=segments,
        draws=DEFAULT_DRAWS if draws is None else draws,
        seed=seed,
        total=None if correlation is None else Total(correlation=correlation),
        discount=None if discount is None else _discount(discount),
        notes=tuple(notes),
        files=(*source.files, *([] if discount is None else [Path(discount)])),
    )


def named_methods(names: list[str], loss_ratio: float | None) -> dict[str, Method]:
    """The methods of --method, with --loss-ratio for those that take one."""
    if loss_ratio is not None and not any(takes(name, "loss_ratio") for name in names):
        raise SettingError(
            f"--loss-ratio has no effect on {listing(names)}. Leave it out, or add a method that "
            "takes one, such as bornhuetter-ferguson or bayes-bf."
        )
    if loss_ratio is None and (lacking := [name for name in names if needs(name, "loss_ratio")]):
        raise SettingError(f"{lacking[0]} needs a prior loss ratio. Give one: --loss-ratio 0.7.")
    return {name: with_loss_ratio(name, loss_ratio) for name in names}


def _discount(text: str) -> Any:
    from bayesres.valuation.file import read_discount

    try:
        rate = float(text)
    except ValueError:
        if not Path(text).is_file():
            raise SettingError(
                f"--discount is {text!r}, but must be a rate, such as 0.03 for 3%, or the file of "
                "a yield curve."
            ) from None
        return read_discount(text, Path())
    return read_discount(rate, Path())

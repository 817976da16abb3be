"""A plan from a few options, where there is no valuation file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayesres.catalogue.names import needs, takes
from bayesres.errors import SettingError
from bayesres.notes import listing
from bayesres.results.method import DEFAULT_DRAWS, Method
from bayesres.valuation.defaults import with_default_methods, with_loss_ratio
from bayesres.valuation.plan import Plan, Segment, Total
from bayesres.valuation.source import read_source


def plan_of_options(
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
    from bayesres.valuation.plan_segments import read_discount

    try:
        rate = float(text)
    except ValueError:
        if not Path(text).is_file():
            raise SettingError(
                f"--discount is {text!r}, but must be a rate, such as 0.03 for 3%, or the file of "
                "a yield curve."
            ) from None
        return read_discount(text, Path())[0]
    return read_discount(rate, Path())[0]

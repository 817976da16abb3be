"""A plan from a few options, where there is no valuation file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayesres.catalogue.names import needs, takes
from bayesres.development.curves import Curve
from bayesres.development.learned_tail import LEARNED
from bayesres.errors import SettingError
from bayesres.notes import listing, warning
from bayesres.results.method import DEFAULT_DRAWS, Method
from bayesres.valuation.defaults import (
    NO_TAIL,
    TO_ULTIMATE,
    Tail,
    flagged_method,
    with_default_methods,
)
from bayesres.valuation.planning.plan import Plan, Segment, Total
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
    tail: str | None = None,
    discount: str | None = None,
    curve: str | None = None,
    volatility_adjustment: bool | None = None,
    correlation: float | None = None,
    by: list[str] | None = None,
) -> Plan:
    stated = _tail(tail)
    methods = named_methods(method, loss_ratio, stated) if method else {}
    rate = _discount(discount, {"curve": curve, "volatility_adjustment": volatility_adjustment})
    source = read_source(file, by or (), options)
    if correlation is not None and not source.is_book:
        raise SettingError("--correlation is between segments. Name their column with --by.")
    segments = {
        name: Segment(triangle=triangle, methods=methods, measure=measure)
        for name, triangle in source.triangles.items()
    }
    segments, notes = with_default_methods(segments, loss_ratio, stated)
    run = dict.fromkeys(name for each in segments.values() for name in each.methods)
    if stated not in (None, NO_TAIL) and (lacking := [x for x in run if not takes(x, "pattern")]):
        notes.append(
            warning(f"The tail is not applied to {listing(lacking)}, which can take none.")
        )
    return Plan(
        source=source,
        segments=segments,
        draws=DEFAULT_DRAWS if draws is None else draws,
        seed=seed,
        total=None if correlation is None else Total(correlation=correlation),
        discount=rate,
        notes=tuple(notes),
        files=(*source.files, *([] if discount is None else [Path(discount)])),
    )


def named_methods(
    names: list[str], loss_ratio: float | None, tail: Tail = None
) -> dict[str, Method]:
    """The methods of --method, with --loss-ratio and --tail for those that take them."""
    if tail == NO_TAIL and TO_ULTIMATE in names:
        raise SettingError(
            f"{TO_ULTIMATE} always has a tail. With --tail none, use bayes-dynamic, which is the "
            "same model to the last age."
        )
    if loss_ratio is not None and not any(takes(name, "loss_ratio") for name in names):
        raise SettingError(
            f"--loss-ratio has no effect on {listing(names)}. Leave it out, or add a method that "
            "takes one, such as bornhuetter-ferguson or bayes-bf."
        )
    if loss_ratio is None and (lacking := [name for name in names if needs(name, "loss_ratio")]):
        raise SettingError(f"{lacking[0]} needs an a priori loss ratio: --loss-ratio 0.7.")
    return {name: flagged_method(name, loss_ratio, tail, names) for name in names}


def _tail(text: str | None) -> Tail:
    if text is None or text in (LEARNED, NO_TAIL):
        return text
    try:
        factor = float(text)
    except ValueError:
        try:
            Curve(shape=text)
        except SettingError as error:
            raise SettingError(
                f"--tail takes learned, none, a factor such as 1.05, or a curve. {error}"
            ) from None
        return {"shape": text}
    return NO_TAIL if factor == 1 else factor


def _discount(text: str | None, options: Mapping[str, Any]) -> Any:
    """--discount, with any options that pick a curve from its file."""
    options = {key: value for key, value in options.items() if value is not None}
    if text is not None and Path(text).is_file():
        given: Any = {"file": text, **options}
    elif options:
        raise SettingError(
            "--curve and --volatility-adjustment pick from a file of yield curves. Name it with "
            "--discount."
        )
    elif text is None:
        return None
    else:
        try:
            given = float(text)
        except ValueError:
            raise SettingError(
                f"--discount is {text!r}, but must be a rate, such as 0.03 for 3%, or the file of "
                "a yield curve."
            ) from None
    from bayesres.valuation.planning.plan_segments import read_discount

    return read_discount(given, Path())[0]

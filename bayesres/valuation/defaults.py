"""The methods that are run when none is named."""

from collections.abc import Mapping
from dataclasses import replace

from bayesres.catalogue.from_settings import build_method
from bayesres.catalogue.names import takes
from bayesres.errors import BayesresError
from bayesres.notes import listing
from bayesres.results.method import Method
from bayesres.valuation.plan import Segment

DEFAULT_METHODS = (
    "chain-ladder",
    "mack",
    "bootstrap",
    "bayes-chain-ladder",
    "bayes-odp",
    "bayes-bf",
    "bayes-cape-cod",
    "bayes-csr",
    "bayes-dynamic",
)


def with_loss_ratio(name: str, loss_ratio: float | None) -> Method:
    """The named method, with its defaults and the loss ratio, if it takes one."""
    is_used = loss_ratio is not None and takes(name, "loss_ratio")
    return build_method(name, {"loss_ratio": loss_ratio} if is_used else {})


def with_default_methods(
    segments: Mapping[str, Segment], loss_ratio: float | None = None
) -> tuple[dict[str, Segment], list[str]]:
    """Give each segment that has no methods the reference ones, and the models its data allows.

    Also return a note for each model that was left out anywhere, saying why.
    """
    chosen: dict[str, dict[str, Method]] = {
        key: {} for key in segments if not segments[key].methods
    }
    notes = []
    for name in DEFAULT_METHODS if chosen else ():
        method, refusals = with_loss_ratio(name, loss_ratio), {}
        for key, methods in chosen.items():
            if why := _refusal(method, segments[key]):
                refusals[key] = why
            else:
                methods[name] = method
        if refusals:
            where = f" of {listing(refusals)}" if len(refusals) < len(segments) else ""
            notes.append(f"{name} was left out{where}: {next(iter(refusals.values()))}")
    filled = {key: replace(segments[key], methods=methods) for key, methods in chosen.items()}
    return {**segments, **filled}, notes


def _refusal(method: Method, segment: Segment) -> str:
    """Why a Bayesian model cannot take this data, which it can tell without sampling."""
    from bayesres.bayes.method import BayesianMethod

    if not isinstance(method, BayesianMethod):
        return ""
    try:
        method.inputs(segment.triangle.claims(segment.measure))
    except BayesresError as error:
        return str(error)
    return ""

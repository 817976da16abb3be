"""The Python that would give a report's results again."""

import dataclasses
import json
from collections.abc import Iterator, Mapping

import bayesres
from bayesres.catalogue.from_settings import method_of
from bayesres.data.arithmetic import restatements_in
from bayesres.data.triangle import Triangle
from bayesres.errors import BayesresError
from bayesres.reporting.report_data import Options, Subject
from bayesres.results.portfolio_reserves import is_joint
from bayesres.results.reserves import Reserves
from bayesres.risk.adjustments.order import AS_PAYMENTS
from bayesres.settings import record


def rerun_script(subject: Subject) -> str:
    """A script that reads the data, checks its hash, refits each method and writes the report."""
    triangle = subject.results.triangle
    book = subject.chosen
    given = {
        "headline": book.headlines.get(subject.name),
        "discount": book.discount,
        "margins": subject.options.margins or book.margins,
        "title": subject.options.title or book.title,
        "currency": subject.currency,
    }
    options = {name: value for name, value in given.items() if value not in (None, "")}
    if subject.options.diagonals != Options.diagonals:
        options["diagonals"] = subject.options.diagonals
    lines = [
        "import bayesres as br",
        "",
        f"triangle = {_reading(triangle)}",
        *(f"...  # then restated for {step}" for step in restatements_in(triangle.source)),
        f"assert triangle.fingerprint == {triangle.fingerprint!r}",
        "results = br.Comparison({",
        *(f"    {line}" for name, each in subject.results.items() for line in _fit(name, each)),
        "})",
        _call("br.write_report", "results", "'report.html'", **options),
    ]
    return "\n".join(lines)


def _reading(triangle: Triangle) -> str:
    source = triangle.source
    if "sample" in source:
        sample = f"br.sample({source['sample']!r})"
        return f"{sample}[{source['segment']!r}]" if "segment" in source else sample
    if "file" not in source:
        return "...  # the data was not read from a file"
    options = json.loads(source.get("options", "{}"))
    if "by" not in options:
        return _call("br.read_triangle", repr(source["file"]), **options)
    book = _call("br.read_portfolio", repr(source["file"]), **options)
    return f"next(each for each in {book}.values() if each.name == {triangle.name!r})"


def _fit(name: str, result: Reserves) -> Iterator[str]:
    if is_joint(result):
        yield f"# {name!r} was fitted to several segments together"
        return
    try:
        method = _source(method_of(result))
    except BayesresError:
        yield f"# {name!r} cannot be rebuilt from its settings"
        return
    options: dict[str, object] = {"measure": result.measure}
    if result.simulated is not None:
        options |= {"draws": len(result.simulated), "seed": result.seed}
    for step in result.adjustments:
        if step["step"] == AS_PAYMENTS:
            options["measure"] = step["from"]
    if result.adjustments:
        yield f"# as fitted: {name!r} then had the adjustments that the report lists"
    yield f"{name!r}: {method}.{_call('fit', 'triangle', **options)},"


def _call(function: str, *arguments: str, **options: object) -> str:
    keywords = [f"{name}={_source(value)}" for name, value in options.items()]
    return f"{function}({', '.join([*arguments, *keywords])})"


def _source(value: object) -> str:
    """A setting as Python, leaving out whatever is at its default."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        name = type(value).__name__
        changed = {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if field.init and record(getattr(value, field.name)) != record(_default(field))
        }
        return _call(f"br.{name}" if name in dir(bayesres) else name, **changed)
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_source(k)}: {_source(v)}' for k, v in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_source, value))}]"
    return repr(record(value))


def _default(field: "dataclasses.Field[object]") -> object:
    return (
        field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
    )

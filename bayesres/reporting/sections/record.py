"""The record: the data as read, and all that is needed to run the valuation again."""

import platform
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Any

import numpy as np

import bayesres
from bayesres.arrays import Array
from bayesres.data.triangle import describe_triangle
from bayesres.notes import is_warning
from bayesres.reporting.content import COUNT, FEW, Block, Code, Column, Format, Notes, Table, facts
from bayesres.reporting.formatting.phrases import is_count, period_name
from bayesres.reporting.formatting.units import Units, decimals_for
from bayesres.reporting.report_data import Subject, basis_of, is_combined
from bayesres.reporting.rerun_script import rerun_script
from bayesres.results.reserves import TOTAL, Reserves, need_draws
from bayesres.valuation.book import Book

_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "pymc", "pytensor", "nutpie", "numba")
_UNUSED = {"drop_high": "0", "drop_low": "0", "benchmark_weight": "1"}  # a pattern's defaults


def data(subject: Subject) -> Iterator[Block]:
    triangle, units = subject.results.triangle, Units.named(subject.options.currency)
    yield f"The triangle has {describe_triangle(triangle)}. Amounts are as read, and cumulative."
    # The reader's options are left to the script.
    if source := {key.capitalize(): x for key, x in triangle.source.items() if key != "options"}:
        yield facts("Source", source)
    yield Notes([note for note in triangle.notes if not is_warning(note)])
    names = Column("Origin", [str(origin) for origin in triangle.origins])
    period = period_name(triangle.periods)
    exposure = []
    if triangle.exposure is not None:
        style = Format(decimals=_decimals(triangle.exposure))
        exposure.append(Column("Exposure", triangle.exposure.tolist(), style))
    for position, (measure, amounts) in enumerate(triangle.measures.items()):
        style = Format(decimals=_decimals(amounts), units=None if is_count(measure) else units)
        ages = [Column(str(age), each.tolist(), style) for age, each in enumerate(amounts.T, 1)]
        yield Table(
            caption=f"Cumulative {measure.replace('_', ' ')}, by development {period}",
            columns=[names, *([] if position else exposure), *ages],
        )


def _decimals(amounts: Array) -> int:
    """No decimals for amounts that were read as whole numbers."""
    return decimals_for(amounts) if np.nansum(amounts % 1) else 0


def assumptions(subject: Subject) -> Iterator[Block]:
    results = subject.results
    draws = [np.nan if each.simulated is None else len(each.simulated) for each in results.values()]
    yield Table(
        caption="Methods and their assumptions",
        columns=[
            Column("Method", list(results)),
            Column("Draws", draws, COUNT),
            Column("Seed", ["" if each.seed is None else each.seed for each in results.values()]),
            Column("Settings", [_settings(each) for each in results.values()]),
        ],
        colours=subject.colours,
        note="A setting that is not listed is unused, or is left to the data.",
    )
    adjusted = [(name, step) for name, each in results.items() for step in each.adjustments]
    if adjusted:
        yield Table(
            caption="Adjustments after fitting, in order",
            columns=[
                Column("Method", [name for name, _ in adjusted]),
                Column("Step", [step["step"] for _, step in adjusted]),
                Column("Settings", [in_words({**step, "step": None}) for _, step in adjusted]),
            ],
        )
    margins = {name: in_words(vars(basis)) for name, basis in subject.options.bases.items()}
    yield facts("Bases", {"Discounting": subject.basis.capitalize(), **margins})


def valuation(book: Book) -> Iterator[Block]:
    """What the valuation file or the command line said."""
    if settings := flattened({**book.settings, "command": None}):
        yield facts("The valuation", settings)
    if "command" in book.settings:
        yield "This runs the valuation again."
        yield Code(book.settings["command"])


def _settings(result: Reserves) -> str:
    settings = {**result.settings, "type": None}
    if is_combined(result) and len(result.settings["segments"]) > FEW:
        settings["segments"] = None  # a book lists them itself, and there may be thousands
    return in_words(settings) or "None"


def in_words(settings: Mapping[str, Any]) -> str:
    """Nested settings on a line: "pattern.last=5; trend=0.02"."""
    return "; ".join(
        f"{name}={value}"
        for name, value in flattened(settings).items()
        if _UNUSED.get(name.rpartition(".")[2]) != value
    )


def flattened(settings: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Nested settings under dotted names, without the empty ones."""
    flat: dict[str, str] = {}
    for key, value in settings.items():
        if isinstance(value, list | tuple) and any(isinstance(each, Mapping) for each in value):
            value = dict(enumerate(value, 1))
        if isinstance(value, Mapping):
            # A nested table's name says what it is, unless it could be of several kinds.
            is_plain = str(value.get("type")).lower() == str(key)
            flat |= flattened({**value, "type": None} if is_plain else value, f"{prefix}{key}.")
        elif value is not None and (text := _value(value)):
            flat[f"{prefix}{key}"] = text
    return flat


def _value(value: object) -> str:
    if isinstance(value, list | tuple):
        parts = [f"({_value(x)})" if isinstance(x, list | tuple) else _value(x) for x in value]
        return ", ".join(parts)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def reproduction(subject: Subject) -> Iterator[Block]:
    yield versions({"Hash of the data (SHA-256)": subject.results.triangle.fingerprint})
    if not any(map(is_combined, subject.results.values())):
        is_loaded = any(each.fitted_by is None for each in subject.results.values())
        yield (
            "This script checks that the data is the same, and fits the methods again. For the "
            "same figures, use the versions "
            + ("that made the saved results." if is_loaded else "above.")
        )
        yield Code(rerun_script(subject))


def versions(first: Mapping[str, str]) -> Table:
    """The software that wrote the report, after any other facts."""
    libraries = []
    for name in _LIBRARIES:
        try:
            libraries.append(f"{name} {metadata.version(name)}")
        except metadata.PackageNotFoundError:
            continue
    software = f"bayesres {bayesres.__version__}, on Python {platform.python_version()}"
    return facts("Record", {**first, "Written by": software, "Libraries": ", ".join(libraries)})


def draws(name: str, result: Reserves, amount: Format) -> Iterator[Block]:
    """Each simulated reserve of one method, for the workbook."""
    reserves = need_draws(result, "A sheet of draws").sum(axis=-1)
    by_origin = zip(result.triangle.origins, reserves.T, strict=True)
    columns = [
        Column("Draw", range(1, len(reserves) + 1), COUNT),
        Column(TOTAL, reserves.sum(axis=-1).tolist(), amount),
        *(Column(str(origin), column.tolist(), amount) for origin, column in by_origin),
    ]
    yield Table(caption=f"Simulated reserves from {name}, {basis_of(result)}", columns=columns)

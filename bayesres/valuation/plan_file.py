"""Reading a valuation file. It is data only: nothing in it is imported or run."""

import hashlib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayesres.catalogue.from_settings import build, build_method, located
from bayesres.errors import DataError, SettingError
from bayesres.files import PathLike
from bayesres.notes import listing
from bayesres.readers.options import ReadingOptions, as_names
from bayesres.results.method import DEFAULT_DRAWS, Method
from bayesres.risk.cash_flows.discounting import YieldCurve
from bayesres.risk.margins.presets import Basis, basis_settings
from bayesres.settings import check_choice, record
from bayesres.valuation.defaults import with_default_methods
from bayesres.valuation.plan import Plan, Segment, Total
from bayesres.valuation.source import Source, read_source, sample_source

MAX_BYTES = 50_000_000

Table = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class _Data(ReadingOptions):
    """The [data] table."""

    file: str | None = None
    sample: str | None = None
    by: str | tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class _Choices:
    """The keys that a segment can override."""

    measure: str | None = None
    headline: str | None = None
    methods: Table = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class _File(_Choices):
    """The top level."""

    data: _Data
    title: str = ""
    currency: str = ""
    draws: int = DEFAULT_DRAWS
    seed: int | None = None
    discount: float | str | YieldCurve | None = None
    segments: Table = field(default_factory=dict)
    margins: Table = field(default_factory=dict)
    total: Total | None = None


def read_plan(path: PathLike, *, draws: int | None = None, seed: int | None = None) -> Plan:
    """The valuation in a TOML file, read and checked. `draws` and `seed` replace the file's."""
    path = Path(path)
    content = _content(path)
    with located(path):
        table = _parsed(content)
        file = build(_File, table, "")
        methods = _methods(file.methods, "methods")
        margins = {name: _margin(name, each) for name, each in file.margins.items()}
        with located("discount"):
            discount = read_discount(file.discount, path.parent)
        with located("data"):
            source = _source(file.data, table["data"], path.parent)
        segments, notes = _segments(file, methods, source)
        if file.total is not None:
            with located("total"):
                _check_total(file.total, source)
        curve = [path.parent / file.discount] if isinstance(file.discount, str) else []
        return Plan(
            source=source,
            segments=segments,
            draws=file.draws if draws is None else draws,
            seed=file.seed if seed is None else seed,
            total=file.total,
            discount=discount,
            margins=margins,
            title=file.title,
            currency=file.currency,
            notes=tuple(notes),
            settings={
                "valuation_file": str(path),
                "valuation_file_sha256": hashlib.sha256(content).hexdigest(),
                **record(table),
            },
            arguments=(str(path),),
            files=(path, *source.files, *curve),
        )


def read_discount(
    given: float | str | YieldCurve | None, folder: Path
) -> float | YieldCurve | None:
    """A rate or a curve as it is, once checked; or the curve in the file that is named."""
    if isinstance(given, str):
        return YieldCurve.read(folder / given)
    if isinstance(given, float):
        YieldCurve(terms=(1,), rates=(given,))  # which refuses a senseless rate
    return given


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise DataError(
            f"Cannot read {path}: {error.strerror}. Check the name and the folder."
        ) from None
    if len(content) > MAX_BYTES:
        raise DataError(
            f"{path} is over {MAX_BYTES // 10**6} MB, too large for a valuation file. Keep the "
            "claims in a file of their own, and name it under [data]."
        )
    return content


def _parsed(content: bytes) -> dict[str, Any]:
    try:
        return tomllib.loads(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise SettingError("This is not UTF-8 text, as TOML must be. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        hint = " Put a path with backslashes in 'single quotes'." * (b"\\" in content)
        raise SettingError(f"This is not valid TOML: {error}.{hint}") from None


def _table(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise SettingError(f"{place} is {value!r}, but must be a table. Write [{place}].")
    return dict(value)


def _methods(tables: Table, place: str) -> dict[str, Method]:
    """Each table's method. The table's name is the method's, unless `method` gives another."""
    methods = {}
    for name, table in tables.items():
        if table is not False:
            settings = _table(table, f"{place}.{name}")
            methods[name] = build_method(settings.pop("method", name), settings, f"{place}.{name}")
    return methods


def _margin(name: str, table: Any) -> Basis:
    """A table's basis. The table's name is the basis's, unless `basis` gives another."""
    place = f"margins.{name}"
    settings = _table(table, place)
    with located(place):
        kind, preset = basis_settings(settings.pop("basis", name))
    basis: Basis = build(kind, preset | settings, place)
    return basis


def _source(data: _Data, keys: Table, folder: Path) -> Source:
    if (data.file is None) == (data.sample is None):
        raise SettingError('Give either file = "claims.csv" or sample = "commercial-auto".')
    by = as_names(data.by)
    options = {key: getattr(data, key) for key in keys if key not in ("file", "sample", "by")}
    if data.file is None:
        return sample_source(str(data.sample), by, options)
    if isinstance(data.exposure, str) and Path(data.exposure).suffix:
        # A column's name may look like a file's. A file must not be found in the working folder.
        beside = folder / data.exposure
        if beside.is_file() or Path(data.exposure).is_file():
            options["exposure"] = str(beside)
    return read_source(folder / data.file, by, options)


def _segments(
    file: _File, methods: Mapping[str, Method], source: Source
) -> tuple[dict[str, Segment], list[str]]:
    """Each segment with the book's choices and its own overrides; and notes on any defaults."""
    names = {**source.triangles, **source.failures}
    with located("segments"):
        for name in file.segments:
            check_choice("The segment", name, names)
    segments = {}
    for name, triangle in source.triangles.items():
        place, own, chosen = f"segments.{name}", _Choices(), methods
        if name in file.segments:
            own = build(_Choices, _table(file.segments[name], place), place)
        if own.methods:
            tables = _overridden(file.methods, own.methods, f"{place}.methods")
            chosen = _methods(tables, f"{place}.methods")
        if file.methods and not chosen:
            raise SettingError(f"Every method is switched off for {name}. Keep at least one.")
        segments[name] = Segment(
            triangle=triangle,
            methods=chosen,
            measure=own.measure or file.measure,
            headline=own.headline or file.headline,
        )
    segments, notes = with_default_methods(segments)
    for name, segment in segments.items():
        if segment.headline is not None:
            with located(f"segments.{name}" if source.is_book else ""):
                check_choice("The headline", segment.headline, segment.methods)
    return segments, notes


def _overridden(book: Table, own: Table, place: str) -> dict[str, Any]:
    """The book's tables of methods, with a segment's changes."""
    tables = dict(book)
    for name, changes in own.items():
        before = book.get(name)
        if changes is False:
            with located(place):
                check_choice("The method to leave out", name, book)
        is_same_method = (
            isinstance(before, Mapping)
            and isinstance(changes, Mapping)
            and changes.get("method") in (None, before.get("method", name))
        )
        tables[name] = _merged(before, changes) if is_same_method else changes
    return tables


def _merged(before: Any, changes: Any) -> Any:
    """Tables are merged key by key. Any other value is replaced whole."""
    if not (isinstance(before, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**before, **{key: _merged(before.get(key), each) for key, each in changes.items()}}


def _check_total(total: Total, source: Source) -> None:
    if not source.is_book:
        raise SettingError("One triangle has no segments to combine. Add by = [...] to [data].")
    if isinstance(total.correlation, Mapping):
        for name in total.correlation:
            check_choice("The segment", name, {**source.triangles, **source.failures})
        if absent := [name for name in source.triangles if name not in total.correlation]:
            raise SettingError(f"The correlation has no row for {listing(absent)}. Add it.")

"""The data of a valuation: a file, or one of the bundled samples."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayesres.data.portfolio import named_segments, segment_name
from bayesres.data.samples import CREDITS, sample
from bayesres.data.triangle import Triangle
from bayesres.errors import BayesresWarning, SettingError
from bayesres.notes import listing


@dataclass(frozen=True, kw_only=True)
class Source:
    """Triangles as they were read.

    Attributes:
        triangles: The segments by name.
        failures: Why each of the others could not be read.
        is_book: Whether the data was divided into segments, however many there proved to be.
        files: The files that were read, which nothing may be written over.
    """

    triangles: Mapping[str, Triangle]
    failures: Mapping[str, str] = field(default_factory=dict)
    is_book: bool = False
    files: tuple[Path, ...] = ()


def read_source(file: Path, by: Sequence[str], options: Mapping[str, Any]) -> Source:
    """Read a file with the options of `read_triangle`; or, if there is none, a sample so named."""
    if str(file) in CREDITS and not file.is_file():
        return sample_source(str(file), by, options)
    from bayesres.readers import read_portfolio, read_triangle

    exposure = options.get("exposure")
    files = (file, Path(exposure)) if isinstance(exposure, str) else (file,)
    if not by:
        return Source(triangles=named_segments(read_triangle(file, **options)), files=files)
    with warnings.catch_warnings(action="ignore", category=BayesresWarning):  # said by `failures`
        book = read_portfolio(file, by=by, **options)
    failures = {segment_name(key): why for key, why in book.failures.items()}
    return Source(triangles=named_segments(book), failures=failures, is_book=True, files=files)


def sample_source(name: str, by: Sequence[str], options: Mapping[str, Any]) -> Source:
    """A bundled sample. One that is a book is already divided by line."""
    triangles: Triangle | Mapping[str, Triangle] = sample(name)
    is_book = not isinstance(triangles, Triangle)
    divided_anew = by and not (is_book and list(by) == ["line"])
    if unused := [*options, *(["by"] if divided_anew else [])]:
        raise SettingError(
            f"The sample {name} is already read, so {listing(unused)} would have no effect. "
            "Leave that out, or give a file of your own."
        )
    return Source(triangles=named_segments(triangles), is_book=is_book)

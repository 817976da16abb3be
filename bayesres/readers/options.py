"""What a user can say about a file, where the file does not say it itself."""

import codecs
import dataclasses
import datetime
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesres.data.periods import grain_lengths, year_start
from bayesres.errors import SettingError
from bayesres.settings import check_choice, record


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """The keywords of `read_triangle`, which documents them."""

    cumulative: bool | None = None
    origin: str | None = None
    development: str | None = None
    amounts: str | tuple[str, ...] | Mapping[str, str] | None = None
    exposure: Any = None
    ignore: str | tuple[str, ...] = ()
    grain: str | None = None
    development_grain: str | None = None
    valuation: int | str | datetime.date | None = None
    year_end: int | None = None
    sheet: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name in ("cumulative", "day_first"):
            if not isinstance(value := getattr(self, name), bool | np.bool_ | None):
                raise SettingError(f"{name} is {value!r}, but must be True or False.")
        object.__setattr__(self, "ignore", as_names(self.ignore))
        if not isinstance(self.amounts, Mapping | None):
            object.__setattr__(self, "amounts", as_names(self.amounts))
        if isinstance(self.exposure, os.PathLike):
            object.__setattr__(self, "exposure", os.fspath(self.exposure))
        grain_lengths(self.grain or "year", self.development_grain)
        year_start(self.year_end)
        if self.decimal is not None:
            check_choice("The decimal mark", self.decimal, (".", ","))
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError):
                raise SettingError(
                    f"The encoding {self.encoding!r} is not known. Try utf-8, utf-16 or cp1252."
                ) from None

    @property
    def named_amounts(self) -> dict[str, str]:
        """The columns of amounts that were named, each with the name to give its measure."""
        if isinstance(self.amounts, Mapping):
            return {str(column): str(measure) for measure, column in self.amounts.items()}
        return {column: column for column in self.amounts or ()}

    def recorded(self, by: tuple[str, ...]) -> dict[str, str]:
        """The options that were given, for `Triangle.source`, so that a run can be repeated."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        if not isinstance(self.exposure, str | None):
            values["exposure"] = None  # the triangle holds the numbers
        given = {
            name: record(value)
            for name, value in {"by": by, **values}.items()
            if value is not None and not (isinstance(value, tuple) and not value)
        }
        return {"options": json.dumps(given, ensure_ascii=False)} if given else {}


def as_names(names: Any) -> tuple[str, ...]:
    """One name or several, as a tuple."""
    if names is None:
        return ()
    is_several = np.iterable(names) and not isinstance(names, str)
    return tuple(map(str, names)) if is_several else (str(names),)


def option(name: str) -> str:
    """An option as a message gives it, for Python and for the terminal."""
    return f"{name}= (--{name.replace('_', '-')})"

"""What a user can say about a file, where the file does not say it itself."""

import codecs
import dataclasses
import datetime
import json
import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesres.data.periods import grain_lengths, year_start
from bayesres.errors import SettingError
from bayesres.settings import check_choice, check_number, record

SWITCHES = {
    "cumulative": {True: "--cumulative", False: "--incremental"},
    "day_first": {True: "--day-first", False: "--month-first"},
    "zero_blanks": {True: "--zero-blanks"},
    "counts": {True: "--counts"},
}
_CHOICES = {
    "decimal": (".", ","),
    "origins_run": ("down", "across"),
    "reserves": ("balances", "movements", "ignore"),
}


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
    cells: str | tuple[str, ...] = ()
    table: int | tuple[int, ...] = ()
    origins_run: str | None = None
    where: Mapping[str, Any] | None = None
    zero_blanks: bool | None = None
    claim: str | tuple[str, ...] = ()
    reserves: str | None = None
    counts: bool | None = None
    cap: float | None = None

    def __post_init__(self) -> None:
        for name in SWITCHES:
            if not isinstance(value := getattr(self, name), bool | np.bool_ | None):
                raise SettingError(f"{name} is {value!r}, but must be True or False.")
        for name in ("ignore", "cells", "claim"):
            object.__setattr__(self, name, as_names(getattr(self, name)))
        object.__setattr__(self, "table", self.positions)
        for position in self.positions:
            check_number("table", position, at_least=1, whole=True, hint="The first table is 1.")
        if self.cap is not None:
            check_number("cap", self.cap, above=0)
        if not isinstance(self.where, Mapping | None):
            raise SettingError(f"where is {self.where!r}. Write it like {{'Basis': 'Gross'}}.")
        if not isinstance(self.amounts, Mapping | None):
            object.__setattr__(self, "amounts", as_names(self.amounts))
        if isinstance(self.exposure, os.PathLike):
            object.__setattr__(self, "exposure", os.fspath(self.exposure))
        grain_lengths(self.grain or "year", self.development_grain)
        year_start(self.year_end)
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(f"The option {name}", getattr(self, name), choices)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError):
                raise SettingError(
                    f"The encoding {self.encoding!r} is not known. Try utf-8, utf-16 or cp1252."
                ) from None

    @property
    def positions(self) -> tuple[int, ...]:
        """The tables that were chosen, counted from 1."""
        if isinstance(self.table, list | tuple):
            return tuple(self.table)
        return () if self.table is None else (self.table,)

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


def combined_options(*groups: Mapping[str, Any]) -> dict[str, Any]:
    """Options taken together. Lists of columns and mappings grow; any other value is replaced."""
    options: dict[str, Any] = {}
    for name, value in (pair for group in groups for pair in group.items()):
        if name in ("ignore", "by"):
            value = [*as_names(options.get(name)), *as_names(value)]
        elif isinstance(value, Mapping) and isinstance(options.get(name), Mapping):
            value = {**options[name], **value}
        options[name] = value
    return options


def as_typed(name: str, value: Any) -> list[str]:
    """The words that give an option its value in a terminal, starting with the flag."""
    if name in SWITCHES:
        return [SWITCHES[name][value]]
    values = as_names(value)
    if isinstance(value, Mapping):
        values = tuple(f"{key}={each}" for key in value for each in as_names(value[key]))
    return [word for each in values for word in (f"--{name.replace('_', '-')}", each)]


def as_written(options: Mapping[str, Any]) -> str:
    """Options ready to paste: as flags, and then as Python's keywords."""
    typed = (word for name, value in options.items() for word in as_typed(name, value))
    keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
    function = "read_portfolio with " * ("by" in options)
    return f"{' '.join(map(_shell_word, typed))} ({function}{keywords})"


def _shell_word(word: str) -> str:
    """In double quotation marks if they are safe, since Windows knows no others."""
    if re.fullmatch(r"[-\w.:/=]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'


def option(name: str) -> str:
    """An option as a message gives it, for Python and for the terminal."""
    return f"{name}= (--{name.replace('_', '-')})"

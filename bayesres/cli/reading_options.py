"""The flags that say how to read a file, shared by every command that reads one."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from bayesres.cli.options import flag, flag_name, given_flags
from bayesres.errors import SettingError

_PANEL = "Reading the file"
# Each keyword of `read_triangle`: its type; what the help calls its value, or else a switch's
# spelling; and its meaning.
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "cumulative": (
        bool,
        "--cumulative/--incremental",
        "Whether amounts are totals to date, or incremental.",
    ),
    "origin": (str, "COLUMN", "The column of origins."),
    "development": (str, "COLUMN", "The column of ages, valuation dates or payment dates."),
    "amounts": (
        list[str],
        "COLUMN",
        "A column of amounts, as COLUMN or MEASURE=COLUMN; repeat for more. For a wide table, the "
        "name of its measure.",
    ),
    "exposure": (str, "COLUMN|FILE", "The column of premium, or a second file that has it."),
    "ignore": (list[str], "NAME", "A column, range or sheet to disregard; repeat for more."),
    "grain": (str, "GRAIN", "Group origins by year, half-year, quarter or month."),
    "development_grain": (str, "GRAIN", "The length of a development period, if shorter."),
    "valuation": (str, "DATE", "The date of the data, such as 2024-09-30. Later data is cut."),
    "year_end": (int, "MONTH", "The month, 1 to 12, in which origin years end."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "decimal": (str, "MARK", "The decimal mark: '.' or ','."),
    "day_first": (bool, "--day-first/--month-first", "How to read a date such as 01/02/2024."),
    "encoding": (str, "NAME", "The encoding of a text file, such as cp1251."),
    "cells": (list[str], "RANGE", "The only range to read, such as B3:H9; repeat for more."),
    "table": (list[int], "N", "The table to read, by position from 1; repeat for more."),
    "origins_run": (str, "down|across", "Which way the origins of a wide table run."),
    "where": (list[str], "COLUMN=VALUE", "Read only such rows; repeat for more."),
    "zero_blanks": (bool, "--zero-blanks", "Read a blank among incremental amounts as zero."),
    "claim": (list[str], "COLUMN", "The column that names each claim of a listing."),
    "reserves": (str, "KIND", "What a listing's case reserves are: balances, movements or ignore."),
    "counts": (bool, "--counts", "Count a listing's reported and closed claims."),
    "cap": (float, "AMOUNT", "Cap each claim of a listing, and keep the excess apart."),
}

By = Annotated[
    list[str] | None,
    flag("--by", "COLUMN", "A column that names segments; repeat for more.", _PANEL),
]


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command's `**keywords` the flags for reading a file, bar any it declares itself."""
    signature = inspect.signature(command)
    *own, _ = signature.parameters.values()
    added = [_parameter(name) for name in _FLAGS if name not in signature.parameters]
    command.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
    return command


def given(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The reading flags that were given, among a command's arguments."""
    return given_flags(flags, _FLAGS)


def keywords(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The reading flags that were given, as the keywords of `read_triangle`."""
    options = given(flags)
    if any("=" in entry for entry in options.get("amounts", ())):
        pairs = [entry.split("=", 1) for entry in options["amounts"]]
        options["amounts"] = {pair[0].strip(): pair[-1].strip() for pair in pairs}
        if len(options["amounts"]) < len(pairs):
            raise SettingError("--amounts names a measure twice. Give one column for each.")
    if "where" in options:
        entries, options["where"] = options["where"], {}
        for column, sign, value in (entry.partition("=") for entry in entries):
            if not sign:
                raise SettingError(f"--where has {column!r}. Write it like --where Basis=Gross.")
            options["where"].setdefault(column.strip(), []).append(value.strip())
    return options


def as_typed(name: str, value: Any) -> list[str]:
    """The words that give a flag its value, starting with the flag."""
    from bayesres.readers import options  # which is slow to import, and --help must not wait

    return options.as_typed(name, value)


def _parameter(name: str) -> inspect.Parameter:
    kind, metavar, text = _FLAGS[name]
    spelling, metavar = (metavar, "") if kind is bool else (flag_name(name), metavar)
    annotation = Annotated[kind | None, flag(spelling, metavar, text, _PANEL)]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )

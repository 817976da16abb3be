"""The flags that say how to read a file, shared by every command that reads one."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from bayesres.cli.options import flag, flag_name, given_flags
from bayesres.errors import SettingError

_PANEL = "Reading the file"
_SWITCHES = {
    "cumulative": {True: "--cumulative", False: "--incremental"},
    "day_first": {True: "--day-first", False: "--month-first"},
}
# Each keyword of `read_triangle`: its type, what the help calls its value, and its meaning.
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "cumulative": (bool, "", "Whether amounts are totals to date, or movements."),
    "origin": (str, "COLUMN", "The column of origins."),
    "development": (str, "COLUMN", "The column of ages, valuation dates or payment dates."),
    "amounts": (
        list[str],
        "COLUMN",
        "A column of amounts, as COLUMN or MEASURE=COLUMN; repeat for more. For a wide table, the "
        "name of its measure.",
    ),
    "exposure": (str, "COLUMN|FILE", "The column of premium, or a second file that has it."),
    "ignore": (list[str], "COLUMN", "A column to disregard; repeat for more."),
    "grain": (str, "GRAIN", "Group origins by year, half-year, quarter or month."),
    "development_grain": (str, "GRAIN", "The length of a development period, if shorter."),
    "valuation": (str, "DATE", "The date of the data, such as 2024-09-30. Later data is cut."),
    "year_end": (int, "MONTH", "The month, 1 to 12, in which origin years end."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "decimal": (str, "MARK", "The decimal mark: '.' or ','."),
    "day_first": (bool, "", "How to read a date such as 01/02/2024."),
    "encoding": (str, "NAME", "The encoding of a text file, such as cp1251."),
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
    return options


def as_typed(name: str, value: Any) -> list[str]:
    """The words that give a flag its value, starting with the flag."""
    if name in _SWITCHES:
        return [_SWITCHES[name][value]]
    values = value if isinstance(value, list) else [value]
    return [word for each in values for word in (flag_name(name), str(each))]


def _parameter(name: str) -> inspect.Parameter:
    kind, metavar, text = _FLAGS[name]
    spelling = "/".join(_SWITCHES[name].values()) if name in _SWITCHES else flag_name(name)
    annotation = Annotated[kind | None, flag(spelling, metavar, text, _PANEL)]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )

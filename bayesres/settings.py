"""Checking the assumptions that users give, and writing them down."""

import dataclasses
import datetime
import difflib
import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from frozendict import frozendict

from bayesres.errors import SettingError
from bayesres.notes import listing


def check_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
    hint: str = "",
) -> None:
    """Refuse a setting that is not a finite number within the bounds. `hint` is the cure."""
    kind = numbers.Integral if whole else numbers.Real
    if isinstance(value, kind) and not isinstance(value, bool):
        number = float(value)
        if (
            math.isfinite(number)
            and (above is None or number > above)
            and (at_least is None or number >= at_least)
            and (below is None or number < below)
            and (at_most is None or number <= at_most)
        ):
            return
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    limits = " and ".join(f"{word} {x:,.10g}" for word, x in bounds.items() if x is not None)
    wanted = ("a whole number" if whole else "a number") + (f" that is {limits}" if limits else "")
    shown = repr(value) if isinstance(value, str) else value
    raise SettingError(f"{name} is {shown}, but must be {wanted}. {hint}".rstrip())


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a setting that is not one of the choices, and suggest the nearest."""
    if isinstance(value, str) and value in choices:
        return
    nearest = difflib.get_close_matches(str(value).lower(), list(choices), n=1)
    cure = f"Did you mean {nearest[0]!r}? " if nearest else ""
    raise SettingError(
        f"{name} {value!r} is not known. {cure}The choices are {listing(choices, limit=40)}."
    )


def plain(value: Any) -> Any:
    """Lists and arrays as tuples, and mappings and Series as mappings that cannot change.

    One of a result's own arrays keeps its labels if they are origins or links.
    """
    if hasattr(value, "to_series") and hasattr(value, "dims"):  # xarray
        is_labelled = value.dims in (("origin",), ("link",)) and value.dims[0] in value.coords
        value = value.to_series() if is_labelled else value.to_numpy()
    if hasattr(value, "items"):
        return frozendict({plain(key): plain(item) for key, item in value.items()})
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return tuple(plain(item) for item in value)
    return value


def record(value: Any) -> Any:
    """A setting as plain JSON values. A dataclass becomes a table with its class under "type"."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {f.name: record(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"type": type(value).__name__, **fields}
    if isinstance(value, Mapping):
        return {str(key): record(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [record(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((record(item) for item in value), key=str)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if hasattr(value, "to_dict"):  # pandas, whose labels matter
        return record(value.to_dict())
    if hasattr(value, "tolist"):  # NumPy
        return record(value.tolist())
    return value if value is None or isinstance(value, str | int | float) else repr(value)

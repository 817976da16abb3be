"""Assumptions given by origin or by development, checked and kept as plain values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesres.arrays import Array
from bayesres.data.periods import Periods, PerOrigin
from bayesres.errors import SettingError
from bayesres.settings import check_number, plain


def keep_numbers(owner: object, field: str, *, gaps: bool = False, **bounds: Any) -> None:
    """Check a frozen dataclass's field of one or more numbers, and store it as plain values.

    Args:
        owner: The dataclass.
        field: The field's name.
        gaps: Whether None may stand for a number.
        bounds: Passed to `check_number`.
    """
    value = plain(getattr(owner, field))
    object.__setattr__(owner, field, value)
    check_numbers(field, value, gaps=gaps, **bounds)


def check_numbers(name: str, value: Any, *, gaps: bool = False, **bounds: Any) -> None:
    """Refuse a plain number, tuple or mapping that holds anything but numbers in bounds."""
    if isinstance(value, Mapping):
        entries = {f"{name} for {key}": number for key, number in value.items()}
    elif isinstance(value, tuple):
        entries = {f"Entry {k} of {name}": number for k, number in enumerate(value, start=1)}
    else:
        entries = {name: value}
    for place, number in entries.items():
        if number is not None or not gaps:
            check_number(place, number, **bounds)


def check_type(name: str, value: object, kind: type, example: str) -> None:
    if not isinstance(value, kind):
        raise SettingError(f"{name} is {value!r}, but must be a {kind.__name__}: {example}.")


def check_trend(trend: float) -> None:
    check_number("trend", trend, above=-1, below=1, hint="It is a yearly rate: 0.05 for 5%.")


def for_every_origin(name: str, value: PerOrigin, periods: Periods) -> Array:
    """One number an origin, or a refusal that names the origins left out."""
    values = periods.per_origin(name, value)
    if np.isnan(values).any():
        origins = periods.name_origins(np.isnan(values))
        raise SettingError(f"{name} has no value for {origins}. Give one for each origin.")
    return values

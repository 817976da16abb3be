"""What a PyMC model is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesres.arrays import Array
from bayesres.errors import DataError

Symbol = Any  # a PyTensor variable, which cannot be named without importing PyTensor
Build = Callable[[Mapping[str, Symbol]], None]
Parameters = Mapping[str, Array]


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """The numbers that a model is fitted to.

    Args:
        data: Observations and the values of priors, by name. Each becomes a `pm.Data`. Whole
            numbers stay whole, for use as positions, and arrays of truth values stay so, for use as
            masks; anything else becomes floating point.
        coords: The labels along each of the model's named dimensions.
        notes: Every adjustment made to the data, as sentences.
    """

    data: Mapping[str, Any]
    coords: Mapping[str, Sequence[Any] | ArrayLike] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        data = {name: _as_array(name, values) for name, values in self.data.items()}
        object.__setattr__(self, "data", data)


def _as_array(name: str, values: ArrayLike) -> Any:
    array = np.asarray(values)
    # A lone whole number is a setting such as cv=1, and must not change the model's types.
    kept = {"i": np.int64, "u": np.int64, "b": bool} if array.ndim else {}
    array = array.astype(kept.get(array.dtype.kind, float))
    if not np.isfinite(array).all():
        raise DataError(
            f"The model's input {name!r} is not finite everywhere. Leave out the cells that "
            "were not observed, or fill them with zeros and pass a mask as well."
        )
    return array

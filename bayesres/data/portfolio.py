"""The triangles of several segments, and the names that results and messages give them."""

from collections.abc import Mapping
from typing import Any

from frozendict import frozendict

from bayesres.data.triangle import Triangle
from bayesres.errors import DataError

Triangles = Triangle | Mapping[Any, Triangle]


class Portfolio(dict[Any, Triangle]):
    """A dictionary of triangles by segment, in the order of the file.

    It comes from `read_portfolio`. Whatever takes one takes any other mapping of triangles too.

    Attributes:
        failures: Why each segment that is not here could not be read.
    """

    failures: Mapping[Any, str] = frozendict()


def segment_name(key: object) -> str:
    """A portfolio's key as text. One of several parts becomes "comauto / 353"."""
    return " / ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def named_segments(triangles: Triangles) -> dict[str, Triangle]:
    """One triangle or a portfolio, as triangles by name."""
    if isinstance(triangles, Triangle):
        return {triangles.name or "triangle": triangles}
    if (
        not isinstance(triangles, Mapping)
        or not triangles
        or not all(isinstance(each, Triangle) for each in triangles.values())
    ):
        raise DataError(
            "Give a Triangle, or a mapping from names to one or more of them, as read_portfolio "
            "returns."
        )
    segments: dict[str, Triangle] = {}
    for key, triangle in triangles.items():
        name = segment_name(key)
        if name in segments:
            raise DataError(f"Two segments are both called {name!r}. Rename one.")
        segments[name] = triangle
    return segments

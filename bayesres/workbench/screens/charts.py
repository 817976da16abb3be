"""The places of the marks in two small charts. Matplotlib would take longer than the refit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bayesres.arrays import Array
from bayesres.reporting.content import Format
from bayesres.reporting.formatting.units import Units

_MARKS = ("reserve", "p5", "p25", "p75", "p95")


@dataclass(frozen=True)
class Axis:
    """Round numbers that span some values."""

    ticks: list[float]

    @classmethod
    def over(cls, values: ArrayLike, count: int) -> "Axis":
        known = np.asarray(values, dtype=float)
        known = known[np.isfinite(known)]
        low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
        spare = 0.0 if high - low > 1e-6 * abs(high) else 0.05 * abs(high) or 1.0
        locator = MaxNLocator(count, steps=[1, 2, 2.5, 5, 10])
        return cls([float(tick) for tick in locator.tick_values(low - spare, high + spare)])

    def place(self, value: float) -> float | None:
        """How far along it a value lies, from 0 to 100."""
        low, high = self.ticks[0], self.ticks[-1]
        return round(100 * (value - low) / (high - low), 2) if np.isfinite(value) else None


def ranges(
    totals: pd.DataFrame, show: Format, colours: Mapping[str, str], stale: Collection[str]
) -> dict[str, Any]:
    """Each row's reserve, with its 50% and 90% prediction intervals."""
    figures = totals[list(_MARKS)].to_numpy(float)
    axis = Axis.over(figures, 4)
    rows = [
        {
            "name": name,
            "colour": colours[name],
            "is_stale": name in stale,
            "text": dict(zip(_MARKS, map(show.text, values), strict=True)),
            "at": dict(zip(_MARKS, map(axis.place, values), strict=True)),
        }
        for name, values in zip(totals.index, figures.tolist(), strict=True)
    ]
    labels = Units().ticks(axis.ticks, float(np.abs(axis.ticks).max()))
    return {"rows": rows, "ticks": list(zip(map(axis.place, axis.ticks), labels, strict=True))}


def curves(months: Array, last_age: float, shares: Sequence[tuple[Array, str]]) -> dict[str, Any]:
    """Percentages developed by age, each in a style. None is longer than `months`."""
    across = Axis([0.0, float(months[-1])])
    up = Axis.over(np.concatenate([[0, 1], *(each for each, _ in shares)]), 4)
    lines = []
    for values, style in shares:
        pairs = zip(months.tolist(), values.tolist(), strict=False)
        points = [(across.place(x), up.place(y)) for x, y in pairs if np.isfinite(y)]
        lines.append({"style": style, "points": points})
    years = [x for x in Axis.over([0, months[-1] / 12], 6).ticks if 12 * x <= months[-1]]
    return {
        "lines": lines,
        "last_age": across.place(last_age),
        "across": [(across.place(12 * x), f"{x:g}") for x in years],
        "up": [(up.place(y), f"{y:.0%}") for y in up.ticks],
    }

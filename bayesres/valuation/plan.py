"""What a valuation is to do, whether a file or the command line's flags said so."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from bayesres.data.triangle import Triangle
from bayesres.errors import SettingError
from bayesres.execution.runner import check_run
from bayesres.results.method import DEFAULT_DRAWS, Method
from bayesres.valuation.source import Source

if TYPE_CHECKING:
    from bayesres.risk.cash_flows.discounting import YieldCurve
    from bayesres.risk.margins.presets import Basis


@dataclass(frozen=True, kw_only=True)
class Segment:
    """One triangle, and how to value it.

    Attributes:
        triangle: The data.
        methods: The methods by name.
        measure: What to project, or None for the triangle's default.
        headline: The method whose result goes into the total, or None for the default.
    """

    triangle: Triangle
    methods: Mapping[str, Method]
    measure: str | None = None
    headline: str | None = None


@dataclass(frozen=True, kw_only=True)
class Total:
    """How the segments move together, in the terms of `combine`.

    Attributes:
        correlation: One for every pair; or a matrix, as each segment's row under its name.
        copula: "gaussian" or "t".
        degrees_of_freedom: Of the t copula.
    """

    correlation: float | Mapping[str, tuple[float, ...]]
    copula: Literal["gaussian", "t"] = "gaussian"
    degrees_of_freedom: float | None = None

    def __post_init__(self) -> None:
        rows = self.correlation if isinstance(self.correlation, Mapping) else {}
        for name, row in rows.items():
            if len(row) != len(rows):
                raise SettingError(
                    f"The correlations of {name} are {len(row)} numbers, but there are "
                    f"{len(rows)} rows. Give one for each row, in the rows' order."
                )


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A valuation that has been read and checked, but not yet run.

    Attributes:
        source: The data.
        segments: How to value each triangle that was read.
        draws: How many futures each stochastic method simulates.
        seed: The seed, or None to choose one.
        total: How to combine the segments, or None to add up only their best estimates.
        discount: The rate or yield curve, if any.
        margins: The bases of the risk margin by name, the leading one first.
        title: What to call the valuation.
        currency: The heading of its amounts, such as "$000".
        notes: What was decided in making the plan.
        settings: The assumptions as they were given, for the record.
        files: Every file that was read.
        arguments: What to give `bayesres reserve` for this plan, apart from draws and seed.
    """

    source: Source
    segments: Mapping[str, Segment]
    draws: int = DEFAULT_DRAWS
    seed: int | None = None
    total: Total | None = None
    discount: "float | YieldCurve | None" = None
    margins: "Mapping[str, Basis]" = field(default_factory=dict)
    title: str = ""
    currency: str = ""
    notes: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    arguments: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_run(self.draws, self.seed)

"""The arrays that a generator returns, and the triangles in them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bayesres.arrays import Array
from bayesres.data.claims import Claims
from bayesres.data.periods import Periods, grain_months
from bayesres.data.triangle import Triangle
from bayesres.errors import SettingError
from bayesres.settings import check_choice


@dataclass(frozen=True, eq=False, kw_only=True)
class RunOffs:
    """Simulated claims, complete to the last age. Methods see the triangle known at the end of
    the last origin, and the rest is the truth.

    Args:
        measures: Cumulative amounts and counts by name, each (run, origin, development). The
            first is studied by default. A run that is valued at several dates has a triangle for
            each: (run, valuation, origin, development).
        exposure: Premium or another exposure, (origin) or with the measures' leading axes.
        grain: The length of a period: "year", "half-year", "quarter" or "month".
        tail: What emerges after the last age, for any measure that is not finished by then,
            without the development axis. Its departure from its mean counts as error.
    """

    measures: Mapping[str, Array]
    exposure: Array | None = None
    grain: str = "year"
    tail: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        grain_months(self.grain)
        given = self.measures if isinstance(self.measures, Mapping) else {}
        measures = {name: np.asarray(values, dtype=float) for name, values in given.items()}
        shapes = sorted({values.shape for values in measures.values()})
        if len(shapes) != 1 or len(shapes[0]) not in (3, 4) or 0 in shapes[0]:
            raise SettingError(
                f"The simulated measures have shapes {shapes}. Give them by name, as "
                '{"paid": amounts}, each with the same axes (run, origin, development).'
            )
        *by_origin, developments = shapes[0]
        if not 2 <= developments <= by_origin[-1]:
            raise SettingError(
                f"The run-offs have {by_origin[-1]} origins and {developments} development "
                "periods. Give at least two periods, and no more than there are origins, so that "
                "every age is in the triangle. Put what emerges later in tail=."
            )
        for name, values in measures.items():
            _checked(name, values, shapes[0])
        for name in self.tail:
            check_choice("The tail's measure", name, measures)
        tail = {name: _checked("tail", each, tuple(by_origin)) for name, each in self.tail.items()}
        object.__setattr__(self, "measures", measures)
        object.__setattr__(self, "tail", tail)
        if self.exposure is not None:
            exposure = _checked("exposure", self.exposure, tuple(by_origin))
            object.__setattr__(self, "exposure", exposure)


def shape_of(run_offs: RunOffs) -> tuple[int, ...]:
    """The shape of each measure."""
    return next(iter(run_offs.measures.values())).shape


def known_claims(run_offs: RunOffs, measure: str) -> Claims:
    """All the triangles, along one leading axis, with the future hidden."""
    periods, exposure = _periods(run_offs), run_offs.exposure
    measures = {
        name: np.where(periods.past, values, np.nan).reshape(-1, *periods.shape)
        for name, values in run_offs.measures.items()
    }
    if exposure is not None:
        exposure = exposure.reshape(-1, len(periods.origins))
    return Claims(periods, measure, measures, exposure)


def squares(run_offs: RunOffs) -> Iterator[Triangle]:
    """Each complete run-off, in the order of `known_claims`."""
    periods = _periods(run_offs)
    complete = replace(periods, diagonal=sum(periods.shape) - 2)
    for place in np.ndindex(shape_of(run_offs)[:-2]):
        yield Triangle(
            periods=complete,
            measures={name: values[place] for name, values in run_offs.measures.items()},
            exposure=None if run_offs.exposure is None else run_offs.exposure[place],
        )


def some_runs(run_offs: RunOffs, runs: slice) -> RunOffs:
    return replace(
        run_offs,
        measures={name: values[runs] for name, values in run_offs.measures.items()},
        exposure=None if run_offs.exposure is None else run_offs.exposure[runs],
        tail={name: values[runs] for name, values in run_offs.tail.items()},
    )


def _periods(run_offs: RunOffs) -> Periods:
    """The periods of the triangle that the methods see."""
    origins, developments = shape_of(run_offs)[-2:]
    months = grain_months(run_offs.grain)
    return Periods(
        origins=tuple(range(1, origins + 1)),
        developments=developments,
        diagonal=origins - 1,
        origin_months=months,
        development_months=months,
        first_age=months,
    )


def _checked(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    try:
        spread = np.broadcast_to(np.asarray(values, dtype=float), shape)
    except ValueError:
        raise SettingError(
            f"The simulated {name} has shape {np.shape(values)}, but must fit {shape}."
        ) from None
    if not np.isfinite(spread).all():
        raise SettingError(
            f"The simulated {name} is not finite everywhere. Give every cell, the future's too, "
            "and check the generator's parameters."
        )
    return spread

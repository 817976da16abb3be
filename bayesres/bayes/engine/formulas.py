"""A model's formulas as plain values, which can be kept on disk and run without PyTensor."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

Slot = int  # names one array in the formulas


class Step(NamedTuple):
    """One operation on arrays.

    Attributes:
        kind: The operation: a key of `numpy_rules.RULES`, or else the name of PyTensor's class.
        options: Whatever else defines it, such as an axis.
        operands: What it is applied to.
        results: What it gives.
        dtype: The type of the first result.
        perform: PyTensor's own function for it, where there is no NumPy rule.
    """

    kind: str
    options: Any
    operands: Sequence[Slot]
    results: Sequence[Slot]
    dtype: str
    perform: Callable[..., list[Any]] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Formulas:
    """A model in terms of its data and of the point that the sampler moves, free of any shape.

    Attributes:
        data: The slot and the type of each item of data and each dimension's length, by name.
        point: The free variables.
        start_steps: The steps that give `start` from the data.
        start: A plausible value of each part of `point`.
        density_steps: The steps that give `density`.
        density: The log-density at the point.
        report_steps: The further steps that give `variables`.
        variables: What the model reports at the point, by name.
        dims: The named dimensions of each of `variables`.
        laws: In the formulas of a prior, how to draw each part of `point`: see `prior_draws`.
    """

    data: dict[str, tuple[Slot, str]]
    point: list[Slot]
    start_steps: list[Step]
    start: list[Slot]
    density_steps: list[Step]
    density: Slot
    report_steps: list[Step]
    variables: dict[str, Slot]
    dims: dict[str, list[str | None]]
    laws: list[Any]

    @property
    def needs_pytensor(self) -> bool:
        steps = *self.start_steps, *self.density_steps, *self.report_steps
        return any(step.perform for step in steps)

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> "Formulas":
        fields = json.loads(text)
        for name in ("start_steps", "density_steps", "report_steps"):
            fields[name] = [Step(*step) for step in fields[name]]
        return cls(**fields)

"""What the reading of one table has to tell: its facts, its notes and its refusals."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bayesres.arrays import Indices, Mask
from bayesres.errors import DataError
from bayesres.notes import warning
from bayesres.readers.sheet import Sheet


@dataclass
class Log:
    """In a portfolio, a fault in a row costs only that row's segment.

    Attributes:
        sheet: Where the table is.
        facts: How it was read, for `Triangle.source`.
        notes: What was assumed or adjusted throughout it.
        segments: The segment of each row of the sheet, if it is a portfolio.
        failures: The first fault of each segment that has one.
    """

    sheet: Sheet
    facts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    segments: Indices | None = None
    failures: dict[int, str] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        self.notes.append(warning(text))

    def segment_of(self, rows: Indices) -> Indices:
        return np.zeros_like(rows) if self.segments is None else self.segments[rows]

    def refuse(self, rows: Indices, faulty: Mask, describe: Callable[[int], str]) -> None:
        """Fail the segments with a faulty entry. `describe` takes the entry's position."""
        positions = np.flatnonzero(faulty)
        segments, firsts = np.unique(self.segment_of(rows[positions]), return_index=True)
        for segment, position in zip(segments.tolist(), positions[firsts].tolist(), strict=True):
            self.fail(segment, f"{self.sheet.at(rows[position])}: {describe(position)}")

    def fail(self, segment: int, message: str) -> None:
        if self.segments is None:
            raise DataError(message)
        self.failures.setdefault(segment, message)

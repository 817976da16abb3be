"""The account of a file: what became of each block of numbers, and what is in doubt.

It is plain data, so that a terminal, a report or a page can each show it in its own way.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from bayesres.data.triangle import Triangle
from bayesres.errors import DataError
from bayesres.readers.options import as_written

Status = Literal["used", "derived", "ignored", "doubted"]


@dataclass(frozen=True, kw_only=True)
class Block:
    """A rectangle of numbers.

    Attributes:
        sheet: The name of its sheet, if the file is a workbook.
        cells: Its range, such as "B2:G7". A DataFrame's headings are in row 1.
        status: "derived" if arithmetic on the used numbers gives it; "ignored" if the user said
            so, or if it holds labels; and "doubted" if nothing explains it.
        what: What it is, in a few words.
        ties: Whether it is a total in the file that agrees with the latest diagonal.
    """

    sheet: str
    cells: str
    status: Status
    what: str
    ties: bool = False

    @property
    def place(self) -> str:
        """The range as the options `cells` and `ignore` take it."""
        return f"{self.sheet}!{self.cells}" if self.sheet else self.cells


@dataclass(frozen=True)
class Choice:
    """One way to settle a doubt.

    Attributes:
        meaning: When or why to take it: "If they are incremental".
        options: The keywords of `read_triangle` to add, or `by` for `read_portfolio`.
    """

    meaning: str
    options: Mapping[str, Any]

    def __str__(self) -> str:
        return f"{self.meaning}: {as_written(self.options)}."


@dataclass(frozen=True)
class Doubt:
    """Something that the file leaves open.

    Attributes:
        text: The place and the cause.
        choices: The ways to settle it. With none, the file itself must be corrected.
        blocking: Whether it stops the file being read, or is only a warning.
    """

    text: str
    choices: tuple[Choice, ...] = ()
    blocking: bool = True

    def __str__(self) -> str:
        return " ".join(map(str, (self.text, *self.choices)))


@dataclass(frozen=True)
class Account:
    """The blocks of a file, and the doubts. If it was not read, its tables are doubted."""

    blocks: tuple[Block, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @classmethod
    def of(cls, outcome: Triangle | Exception) -> "Account":
        """The account behind a triangle, or behind the error that came instead of one."""
        if isinstance(outcome, Exception):
            doubts = getattr(outcome, "doubts", (Doubt(str(outcome)),))
            return cls(getattr(outcome, "blocks", ()), doubts)
        plain = json.loads(outcome.source.get("account", "{}"))
        return cls(
            tuple(Block(**block) for block in plain.get("blocks", ())),
            tuple(
                Doubt(**doubt | {"choices": tuple(Choice(**each) for each in doubt["choices"])})
                for doubt in plain.get("doubts", ())
            ),
        )

    def to_json(self) -> str:
        return json.dumps(asdict(self), ensure_ascii=False)


class DoubtError(DataError):
    """A file was not read because of doubts, which are in `doubts`.

    If its choices are `guesses`, only those that are seen to work are offered.
    """

    doubts: tuple[Doubt, ...] = ()
    blocks: tuple[Block, ...] = ()
    guesses: bool = False


def unsettled(text: str, *choices: Choice, guesses: bool = False) -> DoubtError:
    """The error for one doubt."""
    error = DoubtError(str(doubt := Doubt(text, choices)))
    error.doubts, error.guesses = (doubt,), guesses
    return error

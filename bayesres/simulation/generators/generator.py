"""The contract that every generator keeps, and the batches in which its runs are drawn."""

from abc import ABC, abstractmethod
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bayesres.data.triangle import Triangle
from bayesres.errors import SettingError
from bayesres.results.method import choose_seed, kebab_case
from bayesres.settings import check_number, record
from bayesres.simulation.generators.run_offs import RunOffs, shape_of, some_runs, squares

# The runs that a seed gives depend on these two, and on each generator's `_size`.
_BATCH_RUNS = 250
_BATCH_SIZE = 500_000  # claims or cells in memory at once


class Generator(ABC):
    """A model of a book of business, from which complete run-offs can be drawn.

    To study a book like your own, write a frozen dataclass that derives from this and has a
    `simulate`.
    """

    @property
    def name(self) -> str:
        """The name in results: "group-life"."""
        return kebab_case(type(self).__name__)

    @property
    def _size(self) -> float:
        """Roughly how many claims or cells one run holds. Larger runs go in smaller batches."""
        return 1

    @property
    def _settings(self) -> Any:
        """The values in force, as a study records them."""
        return record(self)

    @abstractmethod
    def simulate(self, runs: int, rng: np.random.Generator) -> RunOffs:
        """Draw complete run-offs.

        Args:
            runs: How many. It is the length of every array's first axis.
            rng: The only source of randomness.
        """

    def triangles(self, runs: int, *, seed: int | None = None) -> dict[str, Triangle]:
        """Complete run-offs as a portfolio of ordinary triangles, with origins from 1.

        They are those of a study with the same seed. `as_of(n)`, with n the last origin, gives
        what the methods see; `backtest(book, methods, valuation=n)` scores them.

        Args:
            runs: How many.
            seed: The same seed gives the same triangles.
        """
        check_number("runs", runs, at_least=1, whole=True)
        seed = choose_seed(seed)
        source = {"generator": repr(self), "seed": str(seed)}
        book: dict[str, Triangle] = {}
        for chunk in chunks(self, runs):
            for square in squares(draw(self, chunk, seed)):
                name = f"{self.name} {len(book) + 1}"
                book[name] = replace(square, name=name, source=source)
        return book


def chunks(generator: Generator, runs: int, most: int = _BATCH_RUNS) -> list[range]:
    """The runs, from 0, in chunks of at most `most` that each lie within one batch."""
    batch = _batch_runs(generator)
    starts = [
        start
        for first in range(0, runs, batch)
        for start in range(first, min(first + batch, runs), most)
    ]
    return [range(start, stop) for start, stop in pairwise([*starts, runs])]


def draw(generator: Generator, chunk: range, seed: int) -> RunOffs:
    """The run-offs of one of the `chunks`.

    Each batch has its own stream of random numbers and is simulated whole, so a run is the same
    however many runs or workers there are.
    """
    batch = _batch_runs(generator)
    number, start = divmod(chunk.start, batch)
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    run_offs = generator.simulate(batch, rng)
    if not isinstance(run_offs, RunOffs) or shape_of(run_offs)[0] != batch:
        raise SettingError(
            f"{type(generator).__name__}.simulate was asked for {batch} runs. It must return "
            "RunOffs whose arrays have that many along their first axis."
        )
    return some_runs(run_offs, slice(start, start + len(chunk)))


def _batch_runs(generator: Generator) -> int:
    return int(np.clip(_BATCH_SIZE // generator._size, 1, _BATCH_RUNS))

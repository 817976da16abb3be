"""Simulating the future from the dynamic model's posterior."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesres.arrays import Array, Indices, divide
from bayesres.bayes.inputs import Parameters
from bayesres.bayes.models.dynamic import increments
from bayesres.bayes.models.dynamic.model_data import History

_PERSISTENCE = 0.7  # the share of a speed-up that carries on from one future year to the next
_MAX_DRIFT = 1.5  # in logs: a random walk left to itself would make the rare draw absurd
_MAX_RELATIVE_ERROR = 1.0
_BY_LINK = ("age", "span", "usual_outstanding")


@dataclass(frozen=True, eq=False)
class Paths:
    """Increments (development, origin, draw) in the model's unit.

    Attributes:
        developing: Those of the measure that develops.
        reported: Those of the measure that was asked for, which may be the same array.
        outstanding: Any total case reserves at the end of each future period (calendar, draw).
    """

    developing: Array
    reported: Array
    outstanding: Array | None


def simulate_future(
    history: History,
    data: Mapping[str, Any],
    parameters: Parameters,
    report_incurred: bool,
    rng: np.random.Generator | None,
) -> Paths:
    """Roll each origin forward, age by age. Without `rng`, every future shock is left out."""
    claims, p = history.claims, {name: x.T for name, x in parameters.items()}
    origins, draws = np.arange(len(claims.latest)), len(p["speed_up"])
    state = {
        name: np.tile(cells[origins, claims.latest_index, None], draws)
        for name, cells in history.state().items()
    }
    developing = np.zeros((claims.periods.developments, len(origins), draws))
    reported = np.zeros_like(developing) if report_incurred else developing
    to_come = claims.to_come()[:, 1:] & (history.expected[:, :1] > 0)
    # Savings can overshoot in the model, but case reserves that are used up stay at zero.
    outstanding = state["outstanding"].copy() if "outstanding" in state else None
    due = claims.periods.periods_ahead()
    held = np.zeros((due.max() + 1, draws))  # case reserves now, then their movement in each period
    for link, rows, step in _steps(history, data, p, to_come, rng):
        incremental, incurred = step({name: amounts[rows] for name, amounts in state.items()})
        developing[link + 1, rows] = incremental
        state["own"][rows] += incremental
        if outstanding is not None:
            state["outstanding"][rows] += incurred - incremental
            before = outstanding[rows]
            outstanding[rows] = np.maximum(state["outstanding"][rows], before.clip(max=0))
            np.add.at(held, due[rows, link + 1], outstanding[rows] - before)
            if report_incurred:
                reported[link + 1, rows] = incremental + outstanding[rows] - before
    if outstanding is None:
        return Paths(developing, reported, None)
    held[0] = outstanding.sum(axis=0) - held.sum(axis=0)
    return Paths(developing, reported, held.cumsum(axis=0)[1:])


def replicate_past(
    history: History,
    data: Mapping[str, Any],
    parameters: Parameters,
    report_incurred: bool,
    rng: np.random.Generator,
) -> Array:
    """Each past movement (development, origin, draw), drawn from the amounts before it."""
    p, state = {name: x.T for name, x in parameters.items()}, history.state()
    cells = np.zeros((*history.claims.periods.shape[::-1], len(p["speed_up"])))
    known = history.claims.periods.past[:, 1:] & ~np.isnan(sum(state.values()))[:, :-1]
    for link, rows, step in _steps(history, data, p, known, rng):
        incremental, incurred = step(
            {name: amounts[rows, link, None] for name, amounts in state.items()}
        )
        cells[link + 1, rows] = incurred if report_incurred else incremental
    return cells


def relative_error(total: Array, gross: Array) -> float:
    """The total's standard deviation over the mean of its movements added without their signs."""
    return min(float(divide(total.std(), gross.mean(), 0.0)), _MAX_RELATIVE_ERROR)


def model_shocks(size: float | Array, normals: Array) -> Array:
    """The share by which all future movements are misjudged: lognormal, with a mean of zero."""
    return np.expm1(size * normals - size**2 / 2)


def _steps(
    history: History,
    data: Mapping[str, Any],
    p: Mapping[str, Array],
    cells: Any,
    rng: np.random.Generator | None,
) -> Iterator[tuple[int, Indices, Any]]:
    """For each link: the origins that `cells` picks, and the function that moves them on."""
    time, volume = history.time, history.volume
    by_link = {name: data[name][:, None] for name in _BY_LINK if name in data}
    rates = increments.rates_by_link(p, {**data, **by_link}, np)
    year = history.calendar_position(time)
    calendar = p["calendar_effect"]
    ahead, size = max(year.max() + 1 - len(calendar), 0), p["calendar_step"]
    steps = np.zeros((ahead, len(size)))
    if rng:  # with the half-variance taken off, future years neither add nor remove on average
        steps += size * rng.standard_normal(steps.shape) - size**2 / 2
    calendar = np.concatenate([calendar, calendar[-1] + steps.cumsum(axis=0)])
    damped = _PERSISTENCE * (1 - _PERSISTENCE ** time.clip(min=0)) / (1 - _PERSISTENCE)
    elapsed = np.where(time > 0, damped, time) - data["link_time"]

    for link in range(cells.shape[1]):
        rows = np.flatnonzero(cells[:, link])
        rate = {name: values[link] for name, values in rates.items()}
        drift = calendar[year[rows, link]] + p["origin_effect"][history.origin_year[rows]]
        drift -= p["speed_up"] * elapsed[rows, link, None]
        cell = {"expected": history.expected[rows, link, None], "volume": volume[rows, link, None]}
        yield link, rows, _Step(p, rate, cell, drift.clip(-_MAX_DRIFT, _MAX_DRIFT), rng)


@dataclass(frozen=True, eq=False)
class _Step:
    """One link for some origins: from their amounts at its start to their movements over it."""

    p: increments.Terms
    rate: increments.Terms
    cell: increments.Terms
    drift: Array
    rng: np.random.Generator | None

    def __call__(self, state: Mapping[str, Array]) -> tuple[Array, Array | None]:
        p, rate, rng = self.p, self.rate, self.rng
        cell = {**self.cell, **{name: amounts.clip(min=0) for name, amounts in state.items()}}
        terms = increments.mean_terms(p, rate, cell, self.drift, np)
        own = increments.increment(p, rate, terms, np)
        incremental = own.draw(rng) if rng else own.expected
        if "payout" not in p:
            return incremental, None
        incurred = increments.incurred_increment(p, rate, terms, incremental - own.expected, np)
        return incremental, incurred.draw(rng) if rng else incurred.expected

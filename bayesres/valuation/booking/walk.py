"""One segment's steps from an opening to a closing best estimate.

Every step but `rates` is valued on the earlier yield curve, with its terms counted from the later
date. An unchanged curve therefore gives no change in rates.
"""

from dataclasses import dataclass, replace
from functools import reduce
from typing import get_args

import numpy as np

from bayesres.arrays import Array
from bayesres.catalogue.from_settings import method_of
from bayesres.data.periods import Periods
from bayesres.errors import BayesresError, DataError
from bayesres.monitoring.align_valuations import Update
from bayesres.monitoring.roll_forward import HOLDS, own_rule, rolled, with_ages_gained
from bayesres.notes import warning
from bayesres.results.align_segments import padded_sum
from bayesres.results.portfolio_reserves import is_joint
from bayesres.results.reserves import Reserves
from bayesres.risk.cash_flows.discounting import Timing, YieldCurve, as_curve
from bayesres.risk.cash_flows.payment_pattern import is_payments
from bayesres.valuation.booking.basis import as_unpaid
from bayesres.valuation.booking.segment import Booking, weighted_methods
from bayesres.valuation.booking.selections import selected_cells

Rate = float | YieldCurve | None


@dataclass(frozen=True)
class _Discounting:
    """How a valuation discounts: its curve, and how far through a period payments fall."""

    curve: YieldCurve
    through: float

    @classmethod
    def of(cls, booking: Booking, rate: Rate) -> "_Discounting":
        return cls(as_curve(booking.curve(rate) or 0.0), get_args(Timing).index(booking.timing) / 2)

    def value(self, cells: Array, periods: Periods, elapsed: float = 0.0) -> Array:
        """By origin, what falls due within `elapsed` years plus the present value then of the rest.

        Within a period, amounts fall due evenly.
        """
        end = periods.periods_ahead(cells.shape[-1]) * periods.period_years - elapsed
        left = end.clip(0, periods.period_years)
        factors = self.curve.factors((end - (1 - self.through) * left).clip(0))
        return (cells * (1 - left / periods.period_years * (1 - factors))).sum(axis=-1)


def walk(
    before: Booking, now: Booking, earlier_rate: Rate, later_rate: Rate, draws: int
) -> tuple[dict[str, float], list[str]]:
    """The steps in the book's currency, by their names in `AnalysisOfChange.summary`; and notes."""
    opening, closing = _as_payments(before), _as_payments(now)
    if opening.measure != closing.measure:
        raise DataError(
            f"The earlier reserve is on {opening.measure} and the later on {closing.measure}, so "
            "one cannot be walked to the other. Value both on the same measure."
        )
    update = Update(opening, now.triangle)
    elapsed = _elapsed(update)
    then, periods, is_new = before.triangle.periods, now.triangle.periods, update.is_new
    is_kept = np.isin(np.arange(len(then.origins)), update.rows)
    old, new = _Discounting.of(before, earlier_rate), _Discounting.of(now, later_rate)
    held, notes = _held(before, now, draws)

    def at_opening(cells: Array) -> Array:
        return old.value(cells, then)

    def unwound(cells: Array) -> float:
        return float(old.value(cells, then, elapsed)[is_kept].sum())

    def at_closing(cells: Array) -> Array:
        return old.value(cells, periods)

    paid = update.now.latest - update.carried(update.before.latest)
    selected, midway = at_closing(closing.expected), at_closing(held)
    booked_then = reduce(padded_sum, before.steps.values(), opening.expected)
    booked_now = reduce(padded_sum, now.steps.values(), closing.expected)
    start, end = at_opening(booked_then), new.value(booked_now, periods).sum()
    steps = {
        "payments": -paid.sum(),
        "experience": (paid + midway)[~is_new].sum() - unwound(opening.expected),
        "assumptions": (selected - midway)[~is_new].sum(),
        "new_origins": (paid + selected)[is_new].sum(),
        "reinsurance": 0.0,
        "loadings": 0.0,
        "scope": -start[~is_kept].sum(),
        "unwind": unwound(booked_then) - start[is_kept].sum(),
        "rates": end - at_closing(booked_now).sum(),
    }
    for kind in {**before.steps, **now.steps}:
        balances = (
            unwound(before.steps[kind]) if kind in before.steps else 0.0,
            at_closing(now.steps[kind]).sum() if kind in now.steps else 0.0,
        )
        steps["reinsurance" if kind == "reinsurance" else "loadings"] += balances[1] - balances[0]
    if not is_payments(closing):
        notes.append(
            f"There are no payments to show, so the reserve is that on {closing.measure} amounts, "
            "and their change stands in place of payments."
        )
    if before.currency != now.currency:
        raise DataError(
            f"Its data was in {before.currency or 'the currency of the book'}, and is now in "
            f"{now.currency or 'that of the book'}. Value both dates in the same one."
        )
    converted = {
        "opening": before.exchange_rate * start.sum(),
        **{name: now.exchange_rate * amount for name, amount in steps.items()},
        "exchange": (now.exchange_rate - before.exchange_rate) * start.sum(),
        "closing": now.exchange_rate * end,
    }
    rounding = 1e-12 * max(abs(converted["opening"]), abs(converted["closing"]))
    cleaned = {name: float(x) if abs(x) > rounding else 0.0 for name, x in converted.items()}
    return cleaned, [*notes, *update.changes(), *_tail_notes(before, now)]


def _as_payments(booking: Booking) -> Reserves:
    return as_unpaid(booking.selected) if is_payments(booking.payments) else booking.selected


def _elapsed(update: Update) -> float:
    """The years between the two valuations, from the ages of an origin that both have."""
    update.check_origins()
    row = int(np.argmin(update.is_new))
    then, now = (
        periods.first_age
        + periods.diagonal * periods.development_months
        - k * periods.origin_months
        for periods, k in ((update.before.periods, update.rows[row]), (update.now.periods, row))
    )
    if now < then:
        raise DataError(
            f"The later valuation is {then - now} months before the earlier one. Swap the two."
        )
    return float(now - then) / 12


def _held(before: Booking, now: Booking, draws: int) -> tuple[Array, list[str]]:
    """The future increments that the earlier settings and selections give on the later data."""
    if before.triangle == now.triangle:
        return _as_payments(before).expected, []
    labels = {str(origin): origin for origin in now.triangle.origins}
    selections = tuple(
        replace(each, origins=tuple(labels[str(x)] for x in each.origins if str(x) in labels))
        for each in before.selections
    )
    fits, notes = {}, []
    for name in dict.fromkeys([before.headline, *weighted_methods(selections)]):
        fits[name], said = _refitted(name, before.fits[name], now, draws)
        notes += said
    if is_payments(before.selected):  # as they were put side by side
        fits = {name: as_unpaid(each, before.fits.values()) for name, each in fits.items()}
    leader = fits[before.headline]
    held = replace(
        leader, expected=selected_cells(fits, before.headline, selections), simulated=None
    )
    return (as_unpaid(held) if is_payments(before.payments) else held).expected, notes


def _refitted(name: str, fit: Reserves, now: Booking, draws: int) -> tuple[Reserves, list[str]]:
    """An earlier method on the later data: the later fit, if its settings are the same."""
    for each in now.fits.values():
        is_same = (each.method, each.measure) == (fit.method, fit.measure)
        if is_same and each.settings == fit.settings and not (each.adjustments or fit.adjustments):
            return each, []
    current = now.fits.get(name)
    why = "It is a joint method." if is_joint(fit) else "It was adjusted after its fit."
    if not (fit.adjustments or is_joint(fit)):
        # With the later fit's seed, less of the difference between the two is sampling error.
        seed = fit.seed if current is None or current.seed is None else current.seed
        try:
            return method_of(fit).fit(now.triangle, measure=fit.measure, draws=draws, seed=seed), []
        except BayesresError as error:
            why = str(error)
    if current is None or current.measure != fit.measure:
        current = next((x for x in now.fits.values() if x.measure == fit.measure), now.selected)
    update, rule = Update(fit, now.triangle), own_rule(fit)
    held = with_ages_gained(update, rolled(update, rule, lambda: current), current)
    note = (
        f"{name} could not be fitted to the later data as it was, so for its experience "
        f"{HOLDS[rule]}. {why}"
    )
    return replace(held, adjustments=()), [note]


def _tail_notes(before: Booking, now: Booking) -> list[str]:
    """A stated tail runs from the last age, so the same factor means more once that is later."""
    ages = [each.triangle.periods.ages()[-1] for each in (before, now)]
    used = [before.headline, *weighted_methods(before.selections)]
    tails = [(before.fits[name].settings.get("pattern") or {}).get("tail", 1) for name in used]
    stated = [tail for tail in tails if isinstance(tail, float) and tail != 1]
    if not stated or ages[1] <= ages[0]:
        return []
    return [
        warning(
            f"The earlier tail factor of {stated[0]:g} ran from {ages[0]:.3g} years, and the "
            f"triangle now reaches {ages[1]:.3g}. Experience applies it from there, on top of the "
            "new age's own factor, and any cut in it counts as a change of assumption."
        )
    ]

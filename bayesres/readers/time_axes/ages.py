"""Placing each entry in time, from an age, a calendar period or a date."""

import numpy as np
import pandas as pd

from bayesres.arrays import Array, Indices, Mask
from bayesres.data.periods import GRAIN_NAMES, grain_months
from bayesres.readers.account import Choice, unsettled
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import unit_in, words
from bayesres.readers.parsing.time_labels import PERIOD_MONTHS
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import quoted
from bayesres.readers.tables.entries import Entries
from bayesres.readers.time_axes.origins import OriginScale


def ends_from_dates(entries: Entries, starts: Indices, scale: OriginScale, log: Log) -> Indices:
    """The month just after each entry's date or calendar period."""
    times = entries.development
    log.facts["development"] = "by date" if times.kind == "date" else "by calendar period"
    is_first_month = times.kind == "month" and ((times.months() == starts) & entries.nonzero).any()
    if is_first_month:  # of a quarter, say, as the origins' labels may be
        return times.months() + np.gcd.reduce([scale.months, *np.diff(times.seen.months())])
    if times.kind != "date":
        return scale.first_months(times) + PERIOD_MONTHS[times.kind]
    if times.on_firsts():
        return _from_firsts(entries, starts, scale, log)
    if not times.on_month_ends():
        log.note("Valuation dates were moved to the nearest end of a month.")
    return times.nearest_ends()


def _from_firsts(entries: Entries, starts: Indices, scale: OriginScale, log: Log) -> Indices:
    """The first of a month may name a period, name a month, or be the morning after one."""
    months = entries.development.months()
    steps = np.diff(np.unique(months))
    spacing = int(np.gcd.reduce([scale.months, *steps]))
    if ((months == starts) & entries.nonzero).any() or spacing == 1:
        shift, meaning = (
            spacing,
            f"the end of the {GRAIN_NAMES.get(spacing, 'period')} that it starts",
        )
    elif (months % 3 == 2).all():
        shift, meaning = 1, "the end of its month"
    else:
        shift, meaning = 0, "the end of the day before"
    log.note(
        f"A valuation date such as {entries.development.label(0)} was taken to mean {meaning}."
    )
    return months + shift


def ends_from_ages(
    entries: Entries,
    starts: Indices,
    scale: OriginScale,
    wording: str,
    options: ReadingOptions,
    log: Log,
) -> Indices:
    """The month just after each entry's age. `wording` heads the ages, and may give their unit."""
    times = entries.development
    numbers, index = times.values, (starts - starts.min()) // scale.months
    if _are_calendar_periods(entries, index, wording):
        log.note("The development numbers were read as calendar periods, not ages.")
        numbers = numbers - index
    seen = np.unique(numbers[entries.valued])
    steps, counts = np.unique(np.diff(seen), return_counts=True)
    step = steps[np.argmax(counts)] if len(steps) else seen[0] or 1
    unit = unit_in(times.label(0)) or unit_in(wording)
    if unit is None or (step in (3, 6, 12) and unit == 12):  # "development year" over 12, 24, 36
        unit = _unit(entries, numbers, index, float(step), scale, options, log)
    ages = numbers * unit
    log.refuse(
        entries.rows,
        (np.abs(ages - np.round(ages)) > 0.1) & entries.valued,
        lambda k: f"the age {quoted(times.label(k))} is not a whole number of months. Correct it.",
    )
    # A column of zeros at 0 months is the moment that the origin began, and not its first period.
    at_start = step > 1 and not entries.nonzero[numbers == 0].any()
    from_zero = seen[0] == 0 and not (at_start and len(seen) > 1)
    log.facts["development"] = f"ages {seen[0]:g} to {seen[-1]:g}, in {GRAIN_NAMES[unit]}s"
    return starts + np.round(ages + from_zero * step * unit).astype(np.intp)


def _are_calendar_periods(entries: Entries, index: Indices, wording: str) -> bool:
    """Whether each origin begins one number later than the last, so the triangle leans right."""
    claimed = entries.nonzero
    firsts = pd.Series(entries.development.values[claimed]).groupby(index[claimed]).min()
    lean = firsts - firsts.index
    if len(firsts) < 2 or lean.min() < firsts.min():
        return False
    headed = "calendar" in words(wording)
    return bool(headed or (len(firsts) > 2 and (lean == lean.min()).mean() >= 0.75))


def _unit(
    entries: Entries,
    numbers: Array,
    index: Indices,
    step: float,
    scale: OriginScale,
    options: ReadingOptions,
    log: Log,
) -> int:
    """The months in one unit of age, where the heading does not say."""
    if step >= 3 and step != 4:
        return 1
    if step % 1:
        return 12
    usual = max(unit for unit in GRAIN_NAMES if unit * step <= max(scale.months, step))
    units = [unit for unit in GRAIN_NAMES if unit <= usual]
    for chosen in (entries.valued, entries.nonzero):  # the future may be filled with zeros
        rows, lasts = _open_origins(numbers, index, chosen)
        # The right unit puts the origins' last amounts on one date.
        agreeing = {unit: _most_alike(rows * scale.months + lasts * unit) for unit in units}
        best = max(units, key=agreeing.__getitem__)
        if agreeing[best] >= max(2, len(rows) / 2):
            return best
        if len(rows):
            break
    if options.development_grain is not None:
        return max(grain_months(options.development_grain) // int(step), 1)
    span = (index.max() + 1) * scale.months
    if numbers[entries.valued].max() * usual > 2 * span > 2 * scale.months and usual > 1:
        raise unsettled(
            f"{log.sheet.place} has far more ages than origins, and does not show how long a "
            "development period is.",
            *(
                Choice(f"For a {GRAIN_NAMES[x]}", {"development_grain": GRAIN_NAMES[x]})
                for x in sorted(units)
            ),
        )
    return usual


def _open_origins(numbers: Array, index: Indices, chosen: Mask) -> tuple[Array, Array]:
    """The origins that form the staircase, and their last ages. A rectangle has none."""
    lasts = pd.Series(numbers[chosen]).groupby(index[chosen]).max()
    complete = lasts.index[lasts == lasts.max()]
    steps = lasts[(lasts < lasts.max()) | (lasts.index == complete.max())]
    steps = steps if len(steps) > 1 else steps[:0]
    return steps.index.to_numpy(float), steps.to_numpy()


def _most_alike(values: Array) -> int:
    return int(np.unique(values, return_counts=True)[1].max(initial=0))

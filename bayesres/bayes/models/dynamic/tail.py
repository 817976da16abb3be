"""The dynamic model's claims, carried past the last age to ultimate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesres.arrays import Array
from bayesres.bayes.inputs import Parameters
from bayesres.bayes.models.dynamic import increments
from bayesres.bayes.models.dynamic.forecast import Paths, rates_of
from bayesres.bayes.models.dynamic.model_data import History
from bayesres.development import learned_tail
from bayesres.development.curves import straight_line
from bayesres.development.learned_tail import LastAge, TailPriors


def last_age(history: History, data: Mapping[str, Any], parameters: Parameters) -> LastAge:
    """Where each draw's development curve ends, as it stands today."""
    periods, rates = history.claims.periods, rates_of(data, parameters)
    since = (
        np.outer(data["link_time"], parameters["speed_up"]) + parameters["calendar_effect"][:, -1]
    )
    log_growth = np.log(data["span"])[:, None] + parameters["log_growth"].T + since
    late, log_age = learned_tail.late_links(periods), np.log(data["age"])
    steepness = np.nan_to_num(-straight_line(log_age[late], log_growth[late].T)[1])
    # A single month is noisy, so each period of the last year is carried to its end.
    year = slice(-min(12 // periods.development_months, len(log_age)), None)
    carried = log_growth[year] + np.outer(log_age[year] - log_age[-1], steepness)
    growth = np.log1p(np.exp(carried.mean(axis=0))) / periods.period_years
    growth *= rates["net_of_reversal"][-1]
    if history.outstanding is None:
        return LastAge(growth, steepness)
    paid = history.claims.cumulative
    payout = learned_tail.payout_rate(paid, history.outstanding, history.links, periods)
    return LastAge(growth, steepness, payout, parameters["emergence"][:, year].mean(axis=-1))


def learned(
    paths: Paths,
    data: Mapping[str, Any],
    parameters: Parameters,
    priors: TailPriors,
    shocks: Array,
    rng: np.random.Generator,
) -> Paths:
    """The paths, followed by a tail in which every case reserve is settled.

    The model risk `shocks` (draw) bear on its increments as on the earlier ones.
    """
    history, amounts, outstanding = paths.history, paths.closing.clip(min=0), paths.closing_case
    normals = rng.standard_normal((learned_tail.UNKNOWNS, amounts.shape[-1]))
    last = last_age(history, data, parameters)
    tail = learned_tail.run_off(last, priors, normals, history.claims.periods)
    whole = tail.increments(amounts.sum(axis=0), outstanding.sum(axis=0))
    count = learned_tail.periods_needed(whole / len(amounts))
    curve, settled = (learned_tail.gathered(x, count).T for x in (tail.curve, tail.settled))

    rate = {name: values[-1] for name, values in rates_of(data, parameters).items()}
    developing = np.empty((count, *amounts.shape))
    for period in range(count):
        mean = amounts * curve[period] + outstanding * tail.cost[:, 0] * settled[period]
        drawn = increments.late_increment(parameters, rate, mean * (1 + shocks), np).draw(rng)
        developing[period] = np.where(mean == 0, 0.0, drawn)
    return paths.followed_by(developing, -outstanding * settled[:, None])


def stated(paths: Paths, reported: Array, shares: Array) -> Paths:
    """The paths, followed by the reported increments (period, origin, draw) of a stated tail.

    The case reserves are settled in the tail's `shares`.
    """
    case = -paths.closing_case * shares[:, None, None]
    return paths.followed_by(reported - case * paths.history.reports_incurred, case)

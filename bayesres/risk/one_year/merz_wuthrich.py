"""The error of each year's claims development result in Mack's model, in closed form.

Merz and Wüthrich (2008, 2014). It is written here in an equal form that suits any grain: work
out the mean squared error that Mack's formula will give at each future year's end if claims
develop as expected. A year's variance is the fall in that error during the year.
"""

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.results.reserves import Reserves
from bayesres.risk.cash_flows.by_year import years_ahead
from bayesres.stochastic.mack import scaled_variance


def closed_form_errors(mack: Reserves) -> Array:
    """The standard error of the total's result in each future year, from a Mack fit.

    A tail is one more link (Mack 1999), which an origin passes in its first period in the tail.
    """
    claims, found = mack.triangle.claims(mack.measure), mack.details
    links = np.array([found[name] for name in ("factor", "factor_se", "variance")])
    if "tail_se" in found:
        tail = [found[name] for name in ("tail", "tail_se", "tail_variance")]
        links = np.column_stack([links, tail])
    factor, factor_se, variance = links
    power, width = int(found["variance_power"]), len(factor) + 1

    expected = claims.latest[:, None] + mack.expected[:, : width - 1].cumsum(axis=-1)
    amounts = np.where(claims.to_come(width)[:, 1:], expected, 0.0)  # at each link's start
    passed_in = years_ahead(claims.periods, width)[:, 1:]
    year = np.arange(passed_in.max(initial=0) + 2)[:, None, None]
    to_come, passed = amounts * (passed_in >= year), amounts * (passed_in < year)

    # Each ratio seen adds to the volume behind its factor, and so reduces the factor's error.
    new_volume = scaled_variance(passed, 1.0, 2 - power).sum(axis=1)
    unlearned = 1 - divide(factor_se**2 * new_volume, factor_se**2 * new_volume + variance, 0.0)
    parameter = to_come.sum(axis=1) ** 2 * factor_se**2 * unlearned
    process = scaled_variance(to_come, variance, power).sum(axis=1)
    onward = np.append(factor[:0:-1].cumprod()[::-1], 1.0)  # from each link's end to ultimate
    remaining = ((process + parameter) * onward**2).sum(axis=-1)
    return np.sqrt(np.maximum(-np.diff(remaining), 0))

"""Quoted rates as spot rates that are compounded annually. Terms are in years."""

import numpy as np

from bayesres.arrays import Array

CONTINUOUS = np.inf


def from_compounded(rates: Array, times_a_year: float) -> Array:
    """From spot rates that are compounded several times a year, or continuously."""
    if times_a_year == CONTINUOUS:
        return np.expm1(rates)
    return rates if times_a_year == 1 else (1 + rates / times_a_year) ** times_a_year - 1


def from_discount_factors(terms: Array, factors: Array) -> Array:
    """From the present values of 1."""
    return factors ** (-1 / terms) - 1


def from_par_yields(terms: Array, yields: Array, coupons_a_year: float) -> Array:
    """The spot rates at which a bond of each term, with its yield as its coupon, is worth par.

    The bonds are solved shortest first, with the forward rate constant between their terms, as
    `YieldCurve` takes it to be. A term shorter than a coupon period earns simple interest. A
    yield that no discount factor can match gives NaN, and so do those after it.
    """
    from scipy.optimize import brentq

    knots, log_factors = np.append(0.0, terms), np.zeros(len(terms) + 1)

    def above_par(log_factor: float, bond: int) -> float:
        log_factors[bond + 1] = log_factor
        dates = np.arange(terms[bond], 1e-9, -1 / coupons_a_year)[::-1]
        factors = np.exp(np.interp(dates, knots[: bond + 2], log_factors[: bond + 2]))
        coupons = yields[bond] * np.diff(dates, prepend=0.0)
        return float(coupons @ factors + factors[-1] - 1)

    for bond, term in enumerate(terms):
        low, high = -term, term / 5
        if not above_par(low, bond) < 0 < above_par(high, bond):
            log_factors[bond + 1 :] = np.nan
            break
        log_factors[bond + 1] = brentq(above_par, low, high, args=(bond,), xtol=1e-15)
    return np.expm1(-log_factors[1:] / terms)

"""Present values of future payments, at a flat rate or on a yield curve."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bayesres.arrays import Array
from bayesres.data.periods import GRAIN_NAMES
from bayesres.errors import DataError, SettingError
from bayesres.files import PathLike
from bayesres.results.reserves import Reserves
from bayesres.risk.adjustments.order import DISCOUNTED, adjusted, check_step, find_step
from bayesres.risk.cash_flows.payment_pattern import PaymentPattern, as_payments, is_payments
from bayesres.settings import check_choice, check_number, check_points

Timing = Literal["start", "middle", "end"]
_THROUGH_PERIOD = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True, kw_only=True)
class YieldCurve:
    """Spot rates by term, compounded annually.

    The forward rate is constant between terms. Before the first term and after the last, the
    spot rate is.

    Args:
        terms: Years from the valuation date, rising.
        rates: The spot rate for each term, as a decimal: 0.03 for 3%.
    """

    terms: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        check_points(self, "terms", "rates")
        check_number("The first term", self.terms[0], above=0)
        for term, rate in zip(self.terms, self.rates, strict=True):
            _check_rate(f"The rate for term {term:g}", rate)

    @classmethod
    def read(cls, path: PathLike) -> "YieldCurve":
        """Read a curve from a text file or a workbook.

        Args:
            path: A table of two columns: terms, in years unless the heading says months; and
                spot rates, as decimals unless they or the heading have a per cent sign.
        """
        from bayesres.risk.cash_flows.yield_curve_file import read_curve

        terms, rates = read_curve(path)
        try:
            return cls(terms=terms, rates=rates)
        except SettingError as error:
            raise DataError(f"{path}: {error}") from None

    def factors(self, years: ArrayLike) -> Array:
        """The present value of 1.

        Args:
            years: When it is paid, in years from the valuation date.
        """
        years, terms = np.asarray(years, dtype=float), np.array(self.terms)
        force = np.log1p(self.rates)
        within = np.interp(years, [0, *terms], [0, *(force * terms)])
        return np.exp(-np.where(years > terms[-1], force[-1] * years, within))

    def __str__(self) -> str:
        if len(set(self.rates)) == 1:
            return f"{100 * self.rates[0]:.4g}% a year"
        first, last = (f"{self.rates[i]:.2%} at term {self.terms[i]:g}" for i in (0, -1))
        return f"a yield curve from {first} to {last}"


def discount(
    result: Reserves,
    rate: float | YieldCurve,
    *,
    timing: Timing = "middle",
    pattern: PaymentPattern | None = None,
) -> Reserves:
    """The reserves at present value.

    Args:
        result: Any method's result.
        rate: An annual rate, such as 0.03, or a `YieldCurve`.
        timing: When in each future period its payments are made: "start", "middle" or "end".
        pattern: For an incurred projection, when it will be paid: a `Pattern`, to be taken from
            the triangle's paid claims; or the share paid by each age, ending in 1. Case reserves
            are then added, so that the result is the present value of unpaid claims.
    """
    check_step(result, DISCOUNTED)
    check_choice("The timing", timing, _THROUGH_PERIOD)
    curve = as_curve(rate)
    if pattern is not None:
        result = as_payments(result, pattern)
    if not is_payments(result):
        raise SettingError(
            f"This {result.method} result projects {result.measure} claims, whose movements are "
            "not payments, so discounting it needs a payment pattern. Pass pattern=br.Pattern() "
            "to take one from the paid claims, or the share paid by each age, such as "
            "pattern=[0.3, 0.7, 0.9, 1]."
        )
    periods = result.triangle.periods
    ahead = periods.periods_ahead(result.expected.shape[-1])
    years = (ahead - 1 + _THROUGH_PERIOD[timing]) * periods.period_years
    factors = curve.factors(years)
    notes = [
        f"Reserves are discounted at {curve}, with payments at the {timing} of each "
        f"{GRAIN_NAMES[periods.development_months]}. Claims to date are not, so an ultimate is "
        "the latest amount plus a present value."
    ]
    last_payment = years[result.expected != 0].max(initial=0.0)
    if len(curve.terms) > 1 and last_payment > curve.terms[-1]:
        notes.append(
            f"Payments run to {last_payment:.3g} years and the yield curve to "
            f"{curve.terms[-1]:g}. Its last spot rate is used beyond that."
        )
    return adjusted(
        result,
        DISCOUNTED,
        {"terms": curve.terms, "rates": curve.rates, "timing": timing},
        expected=result.expected * factors,
        simulated=None if result.simulated is None else result.simulated * factors,
        notes=notes,
    )


def as_curve(rate: float | YieldCurve) -> YieldCurve:
    """A curve as it is, or a flat one at the rate."""
    if isinstance(rate, YieldCurve):
        return rate
    _check_rate("The discount rate", rate, " For a file of rates, use YieldCurve.read.")
    return YieldCurve(terms=(1.0,), rates=(rate,))


def curve_of(result: Reserves) -> YieldCurve:
    """The curve on which a result was discounted: a rate of zero if it was not."""
    step = find_step(result, DISCOUNTED)
    return YieldCurve(terms=step["terms"], rates=step["rates"]) if step else as_curve(0.0)


def _check_rate(name: str, rate: object, hint: str = "") -> None:
    check_number(name, rate, above=-0.1, below=1, hint=f"Write 3% as 0.03.{hint}")

"""The cost of holding capital against reserve risk until the claims have run off."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.errors import DataError
from bayesres.risk.cash_flows.discounting import YieldCurve
from bayesres.risk.margins.measures import check_level, percent
from bayesres.settings import check_choice, check_number

RESERVE_RISK_ONLY = (
    "This cost of capital covers reserve risk alone, so it is only part of the regulatory margin, "
    "which also covers premium, catastrophe, counterparty and operational risk."
)


@dataclass(frozen=True, kw_only=True)
class CostOfCapital:
    """A yearly charge on the capital held, discounted from each year's end.

    It covers reserve risk alone, which is only part of a regulatory margin.

    Args:
        rate: The charge for a year, as a share of the capital.
        opening_capital: The capital now. By default, the one-year loss at `level`.
        level: The percentile of the one-year loss that sets the opening capital.
        taper: The cost in year t + 1 is multiplied by this to the power t.
        taper_floor: The least that the taper can come to.
        run_off: What capital falls in step with: "reserve", the discounted reserve; or "risk",
            the standard error of each year's claims development result.
    """

    rate: float = 0.06
    opening_capital: float | None = None
    level: float = 0.995
    taper: float = 1.0
    taper_floor: float = 0.0
    run_off: Literal["reserve", "risk"] = "reserve"

    def __post_init__(self) -> None:
        check_number("rate", self.rate, at_least=0, below=1, hint="Write 6% as 0.06.")
        if self.opening_capital is not None:
            check_number("opening_capital", self.opening_capital, at_least=0)
        check_level(self.level)
        check_number("taper", self.taper, above=0, at_most=1)
        check_number("taper_floor", self.taper_floor, at_least=0, at_most=1)
        check_choice("run_off", self.run_off, ("reserve", "risk"))

    @classmethod
    def solvency_ii(cls, **changes: Any) -> "CostOfCapital":
        """Solvency II before 30 January 2027: 6%.

        Args:
            changes: Any setting that should differ from the preset, such as `opening_capital`.
        """
        return cls(**{"rate": 0.06, **changes})

    @classmethod
    def solvency_ii_2027(cls, **changes: Any) -> "CostOfCapital":
        """Solvency II from 30 January 2027: 4.75%, tapered by 0.96 a year to a floor of 0.5.

        The taper is that of Delegated Regulation (EU) 2026/269.

        Args:
            changes: Any setting that should differ from the preset, such as `opening_capital`.
        """
        return cls(**{"rate": 0.0475, "taper": 0.96, "taper_floor": 0.5, **changes})

    @classmethod
    def solvency_uk(cls, **changes: Any) -> "CostOfCapital":
        """Solvency UK for non-life business: 4%, with no taper.

        Value periodical payment orders apart, with `solvency_uk_ppo`.

        Args:
            changes: Any setting that should differ from the preset, such as `opening_capital`.
        """
        return cls(**{"rate": 0.04, **changes})

    @classmethod
    def solvency_uk_ppo(cls, **changes: Any) -> "CostOfCapital":
        """Solvency UK for periodical payment orders: 4%, tapered by 0.9 a year to a floor of 0.25.

        They count as long-term obligations, even in a non-life insurer.

        Args:
            changes: Any setting that should differ from the preset, such as `opening_capital`.
        """
        return cls(**{"rate": 0.04, "taper": 0.9, "taper_floor": 0.25, **changes})

    def __str__(self) -> str:
        tapered = f", tapered by {self.taper:g} a year" if self.taper < 1 else ""
        return f"Cost of capital at {percent(self.rate)}{tapered} (reserve risk only)"


def yearly_cost(basis: CostOfCapital, capital: Array, curve: YieldCurve) -> Array:
    """The present cost of the capital held through each future year."""
    year = np.arange(len(capital))
    taper = np.maximum(basis.taper**year, basis.taper_floor)
    return basis.rate * taper * capital * curve.factors(year + 1)


def run_off(basis: CostOfCapital, opening: float, driver: Array) -> Array:
    """Each year's capital, in step with the reserve or the risk then."""
    if opening and not driver[0]:
        other = "risk" if basis.run_off == "reserve" else "reserve"
        raise DataError(
            f"Capital cannot run off in step with the {basis.run_off}, because there is none "
            f"above zero to start with. Use run_off={other!r}."
        )
    return opening * divide(driver, driver[0], 0.0)


def outstanding(present_values: Array, curve: YieldCurve) -> Array:
    """The reserve at each year's start, valued then, from payments (year, origin) valued now."""
    to_come = present_values[::-1].cumsum(axis=0)[::-1]
    return to_come / curve.factors(np.arange(len(to_come)))[:, None]


def allocate_cost(cost: Array, reserves: Array) -> Array:
    """Each year's cost shared among origins by the size of their reserves (year, origin) then."""
    sizes = np.abs(reserves)
    for year in range(len(sizes)):
        if not sizes[year].any():  # risk can outlast the expected payments
            sizes[year] = sizes[year - 1] if year else 1.0
    return cost @ divide(sizes, sizes.sum(axis=-1, keepdims=True))

"""Restating a result under a different future inflation."""

from dataclasses import replace

from bayesres.arrays import Array, carried_on
from bayesres.errors import SettingError
from bayesres.notes import warning
from bayesres.results.reserves import Reserves
from bayesres.risk.adjustments.order import RESTATED, adjusted, check_reserves, is_net
from bayesres.trends.inflation import (
    Rates,
    checked_rates,
    describe_rates,
    future_levels,
    rates_by_period,
)


def restate_inflation(
    result: Reserves, *, future_inflation: Rates, assumed: Rates | None = None
) -> Reserves:
    """A result, with all its draws, under a different future inflation.

    Each future amount is divided by the price level that the result assumed, and multiplied by
    the new one. The new rates are taken as certain.

    Args:
        result: Any method's result, before reinsurance.
        future_inflation: An annual rate, or one for each future year, the last of which goes on.
        assumed: The future inflation that the result already holds, in the same form. A method
            with explicit inflation records it. The others carry past inflation forward without
            measuring it, so give the rate that the triangle experienced.
    """
    check_reserves(result, "restate_inflation")
    periods, width = result.triangle.periods, result.expected.shape[-1]
    wanted = checked_rates("future_inflation", future_inflation)
    new = rates_by_period(wanted, periods, width)
    if assumed is None:
        old, before = _recorded(result, len(new)), "the rates of the fit"
    else:
        assumed = checked_rates("assumed", assumed)
        old, before = rates_by_period(assumed, periods, width), describe_rates(assumed)
    change = future_levels(new, periods, width) / future_levels(old, periods, width)
    restated = adjusted(
        result,
        RESTATED,
        {"future_inflation": wanted, "assumed": assumed},
        expected=result.expected * change,
        simulated=None if result.simulated is None else result.simulated * change,
        notes=[
            f"Future amounts are restated for inflation of {describe_rates(wanted)}, in place of "
            f"{before}.",
            *_warnings(result),
        ],
    )
    details = result.details.drop_vars("future_inflation", errors="ignore")
    return replace(restated, details=details.assign(future_inflation=("calendar", new)))


def _recorded(result: Reserves, periods: int) -> Array:
    """The rate in each future period. The last goes on, as a later step may have added some."""
    if "future_inflation" not in result.details:
        raise SettingError(
            f"This {result.method} result does not record the future inflation that it holds: it "
            "carries forward whatever was in the triangle. Give that rate as assumed=, or 0 to "
            "add inflation on top."
        )
    return carried_on(result.details["future_inflation"].to_numpy(), periods)


def _warnings(result: Reserves) -> list[str]:
    notes = []
    if result.measure != "paid":
        notes.append(
            warning(
                f"Only future changes in {result.measure} claims are restated, at the dates when "
                "they are booked. Case reserves are not restated.",
                hint="Restate a paid result to reach them.",
            )
        )
    if is_net(result):
        notes.append(
            warning(
                "The amounts were already net of reinsurance, so retentions and limits have been "
                "inflated too.",
                hint="Restate the gross result, and then apply the reinsurance.",
            )
        )
    return notes

"""The one-year view: how far the estimate can move in each future year."""

import numpy as np
import xarray as xr

from bayesres.arrays import widened
from bayesres.notes import warning
from bayesres.results.reserves import Reserves
from bayesres.risk.adjustments.order import COMBINED, check_reserves
from bayesres.risk.one_year.cdr_regression import REVISION, revisions
from bayesres.risk.one_year.merz_wuthrich import closed_form_errors

_ENOUGH_DRAWS = 1000


def claims_development(result: Reserves) -> xr.Dataset:
    """The claims development result of the total, for each future year of twelve months.

    It is the reserve at the year's start, less the year's claims and the reserve at its end, so a
    loss is negative. The dataset holds its standard error, `se` (year), and its draws, `result`
    (draw, year). `se` is Merz and Wüthrich's closed form for an unadjusted Mack result, and
    otherwise that of the draws; `attrs["basis"]` says which. `attrs["notes"]` has a note a line.

    Args:
        result: A result with draws.
    """
    check_reserves(result, "The one-year view")
    released, notes = -revisions(result), []
    se, basis = released.std(axis=0, ddof=1), "simulated"
    if "variance_power" in result.details and result.closed_form_se is not None:
        se, basis = closed_form_errors(result), "closed form"
        if "tail_se" in result.details:
            notes.append(
                "Mack's tail is one link, so all its risk falls in the year in which an origin "
                "enters it."
            )
    elif len(released) < _ENOUGH_DRAWS:
        notes.append(
            warning(
                f"The one-year view is a regression on only {len(released):,} draws, so it is "
                f"rough. Refit with draws={_ENOUGH_DRAWS} or more."
            )
        )
    if REVISION in result.details and (result.adjustments or result.method == COMBINED):
        notes.append(
            "The one-year view takes the outcome to become known at the same pace as it did "
            "before the result was adjusted or combined."
        )
    years = max(len(se), released.shape[1])
    return xr.Dataset(
        {
            "se": ("year", widened(se, years)),
            "result": (("draw", "year"), widened(released, years)),
        },
        coords={"draw": np.arange(len(released)), "year": np.arange(years) + 1},
        attrs={"basis": basis, "notes": "\n".join(notes)},
    )

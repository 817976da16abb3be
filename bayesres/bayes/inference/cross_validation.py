"""Leave-one-out cross-validation of a fitted model (Vehtari, Gelman and Gabry 2017)."""

from typing import Any

import numpy as np
import xarray as xr

from bayesres.arrays import Array
from bayesres.bayes.inference.compatibility import import_arviz
from bayesres.bayes.inference.diagnostics import effective_size, split
from bayesres.data.periods import Periods
from bayesres.errors import DataError


def leave_one_out(posterior: xr.Dataset, log_likelihood: Array, periods: Periods) -> Any:
    """ArviZ's result, from a log-likelihood (draw, ...) that is NaN where there is no observation.

    If its other axes are the triangle's, each observation is labelled with its cell.
    """
    is_seen = ~np.isnan(log_likelihood).all(axis=0)
    values = log_likelihood[:, is_seen]
    if not values.size or not np.isfinite(values).all():
        raise DataError(
            "Cross-validation needs at least one observation, and a finite log-likelihood for "
            "each in every draw. Look for extreme amounts, or compare the models with `backtest`."
        )
    labels: Any = np.flatnonzero(is_seen)
    if is_seen.shape == periods.shape:
        labels = [periods.cell(*cell) for cell in np.argwhere(is_seen)]
    values = values.reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)
    scores = xr.Dataset(
        {"claims": (("chain", "draw", "observation"), values)},
        coords={"chain": posterior["chain"], "draw": posterior["draw"], "observation": labels},
    )
    # ArviZ would average over the posterior's variables, and get NaN from any that is constant.
    likelihood = np.moveaxis(np.exp(values - values.max(axis=(0, 1))), -1, 0)
    efficiency = effective_size(split(likelihood)).mean() / len(log_likelihood)
    tree = xr.DataTree.from_dict({"posterior": posterior, "log_likelihood": scores})
    return import_arviz().loo(tree, pointwise=True, reff=float(efficiency))

"""What the dynamic model found, as figures and as sentences."""

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.bayes.inputs import Parameters
from bayesres.bayes.models.dynamic import increments
from bayesres.bayes.models.dynamic.forecast import Paths
from bayesres.bayes.models.dynamic.model_data import History
from bayesres.display import amount_format
from bayesres.results.projection import Detail


def describe(
    history: History,
    parameters: Parameters,
    paths: Paths,
    stages: tuple[Array, Array, Array],
    measure: str,
) -> tuple[dict[str, Detail], list[str]]:
    """The details and the notes of a fit.

    Args:
        history: What the model learned from.
        parameters: The posterior.
        paths: The simulated future.
        stages: The total reserve with parameter risk, then with process and model risk added.
        measure: The measure that was asked for.
    """
    speed_up, calendar = parameters["speed_up"], parameters["calendar_effect"]
    variances = np.maximum.accumulate([stage.var() for stage in stages])
    parameter, process, model = divide(np.diff(variances, prepend=0), variances[-1], 0.0)
    claims = history.claims
    volume = history.volume[np.arange(len(claims.latest)), claims.latest_index, None]
    details: dict[str, Detail] = {
        "speed_up": speed_up.mean(),
        "speed_up_se": speed_up.std(),
        "calendar_effect": ("calendar_year", np.expm1(calendar).mean(axis=0)),
        "calendar_year": ("calendar_year", history.calendar_years),
        "credibility": ("origin", increments.credibility(parameters, volume).mean(axis=-1)),
        "process_share": process,
        "parameter_share": parameter,
        "model_share": model,
    }
    latest = np.expm1(calendar[:, -1])
    notes = [
        f"The trend in settlement speed is {_estimate(speed_up)} a year, where a rise leaves less "
        f"to come. Beyond that trend, development in the latest calendar year is "
        f"{_estimate(latest)} against the average year.",
        f"Of the variance of the total up to the last age, {process:.0%} is process risk, "
        f"{parameter:.0%} is parameter risk and {model:.0%} is model risk.",
    ]
    if paths.outstanding is not None:
        details["outstanding"] = ("draw", "calendar"), paths.outstanding.T * history.unit
        left = float(paths.outstanding[-1].mean()) * history.unit
        notes.append(
            "Paid and incurred claims were fitted together. Their ultimates differ only by the "
            f"case reserves still open at the last age, expected to be "
            f"{amount_format(claims.latest)(left)}"
            f"{', which this reserve leaves to any tail' * (measure == 'paid')}."
        )
    return details, notes


def _estimate(draws: Array) -> str:
    low, high = np.percentile(draws, [5, 95])
    return f"{draws.mean():+z.1%} (90% range {low:+z.1%} to {high:+z.1%})"

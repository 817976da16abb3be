"""The dynamic model's priors and its model risk. `docs/dynamic-model.md` gives the reasons."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple


class Prior(NamedTuple):
    """A normal prior's mean and standard deviation; or a lognormal's median and log-scale."""

    centre: float
    spread: float


@dataclass(frozen=True, kw_only=True)
class Priors:
    """A prior for each of the model's global parameters, under the parameter's name."""

    # The curve of growth by age.
    level: float = 0.7
    decay: Prior = Prior(0.46, 0.3)
    reversal: Prior = Prior(0.0, 0.08)

    # How far books drift. `benchmarks.learn_dynamic` learns the sizes, and never a direction.
    speed_up: Prior = Prior(0.0, 0.035)
    calendar_step: Prior = Prior(0.05, 0.7)
    origin_spread: Prior = Prior(0.16, 0.7)
    loss_ratio_spread: Prior = Prior(0.1, 1.0)

    # The noise in a cell.
    dispersion: Prior = Prior(0.03, 1.7)
    dispersion_slope: Prior = Prior(0.0, 0.3)
    claim_size: Prior = Prior(0.14, 1.0)
    tail_shape: Prior = Prior(3.3, 0.8)
    skew: Prior = Prior(0.8, 0.3)

    # Case reserves, where they are used.
    payout: Prior = Prior(0.85, 0.6)
    savings: Prior = Prior(0.4, 0.4)
    pass_through: Prior = Prior(0.7, 0.3)
    incurred_dispersion: Prior = Prior(1.2, 0.8)
    incurred_claim_size: Prior = Prior(0.14, 1.0)
    incurred_tail_shape: Prior = Prior(1.0, 0.7)
    incurred_skew: Prior = Prior(0.3, 0.3)

    # Model risk, which is learned too: its least size, and its size as a multiple of the
    # forecast's own coefficient of variation.
    least_model_risk: float = 0.05
    relative_model_risk: float = 0.8

    def model_risk(self, relative_error: float) -> float:
        """The model risk of a forecast that has this coefficient of variation without it."""
        return math.hypot(self.least_model_risk, self.relative_model_risk * relative_error)


PAID = Priors()

PAID_WITH_INCURRED = replace(
    PAID,
    speed_up=Prior(0.0, 0.015),
    calendar_step=Prior(0.12, 0.7),
    loss_ratio_spread=Prior(0.15, 1.0),
    relative_model_risk=1.0,
)

# Incurred claims alone move both ways, and may fall on balance.
INCURRED = replace(PAID, level=0.0, reversal=Prior(0.7, 0.8), skew=Prior(0.4, 0.3))

# Without exposure, the origins' volumes vary as well as their loss ratios.
SPREAD_WITHOUT_EXPOSURE = Prior(0.35, 1.0)

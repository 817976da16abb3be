"""What the dynamic model found, as figures and as sentences."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.bayes.inputs import Parameters
from bayesres.bayes.models.dynamic import increments
from bayesres.bayes.models.dynamic.forecast import Paths
from bayesres.bayes.models.dynamic.judgement import implied_factors
from bayesres.bayes.models.dynamic.model_data import History
from bayesres.bayes.models.dynamic.priors import NORMAL
from bayesres.data.claims import Claims
from bayesres.development.factors import develop
from bayesres.development.messages import name_ages
from bayesres.development.pattern import Pattern
from bayesres.display import amount_format
from bayesres.notes import listing
from bayesres.results.projection import Detail
from bayesres.trends.inflation import Rates, describe_rates
from bayesres.trends.loss_ratios import plausibility_notes


@dataclass(eq=False)
class Findings:
    """The details and the notes of a fit, gathered step by step. Amounts come in the model's unit.

    Attributes:
        claims: The measure that was asked for.
        history: What the model learned from.
        notes: The notes so far.
        is_tail_learned: Whether the tail is the model's own.
    """

    claims: Claims
    history: History
    notes: list[str] = field(default_factory=list)
    is_tail_learned: bool = False
    _details: dict[str, Detail] = field(default_factory=dict)
    _steps: dict[str, float] = field(default_factory=dict)

    def details(self) -> dict[str, Detail]:
        steps = {"step": list(self._steps), "step_reserve": list(self._steps.values())}
        return self._details | {name: ("step", np.array(x)) for name, x in steps.items()}

    def add(self, details: Mapping[str, Detail], notes: Iterable[str] = ()) -> None:
        self._details |= details
        self.notes += notes

    def step(self, name: str, reserve: float) -> None:
        """The mean reserve to the last age, once the named feature is in."""
        self._steps[name] = float(reserve) * self.history.unit

    def of_posterior(self, parameters: Parameters) -> None:
        history, speed_up = self.history, parameters["speed_up"]
        calendar = np.expm1(parameters["calendar_effect"])
        volume = history.volume[np.arange(len(history.links)), history.claims.latest_index, None]
        self._details |= {
            "speed_up": speed_up.mean(),
            "speed_up_se": speed_up.std(),
            "calendar_effect": ("calendar_year", calendar.mean(axis=0)),
            "calendar_year": ("calendar_year", history.calendar_years),
            "credibility": ("origin", increments.credibility(parameters, volume).mean(axis=-1)),
        }
        sign, way = (1, "speeding up") if speed_up.mean() >= 0 else (-1, "slowing down")
        self.notes.append(
            f"Settlement is estimated to be {way} by {abs(speed_up.mean()):.1%} a year "
            f"({_interval(sign * speed_up)}). Faster settlement lowers the reserve. Beyond that "
            f"trend, development in the latest calendar year is {calendar[:, -1].mean():+z.1%} "
            f"against the average year ({_interval(calendar[:, -1])})."
        )

    def of_variance(self, model_risk: float, *stages: Array) -> None:
        """From the total with parameter risk, and then with process and model risk added."""
        variances = np.maximum.accumulate([stage.var() for stage in stages])
        parameter, process, model = divide(np.diff(variances, prepend=0), variances[-1], 0.0)
        self._details |= {
            "process_share": process,
            "parameter_share": parameter,
            "model_share": model,
            "model_risk": model_risk,
        }
        self.notes.append(
            f"Of the variance of the total up to the last age, {process:.0%} is process risk, "
            f"{parameter:.0%} is parameter risk and {model:.0%} is model risk."
        )

    def of_priors(self, speed_up: float | None, priors: Mapping[str, tuple[float, float]]) -> None:
        if speed_up is not None:
            way = "speeding up" if speed_up >= 0 else "slowing down"
            self.notes.append(f"Settlement is assumed to be {way} by {abs(speed_up):.1%} a year.")
        for name, (centre, spread) in priors.items():
            words = "mean", "standard deviation"
            words = words if name in NORMAL else ("median", "log standard deviation")
            self.notes.append(
                f"The prior for the {name.replace('_', ' ')} was selected, with a {words[0]} of "
                f"{centre:g} and a {words[1]} of {spread:g}."
            )

    def of_factors(self, weights: Array) -> None:
        self._details["factor_weight"] = "link", weights
        if weights.any():
            ages = name_ages(weights > 0, self.claims.periods)
            self.notes.append(
                f"The development factors stated for {ages} have a weight of "
                f"{_span(weights[weights > 0])} against the model's own."
            )

    def of_loss_ratio(self, a_priori: Array, cv: float, weights: Array) -> None:
        self._details["loss_ratio_weight"] = "origin", weights
        assert self.claims.exposure is not None
        if not (given := a_priori > 0).any():
            return
        ratios = a_priori[given] / self.claims.exposure[given]
        self.notes.append(
            f"The a priori loss ratio of {_span(ratios, 1)}, "
            f"with a CV of {cv:.0%}, has a weight of {_span(weights[given])} by origin against "
            "the model's own ultimate."
        )
        self.notes += plausibility_notes(develop(Pattern(), self.claims), a_priori)

    def of_inflation(self, rates: Rates, se: float) -> None:
        doubt = f", with a standard error of {se:.1%} a year" if se else ""
        scope = "IBNR alone" if self.history.claims.measure == "incurred" else "all future payments"
        self.notes.append(
            f"Future inflation above that in the data is {describe_rates(rates)}{doubt}. It "
            f"applies to {scope}."
        )

    def of_forecast(self, paths: Paths, reported: Array) -> None:
        """From the final paths, and their increments of the measure that was asked for."""
        claims, unit = self.claims, self.history.unit
        width, amount = claims.periods.developments, amount_format(claims.latest)
        within, after = (part.sum(axis=(0, 1)) for part in np.split(reported, [width]))
        self.step("judgement", within.mean())
        self._details["factor"] = "link", implied_factors(reported, claims, unit)
        self._details.setdefault("tail", 1.0)
        if paths.case is not None:
            self._details["outstanding"] = ("draw", "calendar"), paths.outstanding() * unit
            by_origin = (paths.outstanding_by_origin() * unit).astype(np.float32)
            self._details["outstanding_by_origin"] = ("draw", "origin", "year_end"), by_origin
            if self.history.reports_incurred and len(reported) > width:
                paid = paths.developing.mean(axis=-1).T * unit
                self._details["paid_future"] = ("origin", "development"), paid
            change = paths.case[:width].sum(axis=(0, 1)).mean()
            left = amount((self.history.latest["outstanding"].sum() + change) * unit)
            fate = (
                "They are settled in the tail"
                if len(reported) > width
                else ("The two ultimates differ only by those")
            )
            self.notes.append(
                "Paid and incurred claims were fitted together. Case reserves of "
                f"{left} are expected to be open at the last age. {fate}."
            )
        if self.is_tail_learned:
            at_last_age = claims.latest.sum() / unit + within.mean()
            growth = divide(after, at_last_age, 0.0)
            self._details |= {"tail": 1 + growth.mean(), "tail_se": growth.std()}
            low, high = (amount(x * unit) for x in np.percentile(after, [5, 95]))
            self.notes.append(
                f"Development after {claims.periods.ages()[-1]:.3g} years is "
                f"{amount(after.mean() * unit)} (90% prediction interval {low} to {high}), a tail "
                f"factor of {1 + growth.mean():.3f}. The triangle cannot show it: it is "
                "extrapolated, with priors learned from other insurers' run-offs."
            )


def _interval(draws: Array) -> str:
    low, high = np.percentile(draws, [5, 95])
    return f"90% credible interval {low:+z.1%} to {high:+z.1%}"


def _span(shares: Array, digits: int = 0) -> str:
    ends = dict.fromkeys(f"{share:.{digits}%}" for share in (shares.min(), shares.max()))
    return listing(ends).replace(" and ", " to ")

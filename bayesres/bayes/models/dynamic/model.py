"""BayesDynamic: the PyMC model, and the method around it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from bayesres.arrays import Array
from bayesres.bayes.factor_priors import LEAST_CV, STATED_CV
from bayesres.bayes.inputs import Inputs, Parameters, Symbol
from bayesres.bayes.method import BayesianMethod
from bayesres.bayes.models.dynamic import forecast, increments, priors
from bayesres.bayes.models.dynamic.model_data import History, read_history
from bayesres.bayes.models.dynamic.random_effects import (
    age_curve,
    centred_effects,
    curve_inputs,
    lognormal,
    normal,
)
from bayesres.bayes.models.dynamic.summaries import describe
from bayesres.data.claims import Claims
from bayesres.development.messages import name_links
from bayesres.development.pattern import Pattern, check_pattern, prior_factors
from bayesres.errors import SettingError
from bayesres.results.projection import Projection
from bayesres.settings import check_number
from bayesres.stochastic.tail_uncertainty import fit_tail

_MIN_FACTOR_SE = 1e-4


@dataclass(frozen=True, kw_only=True)
class BayesDynamic(BayesianMethod):
    """Development that may speed up, slow down or shift by calendar year, with heavy tails.

    It blends each origin's own claims with what its premium suggests, learns from case reserves
    where the triangle has incurred claims as well as paid, and allows for being wrong.

    Args:
        pattern: The cells to leave out, the tail, and any selected or benchmark factors, which
            are priors on today's development with the pattern's `cv` (by default 0.25).
        use_incurred: Whether to fit paid and incurred claims together if there are both.
        model_risk: The standard deviation of an error common to all future movements, as a share
            of them. By default it grows with the triangle's own volatility.
    """

    pattern: Pattern = field(default_factory=Pattern)
    use_incurred: bool = True
    model_risk: float | None = None

    low_rank: ClassVar[bool] = True
    roll_rule = "factors"

    def __post_init__(self) -> None:
        check_pattern(self.pattern)
        if self.pattern.average != "volume" or self.pattern.curve is not None:
            raise SettingError(
                f"{self.name} weights and smooths the factors itself, so its pattern takes no "
                "average or curve. Give the factors that you want as a benchmark instead."
            )
        if not isinstance(self.use_incurred, bool):
            raise SettingError(f"use_incurred is {self.use_incurred!r}. Give True or False.")
        if self.model_risk is not None:
            hint = "Write 10% as 0.1."
            check_number("model_risk", self.model_risk, at_least=0, at_most=1, hint=hint)

    @staticmethod
    def build(data: Mapping[str, Symbol]) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        p = {name: normal(name, data) for name in ("speed_up", "dispersion_slope", "skew")}
        for name in ("dispersion", "claim_size", "tail_shape", "loss_ratio_spread"):
            p[name] = lognormal(name, data)
        p["reversal"] = normal("reversal", data, heavy=True)

        # Each link's growth is quoted at the time when it was observed, which keeps it apart from
        # the speed-up. It is today's curve that is smooth.
        since = -p["speed_up"] * data["link_time"]
        line = data["level_prior"] - lognormal("decay", data, heavy=True) * data["age"]
        p["log_growth"] = age_curve("log_growth", line + since, data)
        calendar = centred_effects(
            "calendar_effect", "calendar_step", "calendar_year", data, walk=True
        )
        origin = centred_effects("origin_effect", "origin_spread", "origin_year", data)

        if "outstanding" in data:
            for name in ("savings", "pass_through", "incurred_skew"):
                p[name] = normal(name, data)
            for name in ("dispersion", "claim_size", "tail_shape"):
                p[f"incurred_{name}"] = lognormal(f"incurred_{name}", data)
            p["payout"] = lognormal("payout", data)
            p["emergence"] = age_curve("emergence", data["emergence_prior"], data)

        link, rates = data["link_of"], increments.rates_by_link(p, data, pt)
        rate = {name: values[link] for name, values in rates.items()}
        drift = calendar[data["calendar_year_of"]] + origin[data["origin_year_of"]]
        drift -= p["speed_up"] * (data["time"] - data["link_time"][link])
        terms = increments.mean_terms(p, rate, data, drift, pt)
        own = increments.increment(p, rate, terms, pt)
        pm.Potential("movements", own.log_density(data["increment"], pt).sum())

        if "outstanding" in data:
            incurred = increments.incurred_increment(
                p, rate, terms, data["increment"] - own.expected, pt
            )
            density = incurred.log_density(data["incurred_increment"], pt)
            pm.Potential("incurred_movements", density.sum())
        elif "stated_links" in data:
            today = rates["growth"] * rates["net_of_reversal"] * pt.exp(calendar[-1] - since)
            misses = (today[data["stated_links"]] - data["stated_growth"]) / data["stated_se"]
            pm.Potential("stated_factors", -(misses**2).sum() / 2)

    def inputs(self, claims: Claims) -> Inputs:
        history, periods = self._history(claims), claims.periods
        data: dict[str, Any] = {**history.observations(), **curve_inputs(periods)}
        for name, prior in vars(self._priors(history)).items():
            data[f"{name}_prior"] = np.array(prior, dtype=float)
        notes = list(history.notes)
        factors, se = prior_factors(self.pattern, claims)
        if (is_stated := ~np.isnan(factors)).any():
            growth = factors[is_stated] - 1
            se = np.where(np.isnan(se[is_stated]), STATED_CV * np.abs(growth), se[is_stated])
            data["stated_links"], data["stated_growth"] = np.flatnonzero(is_stated), growth
            data["stated_se"] = np.maximum(se, LEAST_CV * np.abs(growth) + _MIN_FACTOR_SE)
            notes.append(
                f"The pattern's factors from {name_links(is_stated)} are priors on today's "
                "development, which the triangle can move, and which may drift in future."
            )
        first_origins = np.unique(history.origin_year, return_index=True)[1]
        coords: dict[str, Any] = {
            "link": np.arange(1, periods.developments),
            "origin_year": [periods.origins[origin] for origin in first_origins],
            "calendar_year": history.calendar_years,
        }
        return Inputs(data=data, coords=coords, notes=notes)

    def simulate(
        self, claims: Claims, inputs: Inputs, parameters: Parameters, rng: np.random.Generator
    ) -> Projection:
        history = self._history(claims)
        setting = history, inputs.data, parameters, history.claims.measure != claims.measure
        without_shocks = forecast.simulate_future(*setting, None).reported.sum(axis=(0, 1))
        paths = forecast.simulate_future(*setting, rng)
        with_shocks = paths.reported.sum(axis=(0, 1))

        gross = np.sum([np.abs(cells).sum(axis=0) for cells in paths.developing], axis=0)
        size = self.model_risk
        if size is None:
            error = forecast.relative_error(paths.developing.sum(axis=(0, 1)), gross)
            size = self._priors(history).model_risk(error)
        shocks = forecast.model_shocks(size, rng.standard_normal(len(gross)))
        for developing, reported in zip(paths.developing, paths.reported, strict=True):
            reported += shocks * np.abs(developing)
            reported *= history.unit

        tail = fit_tail(self.pattern, claims)
        draws = tail.extend(paths.reported.T, claims, rng)
        stages = without_shocks, with_shocks, with_shocks + shocks * gross
        details, notes = describe(history, parameters, paths, stages, claims.measure)
        return Projection(
            draws=draws,
            details={**details, "model_risk": size, **tail.details},
            notes=[*notes, *tail.notes],
        )

    def replicate(
        self, claims: Claims, inputs: Inputs, parameters: Parameters, rng: np.random.Generator
    ) -> Array:
        history = self._history(claims)
        report_incurred = history.claims.measure != claims.measure
        cells = forecast.replicate_past(history, inputs.data, parameters, report_incurred, rng)
        replicated = cells.T * history.unit
        replicated[..., 0] = claims.cumulative[:, 0]  # the model starts from the first age
        return replicated

    def _history(self, claims: Claims) -> History:
        return read_history(claims, self.pattern, self.use_incurred, self.name)

    def _priors(self, history: History) -> priors.Priors:
        chosen = priors.INCURRED if history.claims.measure == "incurred" else priors.PAID
        if history.outstanding is not None:
            chosen = priors.PAID_WITH_INCURRED
        if history.exposure is None:
            return replace(chosen, loss_ratio_spread=priors.SPREAD_WITHOUT_EXPOSURE)
        return chosen

"""A distribution around selected factors and a priori loss ratios (GIRO 2002, section 5.3)."""

from dataclasses import dataclass, replace

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.classical.exposure.bornhuetter_ferguson import BornhuetterFerguson
from bayesres.classical.link_ratio.chain_ladder import ChainLadder
from bayesres.classical.pattern_method import PatternMethod
from bayesres.data.claims import Claims
from bayesres.data.periods import PerOrigin
from bayesres.development.expected_emergence import chain_ladder_ultimate, emerging, timing
from bayesres.development.factors import Development, develop
from bayesres.development.messages import name_ages
from bayesres.development.pattern import Factors, by_link, given_factors, keep_by_link
from bayesres.errors import DataError, SettingError
from bayesres.results.projection import Projection
from bayesres.settings import check_number, keep_numbers
from bayesres.stochastic.mack import fit_mack, scaled_variance
from bayesres.stochastic.prediction_error import expected_paths
from bayesres.stochastic.tail_uncertainty import fit_tail

_INDEPENDENT = (
    "The origins are drawn independently, so the prediction error leaves out the risk that a "
    "selection is wrong for all of them."
)


@dataclass(frozen=True, kw_only=True)
class SelectedRange(PatternMethod):
    """The actuary's own selections as means, with a standard error around each.

    Every future link ratio, each origin's tail and each loss ratio is drawn independently. Where
    there is a loss ratio, the chain ladder's credibility stays at its selected value. Nothing is
    common to the origins, so the total leaves out the risk that a selection is wrong for them all.

    Args:
        pattern: The selected factors and tail. Its `tail_se` is the error of each origin's tail.
        link_ratio_se: The standard error of a single link ratio, from development 1 onwards or as
            a mapping by development. Any left out are from Mack's model.
        lognormal_links: How many of the first link ratios are lognormal. The rest are normal.
        loss_ratio: A priori loss ratios, as for `BornhuetterFerguson`. Origins without one take
            the chain ladder.
        loss_ratio_se: Their standard error: 0.1 is ten points. By default, the standard deviation
            of the chain ladder's loss ratios.
    """

    link_ratio_se: Factors = ()
    lognormal_links: int = 3
    loss_ratio: PerOrigin | None = None
    loss_ratio_se: float | None = None

    def __post_init__(self) -> None:
        self._selection()
        keep_by_link(self, "link_ratio_se", at_least=0)
        check_number("lognormal_links", self.lognormal_links, at_least=0, whole=True)
        if self.loss_ratio is not None:
            keep_numbers(self, "loss_ratio")
        if self.loss_ratio_se is not None:
            check_number("loss_ratio_se", self.loss_ratio_se, at_least=0)
            if self.loss_ratio is None:
                raise SettingError("loss_ratio_se is given without a loss_ratio. Give one.")

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        claims = self._lengthened(claims)
        selected = self._selection().project(claims, draws, rng)
        assert selected.future is not None
        development, tail = develop(self.pattern, claims), fit_tail(self.pattern, claims)
        development.check()
        se, notes = self._ratio_se(development)
        ratios = self._ratios(development, se, draws, rng)
        paths = ratios.cumprod(axis=-1, out=ratios)
        simulated = np.diff(paths, axis=-1, prepend=1.0)
        simulated *= claims.latest[:, None]
        simulated = tail.extend(simulated, claims)
        if len(tail.factors):
            surprise = tail.se * rng.standard_normal(paths.shape[:-1]) * paths[..., -1]
            simulated[..., paths.shape[-1] :] += (claims.latest * surprise)[..., None] * tail.shares
        if self.loss_ratio is not None:
            notes += self._blend_in_loss_ratios(simulated, selected.future, development, rng)
        return Projection(
            future=selected.future,
            draws=simulated,
            details={**selected.details, "link_ratio_se": (("origin", "link"), se)},
            notes=[*selected.notes, *tail.notes, *notes, _INDEPENDENT],
        )

    @property
    def roll_rule(self) -> str:  # type: ignore[override]
        """That of the method whose selection is at the centre."""
        return "factors" if self.loss_ratio is None else "cashflow"

    def _selection(self) -> ChainLadder | BornhuetterFerguson:
        if self.loss_ratio is None:
            return ChainLadder(pattern=self.pattern)
        return BornhuetterFerguson(pattern=self.pattern, loss_ratio=self.loss_ratio)

    def _lengthened(self, claims: Claims) -> Claims:
        """The claims with a blank column for each later factor that has a `link_ratio_se`."""
        links, reach = claims.periods.developments - 1, len(by_link(self.link_ratio_se))
        if reach <= links:
            return claims
        if np.isnan(given_factors(self.pattern, reach)[links:]).any():
            raise SettingError(
                f"link_ratio_se runs to development {reach}, beyond the triangle and the "
                "pattern's factors. Give the error of all later development as its tail_se."
            )
        longer = np.pad(claims.cumulative, [(0, 0), (0, reach - links)], constant_values=np.nan)
        periods = replace(claims.periods, developments=reach + 1)
        return replace(claims, periods=periods, measures={claims.measure: longer})

    def _ratio_se(self, development: Development) -> tuple[Array, list[str]]:
        """The standard error of each future link ratio (origin, link), and 0 elsewhere."""
        links, amounts = len(development.factors), expected_paths(development)
        given, periods = by_link(self.link_ratio_se, links), development.claims.periods
        model = fit_mack(development)
        process = divide(scaled_variance(amounts, model.variance, model.power), amounts**2)
        se = np.where(np.isnan(given), np.sqrt(process + model.factor_se**2), given)
        se = np.where(amounts != 0, se, 0.0)
        if np.isnan(se).any():
            raise DataError(
                f"{self.name} cannot estimate the variance of the link ratios at "
                f"{name_ages(np.isnan(se.sum(axis=0)), periods)}: no development period has two or "
                "more. Give link_ratio_se."
            )
        if not (measured := np.isnan(given) & amounts.any(axis=0)).any():
            return se, []
        ages = name_ages(measured, periods)
        return se, [f"The standard errors of the link ratios at {ages} are from Mack's model."]

    def _ratios(
        self, development: Development, se: Array, draws: int, rng: np.random.Generator
    ) -> Array:
        """The ratio into each cell (draw, origin, development), and 1 in the past."""
        ratios = np.ones((draws, *development.claims.periods.shape))
        for link, mean in enumerate(development.finite_factors):
            rows = np.flatnonzero(development.links_to_come[:, link])
            normal = rng.standard_normal((draws, len(rows)))
            if link < self.lognormal_links:
                variance = np.log1p((se[rows, link] / mean) ** 2)
                ratios[:, rows, link + 1] = mean * np.exp(np.sqrt(variance) * normal - variance / 2)
            else:
                ratios[:, rows, link + 1] = mean + se[rows, link] * normal
        return ratios

    def _blend_in_loss_ratios(
        self, simulated: Array, future: Array, development: Development, rng: np.random.Generator
    ) -> list[str]:
        """Make each ultimate c (chain ladder) + (1 - c) (loss ratio) (exposure), in place."""
        claims = development.claims
        assert self.loss_ratio is not None
        assert claims.exposure is not None
        blended = ~np.isnan(claims.periods.per_origin("loss_ratio", self.loss_ratio))
        credibility = np.where(blended, np.nan_to_num(development.developed_to_date), 1.0)
        se, notes = self.loss_ratio_se, []
        if se is None:
            se = _sd_of_loss_ratios(development, claims.exposure)
            notes = [f"The loss ratios' standard error is {se:.3g}, that of the chain ladder's."]
        simulated -= emerging(chain_ladder_ultimate(development), development)
        simulated *= credibility[:, None]
        simulated += future
        exposure = np.where(blended, claims.exposure, 0.0)
        surprise = se * rng.standard_normal(simulated.shape[:-1]) * exposure * (1 - credibility)
        simulated += surprise[..., None] * timing(development)[:, : future.shape[-1]]
        return notes


def _sd_of_loss_ratios(development: Development, exposure: Array) -> float:
    ratios = divide(chain_ladder_ultimate(development), exposure)
    ratios = ratios[np.isfinite(ratios) & (development.developed_to_date > 0)]
    if len(ratios) < 2:
        raise DataError(
            "The standard error of the loss ratios cannot be estimated: it needs two origins "
            "with exposure. Give loss_ratio_se."
        )
    return float(ratios.std(ddof=1))

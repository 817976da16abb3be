"""The contract for joint methods, which fit the segments of a portfolio together."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr
from frozendict import frozendict

from bayesres.arrays import Array
from bayesres.data.claims import Claims
from bayesres.data.portfolio import Triangles, named_segments, segment_name
from bayesres.data.triangle import Triangle
from bayesres.errors import BayesresError, DataError, SettingError
from bayesres.notes import listing
from bayesres.results.method import (
    DEFAULT_DRAWS,
    MAX_DRAWS,
    MAX_SIMULATED_CELLS,
    MIN_DRAWS,
    choose_seed,
    kebab_case,
    reserves_of,
)
from bayesres.results.portfolio_reserves import JOINT_FIT, PortfolioReserves, total_of
from bayesres.results.projection import Detail, Diagnostics, Projection
from bayesres.settings import check_choice, check_number, record


@dataclass(frozen=True, eq=False, kw_only=True)
class JointProjection:
    """What a joint method works out, before labels go on.

    Attributes:
        segments: Each segment's `Projection`, under the key that it came with. Draw k of every
            segment is the same simulated future. Either all have draws, or none.
        failures: Why each other segment could not be projected.
        se: The total's standard errors in closed form: one for each origin, then that of all.
        details: What concerns the whole fit, such as correlations. It goes to the total, with
            the dimensions "segment" and "other_segment" labelled in the order of `segments`.
        notes: What concerns the whole fit. The total and every segment get these.
        posterior: The sampler's output, which goes to the total.
        diagnostics: How well the sampler did. The total and every segment get these.
    """

    segments: Mapping[Any, Projection]
    failures: Mapping[Any, str] = field(default_factory=dict)
    se: Array | None = None
    details: Mapping[str, Detail] = field(default_factory=dict)
    notes: Sequence[str] = ()
    posterior: xr.DataTree | None = None
    diagnostics: Diagnostics | None = None


@dataclass(frozen=True, kw_only=True)
class PortfolioMethod(ABC):
    """A way of turning a portfolio into each segment's `Reserves`, with aligned draws.

    To add one, write a frozen dataclass that derives from this and has a `project`. If it has a
    `__post_init__`, that must call this class's. Backtests and valuations then take it.

    Attributes:
        by_segment: Settings for some segments alone, as in {"motor": {"pattern": Pattern(...)}}.
            Where keys are (line, company), a line's name stands for all its segments.
        segment_settings: The names of the settings that may differ by segment. Set it in the
            class, with no annotation.
        roll_rule: As for `Method`.
    """

    by_segment: Mapping[Any, Mapping[str, Any]] = field(default_factory=dict)

    segment_settings: ClassVar[tuple[str, ...]] = ()
    roll_rule: ClassVar[str] = "cashflow"

    def __post_init__(self) -> None:
        given = self.by_segment
        if not isinstance(given, Mapping) or not all(
            isinstance(x, Mapping) for x in given.values()
        ):
            raise SettingError(
                'by_segment must give settings by segment, as in {"motor": {"pattern": ...}}.'
            )
        own = frozendict({segment_name(key): frozendict(each) for key, each in given.items()})
        object.__setattr__(self, "by_segment", own)
        for name, settings in own.items():
            if shared := [key for key in settings if key not in self.segment_settings]:
                raise SettingError(
                    f"{name} has its own {listing(shared)}, but a segment of {self.name} can have "
                    f"only its own {listing(self.segment_settings, limit=40) or 'data'}. Give "
                    "other settings once, for all segments."
                )
            try:
                self.for_segment(name)
            except BayesresError as error:
                raise type(error)(f"by_segment for {name}: {error}") from None

    @property
    def name(self) -> str:
        """The name in results, on the command line and in valuation files."""
        return kebab_case(type(self).__name__)

    def for_segment(self, key: Any) -> Self:
        """The method with one segment's own settings in place of the common ones.

        Args:
            key: The segment's key in the portfolio.
        """
        own: dict[str, Any] = {}
        for name in _names_of(key):
            own |= self.by_segment.get(name, {})
        return replace(self, by_segment={}, **own)

    @abstractmethod
    def project(
        self, claims: Mapping[Any, Claims], draws: int, rng: np.random.Generator
    ) -> JointProjection:
        """Project the segments together, or raise a `DataError` that names what prevents it.

        Args:
            claims: Each segment's arrays, under the portfolio's own keys, such as (line, company).
                They have one measure and one valuation date, but any grains and lengths.
            draws: How many simulations to make, if the method is stochastic.
            rng: The only source of randomness.
        """

    def fit(
        self,
        portfolio: Triangles,
        *,
        measure: str | None = None,
        draws: int = DEFAULT_DRAWS,
        seed: int | None = None,
    ) -> PortfolioReserves:
        """Estimate each segment's reserves, and their total.

        A segment that cannot be projected is recorded and left out, and the rest go on.

        Args:
            portfolio: Any mapping of triangles with the same valuation date.
            measure: What to project. By default "paid", or else the only measure.
            draws: How many simulations to make. Deterministic methods ignore it.
            seed: The same seed gives the same numbers. By default one is chosen and recorded.
        """
        triangles = keyed_segments(portfolio)
        check_segments_named(self, triangles)
        _check_draws(draws, triangles.values())
        claims, unusable = _claims_of(triangles, measure)
        seed = choose_seed(seed)
        joint = self.project(claims, draws, np.random.default_rng(seed))
        _check_projection(self.name, joint, claims)
        failures = {**getattr(portfolio, "failures", {}), **unusable, **joint.failures}
        shared_notes = (_fitted_with(joint.segments), *joint.notes)
        tag = _tag(self, triangles, claims, draws, seed)
        results = {}
        for key, own in joint.segments.items():
            projection = replace(
                own,
                details={**own.details, JOINT_FIT: tag},
                notes=(*shared_notes, *own.notes),
                diagnostics=own.diagnostics or joint.diagnostics,
            )
            method = self.for_segment(key)
            try:
                results[key] = reserves_of(
                    method, triangles[key], claims[key], projection, draws, seed
                )
            except BayesresError as error:
                raise type(error)(f"{segment_name(key)}: {error}") from None
        total = replace(
            total_of(results, failures, joint.se, joint.details, joint.notes),
            settings=record(self),
            trace=joint.posterior,
            diagnostics=joint.diagnostics,
        )
        return PortfolioReserves(segments=results, total=total, failures=failures)


def keyed_segments(portfolio: Triangles) -> dict[Any, Triangle]:
    """The triangles under the portfolio's own keys, whose parts a joint method may group by."""
    named = named_segments(portfolio)
    return named if isinstance(portfolio, Triangle) else dict(portfolio)


def joined(methods: Mapping[Any, PortfolioMethod]) -> PortfolioMethod:
    """One method for all the segments, from each one's own: the reverse of `for_segment`."""
    common = next(iter(methods.values()))
    by_segment = {}
    for key, method in methods.items():
        if type(method) is not type(common):
            raise SettingError(
                f"{segment_name(key)} has {method.name} where others have {common.name}. Give "
                "the two methods different names."
            )
        settings = {each.name: getattr(method, each.name) for each in fields(method)}
        if own := {name: x for name, x in settings.items() if x != getattr(common, name)}:
            by_segment[key] = own
    return replace(common, by_segment=by_segment) if by_segment else common


def within(method: PortfolioMethod, keys: Iterable[Any]) -> PortfolioMethod:
    """The method without the settings of any segments but these."""
    names = {name for key in keys for name in _names_of(key)}
    return replace(method, by_segment={k: x for k, x in method.by_segment.items() if k in names})


def check_segments_named(method: PortfolioMethod, keys: Iterable[Any]) -> None:
    """Reject settings for a segment that is not there, which would otherwise be ignored."""
    names = dict.fromkeys(name for key in keys for name in _names_of(key))
    for name in method.by_segment:
        check_choice("In by_segment, the segment", name, names)


def _names_of(key: Any) -> list[str]:
    """A segment's line, if its key has several parts, and then its own name."""
    return [*map(str, key[:1] if isinstance(key, tuple) else ()), segment_name(key)]


def _check_draws(draws: int, triangles: Iterable[Triangle]) -> None:
    cells = sum(int(np.prod(each.shape)) for each in triangles)
    limit = min(MAX_DRAWS, MAX_SIMULATED_CELLS // cells)
    hint = "A joint fit holds every segment's draws at once."
    check_number("draws", draws, at_least=MIN_DRAWS, at_most=limit, whole=True, hint=hint)


def _claims_of(
    triangles: Mapping[Any, Triangle], measure: str | None
) -> tuple[dict[Any, Claims], dict[Any, str]]:
    """Each segment's claims, all of one measure and one date; and why any other has none."""
    if measure is None:
        held = list(dict.fromkeys(name for each in triangles.values() for name in each.measures))
        if "paid" not in held and len(held) > 1:
            raise SettingError(
                f"The segments have {listing(held)}, and no paid claims. Choose one with measure=."
            )
        measure = "paid" if "paid" in held else held[0]
    claims, failures = {}, {}
    for key, triangle in triangles.items():
        try:
            claims[key] = triangle.claims(measure)
        except BayesresError as error:
            failures[key] = str(error)
    _check_any_left(claims, failures)
    dated = {each.periods.valuation_date: segment_name(key) for key, each in claims.items()}
    if len(dated) > 1:
        dates = listing(f"{name} at {date or 'no date'}" for date, name in dated.items())
        raise DataError(
            f"A joint method needs one valuation date, but the segments are valued differently: "
            f"{dates}. Take the later back with as_of."
        )
    return claims, failures


def _check_any_left(kept: Mapping[Any, object], failures: Mapping[Any, str]) -> None:
    if not kept:
        key, why = next(iter(failures.items()))
        raise DataError(f"No segment can be projected. For {segment_name(key)}: {why}")


def _check_projection(method: str, joint: JointProjection, claims: Mapping[Any, Claims]) -> None:
    answered = [*joint.segments, *joint.failures]
    if len(answered) != len(claims) or set(answered) != set(claims):
        raise SettingError(
            f"{method} must give each segment either a projection or a failure, under the key "
            "that it came with."
        )
    _check_any_left(joint.segments, joint.failures)
    if len({each.draws is None for each in joint.segments.values()}) > 1:
        raise SettingError(f"{method} gave draws for only some segments. Give them for all.")


def _fitted_with(keys: Iterable[Any]) -> str:
    names = [segment_name(key) for key in keys]
    if len(names) == 1:
        return f"{names[0]} is the only segment in this joint fit."
    return f"The segments {listing(names)} are fitted together."


def _tag(
    method: PortfolioMethod,
    triangles: Mapping[Any, Triangle],
    claims: Mapping[Any, Claims],
    draws: int,
    seed: int,
) -> str:
    """A hash of all that the draws depend on. Results that share it have aligned draws."""
    data = [[segment_name(k), x.measure, triangles[k].fingerprint] for k, x in claims.items()]
    described = json.dumps([record(method), data, int(draws), seed])
    return hashlib.sha256(described.encode()).hexdigest()[:16]

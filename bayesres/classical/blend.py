"""A blend of methods, by weight or by origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from bayesres.arrays import Array, widened
from bayesres.data.claims import Claims
from bayesres.data.periods import Label, Periods, PerOrigin
from bayesres.errors import DataError, SettingError
from bayesres.results.method import DeterministicMethod, Method
from bayesres.results.projection import Projection
from bayesres.settings import check_numbers, plain


@dataclass(frozen=True, kw_only=True)
class Blend(DeterministicMethod):
    """A weighted mean of several methods' reserves, or one method for each run of origins.

    For a distribution around the blend, `recentre` a stochastic method's result on it.

    Args:
        methods: Two or more deterministic methods.
        weights: A weight for each method: a number, one for each origin, or a mapping by origin
            that leaves out its zeros. For every origin they add up to 1. By default equal.
        from_origins: Instead of weights, the origin at which each method after the first takes
            over.
    """

    methods: tuple[Method, ...]
    weights: tuple[PerOrigin, ...] | None = None
    from_origins: tuple[Label, ...] | None = None

    def __post_init__(self) -> None:
        for name in ("methods", "weights", "from_origins"):
            object.__setattr__(self, name, plain(getattr(self, name)))
        if not isinstance(self.methods, tuple) or len(self.methods) < 2:
            raise SettingError("A blend needs a list of two or more methods.")
        for method in self.methods:
            if not isinstance(method, DeterministicMethod):
                raise SettingError(
                    f"A blend takes deterministic methods such as ChainLadder(), and "
                    f"{getattr(method, 'name', method)!r} is not one. For a distribution, "
                    "recentre a stochastic result on the blend."
                )
        if self.weights is not None and self.from_origins is not None:
            raise SettingError("A blend takes weights or from_origins. Leave one of them out.")
        for name, count in (
            ("weights", len(self.methods)),
            ("from_origins", len(self.methods) - 1),
        ):
            given = getattr(self, name)
            if given is not None and not (isinstance(given, tuple) and len(given) == count):
                raise SettingError(
                    f"{name} is {given!r}, but {len(self.methods)} methods need a list of {count}."
                )
        for method, weight in zip(self.methods, self.weights or (), strict=False):
            check_numbers(f"the weight of {method.name}", weight, at_least=0, at_most=1)

    def expected(self, claims: Claims) -> Array:
        return _weighted(self._increments(claims), self._weights(claims.periods))

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        weights, increments = self._weights(claims.periods), self._increments(claims)
        notes: list[str] = []
        for method, future, weight in zip(self.methods, increments, weights, strict=True):
            used = claims.to_come(future.shape[-1]) & (weight > 0)[:, None]
            try:
                notes += method.project(claims, draws, rng).notes
            except DataError as error:
                # A method may be undefined for the very origins that the blend spares it.
                if not np.isfinite(future[used]).all():
                    raise
                notes.append(f"The blend uses {method.name} only where it is defined. {error}")
        reserves = [each.sum(axis=-1, where=claims.to_come(each.shape[-1])) for each in increments]
        names = [method.name for method in self.methods]
        return Projection(
            future=_weighted(increments, weights),
            details={
                "weight": (("component", "origin"), weights),
                "component_reserve": (("component", "origin"), np.array(reserves)),
                "component": ("component", np.array(names)),
            },
            notes=notes,
        )

    def _increments(self, claims: Claims) -> list[Array]:
        return [cast(DeterministicMethod, method).expected(claims) for method in self.methods]

    def _weights(self, periods: Periods) -> Array:
        """Each method's weight in each origin (method, origin)."""
        if self.from_origins is not None:
            starts = [periods.position(origin) for origin in self.from_origins]
            if (np.diff(starts) <= 0).any():
                raise SettingError(f"from_origins {self.from_origins} must run from old to new.")
            chosen = np.searchsorted(starts, np.arange(len(periods.origins)), side="right")
            return np.eye(len(self.methods))[:, chosen]
        given = self.weights or [1 / len(self.methods)] * len(self.methods)
        weights = np.nan_to_num([periods.per_origin("weights", weight) for weight in given])
        if (wrong := np.abs(weights.sum(axis=0) - 1) > 1e-9).any():
            raise SettingError(
                f"The blend's weights do not add up to 1 for {periods.name_origins(wrong)}: the "
                f"first sum is {weights.sum(axis=0)[wrong][0]:.10g}. Correct them."
            )
        return weights


def _weighted(increments: Sequence[Array], weights: Array) -> Array:
    width = max(future.shape[-1] for future in increments)
    parts = [
        np.where(weight > 0, widened(future, width), 0.0) * weight
        for future, weight in zip(increments, weights[..., None], strict=True)
    ]
    return np.sum(np.broadcast_arrays(*parts), axis=0)

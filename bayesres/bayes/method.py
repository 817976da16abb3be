"""The contract that every PyMC model keeps, ours or a user's."""

import warnings
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from bayesres.arrays import Array, Indices
from bayesres.bayes.inference.diagnostics import diagnose, dominance_notes, retry_note
from bayesres.bayes.inference.graph import Program, draw_prior, pymc_model
from bayesres.bayes.inference.sampler import CHAINS, Plan, as_dataset, sample
from bayesres.bayes.inputs import Inputs, Parameters, Symbol
from bayesres.data.claims import Claims
from bayesres.data.triangle import Triangle
from bayesres.errors import BayesresWarning, DataError, SettingError
from bayesres.results.method import (
    MAX_SIMULATED_CELLS,
    Method,
    choose_seed,
    future_cells,
    prepare_fit,
)
from bayesres.results.projection import Diagnostics, Projection
from bayesres.results.reserves import Reserves
from bayesres.settings import record

_LEAST_DRAWS_A_CHAIN = 1000  # with fewer, chance alone would often fail the check on R-hat


class BayesianMethod(Method):
    """A reserving method that is a PyMC model.

    To add one, write a frozen dataclass that derives from this, with `inputs`, `build` and
    `simulate`. Sampling, the convergence checks and the retry come with it.

    Attributes:
        target_accept: The acceptance rate that the sampler's first run aims for.
        tune: The steps in which each chain of the first run adapts.
        low_rank: Whether the sampler adapts to correlations between the parameters too.
    """

    target_accept: ClassVar[float] = 0.85
    tune: ClassVar[int] = 300
    low_rank: ClassVar[bool] = False

    @abstractmethod
    def inputs(self, claims: Claims) -> Inputs:
        """The data and the values of the priors, best made free of the currency unit.

        Args:
            claims: The triangle's arrays.
        """

    @staticmethod
    @abstractmethod
    def build(data: Mapping[str, Symbol]) -> None:
        """Declare the model's variables. It is called inside a `pm.Model` that has the coords.

        A variable whose name ends in "_" is a working step, and is left out of the posterior.

        Args:
            data: A `pm.Data` for each item of the inputs' data.
        """

    @abstractmethod
    def simulate(
        self, claims: Claims, inputs: Inputs, parameters: Parameters, rng: np.random.Generator
    ) -> Projection:
        """One future for each draw of the parameters, with its process risk.

        Args:
            claims: The triangle's arrays.
            inputs: What `inputs` returned for them.
            parameters: Each free variable and deterministic by name, as (draw, ...).
            rng: The only source of randomness.
        """

    def replicate(
        self, claims: Claims, inputs: Inputs, parameters: Parameters, rng: np.random.Generator
    ) -> Array:
        """Past increments as the model would generate them (draw, origin, development).

        Only `posterior_predictive` needs this.

        Args:
            claims, inputs, parameters, rng: As for `simulate`.
        """
        raise SettingError(
            f"{self.name} has no posterior predictive of past cells. Give it a `replicate` method."
        )

    def model(self, triangle: Triangle, *, measure: str | None = None) -> Any:
        """The `pm.Model` that `fit` samples from, holding this triangle's data.

        Args:
            triangle: The data.
            measure: What to project. By default "paid", or else the only measure.
        """
        claims, _ = prepare_fit(triangle, measure, _LEAST_DRAWS_A_CHAIN, 0)
        return pymc_model(self.build, self.inputs(claims))

    def prior_predictive(
        self,
        triangle: Triangle,
        *,
        measure: str | None = None,
        draws: int = 1000,
        seed: int | None = None,
    ) -> Reserves:
        """The reserves that the priors alone imply. Its `posterior` has the group "prior".

        Args:
            triangle: The data, for its latest amounts, its exposure and any default priors.
            measure: What to project. By default "paid", or else the only measure.
            draws: How many futures to simulate.
            seed: The same seed gives the same numbers. By default one is chosen and recorded.
        """
        result = _PriorOnly(self).fit(triangle, measure=measure, draws=draws, seed=seed)
        return replace(result, settings=record(self))

    def posterior_predictive(self, result: Reserves, *, seed: int | None = None) -> xr.Dataset:
        """The past increments that a fitted model would generate, beside the real ones.

        Args:
            result: A fit of this method, with these settings.
            seed: The same seed gives the same numbers.

        Returns:
            `replicated` (chain, draw, origin, development) and `observed` (origin, development),
            with NaN where no increment was observed.
        """
        is_fit = isinstance(result, Reserves) and result.diagnostics is not None
        if not is_fit or (result.fitted_by != self and result.settings != record(self)):
            raise SettingError(
                f"The result is not a fit of {self.name} with these settings. Pass what this "
                "method's `fit` returned."
            )
        claims, posterior = result.triangle.claims(result.measure), result.posterior["posterior"]
        inputs, rng = self.inputs(claims), np.random.default_rng(choose_seed(seed))
        shapes = Program(self.build, inputs).shapes
        chains = posterior.sizes["chain"], posterior.sizes["draw"]
        variables = {
            name: posterior[name].to_numpy() if name in posterior else np.empty(chains + shape)
            for name, shape in shapes.items()  # a variable of no length is not stored
        }
        cells = self.replicate(claims, inputs, _pooled(variables), rng)
        cells = np.where(np.isnan(claims.incremental), np.nan, cells)
        grid = ("origin", "development")
        return xr.Dataset(
            {
                "replicated": (("chain", "draw", *grid), cells.reshape(chains + cells.shape[1:])),
                "observed": (grid, claims.incremental),
            },
            coords={
                **{name: posterior[name].to_numpy() for name in ("chain", "draw")},
                "origin": list(claims.periods.origins),
                "development": np.arange(claims.periods.developments) + 1,
            },
        )

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        if CHAINS * _LEAST_DRAWS_A_CHAIN * claims.cumulative.size > MAX_SIMULATED_CELLS:
            raise DataError(
                f"The triangle has {claims.cumulative.size:,} cells, too many for the draws that "
                f"{self.name} needs to check its convergence. Use a coarser grain."
            )
        inputs = self.inputs(claims)
        program = Program(self.build, inputs)
        if program.unrecorded:
            slow = f"Sampling was slow, because {program.unrecorded} has to run through PyTensor."
            inputs = replace(inputs, notes=(*inputs.notes, slow))
        plan = Plan(
            draws=max(-(-draws // CHAINS), _LEAST_DRAWS_A_CHAIN),
            tune=self.tune,
            target_accept=self.target_accept,
            low_rank=self.low_rank,
        )
        projection, first = self._attempt(claims, inputs, program, plan, draws, rng)
        if first.converged:
            return projection
        del projection  # a large triangle's draws should not be held twice
        plan = plan.more_cautious()
        projection, second = self._attempt(claims, inputs, program, plan, draws, rng, attempt=2)
        note = retry_note(self.name, first, second)
        if not second.converged:
            warnings.warn(note.removeprefix("Warning: "), BayesresWarning, stacklevel=3)
        return replace(projection, notes=(*projection.notes, note))

    def _attempt(
        self,
        claims: Claims,
        inputs: Inputs,
        program: Program,
        plan: Plan,
        draws: int,
        rng: np.random.Generator,
        attempt: int = 1,
    ) -> tuple[Projection, Diagnostics]:
        chains = sample(program, plan, int(rng.integers(2**63)), self.name)
        projection = self.simulate(claims, inputs, _pooled(chains.variables), rng)
        futures, sampled = projection.draws, CHAINS * plan.draws
        if futures is None:
            raise SettingError(f"{self.name} simulated nothing. Return Projection(draws=...).")
        reserve = _total_reserve(self.name, futures, claims, sampled).reshape(CHAINS, -1)
        checks = diagnose(chains, reserve, draws, attempt)
        if draws < sampled:
            projection = _thinned(projection, np.arange(draws) * sampled // draws)
        variables = {**chains.variables, "total_reserve": reserve}
        groups = {
            "posterior": as_dataset(variables, program.dims, inputs),
            "sample_stats": as_dataset(chains.statistics, {}, inputs),
        }
        projection = replace(
            projection,
            notes=(*inputs.notes, *projection.notes, *dominance_notes(reserve)),
            posterior=xr.DataTree.from_dict(groups),
            diagnostics=checks,
        )
        return projection, checks

    def _draw_prior(self, inputs: Inputs, draws: int, rng: np.random.Generator) -> Parameters:
        return draw_prior(self.build, inputs, draws, rng)


@dataclass(frozen=True)
class _PriorOnly(Method):
    """A model that is run forward from its priors, without being fitted."""

    method: BayesianMethod

    @property
    def name(self) -> str:
        return f"{self.method.name}-prior"

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        inputs = self.method.inputs(claims)
        parameters = self.method._draw_prior(inputs, draws, rng)
        projection = self.method.simulate(claims, inputs, parameters, rng)
        reserve = _total_reserve(self.name, projection.draws, claims, draws)
        variables = {name: x[None] for name, x in {**parameters, "total_reserve": reserve}.items()}
        prior = as_dataset(variables, Program(self.method.build, inputs).dims, inputs)
        note = "These reserves come from the priors alone: the model has not been fitted."
        return Projection(
            draws=projection.draws,
            notes=(note, *inputs.notes),
            posterior=xr.DataTree.from_dict({"prior": prior}),
        )


def _pooled(variables: Parameters) -> Parameters:
    """Arrays (chain, draw, ...) as (draw, ...), one chain after another."""
    return {name: x.reshape(x.shape[0] * x.shape[1], *x.shape[2:]) for name, x in variables.items()}


def _thinned(projection: Projection, kept: Indices) -> Projection:
    """With only some of its draws, in the details too."""
    details: dict[str, Any] = {
        str(name): (detail.dims, detail.isel(draw=kept, missing_dims="ignore").to_numpy())
        for name, detail in xr.Dataset(projection.details).variables.items()
    }
    return replace(projection, draws=np.asarray(projection.draws)[kept], details=details)


def _total_reserve(method: str, futures: Any, claims: Claims, draws: int) -> Array:
    return future_cells(method, futures, claims, draws).sum(axis=(1, 2))

"""Check that each model is well calibrated on data simulated from its own prior.

    python -m benchmarks.prior_calibration [--method bayes-odp ...] [--runs 400]

Parameters are drawn from the prior, a whole square is simulated from them by code that the model
does not share, and the model is fitted to the upper triangle. If the likelihood, the sampler and
the forecast are right, the real reserve's percentile is uniform (Cook, Gelman and Rubin 2006).
"""

import argparse
import sys
from dataclasses import fields, replace

import numpy as np
from scipy import stats

import bayesres as br
from bayesres.validation.scores import cover, ks_distance, percentile_of

_POISSON = {"pattern_cv": 0.5, "dispersion": 50.0}
MODELS = {
    "bayes-odp": br.BayesODP(cv=0.5, **_POISSON),
    "bayes-chain-ladder": br.BayesChainLadder(pattern_cv=0.25),
    "bayes-bf": br.BayesBF(loss_ratio=0.7, **_POISSON),
    "bayes-cape-cod": br.BayesCapeCod(**_POISSON),
}
MIN_P_VALUE = 0.005


def with_fixed_priors(method: br.BayesianMethod, template: br.Triangle) -> br.BayesianMethod:
    """The method, with every default prior that it takes from a triangle taken from `template`."""
    fixed = method.inputs(template.claims()).data

    class Fixed(type(method)):
        def inputs(self, claims):
            inputs = super().inputs(claims)
            data = {**inputs.data, **{k: x for k, x in fixed.items() if k.startswith("prior_")}}
            if "unit" in data:  # the variances are held in units of each triangle's own size
                data["prior_variance"] = fixed["prior_variance"] * fixed["unit"] / data["unit"]
            return replace(inputs, data=data)

    return Fixed(**{field.name: getattr(method, field.name) for field in fields(method)})


def simulate_square(method, truth, template: br.Triangle, rng: np.random.Generator) -> np.ndarray:
    """Cumulative claims at every age, from one draw of the parameters."""
    if "ultimate" in truth:
        means = np.outer(truth["ultimate"], np.diff(truth["pattern"], prepend=0))
        return method.dispersion * rng.poisson(means / method.dispersion).cumsum(axis=1)
    columns = [template.claims().cumulative[:, 0]]
    for factor, variance in zip(truth["factor"].values, truth["variance"].values, strict=True):
        columns.append(rng.normal(factor * columns[-1], np.sqrt(variance * np.abs(columns[-1]))))
    return np.transpose(columns)


def percentiles(name: str, runs: int, seed: int, template: br.Triangle) -> np.ndarray:
    """Where the real total reserve fell in the posterior, in each run."""
    method, rng = with_fixed_priors(MODELS[name], template), np.random.default_rng(seed)
    prior = method.prior_predictive(template, draws=runs, seed=seed).posterior["prior"].to_dataset()
    found = np.empty(runs)
    for run in range(runs):
        square = simulate_square(method, prior.isel(chain=0, draw=run), template, rng)
        known = br.Triangle.from_array(
            np.where(template.periods.past, square, np.nan),
            cumulative=True,
            exposure=template.exposure,
        )
        reserves = method.fit(known, seed=run).draws["reserve"].sum("origin")
        found[run] = percentile_of(
            square[:, -1].sum() - known.claims().latest.sum(), reserves.values
        )
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", nargs="+", default=list(MODELS), choices=list(MODELS))
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    options, missed = parser.parse_args(), False
    for name in options.method:
        found = percentiles(name, options.runs, options.seed, br.sample("commercial-auto"))
        p_value = stats.kstest(found / 100, "uniform").pvalue
        print(
            f"{name:20} cover of 50% {cover(found, 50):.1f}, of 90% {cover(found, 90):.1f}; "
            f"KS {ks_distance(found):.1f} (p = {p_value:.2f})",
            flush=True,
        )
        missed |= p_value < MIN_P_VALUE
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

"""Fit PyMC models of the kinds that a user might write, and say which route each one takes.

    python -m benchmarks.user_models [NAME ...] [--models FILE]

Each is a regression for the incremental loss ratios of the commercial-auto sample. They exercise
the engine, and are not proposals for reserving. The run fails if one cannot be sampled, or is
compiled when it should go on the tape. FILE is any other script that defines MODELS and INPUTS.
"""

import argparse
import runpy
import sys
import time

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.ifelse import ifelse

import bayesres as br
from bayesres.bayes.inference.diagnostics import diagnose
from bayesres.bayes.inference.graph import Program
from bayesres.bayes.inference.sampler import Plan, sample

COMPILED = {"interpolated"}  # a spline of SciPy's
CAP = -1.8


def _inputs() -> br.Inputs:
    claims = br.sample("commercial-auto").claims()
    row, age = np.nonzero(claims.observed)
    ratio = (claims.incremental / claims.exposure[:, None])[row, age].clip(min=0.002)
    data = {
        "row": row,
        "age": age,
        "ratio": ratio,
        "log": np.log(ratio),
        "capped": np.log(ratio).clip(max=CAP),
        "sparse": np.where(ratio < 0.01, 0, ratio),
        "count": np.rint(200 * ratio).astype(int),
        "design": np.vander(age / 9, 3),
        "scale": 0.6,
    }
    return br.Inputs(data=data, coords={"origin": range(10), "development": range(10)})


def by_age(data, **options):
    return pm.Normal("by_age", -3, 1.5, dims="development", **options)[data["age"]]


def two_way(data):
    """The logarithm of each cell's mean."""
    return pm.Normal("by_origin", 0, 0.3, dims="origin")[data["row"]] + by_age(data)


def mean(data):
    return pt.exp(two_way(data))


def sd(data):
    return pm.HalfNormal("sd", data["scale"])


def positive(name="shape"):
    return pm.LogNormal(name, 0.5, 0.5)


def tweedie(data):
    power, fitted, phi = pm.Uniform("power", 1.2, 1.8), mean(data), positive()
    first, second = (fitted ** (k - power) / (k - power) for k in (1, 2))
    pm.Potential("cells", ((data["sparse"] * first - second) / phi - pt.log(phi) / 2).sum())


def mixture(data):
    centre, scale = two_way(data), sd(data)
    parts = [pm.Normal.dist(centre, scale), pm.Normal.dist(centre, 3 * scale)]
    pm.Mixture("cells", [0.85, 0.15], parts, observed=data["log"])


def correlated_lines(data):
    sds = pm.HalfNormal.dist(2, shape=2)
    root, _, _ = pm.LKJCholeskyCov("root", n=2, eta=3, sd_dist=sds)
    lines = pm.MvNormal("lines", [-1.5, -0.4], chol=root, shape=(10, 2))[data["row"]]
    return lines[:, 0] + lines[:, 1] * data["age"]


def weibull_curve(data):
    reached = -pt.expm1(-((np.arange(1, 11) / positive("scale_")) ** positive()))
    return pt.log(pt.diff(pt.concatenate([[0.0], reached])))[data["age"]]


def chained_factors(data):
    developed = pt.cumprod(pm.Beta("kept", 5, 2, dims="development"))
    return pt.log(developed / developed.mean())[data["age"]] - 3 * developed.std()


def gathered(data):
    totals = pt.inc_subtensor(pt.zeros(10)[data["row"]], mean(data))
    return pt.log(totals)[data["row"]] - 3


def smoothed_by_scan(data):
    steps = pytensor.scan(lambda x, s: (x + s) / 2, data["ratio"], pt.zeros((), dtype=float))
    return two_way(data) + steps[0]


def log_shares(data):
    weights = pm.Normal("weights", dims="development")
    return (weights - pt.logsumexp(weights))[data["age"]]


def gamma_pattern(data):
    weights = pm.Gamma("weights", 2, 1, dims="development")
    return pt.log(weights / weights.sum())[data["age"]]


def origin_effect(prior):
    return lambda data: by_age(data) + prior()[data["row"]]


def shifted(prior):
    return lambda data: two_way(data) + prior()


# The mean of a normal model for the logarithms.
MEANS = {
    "random_walk": origin_effect(
        lambda: pm.GaussianRandomWalk("walk", 0, 0.1, init_dist=pm.Normal.dist(), dims="origin")
    ),
    "autoregression": origin_effect(
        lambda: pm.AR(
            "cycle", pm.Beta("memory", 3, 2, shape=1), 0.2, init_dist=pm.Normal.dist(), shape=10
        )
    ),
    "zero_sum": origin_effect(lambda: pm.ZeroSumNormal("effects", 0.3, dims="origin")),
    "known_covariance": origin_effect(
        lambda: pm.MvNormal("effects", np.zeros(10), 0.05 * (1 + np.eye(10)))
    ),
    "corner_constraint": origin_effect(
        lambda: pt.set_subtensor(pt.zeros(10)[:9], pm.Normal("effects", 0, 0.3, shape=9))
    ),
    "truncated_prior": shifted(lambda: pm.TruncatedNormal("shift", 0, 0.2, lower=-0.3, upper=1)),
    "triangular_prior": shifted(lambda: pm.Triangular("shift", lower=-0.2, c=0, upper=0.5)),
    "mixture_prior": shifted(lambda: pm.NormalMixture("shift", [0.5, 0.5], [0, 0.1], [0.1, 0.2])),
    "lkj_correlation": shifted(lambda: pm.LKJCorr("correlation", n=3, eta=4).mean()),
    "interpolated": shifted(lambda: pm.Interpolated("shift", np.arange(-1.0, 2), np.ones(3))),
    "ordered": lambda data: (
        -pm.Normal(
            "decay",
            3,
            2,
            transform=pm.distributions.transforms.ordered,
            shape=10,
            initval=np.arange(10),
        )[data["age"]]
    ),
    "dirichlet": lambda data: pt.log(pm.Dirichlet("shares", positive() * np.ones(10)))[data["age"]],
    "softmax": lambda data: pt.log(pt.special.softmax(by_age(data), axis=0) + 0.01),
    "polynomial": lambda data: data["design"] @ pm.Normal("terms", 0, 3, shape=3),
    "switch": lambda data: pt.switch(data["age"] > 5, -abs(positive()) - 2, two_way(data)),
    "floor": lambda data: pt.maximum(-5, pt.log(mean(data) - 1e-4)),
    "clip": lambda data: pt.clip(two_way(data), -3 - positive("low"), positive("high") - 3),
    "steps": lambda data: (x := two_way(data)) + 0.01 * ((x < -4) + (x < -5)),
    "ifelse": lambda data: two_way(data) * ifelse(data["scale"] < 1, data["scale"], data["log"][0]),
    **{
        each.__name__: each for each in (correlated_lines, weibull_curve, chained_factors, gathered)
    },
    **{each.__name__: each for each in (smoothed_by_scan, log_shares, gamma_pattern)},
}
# A distribution, the data that it describes, and its parameters.
LIKELIHOODS = {
    "student": (
        pm.StudentT,
        "log",
        lambda d: {"nu": 2 + positive(), "mu": two_way(d), "sigma": sd(d)},
    ),
    "laplace": (pm.Laplace, "log", lambda d: {"mu": two_way(d), "b": sd(d)}),
    "skew": (
        pm.SkewNormal,
        "log",
        lambda d: {"alpha": -positive(), "mu": two_way(d), "sigma": sd(d)},
    ),
    "gamma": (pm.Gamma, "ratio", lambda d: {"alpha": (k := positive()), "beta": k / mean(d)}),
    "wald": (pm.Wald, "ratio", lambda d: {"mu": mean(d), "lam": pm.InverseGamma("shape", 3, 0.5)}),
    "beta": (pm.Beta, "ratio", lambda d: {"mu": pt.sigmoid(two_way(d)), "nu": 20 * positive()}),
    "pareto": (pm.Pareto, "ratio", lambda d: {"alpha": mean(d), "m": pm.Uniform("m", 0, 0.002)}),
    "poisson": (pm.Poisson, "count", lambda d: {"mu": 200 * mean(d)}),
    "logit": (pm.Binomial, "count", lambda d: {"n": 200, "logit_p": two_way(d)}),
    "probit": (pm.Binomial, "count", lambda d: {"n": 200, "p": pm.math.invprobit(two_way(d) / 2)}),
    "negative_binomial": (
        pm.NegativeBinomial,
        "count",
        lambda d: {"mu": 200 * mean(d), "alpha": positive()},
    ),
    "zero_inflated": (
        pm.ZeroInflatedPoisson,
        "count",
        lambda d: {"psi": pm.Beta("paying", 4, 1), "mu": 200 * mean(d)},
    ),
    "hurdle": (
        pm.HurdleLogNormal,
        "sparse",
        lambda d: {"psi": pm.Beta("paying", 4, 1), "mu": two_way(d), "sigma": sd(d)},
    ),
    "censored": (
        pm.Censored,
        "capped",
        lambda d: {"dist": pm.Normal.dist(two_way(d), sd(d)), "lower": None, "upper": CAP},
    ),
    "truncated_normal": (
        pm.TruncatedNormal,
        "ratio",
        lambda d: {"mu": mean(d), "sigma": sd(d), "lower": 0},
    ),
    "truncated_lognormal": (
        pm.Truncated,
        "ratio",
        lambda d: {"dist": pm.LogNormal.dist(two_way(d), sd(d)), "upper": 1.0},
    ),
    "truncated_weibull": (
        pm.Truncated,
        "ratio",
        lambda d: {"dist": pm.Weibull.dist(positive(), mean(d)), "lower": 0.001},
    ),
}


def log_logistic(data):
    def law(centre, scale, size):
        return pt.exp(pm.Logistic.dist(centre, scale, size=size))

    pm.CustomDist("cells", two_way(data), sd(data), dist=law, observed=data["ratio"])


def distribution_function(data):
    pm.Potential("cells", pm.logcdf(pm.HalfNormal.dist(50 * mean(data)), data["ratio"]).sum())


def _normal(centre):
    return lambda data: pm.Normal("cells", centre(data), sd(data), observed=data["log"])


def _observed(law, name, parameters):
    return lambda data: law("cells", **parameters(data), observed=data[name])


INPUTS = _inputs()
MODELS = {
    **{name: _normal(centre) for name, centre in MEANS.items()},
    **{name: _observed(*each) for name, each in LIKELIHOODS.items()},
    **{each.__name__: each for each in (tweedie, mixture, log_logistic, distribution_function)},
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--models", help="a script that defines MODELS and INPUTS")
    options, missed = parser.parse_args(), []
    source = runpy.run_path(options.models) if options.models else globals()
    plan = Plan(draws=250, tune=300, target_accept=0.85, low_rank=False)
    for name in options.names or source["MODELS"]:
        started = time.process_time()
        try:
            program = Program(source["MODELS"][name], source["INPUTS"])
            prepared = time.process_time()
            chains = sample(program, plan, 1, name)
        except Exception as error:
            print(f"{name:22} FAILED: {error!r}", flush=True)
            missed.append(name)
            continue
        checks = diagnose(chains, chains.statistics["lp"], 1000, 1)
        print(
            f"{name:22} prepared in {prepared - started:4.1f} s, sampled in "
            f"{time.process_time() - prepared:4.1f} s; R-hat {checks.r_hat:.2f}",
            *chains.notes,
            flush=True,
        )
        if chains.notes and name not in COMPILED:
            missed.append(name)
    print(f"Failed or needlessly compiled: {', '.join(missed) or 'none'}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())

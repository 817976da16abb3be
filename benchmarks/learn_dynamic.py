"""Learn BayesDynamic's drift priors and model risk from the CAS data, cross-validated by company.

    python -m benchmarks.learn_dynamic meyers-200.csv [--with-incurred] [--save FILE.npy]

Each triangle is fitted once, without model risk. Its posterior under any other prior is then
found by reweighting the draws, so the priors in the package serve only as a starting point.

The values chosen are those on a coarse grid that minimise a scaled CRPS of what was paid after the
valuation: E|X − outcome| / E|X − X'| + log(E|X − X'|) / 2.
Each company is scored with values learned from the companies in the other folds.
"""

import argparse
import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from bayesres.bayes.models.dynamic import model_risk, priors
from bayesres.execution.runner import run_tasks
from benchmarks import cas

FOLDS, DRAWS = 5, 1000
SPEED_UPS = (0.015, 0.025, 0.035)
SIZES = {
    "calendar_step": (0.05, 0.08, 0.12),
    "origin_spread": (0.06, 0.1, 0.16),
    "loss_ratio_spread": (0.1, 0.15, 0.22),
}
MODEL_RISKS = list(itertools.product((0, 0.05, 0.1, 0.15, 0.2), (0, 0.2, 0.4, 0.6, 0.8, 1, 1.2)))
NEUTRAL = replace(priors.PAID, min_model_risk=0.1, relative_model_risk=0.6)  # the grid's middle


def fit(task) -> np.ndarray:
    """Draws of the total, of its movements without their signs, and of the drift parameters."""
    seed, triangle = task
    result = cas.QuickDynamic(model_risk=0).fit(triangle, draws=DRAWS, seed=seed)
    posterior, future = result.posterior["posterior"], result.simulated
    drifts = [posterior[name].to_numpy().ravel() for name in ("speed_up", *SIZES)]
    return np.array([future.sum(axis=(1, 2)), np.abs(future).sum(axis=(1, 2)), *drifts])


def log_prior(fits: np.ndarray, chosen: priors.Priors) -> np.ndarray:
    """The log-density of the drift parameters (triangle, draw), up to a constant."""
    spread = chosen.speed_up.spread
    density = -((fits[:, 2] / spread) ** 2) / 2 - np.log(spread)
    for name, draws in zip(SIZES, np.moveaxis(fits[:, 3:], 1, 0), strict=True):
        prior = getattr(chosen, name)
        density -= (np.log(draws / prior.centre) / prior.spread) ** 2 / 2
    return density


def drift_options(start: priors.Priors) -> Iterator[priors.Priors]:
    for speed_up, *medians in itertools.product(SPEED_UPS, *SIZES.values()):
        sizes = {
            name: getattr(start, name)._replace(centre=median)
            for name, median in zip(SIZES, medians, strict=True)
        }
        yield replace(start, speed_up=priors.Prior(0.0, speed_up), **sizes)


def reweighted(fits: np.ndarray, start: priors.Priors, chosen: priors.Priors) -> np.ndarray:
    """The draws, resampled to be from the posteriors under the chosen priors."""
    weights = softmax(log_prior(fits, chosen) - log_prior(fits, start), axis=-1)
    evenly = (np.arange(DRAWS) + 0.5) / DRAWS
    picks = np.array([np.searchsorted(each.cumsum(), evenly) for each in weights])
    return np.take_along_axis(fits, picks[:, None], axis=-1)


def with_model_risk(fits: np.ndarray, chosen: priors.Priors) -> np.ndarray:
    """Draws of the total (triangle, draw)."""
    total, gross = fits[:, 0], fits[:, 1]
    sizes = [model_risk.size_of(chosen, *each) for each in fits[:, :2]]
    normals = np.random.default_rng(0).permutation(ndtri((np.arange(DRAWS) + 0.5) / DRAWS))
    return total + gross * model_risk.shocks(np.array(sizes)[:, None], normals)


def learner(fits: np.ndarray, outcomes: np.ndarray, start: priors.Priors):
    """A function from the triangles to learn from to the best drift priors, then model risk."""
    drifts = list(drift_options(start))
    drift_scores = np.array(
        [
            cas.scaled_crps(
                with_model_risk(reweighted(fits, start, each), NEUTRAL) - outcomes[:, None]
            )
            for each in drifts
        ]
    )

    def learn(kept: np.ndarray) -> priors.Priors:
        chosen = drifts[np.argmin(drift_scores[:, kept].sum(axis=-1))]
        draws = reweighted(fits[kept], start, chosen)
        return min(
            (replace(chosen, min_model_risk=a, relative_model_risk=b) for a, b in MODEL_RISKS),
            key=lambda each: cas.scaled_crps(
                with_model_risk(draws, each) - outcomes[kept, None]
            ).sum(),
        )

    return learn


def learned_values(chosen: priors.Priors) -> dict[str, float]:
    return {
        "speed_up": chosen.speed_up.spread,
        **{name: getattr(chosen, name).centre for name in SIZES},
        "min_model_risk": chosen.min_model_risk,
        "relative_model_risk": chosen.relative_model_risk,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("squares", type=Path)
    parser.add_argument("--with-incurred", action="store_true")
    parser.add_argument("--save", type=Path, help="a .npy file that keeps the fits for next time")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()

    squares = cas.read_squares(given.squares)
    known = [square.as_of(cas.VALUATION) for square in squares.values()]
    start = priors.PAID_WITH_INCURRED if given.with_incurred else priors.PAID
    if given.save and given.save.exists():
        fits = np.load(given.save)
    else:
        tasks = list(enumerate(known if given.with_incurred else map(cas.paid_only, known)))
        fits = np.stack(list(run_tasks(fit, tasks, label="Fitting", workers=given.workers)))
        if given.save:
            np.save(given.save, fits)

    outcomes = np.array([cas.outcome(square) for square in squares.values()])
    lines, companies = map(np.array, zip(*squares, strict=True))
    folds = np.unique(companies, return_inverse=True)[1] % FOLDS
    totals, values = np.empty((len(fits), DRAWS)), {}
    learn = learner(fits, outcomes, start)
    for fold in range(FOLDS):
        held_out = folds == fold
        chosen = learn(~held_out)
        totals[held_out] = with_model_risk(reweighted(fits[held_out], start, chosen), chosen)
        values[f"without fold {fold + 1}"] = learned_values(chosen)
    values["all companies"] = learned_values(learn(folds >= 0))
    values["in the package"] = learned_values(start)
    print(pd.DataFrame(values).T.round(3).to_string(), end="\n\n")

    premium = np.array([triangle.exposure.sum() for triangle in known])
    mack = np.array([cas.LognormalMack().fit(t).simulated.sum(axis=(1, 2)) for t in known])
    groups = {
        "all": np.full(len(lines), True),
        **{line: lines == line for line in sorted({*lines})},
    }
    rows = {
        name: cas.score_row(totals[kept], outcomes[kept], premium[kept], mack[kept])
        for name, kept in groups.items()
    }
    rows["Mack"] = cas.score_row(mack, outcomes, premium, mack)
    print("Cross-validated scores", pd.DataFrame(rows).T.round(2).to_string(), sep="\n")
    shares = np.abs(totals).max(axis=-1) / np.abs(totals).sum(axis=-1)
    print(f"The largest share of any mean that is due to one draw: {shares.max():.1%}")


if __name__ == "__main__":
    main()

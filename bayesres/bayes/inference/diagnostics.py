"""Checks on the sampler, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

The kernels take draws as (..., chain, draw). They give ArviZ's figures, for all variables at
once, in a small part of the time.
"""

import functools

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.bayes.inference.sampler import Chains
from bayesres.notes import listing, warning
from bayesres.results.projection import Diagnostics

MAX_R_HAT = 1.01
MIN_ESS = 400
RETRIED = "The sampler ran again with smaller steps and longer chains, and passed its checks."
_DOMINANT = 0.05  # of the sum of all the draws
_BLOCK = 64  # variables at a time, which bounds the memory of a large model


def diagnose(chains: Chains, reserve: Array, kept: int, attempts: int) -> Diagnostics:
    """Check every variable and the total reserve (chain, draw), of which `kept` draws are used."""
    columns = [x.reshape(*reserve.shape, -1) for x in chains.variables.values()]
    series = np.moveaxis(np.concatenate([*columns, reserve[..., None]], axis=-1), -1, 0)
    series = series[np.ptp(series, axis=(1, 2)) != 0]  # a constant has nothing to converge to
    blocks = [r_hat_and_ess(series[k : k + _BLOCK]) for k in range(0, len(series), _BLOCK)]
    r_hat, ess = np.concatenate(blocks, axis=-1) if blocks else (np.array(np.inf), np.array(0.0))
    divergences = int(chains.statistics["diverging"].sum())
    # Keeping only some of the draws adds the error of a sample taken from them.
    effective = float(effective_size(split(reserve))) if np.ptp(reserve) else reserve.size
    effective = 1 / (1 / effective + 1 / kept - 1 / reserve.size)
    return Diagnostics(
        converged=bool(r_hat.max() < MAX_R_HAT and ess.min() >= MIN_ESS and not divergences),
        r_hat=float(r_hat.max()),
        ess=float(ess.min()),
        divergences=divergences,
        reserve_ess=effective,
        monte_carlo_error=float(reserve.std(ddof=1) / np.sqrt(effective)),
        attempts=attempts,
    )


def problems(checks: Diagnostics) -> str:
    """The checks that failed, in words."""
    found = {
        f"R-hat is {checks.r_hat:.3f} (it should be below {MAX_R_HAT})": (
            not checks.r_hat < MAX_R_HAT
        ),
        f"the effective sample size is {checks.ess:,.0f} (it should reach {MIN_ESS})": (
            not checks.ess >= MIN_ESS
        ),
        f"{checks.divergences} of the steps diverged": checks.divergences > 0,
    }
    return listing(problem for problem, is_found in found.items() if is_found)


def retry_note(first: Diagnostics) -> str:
    """What to tell the user of a fit that passed at its second attempt."""
    return f"{RETRIED} In its first run, {problems(first)}."


def unconverged_note(method: str, checks: Diagnostics) -> str:
    return warning(
        f"{method} did not converge, even with smaller steps and longer chains: "
        f"{problems(checks)}. Its prediction intervals should not be relied on.",
        hint="Try more draws, more informative priors or another method.",
    )


def dominance_notes(reserve: Array) -> list[str]:
    """A warning if the draws of the total reserve are too skewed for their mean to be trusted."""
    sizes = np.abs(reserve)
    if not sizes.max() > _DOMINANT * sizes.sum():
        return []
    return [
        warning(
            f"One draw makes up {sizes.max() / sizes.sum():.0%} of the mean reserve, because the "
            "data allows very extreme outcomes. The percentiles are more reliable than the mean "
            "and the standard error."
        )
    ]


def r_hat_and_ess(draws: Array) -> Array:
    """The rank-normalised split R-hat and the bulk effective sample size, stacked."""
    halves = split(draws)
    bulk = normal_scores(halves)
    tails = normal_scores(np.abs(halves - np.median(halves, axis=(-2, -1), keepdims=True)))
    return np.stack([np.fmax(_r_hat(bulk), _r_hat(tails)), effective_size(bulk)])


def split(draws: Array) -> Array:
    """Each chain's two halves as chains of their own, so that a drift shows."""
    half = draws.shape[-1] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=-2)


def normal_scores(draws: Array) -> Array:
    """The normal quantile of each draw's rank among all chains. Ties share their mean rank."""
    count = draws.shape[-2] * draws.shape[-1]
    rows = np.ascontiguousarray(draws).reshape(-1, count)
    order = (np.argsort(rows, axis=-1) + count * np.arange(len(rows))[:, None]).ravel()
    ordered = rows.ravel()[order]
    begins_run = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    begins_run[::count] = True
    first = np.flatnonzero(begins_run)
    lengths = np.diff(first, append=rows.size)
    scores = np.empty(rows.size)
    scores[order] = np.repeat(_half_rank_scores(count)[2 * (first % count) + lengths - 1], lengths)
    return scores.reshape(draws.shape)


def effective_size(draws: Array) -> Array:
    """The effective sample size of the mean, by Geyer's initial monotone sequence."""
    chains, length = draws.shape[-2:]
    means = draws.mean(axis=-1, keepdims=True)
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(draws - means, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=-2)
    covariance = np.fft.irfft(power, padded)[..., :length] / length
    within = covariance[..., :1] * length / (length - 1)
    overall = covariance[..., :1] + means.var(axis=-2, ddof=1)
    correlation = 1 - divide(within - covariance, overall, 0.0)
    correlation[..., 0] = 1

    even = correlation[..., 0 : length - 2 : 2]
    pairs = even + correlation[..., 1 : length - 1 : 2]
    counted = np.logical_and.accumulate(pairs > 0, axis=-1)
    counted[..., -1] = False
    following = np.take_along_axis(even, counted.sum(axis=-1, keepdims=True), axis=-1)[..., 0]
    time = 2 * (np.minimum.accumulate(pairs, axis=-1) * counted).sum(axis=-1) - 1
    total = chains * length
    return total / np.maximum(time + np.maximum(following, 0), 1 / np.log10(total))


def _r_hat(draws: Array) -> Array:
    length = draws.shape[-1]
    between = draws.mean(axis=-1).var(axis=-1, ddof=1)
    within = draws.var(axis=-1, ddof=1).mean(axis=-1)
    return np.sqrt(divide(between, within, np.inf) + (length - 1) / length)


@functools.lru_cache(maxsize=4)
def _half_rank_scores(count: int) -> Array:
    """Blom's normal scores for the ranks 1, 1.5, 2, ... up to `count`."""
    from scipy.special import ndtri

    return ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))

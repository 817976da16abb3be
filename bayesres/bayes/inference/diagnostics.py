"""Checks on the sampler, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

The kernels take draws as (..., chain, draw). They give ArviZ's figures, for all variables at
once, in a small part of the time.
"""

import functools
from collections.abc import Iterable

import numpy as np

from bayesres.arrays import Array, divide
from bayesres.bayes.inference.sampler import Chains
from bayesres.notes import listing, warning
from bayesres.results.projection import Diagnostics

MAX_R_HAT = 1.01
MIN_ESS = 400
RETRIED = "The sampler ran again with smaller steps and longer chains, and passed its checks."
_DOMINANT = 0.05  # of the sum of all the draws
_BLOCK = 32_000  # numbers at a time, so that the working arrays stay in the processor's cache


def mixing(variables: Iterable[Array]) -> Array:
    """R-hat and effective size, stacked, for each element of some arrays (chain, draw, ...)."""
    found = [np.empty((2, 0))]
    for values in variables:
        series = np.moveaxis(values.reshape(*values.shape[:2], -1), -1, 0)
        step = max(_BLOCK // (values.shape[0] * values.shape[1]), 1)
        for first in range(0, len(series), step):
            block = np.ascontiguousarray(series[first : first + step])
            block = block[np.ptp(block, axis=(1, 2)) != 0]  # a constant has nothing to converge to
            found += [r_hat_and_ess(block)] if len(block) else []
    return np.concatenate(found, axis=-1)


def diagnose(
    chains: Chains, reserve: Array, kept: int, attempts: int, known: Array | None = None
) -> Diagnostics:
    """Check every variable and the total reserve (chain, draw), of which `kept` draws are used.

    `known` is the variables' `mixing`, if that has been worked out already.
    """
    known = mixing(chains.variables.values()) if known is None else known
    found = np.concatenate([known, mixing([reserve])], axis=-1)
    r_hat, ess = found if found.size else np.array([np.inf, 0.0])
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
    ordered = np.sort(halves.reshape(*halves.shape[:-2], -1))  # quicker than `np.median`
    middle = ordered.shape[-1] // 2
    median = (ordered[..., middle - 1] + ordered[..., middle]) / 2
    tails = normal_scores(np.abs(halves - median[..., None, None]))
    return np.stack([np.fmax(_r_hat(bulk), _r_hat(tails)), effective_size(bulk)])


def split(draws: Array) -> Array:
    """Each chain's two halves as chains of their own, so that a drift shows."""
    half = draws.shape[-1] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=-2)


def normal_scores(draws: Array) -> Array:
    """The normal quantile of each draw's rank among all chains. Ties share their mean rank."""
    count = draws.shape[-2] * draws.shape[-1]
    rows, table = np.ascontiguousarray(draws).reshape(-1, count), _half_rank_scores(count)
    order = (np.argsort(rows, axis=-1) + count * np.arange(len(rows))[:, None]).ravel()
    ordered, by_rank = rows.ravel()[order], np.tile(table[::2], len(rows))
    is_tied = np.append(ordered[:-1] == ordered[1:], False)  # with the next
    is_tied[count - 1 :: count] = False
    if len(tied := np.flatnonzero(is_tied)):
        first, last = tied[~is_tied[tied - 1]], tied[~is_tied[tied + 1]] + 1
        shared = table[first % count + last % count]
        by_rank[tied], by_rank[last] = shared.repeat(last - first), shared
    scores = np.empty(rows.size)
    scores[order] = by_rank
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

"""Curves through development factors, for smoothing, interpolation and tails.

Four shapes are those of the GIRO reserving working party (2002), section 7.2.2. Each is a straight
line after a change of scale, and is fitted as one. The other two are Bondy's tail and its
generalisation: see `fit_bondy`. The time t is the age, in development periods, at which a factor
starts.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, Mask, divide
from bayesres.errors import SettingError
from bayesres.settings import check_choice, check_number, check_numbers, plain

_Scale = Callable[[Array], Array]
_SEARCH_POINTS, _SEARCH_ROUNDS = 21, 7
_SHIFTED_START = (0.02, 50.0)  # the range of t + c at the first factor in Sherman's curve
_BONDY_EXPONENTS = (1e-3, 1.5)  # the range searched; from 1 up the tail does not converge
_MIN_LOG_FACTOR = -700  # below which a falling curve's factor would round to zero


@dataclass(frozen=True)
class _Shape:
    """A curve as the line `straighten(factor) = intercept + slope * time(t + c)`."""

    time: _Scale
    straighten: _Scale
    factor: _Scale
    converges: Callable[[Array], Mask]
    a: _Scale = np.exp
    b: _Scale = np.asarray


def _log_development(factor: Array) -> Array:
    return np.log(factor - 1)


def _from_log_development(line: Array) -> Array:
    return 1 + np.exp(line)


def _exp_exp(line: Array) -> Array:
    return np.exp(np.exp(line))


_SHAPES = {
    # f = 1 + a exp(b t)
    "exponential": _Shape(
        np.asarray, _log_development, _from_log_development, lambda slope: slope < 0
    ),
    # f = 1 / (1 - exp(-a t^b))
    "weibull": _Shape(
        np.log,
        lambda factor: np.log(-np.log1p(-1 / factor)),
        lambda line: -1 / np.expm1(-np.exp(line)),
        lambda slope: slope > 0,
    ),
    # f = a^(b^t)
    "power": _Shape(
        np.asarray,
        lambda factor: np.log(np.log(factor)),
        _exp_exp,
        lambda slope: slope < 0,
        a=_exp_exp,
        b=np.exp,
    ),
    # f = 1 + a (t + c)^b
    "sherman": _Shape(np.log, _log_development, _from_log_development, lambda slope: slope < -1),
}
_PARAMETERS = dict.fromkeys(_SHAPES, 2) | {"sherman": 3, "bondy": 1, "generalised-bondy": 2}


def straight_line(x: Array, y: Array) -> tuple[Array, Array]:
    """The least-squares intercept and slope along the last axis, through the finite points."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y, count = np.where(known, x, 0.0), np.where(known, y, 0.0), known.sum(axis=-1)
    x_mean, y_mean = divide(x.sum(axis=-1), count), divide(y.sum(axis=-1), count)
    spread = np.where(known, x - x_mean[..., None], 0.0)
    slope = divide((spread * y).sum(axis=-1), (spread**2).sum(axis=-1))
    return y_mean - slope * x_mean, slope


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """A curve's line, with the leading axes of the factors: NaN where there were too few."""

    shape: str
    intercept: Array
    slope: Array
    shift: Array

    def factors(self, times: Array) -> Array:
        """The factors (..., time) over one development period from each time."""
        shape = _SHAPES[self.shape]
        time = shape.time(times + self.shift[..., None])
        with np.errstate(over="ignore", divide="ignore"):  # a rising curve, rejected by its user
            return shape.factor(self.intercept[..., None] + self.slope[..., None] * time)

    @property
    def converges(self) -> Mask:
        """Whether the product of all the later factors is finite."""
        return np.asarray(_SHAPES[self.shape].converges(self.slope))

    @property
    def parameters(self) -> dict[str, float]:
        """One curve's a and b, and Sherman's c."""
        shape = _SHAPES[self.shape]
        with np.errstate(over="ignore"):
            found = {"a": float(shape.a(self.intercept)), "b": float(shape.b(self.slope))}
        return found | ({"c": float(self.shift)} if self.shape == "sherman" else {})

    def describe(self) -> str:
        values = ", ".join(f"{name} = {value:.5g}" for name, value in self.parameters.items())
        return f"the {self.shape} curve ({values})"


class FittedBondy(FittedCurve):
    """log f = `intercept` exp(`slope` (t + `shift`)), where t + `shift` is 0 at the last factor."""

    def factors(self, times: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):  # a rising curve, rejected by its user
            decay = np.exp(self.slope[..., None] * (times + self.shift[..., None]))
            return np.exp(np.maximum(self.intercept[..., None] * decay, _MIN_LOG_FACTOR))

    @property
    def converges(self) -> Mask:
        return np.asarray(self.slope < 0)

    @property
    def parameters(self) -> dict[str, float]:
        """The last fitted factor, a, and Bondy's exponent, b."""
        return {"a": float(np.exp(self.intercept)), "b": float(np.exp(self.slope))}


@dataclass(frozen=True, kw_only=True)
class Curve:
    """A curve through the development factors, as a `Pattern`'s `curve` or its `tail`.

    Factors of 1 or less cannot lie on the first four shapes, and are left out of their fit.

    Args:
        shape: "exponential", "weibull", "power" or "sherman" (the inverse power curve). Or
            "bondy", a tail equal to the last factor; or "generalised-bondy", in which each
            factor is the one before to a fitted power.
        first: The development from which the first factor fitted starts. Early factors seldom
            lie on the same curve as the rest.
        last: The development from which the last factor fitted starts. By default the latest.
    """

    shape: str = "exponential"
    first: int = 1
    last: int | None = None

    def __post_init__(self) -> None:
        check_choice("The curve's shape", self.shape, _PARAMETERS)
        check_number("The curve's first", self.first, at_least=1, whole=True)
        if self.last is not None:
            earliest = self.first + parameter_count(self) - 1
            hint = f"The curve needs {parameter_count(self)} factors."
            check_number("The curve's last", self.last, at_least=earliest, whole=True, hint=hint)

    def interpolate(self, factors: Sequence[float], *, parts: int) -> tuple[float, ...]:
        """Split each factor into factors for shorter periods, which multiply to it.

        The curve says how each period's development is shared among its parts.

        Args:
            factors: The factors from development 1 onwards.
            parts: How many parts a period has: 4 turns yearly factors into quarterly ones, the
                first of them from month 12 to month 15.
        """
        check_number("parts", parts, at_least=1, at_most=366, whole=True)
        if isinstance(factors, Mapping):
            raise SettingError("factors must be a list, from development 1 onwards.")
        check_numbers("factors", plain(factors), above=0)
        whole = np.array(factors, dtype=float, ndmin=1)
        starts = np.arange(1, len(whole) + 1, dtype=float)
        curve = fit_curve(self, whole, starts)
        if not curve.converges:
            raise SettingError(
                f"No {self.shape} curve that dies away fits these factors. Give at least "
                f"{parameter_count(self)} factors above 1 that fall with age, or try another shape."
            )
        # The factor to ultimate from any age is the product of the curve's later factors.
        times = 1 + np.arange((len(whole) + 1000) * parts) / parts
        logs = np.log(curve.factors(times)).reshape(-1, parts)
        to_ultimate = np.cumsum(logs[::-1], axis=0)[::-1].ravel()
        steps = -np.diff(to_ultimate[: len(whole) * parts + 1]).reshape(-1, parts)
        shares = divide(steps, steps.sum(axis=-1, keepdims=True), 1 / parts)
        return tuple((whole[:, None] ** shares).ravel().tolist())


def parameter_count(curve: Curve) -> int:
    return _PARAMETERS[curve.shape]


def fit_curve(
    curve: Curve, factors: Array, times: Array, amounts: tuple[Array, Array] | None = None
) -> FittedCurve:
    """Fit a curve to factors (..., link) that start at the given times.

    Sherman's c minimises the squared error in `amounts`: the cumulative amounts (..., origin, link)
    that open and close each period. Without them, it minimises the squared error of the line.
    """
    chosen = slice(curve.first - 1, curve.last)
    factors, times = factors[..., chosen], times[chosen]
    if curve.shape not in _SHAPES:
        return fit_bondy(curve, factors, times)
    shape = _SHAPES[curve.shape]
    usable = np.isfinite(factors) & (factors > 1)
    usable &= usable.sum(axis=-1, keepdims=True) >= parameter_count(curve)
    heights = shape.straighten(np.where(usable, factors, np.nan))

    def shifted(shift: Array) -> FittedCurve:
        line = straight_line(shape.time(times + shift[..., None]), heights)
        return FittedCurve(curve.shape, *line, shift)

    if curve.shape != "sherman" or not usable.any():
        return shifted(np.zeros(factors.shape[:-1]))
    opening, closing = amounts or np.zeros((2, 1, factors.shape[-1] + curve.first - 1))
    squares, products = ((opening * each).sum(axis=-2)[..., chosen] for each in (opening, closing))

    def error(log_start: Array) -> Array:
        trial = shifted(np.exp(log_start) - times[0]).factors(times)
        with np.errstate(all="ignore"):  # a far trial has an infinite error, and loses
            if squares.any():
                return (squares * trial**2 - 2 * products * trial).sum(axis=-1)
            return np.nansum((shape.straighten(trial) - heights) ** 2, axis=-1)

    low, high = (np.full(factors.shape[:-1], np.log(end)) for end in _SHIFTED_START)
    return shifted(np.exp(_minimise(error, low, high)) - times[0])


def fit_bondy(curve: Curve, factors: Array, times: Array) -> FittedBondy:
    """Each factor is the one before to the power b, so the tail after f is f^(b / (1 - b)).

    Bondy's own tail has b = 1/2 and starts from the last factor, which it therefore repeats. The
    generalised one is fitted to the logarithms of all the factors, by least squares.
    """
    leading = factors.shape[:-1]
    if len(times) < parameter_count(curve):
        return FittedBondy(curve.shape, *np.full((3, *leading), np.nan))
    known, shift = np.isfinite(factors), np.full(leading, -times[-1])
    logs = np.log(np.where(known, factors, 1.0))
    if curve.shape == "bondy":
        slope = np.where(known[..., -1], np.log(0.5), np.nan)
        return FittedBondy(curve.shape, logs[..., -1], slope, shift)

    def fitted(slope: Array) -> Array:
        decay = np.exp(slope[..., None] * (times - times[0]))
        level = divide((known * decay * logs).sum(axis=-1), (known * decay**2).sum(axis=-1))
        return level[..., None] * decay

    low, high = (np.full(leading, np.log(end)) for end in _BONDY_EXPONENTS)
    slope = _minimise(lambda trial: (known * (fitted(trial) - logs) ** 2).sum(axis=-1), low, high)
    slope = np.where(known.sum(axis=-1) >= parameter_count(curve), slope, np.nan)
    return FittedBondy(curve.shape, fitted(slope)[..., -1], slope, shift)


def _minimise(function: _Scale, low: Array, high: Array) -> Array:
    """Search ever finer grids between the bounds, for all the leading axes at once."""
    for _ in range(_SEARCH_ROUNDS):
        grid = np.linspace(low, high, _SEARCH_POINTS)
        errors = np.nan_to_num(function(grid), nan=np.inf)
        best = np.take_along_axis(grid, errors.argmin(axis=0)[None], axis=0)[0]
        step = grid[1] - grid[0]
        low, high = np.maximum(best - step, low), np.minimum(best + step, high)
    return best

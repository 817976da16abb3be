"""Whether a triangle behaves as the chain ladder assumes (Mack 1994, appendices G and H)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from bayesres.arrays import Array, Indices, divide
from bayesres.data.claims import Claims
from bayesres.data.periods import Periods
from bayesres.data.triangle import Triangle
from bayesres.development.factors import develop
from bayesres.development.pattern import Pattern, check_pattern, exclusion_notes, used_cells
from bayesres.display import html_view, text_view
from bayesres.errors import DataError
from bayesres.notes import warning
from bayesres.stochastic.mack import fit_mack, scaled_variance

# Mack's ranges, in standard deviations. He takes a range of only 50% for the correlation, in
# order to catch one that affects just a part of the triangle.
_CALENDAR_WIDTH = 2.0
_CORRELATION_WIDTH = NormalDist().inv_cdf(0.75)
_SIGNIFICANT = 0.05
_TITLE = "Tests of the chain ladder's assumptions"
_COLUMNS = ["statistic", "expected", "low", "high", "p_value", "finding"]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Test:
    """A statistic, and its distribution if the assumption holds.

    Attributes:
        statistic: What the triangle gave.
        expected: Its mean if the assumption holds.
        variance: Its variance if the assumption holds.
        width: The half-width of Mack's range, in standard deviations.
        table: The workings, with a row for each diagonal or each pair of development periods.
    """

    statistic: float
    expected: float
    variance: float
    width: float
    table: pd.DataFrame

    @property
    def low(self) -> float:
        return self.expected - self.width * math.sqrt(self.variance)

    @property
    def high(self) -> float:
        return self.expected + self.width * math.sqrt(self.variance)

    @property
    def is_in_range(self) -> bool:
        return self.low <= self.statistic <= self.high

    @property
    def p_value(self) -> float:
        """The two-sided probability of so distant a statistic, by the normal approximation."""
        distance = abs(self.statistic - self.expected) / math.sqrt(self.variance)
        return 2 * NormalDist().cdf(-distance)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AssumptionChecks:
    """Mack's two tests, and the chain ladder's residuals.

    Attributes:
        triangle: The data.
        residuals: A row for each link ratio: its `origin`, the `development` and `calendar` period
            in which it ends, the `actual` and `fitted` increments, and the standardised `residual`.
        workings: For each test in `summary()`, a row for each diagonal or each pair of
            development periods.
        notes: What the tests found.
    """

    triangle: Triangle
    residuals: pd.DataFrame
    workings: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...]
    _summary: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """A row for each test that had enough link ratios.

        The columns are the `statistic`; its `expected` value and Mack's range from `low` to `high`,
        if the assumption holds; the `p_value`; and the `finding`. That is "none" within the range,
        "significant" where the assumption is in doubt, and otherwise "inconclusive".
        """
        return self._summary.copy()

    def _shown(self) -> pd.DataFrame:
        return self._summary.map(lambda x: x if isinstance(x, str) else f"{x:.3f}")

    def __repr__(self) -> str:
        if self._summary.empty:
            return "\n".join(self.notes)
        return text_view(_TITLE, self._shown(), self.notes)

    def _repr_html_(self) -> str:
        return html_view(_TITLE, {} if self._summary.empty else {"": self._shown()}, self.notes)


def check_assumptions(
    triangle: Triangle, *, measure: str | None = None, pattern: Pattern | None = None
) -> AssumptionChecks:
    """Test a triangle for calendar effects and correlated factors, and give its residuals.

    Args:
        triangle: The data.
        measure: What to test. By default "paid", or else the only measure.
        pattern: Gives the factors for the residuals. Cells that it leaves out are not tested.
    """
    if not isinstance(triangle, Triangle):
        raise DataError(
            f"check_assumptions takes one Triangle, not a {type(triangle).__name__}. For a result, "
            "pass its triangle."
        )
    claims, pattern = triangle.claims(measure), Pattern() if pattern is None else pattern
    check_pattern(pattern)
    opening, used = claims.cumulative[:, :-1], used_cells(pattern, claims)[:, 1:]
    ratios = np.where(used & (opening > 0), divide(claims.cumulative[:, 1:], opening), np.nan)
    calendar = _calendar_test(ratios, _calendar_labels(claims.periods)[:, 1:])
    correlation = _correlation_test(ratios)
    rows, workings, notes = [], {}, []
    for name, test, judge in (
        ("calendar effects", calendar, _calendar_finding),
        ("correlated factors", correlation, _correlation_finding),
    ):
        if test is None:
            notes.append(f"There are too few distinct link ratios to test for {name}.")
            continue
        finding, note = judge(test)
        rows.append([test.statistic, test.expected, test.low, test.high, test.p_value, finding])
        workings[name] = test.table
        notes.append(note)
    if skipped := np.count_nonzero(used & (opening <= 0)):
        notes.append(f"The tests leave out link ratios that start from zero or less: {skipped}.")
    return AssumptionChecks(
        triangle=triangle,
        residuals=_residuals(claims, pattern),
        workings=workings,
        notes=(*notes, *exclusion_notes(pattern, claims)),
        _summary=pd.DataFrame(rows, index=pd.Index(list(workings), name="test"), columns=_COLUMNS),
    )


def _calendar_labels(periods: Periods) -> Indices:
    """Each cell's calendar year, or for other periods its diagonal, counted from 1."""
    first = periods.date_of(0) if periods.development_months == 12 else None
    return periods.calendar() + (1 if first is None else first.year)


def _calendar_test(ratios: Array, calendar: Indices) -> _Test | None:
    """Whether large and small link ratios (origin, link) gather on diagonals (appendix H).

    Z sums, over the diagonals, the lesser of the numbers above and below their column's median.
    """
    frame = pd.DataFrame(ratios)
    sides = (frame - frame.median()).to_numpy()
    counts = pd.DataFrame({"small": (sides < 0).ravel(), "large": (sides > 0).ravel()})
    table = counts.groupby(calendar.ravel()).sum().rename_axis("calendar")
    table = table[table.sum(axis=1) > 1]
    if table.empty:
        return None
    mean, variance = zip(*map(lesser_count_moments, table.sum(axis=1).tolist()), strict=True)
    table = table.assign(statistic=table.min(axis=1), expected=mean, variance=variance)
    return _Test(
        statistic=float(table["statistic"].sum()),
        expected=sum(mean),
        variance=sum(variance),
        width=_CALENDAR_WIDTH,
        table=table,
    )


def lesser_count_moments(n: int) -> tuple[float, float]:
    """The mean and variance of the lesser of the heads and the tails in n tosses of a coin."""
    middle = math.comb(n - 1, (n - 1) // 2) / 2**n
    mean = n / 2 - middle * n
    return mean, n * (n - 1) / 4 - middle * n * (n - 1) + mean - mean**2


def _correlation_test(ratios: Array) -> _Test | None:
    """Whether a high link ratio (origin, link) foretells a high or low next one (appendix G).

    T averages Spearman's coefficients of neighbouring columns, each weighted by the inverse of
    its variance. Ties share a rank, and a column of equal ratios says nothing.
    """
    rows = {}
    for link in range(1, ratios.shape[1]):
        ranks = pd.DataFrame(ratios[:, link - 1 : link + 1]).dropna().rank()
        if (ranks.nunique() > 1).all():
            rows[link + 1] = {"statistic": ranks[0].corr(ranks[1]), "weight": len(ranks) - 1}
    if not rows:
        return None
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("development")
    return _Test(
        statistic=float(np.average(table["statistic"], weights=table["weight"])),
        expected=0.0,
        variance=1 / float(table["weight"].sum()),
        width=_CORRELATION_WIDTH,
        table=table,
    )


def _residuals(claims: Claims, pattern: Pattern) -> pd.DataFrame:
    development = develop(pattern, claims)
    model, opening = fit_mack(development), development.opening
    actual, fitted = development.closing - opening, opening * (development.finite_factors - 1)
    spread = np.sqrt(scaled_variance(opening, model.variance, model.power))
    residuals = divide(actual - fitted, spread)
    has_one = np.isfinite(model.residuals) & np.isfinite(residuals)
    origins, links = np.nonzero(has_one)
    return pd.DataFrame(
        {
            "origin": [claims.periods.origins[origin] for origin in origins],
            "development": links + 2,
            "calendar": _calendar_labels(claims.periods)[:, 1:][has_one],
            "actual": actual[has_one],
            "fitted": fitted[has_one],
            "residual": residuals[has_one],
        }
    )


def _calendar_finding(test: _Test) -> tuple[str, str]:
    if test.is_in_range:
        return "none", "The link ratios show no calendar effect."
    if test.statistic > test.high:
        return "inconclusive", (
            "Large and small link ratios are mixed on the diagonals more evenly than by chance. "
            "A calendar effect would do the opposite."
        )
    return "significant", warning(
        "Large and small link ratios gather on particular diagonals. Inflation or a change in "
        "claims handling can do that, and it makes the chain ladder's prediction intervals too "
        "narrow. The residuals by calendar period show where."
    )


def _correlation_finding(test: _Test) -> tuple[str, str]:
    if test.is_in_range:
        return "none", "Successive link ratios show no correlation."
    found = f"Successive link ratios have a rank correlation of {test.statistic:.2f}"
    if test.p_value >= _SIGNIFICANT:
        return "inconclusive", (
            f"{found}. That is outside Mack's 50% range, as it is for half of all triangles "
            "that meet his assumptions, but it is not significant at 5%."
        )
    return "significant", warning(
        f"{found}, where the chain ladder assumes none. A method based on premium, or a "
        "regression with an intercept, may suit the data better."
    )

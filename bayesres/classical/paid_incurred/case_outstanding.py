"""The case outstanding method, which runs off the case reserves.

Friedland, J. (2010). Estimating Unpaid Claims Using Basic Techniques. Casualty Actuarial Society.
It is the first approach of her chapter on the case outstanding development technique.

With R the case reserves, which are incurred less paid claims:

1. `run_off_ratios`: for each development period, the average of incremental paid claims over the
   opening R, and of the closing R over the opening R.
2. `run_off`: from each origin's latest R, period by period, the payments and the R that is left.

    >>> import bayesres as br
    >>> method = br.CaseOutstanding(pattern=br.Pattern(average="simple", last=3))
    >>> method.fit(br.sample("friedland-us-auto")).details["paid_to_case"].values[:3].round(3)
    array([0.833, 0.701, 0.714])
"""

from dataclasses import dataclass, replace

import numpy as np

from bayesres.arrays import Array, Mask, divide
from bayesres.classical.paid_incurred.both_measures import (
    check_they_belong_together,
    increments_with_tail,
    paid_and_incurred,
)
from bayesres.classical.pattern_method import SELECTIONS, PatternMethod
from bayesres.data.claims import Claims
from bayesres.development.averages import average_factors, extremes
from bayesres.development.factors import develop
from bayesres.development.messages import name_ages
from bayesres.development.pattern import Pattern, exclusion_notes, used_cells
from bayesres.development.tail_factors import tail_notes
from bayesres.errors import DataError
from bayesres.notes import Note, warning
from bayesres.results.method import DeterministicMethod
from bayesres.results.projection import Projection
from bayesres.settings import check_choice

_MAX_RATIO = 10  # of payments and closing case reserves to the opening ones


@dataclass(frozen=True, kw_only=True)
class CaseOutstanding(PatternMethod, DeterministicMethod):
    """Future payments in proportion to the case reserves, on the measures "paid" and "incurred".

    It suits claims-made business and report years. Unreported claims are allowed for only as far
    as they have been in proportion to the case reserves.

    Args:
        pattern: The average ("volume", "simple", "regression" or "recency") and the exclusions,
            for both ratios; and the tail of the measure projected. `drop_high` and `drop_low` go
            by the ratios of payments to case reserves.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._reject(SELECTIONS, "it projects from case reserves, without development factors")
        averages = ("volume", "simple", "regression", "recency")
        check_choice(f"For {self.name}, the average", self.pattern.average, averages)

    def expected(self, claims: Claims) -> Array:
        paid, incurred = paid_and_incurred(claims, self.name)
        square, case = run_off(paid, incurred, run_off_ratios(self.pattern, paid, incurred))
        projected = square if claims.measure == "paid" else square + case
        return increments_with_tail(projected, develop(self.pattern, claims))

    def project(self, claims: Claims, draws: int, rng: np.random.Generator) -> Projection:
        paid, incurred = paid_and_incurred(claims, self.name)
        check_they_belong_together(claims, self.name)
        ratios = run_off_ratios(self.pattern, paid, incurred)
        square, case = run_off(paid, incurred, ratios)
        needed = (claims.to_come()[:, 1:] & (np.nan_to_num(case[:, :-1]) != 0)).any(axis=0)
        if (unknown := needed & np.isnan(ratios.paid)).any():
            raise DataError(
                f"{self.name} has no ratios to case reserves at "
                f"{name_ages(unknown, claims.periods)}: no origin has paid and incurred claims at "
                "both ages, or all that do are excluded. Fill them in, or exclude fewer."
            )
        development = develop(self.pattern, claims)
        development.check_tail()
        tail = development.tail_factors, development.tail_curve
        notes = [
            *exclusion_notes(self.pattern, claims),
            *_ratio_notes(self.pattern, ratios, needed, claims),
            *_case_notes(incurred.latest - paid.latest, claims),
            *tail_notes(self.pattern, claims.periods, *tail),
        ]
        if claims.measure == "paid" and not len(tail[0]) and case[:, -1].sum() > 0:
            text = (
                f"Case reserves of {case[:, -1].sum():,.0f} are projected to remain at the last "
                "age. They are not in the paid projection."
            )
            notes.append(Note(text, "Project incurred claims, or give the pattern a tail."))
        projected = square if claims.measure == "paid" else square + case
        return Projection(
            future=increments_with_tail(projected, development),
            details={
                "paid_to_case": ("link", ratios.paid),
                "case_to_case": ("link", ratios.case),
                "paid_ultimate": ("origin", square[:, -1]),
                "incurred_ultimate": ("origin", square[:, -1] + case[:, -1]),
                "tail": float(development.tail),
            },
            notes=notes,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Ratios:
    """Averages by development period (..., link), which are NaN where there is no data.

    Attributes:
        paid: Incremental paid claims over the opening case reserves.
        case: Closing over opening case reserves.
        assumed: Where there were no case reserves to measure by, and payment in full is assumed.
        from_nothing: Where some origin had payments or new case reserves, and none at the start.
    """

    paid: Array
    case: Array
    assumed: Mask
    from_nothing: Mask


def run_off_ratios(pattern: Pattern, paid: Claims, incurred: Claims) -> Ratios:
    whole = replace(pattern, drop_high=0, drop_low=0)
    used = (used_cells(whole, paid) & used_cells(whole, incurred))[:, 1:]
    case = incurred.cumulative - paid.cumulative
    paid_ratios = np.where(used, divide(paid.incremental[..., 1:], case[..., :-1]), np.nan)
    used = used & ~extremes(paid_ratios, pattern.drop_low, pattern.drop_high)
    opening, payments, closing = (
        np.where(used, amounts, 0.0)
        for amounts in (case[..., :-1], paid.incremental[..., 1:], case[..., 1:])
    )
    calendar = paid.periods.calendar()[:, :-1]
    assumed = used.any(axis=-2) & (opening.sum(axis=-2) <= 0)
    return Ratios(
        paid=np.where(assumed, 1.0, average_factors(pattern.average, opening, payments, calendar)),
        case=np.where(assumed, 0.0, average_factors(pattern.average, opening, closing, calendar)),
        assumed=assumed,
        from_nothing=((opening == 0) & ((payments != 0) | (closing != 0))).any(axis=-2),
    )


def run_off(paid: Claims, incurred: Claims, ratios: Ratios) -> tuple[Array, Array]:
    """Cumulative paid claims and case reserves (..., origin, development), up to the last age."""
    square, case = paid.cumulative.copy(), incurred.cumulative - paid.cumulative
    for link, rows in enumerate(paid.to_come()[:, 1:].T):
        opening = case[..., rows, link]
        payments, closing = (
            np.where(opening == 0, 0.0, opening * ratio[..., link, None])
            for ratio in (ratios.paid, ratios.case)
        )
        square[..., rows, link + 1] = square[..., rows, link] + payments
        case[..., rows, link + 1] = closing
    return square, case


def _ratio_notes(pattern: Pattern, ratios: Ratios, needed: Mask, claims: Claims) -> list[str]:
    notes = []
    if (assumed := ratios.assumed & needed).any():
        notes.append(
            "Earlier origins had no case reserves in total at the start of "
            f"{name_ages(assumed, claims.periods)}, so those of later origins are taken to be "
            "paid in full in that period."
        )
    if (omitted := ratios.from_nothing & (ratios.assumed | (pattern.average != "volume"))).any():
        notes.append(
            f"Some claims at {name_ages(omitted, claims.periods)} arose where there was no opening "
            "case reserve. They are left out of the ratios."
        )
    if (unstable := needed & (np.abs(ratios.paid) + np.abs(ratios.case) > _MAX_RATIO)).any():
        notes.append(
            warning(
                f"Claims at {name_ages(unstable, claims.periods)} were over {_MAX_RATIO} times the "
                "opening case reserves, which are therefore an unstable basis for the projection."
            )
        )
    return notes


def _case_notes(case: Array, claims: Claims) -> list[str]:
    notes, name, is_open = [], claims.periods.name_origins, claims.to_come().any(axis=-1)
    if (none := is_open & (case == 0) & (claims.latest != 0)).any():
        notes.append(f"There are no case reserves for {name(none)}, so no payments are projected.")
    if (negative := is_open & (case < 0)).any():
        notes.append(
            warning(
                f"The case reserves of {name(negative)} are negative, and are run off like "
                "positive ones, which projects recoveries."
            )
        )
    return notes

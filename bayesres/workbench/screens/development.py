"""Development: the link ratios, their averages, the selected factors and the tail."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayesres.arrays import Array
from bayesres.data.ratios import link_labels
from bayesres.data.triangle import Triangle
from bayesres.development.curves import Curve
from bayesres.development.factors import develop
from bayesres.development.pattern import Pattern, by_link, used_cells
from bayesres.errors import BayesresError
from bayesres.reporting.content import FACTOR
from bayesres.validation.mack_tests import check_assumptions
from bayesres.workbench.edits.development import (
    EXCLUSIONS,
    TAIL_CURVES,
    Patterns,
    diagonal_label,
)
from bayesres.workbench.screens import charts
from bayesres.workbench.screens.figures import Figures
from bayesres.workbench.state.desk import Desk

_SHADES = (0.75, 1.25, 1.75)  # standardised residuals at which the shade deepens
_MAX_TAIL_SHOWN = 2  # times the triangle's own length


def context(desk: Desk, figures: Figures) -> dict[str, Any]:
    patterns = Patterns(desk.target)
    if not patterns.scopes:
        return {"problem": "No method here has a pattern. Add one under Selection."}
    scopes = {
        key: f"All methods on {key.partition(':')[2]}" if key.startswith("measure") else names[0]
        for key, names in patterns.scopes.items()
    }
    found: dict[str, Any] = {"scopes": scopes, "scope": patterns.scope}
    try:
        return found | _tables(patterns, figures)
    except BayesresError as error:
        return found | {"problem": str(error)}


def _tables(patterns: Patterns, figures: Figures) -> dict[str, Any]:
    triangle, claims, pattern = patterns.target.segment.triangle, patterns.claims, patterns.shown
    periods, links = claims.periods, claims.periods.developments - 1
    table = triangle.averages(measure=claims.measure, pattern=pattern)
    selected, given = table.loc["Selected"].to_numpy(), by_link(pattern.factors, links)[:links]
    rows = _ratios(patterns)
    out = set().union(*map(patterns.diagonals, pattern.exclude_diagonals))
    diagonals = sorted({cell["diagonal"] for row in rows for cell in row["cells"] if cell})
    tail = pattern.tail
    return {
        "method": patterns.methods[0],
        "measure": claims.measure,
        "differing": [name for name in patterns.methods if patterns.of(name) != pattern],
        "links": list(link_labels(periods)),
        "rows": rows,
        "diagonals": [(k, diagonal_label(periods, k), k in out) for k in diagonals],
        "averages": {
            name: [
                (FACTOR.text(x), bool(abs(x - y) < 1e-6)) for x, y in zip(row, given, strict=False)
            ]
            for name, row in zip(table.index[:-2], table.to_numpy()[:-2].tolist(), strict=True)
        },
        "selected": [
            ("" if np.isnan(typed) else _typed(typed), FACTOR.text(factor))
            for typed, factor in zip(given.tolist(), selected.tolist(), strict=False)
        ],
        "tail": {
            "kind": tail.shape
            if isinstance(tail, Curve)
            else tail
            if isinstance(tail, str)
            else "",
            "typed": _typed(tail) if isinstance(tail, float | int) and tail != 1 else "",
            "factor": FACTOR.text(selected[-1]),
            "first": tail.first if isinstance(tail, Curve) else None,
        },
        "curves": TAIL_CURVES,
        "to_ultimate": [FACTOR.text(x) for x in table.loc["To ultimate"].tolist()],
        "implied": dict(_implied(patterns, figures)),
        "exclusions": list(_exclusions(patterns)),
        "chart": _chart(patterns),
    }


def _typed(factor: float) -> str:
    return f"{factor:.3f}" if round(factor, 3) == factor else f"{factor:.4f}"


def _ratios(patterns: Patterns) -> list[dict[str, Any]]:
    triangle, claims, pattern = patterns.target.segment.triangle, patterns.claims, patterns.shown
    ratios, residuals = _ratios_and_residuals(triangle, claims.measure)
    known, used = (used_cells(each, claims)[:, 1:] for each in (Pattern(), pattern))
    struck = patterns.left_out(**{key: getattr(pattern, key) for key in EXCLUSIONS})[:, 1:]
    calendar, shades = claims.periods.calendar(), np.digitize(np.abs(residuals), _SHADES)

    def cell(i: int, j: int) -> dict[str, Any]:
        residual = residuals[i, j]
        return {
            "text": FACTOR.text(ratios[i, j]) or "–",
            "shade": f"{'high' if residual > 0 else 'low'}{shades[i, j]}"
            if abs(residual) > 0
            else "",
            "residual": f"{residual:+.1f}" if np.isfinite(residual) else "",
            "is_excluded": bool(struck[i, j]),
            "is_unused": not used[i, j],
            "diagonal": int(calendar[i, j + 1]),
        }

    return [
        {
            "row": i,
            "origin": origin,
            "is_excluded": str(origin) in map(str, pattern.exclude_origins),
            "cells": [cell(i, j) if known[i, j] else None for j in range(known.shape[1])],
        }
        for i, origin in enumerate(triangle.origins)
        if known[i].any()
    ]


@lru_cache(maxsize=64)
def _ratios_and_residuals(triangle: Triangle, measure: str) -> tuple[Array, Array]:
    """Both (origin, link). The residuals are the plain chain ladder's, so no edit moves them."""
    ratios = triangle.link_ratios(measure=measure).reindex(pd.Index(triangle.origins)).to_numpy()
    residuals = np.full(ratios.shape, np.nan)
    with suppress(BayesresError):  # too little data to tell what is unusual
        found = check_assumptions(triangle, measure=measure).residuals
        rows = pd.Index(triangle.origins).get_indexer(found["origin"])
        residuals[rows, found["development"].to_numpy(int) - 2] = found["residual"]
    return ratios, residuals


def _implied(patterns: Patterns, figures: Figures) -> Iterator[tuple[str, dict[str, Any]]]:
    """The factors of the models that weigh a selection against their own."""
    fits = figures.booking.fits if figures.booking else {}
    for name in patterns.target.taking("speed_up"):
        if name in fits and fits[name].measure == patterns.claims.measure:
            details = fits[name].details
            factors = [*details["factor"].to_numpy().tolist(), float(details["tail"])]
            yield (
                name,
                {"factors": [*map(FACTOR.text, factors)], "is_stale": name in figures.pending},
            )


def _exclusions(patterns: Patterns) -> Iterator[dict[str, Any]]:
    links = ["the first age", *link_labels(patterns.claims.periods)]
    for key in EXCLUSIONS:
        stated = patterns.entries_of(patterns.methods[0], key)
        for position, each in enumerate(getattr(patterns.shown, key)):
            label = f"{'Origin' if key == 'exclude_origins' else 'Diagonal'} {each}"
            if key == "exclude":
                label = f"{each[0]}, {links[each[1] - 1]}"
            entry = stated[position] if position < len(stated) else None
            reason = entry.get("reason", "") if isinstance(entry, Mapping) else ""
            yield {"key": key, "position": position, "label": label, "reason": reason}


def _chart(patterns: Patterns) -> dict[str, Any]:
    """The selected pattern, and the averages of all the data with the same tail."""
    claims, periods = patterns.claims, patterns.claims.periods
    selected = develop(patterns.shown, claims)
    tail = float(selected.tail) if np.isfinite(selected.tail) else 1.0
    plain = develop(replace(Pattern(), tail=tail), claims).developed[: periods.developments]
    shares = selected.developed[: (1 + _MAX_TAIL_SHOWN) * periods.developments]
    months = 12 * periods.ages(len(shares))
    lines = [(shares, "selected"), (plain, "data")]
    return charts.curves(months, months[periods.developments - 1], lines)

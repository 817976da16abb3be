"""Exclusions, selected factors and the tail."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesres.arrays import Mask
from bayesres.data.claims import Claims
from bayesres.data.periods import Label, Periods
from bayesres.development.curves import Curve
from bayesres.development.learned_tail import LEARNED
from bayesres.development.pattern import Pattern, by_link, used_cells
from bayesres.errors import SettingError
from bayesres.notes import listing
from bayesres.workbench.edits import entries
from bayesres.workbench.edits.target import Target, for_whole_book, put_value
from bayesres.workbench.edits.toml_text import Keys, put

EXCLUSIONS = ("exclude", "exclude_origins", "exclude_diagonals")
_PARTS = {  # what an entry's values are called once it has a reason
    "exclude": ("origin", "development"),
    "exclude_origins": ("origin",),
    "exclude_diagonals": ("diagonal",),
}
TAIL_CURVES = {
    "exponential": "Exponential",
    "sherman": "Inverse power (Sherman)",
    "weibull": "Weibull",
    "power": "Power",
    "bondy": "Bondy",
    "generalised-bondy": "Generalised Bondy",
}
_DECIMALS = 6  # of an average that is picked


@dataclass(frozen=True)
class Patterns:
    """The methods whose patterns are edited together. The first is the one that is shown."""

    target: Target

    @cached_property
    def scopes(self) -> dict[str, list[str]]:
        """Each choice of methods: all on one measure, or one alone."""
        target, scopes = self.target, dict[str, list[str]]()
        names = sorted(target.taking("pattern"), key=lambda name: "bayes" in self._kind(name))
        for name in names:
            scopes.setdefault(f"measure:{target.measure_of(name)}", []).append(name)
        return scopes | {f"method:{name}": [name] for name in names}

    @property
    def scope(self) -> str:
        if not self.scopes:
            raise SettingError("No method here has a pattern. Add one, such as chain-ladder.")
        return self.target.scope if self.target.scope in self.scopes else next(iter(self.scopes))

    @property
    def methods(self) -> list[str]:
        return self.scopes[self.scope]

    @cached_property
    def claims(self) -> Claims:
        return self.target.segment.triangle.claims(self.target.measure_of(self.methods[0]))

    @property
    def shown(self) -> Pattern:
        return self.of(self.methods[0])

    def of(self, method: str) -> Pattern:
        pattern: Pattern = getattr(self.target.segment.methods[method], "pattern")  # noqa: B009
        return pattern

    def left_out(self, **exclusions: Any) -> Mask:
        """The cells (origin, development) that these exclusions cover."""
        return used_cells(Pattern(), self.claims) & ~used_cells(Pattern(**exclusions), self.claims)

    def diagonals(self, label: Any) -> set[int]:
        cells = self.left_out(exclude_diagonals=(label,))
        return set(self.claims.periods.calendar()[cells].tolist())

    def entries_of(self, method: str, key: str) -> list[Any]:
        """A list of exclusions as the file has it, with any reasons."""
        text, keys = self.target.text, ("pattern", key)
        own = self.target.own(text, method, keys)[1]
        return list(own if own is not None else self.target.inherited(text, method, keys) or ())

    def edited(self, change: Callable[[str, str], str], **trial: Any) -> str:
        """The text after a change to each method that can take a pattern such as `trial`."""
        text, refusals = self.target.with_methods_named(), []
        for name in self.methods:
            pattern = replace(self.of(name), **trial)
            try:
                replace(self.target.segment.methods[name], pattern=pattern)  # type: ignore[type-var]
            except SettingError as error:
                refusals.append(error)
                continue
            text = change(text, name)
        if len(refusals) == len(self.methods):
            raise refusals[0]
        return text

    def _kind(self, name: str) -> str:
        return self.target.segment.methods[name].name


def diagonal_label(periods: Periods, diagonal: int) -> Label:
    """What a valuation file calls one diagonal: 1997, "1997-09-30", or without dates -1."""
    if (date := periods.date_of(diagonal)) is None:
        return diagonal - periods.diagonal - 1
    is_year = periods.development_months == 12 and date.month == 12
    return date.year if is_year else date.isoformat()


def toggle_ratio(target: Target, row: str, link: str) -> str:
    """Exclude a link ratio, or restore it. Positions count from 0."""
    patterns = Patterns(target)
    periods, shown = patterns.claims.periods, patterns.shown
    cell = int(row), int(link) + 1
    entry = periods.origins[cell[0]], cell[1] + 1

    def is_it(each: Any) -> bool:
        return (str(each[0]), each[1]) == (str(entry[0]), entry[1])

    is_listed = any(map(is_it, shown.exclude))
    if not is_listed:
        for key, what in (("exclude_origins", "origin"), ("exclude_diagonals", "diagonal")):
            if patterns.left_out(**{key: getattr(shown, key)})[cell]:
                raise SettingError(f"That ratio's whole {what} is excluded. Restore that first.")
    return _toggled(patterns, "exclude", entry, is_it, is_listed)


def toggle_origin(target: Target, row: str) -> str:
    patterns = Patterns(target)
    origin = patterns.claims.periods.origins[int(row)]

    def is_it(each: Any) -> bool:
        return str(each) == str(origin)

    is_listed = any(map(is_it, patterns.shown.exclude_origins))
    return _toggled(patterns, "exclude_origins", origin, is_it, is_listed)


def toggle_diagonal(target: Target, diagonal: str) -> str:
    patterns, position = Patterns(target), int(diagonal)
    periods = patterns.claims.periods

    def is_it(each: Any) -> bool:
        return position in patterns.diagonals(each)

    def others(each: Any) -> list[Label]:
        """A year that was excluded whole keeps its other quarters out."""
        return [diagonal_label(periods, k) for k in sorted(patterns.diagonals(each) - {position})]

    is_listed = any(map(is_it, patterns.shown.exclude_diagonals))
    label = diagonal_label(periods, position)
    return _toggled(patterns, "exclude_diagonals", label, is_it, is_listed, others)


def _toggled(
    patterns: Patterns,
    key: str,
    entry: Any,
    is_it: Callable[[Any], bool],
    is_listed: bool,
    others: Callable[[Any], list[Any]] = lambda _: [],
) -> str:
    target = patterns.target

    def change(text: str, method: str) -> str:
        listed = getattr(patterns.of(method), key)
        found = [position for position, each in enumerate(listed) if is_it(each)]
        if bool(found) != is_listed:
            return text
        added = [x for k in found for x in others(listed[k])] if is_listed else [entry]
        if len(found) == len(listed) and not added:
            return target.set(text, method, ("pattern", key), None, blank=[])
        text, place = _own_list(patterns, text, method, key)
        for count, each in enumerate(added, start=len(listed)):
            text = put(text, (*place, count), list(each) if isinstance(each, tuple) else each)
        for position in reversed(found):
            text = put(text, (*place, position), None)
        return text

    return patterns.edited(change, **({} if is_listed else {key: (entry,)}))


def _own_list(patterns: Patterns, text: str, method: str, key: str) -> tuple[str, Keys]:
    """A segment's list replaces the book's, so it starts as a copy of that."""
    place, own = patterns.target.own(text, method, ("pattern", key))
    if own is None and (inherited := patterns.entries_of(method, key)):
        text = put(text, place, inherited)
    return text, place


def give_reason(target: Target, kind: str, position: str, value: str) -> str:
    """The reason for an exclusion. It is stated once, with the method that is shown."""
    patterns = Patterns(target)
    method, parts = patterns.methods[0], _PARTS[kind]
    entry = patterns.entries_of(method, kind)[int(position)]
    text, place = _own_list(patterns, target.text, method, kind)
    if isinstance(entry, Mapping):
        return put(text, (*place, int(position), "reason"), value.strip() or None)
    named = dict(zip(parts, entry if len(parts) > 1 else [entry], strict=True))
    return put(text, (*place, int(position)), named | {"reason": value.strip()})


def type_factor(target: Target, link: str, value: str) -> str:
    """Select a factor, or with a blank go back to the average."""
    factor = entries.number(value, "1.25") if value.strip() else None
    return _with_factors(Patterns(target), {int(link) + 1: factor})


def pick_average(target: Target, average: str, link: str = "") -> str:
    """Select one average's factor for one development period, or for all."""
    patterns = Patterns(target)
    shown = replace(patterns.shown, tail=1.0, curve=None)
    table = target.segment.triangle.averages(measure=patterns.claims.measure, pattern=shown)
    row = table.loc[average].to_numpy()[:-1]
    links = [int(link)] if link else np.flatnonzero(row > 0).tolist()
    return _with_factors(patterns, {k + 1: round(float(row[k]), _DECIMALS) for k in links})


def clear_factors(target: Target) -> str:
    patterns = Patterns(target)
    return _with_factors(patterns, dict.fromkeys(range(1, patterns.claims.periods.developments)))


def _with_factors(patterns: Patterns, changes: Mapping[int, float | None]) -> str:
    """Factors by the development at which each starts. None clears one."""
    target, keys = patterns.target, ("pattern", "factors")

    def change(text: str, method: str) -> str:
        pattern = patterns.of(method)
        now = {k: x for k, x in enumerate(by_link(pattern.factors).tolist(), 1) if not np.isnan(x)}
        wanted = {k: x for k, x in sorted({**now, **changes}.items()) if x is not None}
        if wanted == now:
            return text
        if not wanted:
            if pattern.cv is not None and not pattern.benchmark:  # which would describe nothing
                text = target.set(text, method, ("pattern", "cv"), None)
            return target.set(text, method, keys, None, blank=[])
        (place, own), of_book = target.own(text, method, keys), target.inherited(text, method, keys)
        is_whole_run = list(wanted) == list(range(1, len(wanted) + 1))
        if isinstance(own, list) and is_whole_run:
            for k in sorted(changes, key=lambda k: k if k in wanted else -k):
                text = put_value(text, (*place, k - 1), changes[k])
            return text
        if isinstance(of_book, Mapping) and not set(map(int, of_book)) <= set(wanted):
            if not is_whole_run:  # tables are merged with the book's, and only a list replaces it
                raise for_whole_book(method)
            return put(text, place, list(wanted.values()))
        if not isinstance(own, Mapping):
            given = dict(enumerate(own or (), start=1))  # which may have reasons
            table = {str(k): x if k in changes else given.get(k, x) for k, x in wanted.items()}
            return put(text, place, table)
        for k, factor in changes.items():
            text = target.set(text, method, (*keys, str(k)), factor)
        return text

    given = {k: factor for k, factor in changes.items() if factor is not None}
    return patterns.edited(change, **({"factors": given} if given else {}))


def set_tail(target: Target, value: str) -> str:
    """A factor, "learned", the shape of a curve, or a blank for none."""
    patterns, word = Patterns(target), value.strip()
    tail: Any = word or 1.0
    if word and word != LEARNED:
        tail = Curve(shape=word) if word in TAIL_CURVES else entries.number(word, "1.05")
    if isinstance(tail, Curve) and isinstance(shown := patterns.shown.tail, Curve):
        tail = replace(shown, shape=word)
    return _with_tail(patterns, tail)


def fit_tail_from(target: Target, value: str) -> str:
    """The development from which the tail's curve is fitted."""
    patterns = Patterns(target)
    if not isinstance(shown := patterns.shown.tail, Curve):
        raise SettingError(f"Choose a curve first: {listing(TAIL_CURVES)}.")
    return _with_tail(patterns, replace(shown, first=int(value)))


def _with_tail(patterns: Patterns, tail: Any) -> str:
    target, keys = patterns.target, ("pattern", "tail")

    def change(text: str, method: str) -> str:
        if not isinstance(tail, Curve):
            return target.set(text, method, keys, None if tail == 1 else tail, blank=1.0)
        if not isinstance(target.own(text, method, keys)[1], Mapping):
            text = target.set(text, method, keys, {"shape": tail.shape})
        before = patterns.of(method).tail
        for key, value in vars(tail).items():
            if value != getattr(before if isinstance(before, Curve) else Curve(), key):
                text = target.set(text, method, (*keys, key), value)
        return text

    return patterns.edited(change, tail=tail)

"""Where in the valuation file a segment's settings stand."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bayesres.catalogue.names import settings_of
from bayesres.errors import SettingError
from bayesres.valuation.planning.plan import Plan, Segment
from bayesres.workbench.edits.toml_text import Keys, lookup, parsed, put


@dataclass(frozen=True)
class Target:
    """The segment that an edit is for. In a book, the edit goes into that segment's own table.

    Attributes:
        text: The valuation file.
        plan: What it says.
        name: The segment's.
        scope: The methods that it is for: "method:NAME", "measure:NAME", or "" for the default.
    """

    text: str
    plan: Plan
    name: str
    scope: str = ""

    @property
    def segment(self) -> Segment:
        return self.plan.segments[self.name]

    @cached_property
    def home(self) -> Keys:
        own = ("segments", self.name)
        return own if self.plan.source.is_book or lookup(parsed(self.text), own) is not None else ()

    def measure_of(self, method: str) -> str:
        held = self.segment.triangle.measures
        return self.segment.measure_of(method) or ("paid" if "paid" in held else next(iter(held)))

    def taking(self, *settings: str) -> list[str]:
        """The segment's methods that have all of these settings."""
        methods = self.segment.methods
        return [x for x in methods if set(settings) <= set(settings_of(type(methods[x])))]

    def with_methods_named(self) -> str:
        """The text, naming the default methods if it left them unsaid, so that one can be set."""
        text, tables = self.text, parsed(self.text)
        if not (tables.get("methods") or lookup(tables, (*self.home, "methods"))):
            for method in self.segment.methods:
                text = put(text, (*self.home, "methods", method), {})
        return text

    def inherited(self, text: str, method: str, keys: Keys) -> Any:
        """The book's value of a method's setting, if the segment would take it."""
        tables = parsed(text)
        kind = lookup(tables, (*self.home, "methods", method, "method"))
        is_same = kind in (None, lookup(tables, ("methods", method, "method")) or method)
        if not (self.home and is_same):
            return None
        return lookup(tables, unwrapped(tables, ("methods", method, *keys)))

    def own(self, text: str, method: str, keys: Keys) -> tuple[Keys, Any]:
        """The place of a method's setting for this segment, and what stands there."""
        tables = parsed(text)
        place = unwrapped(tables, (*self.home, "methods", method, *keys))
        return place, lookup(tables, place)

    def set(self, text: str, method: str, keys: Keys, value: Any, *, blank: Any = None) -> str:
        """Set a method's setting, or with None clear it. `blank` overrides the book's with none."""
        if value is None and self.inherited(text, method, keys) is not None:
            if blank is None and self.own(text, method, keys)[1] is None:
                raise for_whole_book(method)
            value = blank
        return put_value(text, (*self.home, "methods", method, *keys), value)


def put_value(text: str, keys: Keys, value: Any) -> str:
    """As `put`, but a value that has a reason keeps it."""
    tables = parsed(text)
    if value is None:
        return put(text, (*unwrapped(tables, keys[:-1]), keys[-1]), None)
    return put(text, unwrapped(tables, keys), value)


def unwrapped(tables: Mapping[str, Any], keys: Keys) -> Keys:
    """The keys, through any table such as { value = 1.05, reason = "..." }."""
    found: Keys = ()
    for key in keys:
        found += (key,)
        here = lookup(tables, found)
        if isinstance(here, Mapping) and set(here) - {"reason", "author", "date"} == {"value"}:
            found += ("value",)
    return found


def for_whole_book(method: str) -> SettingError:
    return SettingError(
        f"That is set for every segment's {method}, so it cannot be cleared for one. Type another "
        "value, or take it out of the valuation file."
    )

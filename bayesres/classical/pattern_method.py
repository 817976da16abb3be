"""The setting that the classical methods have in common."""

from dataclasses import dataclass, field

from bayesres.development.pattern import Pattern, check_pattern
from bayesres.results.method import Method


@dataclass(frozen=True, kw_only=True)
class PatternMethod(Method):
    """A method that takes a development pattern."""

    pattern: Pattern = field(default_factory=Pattern)

    def __post_init__(self) -> None:
        check_pattern(self.pattern)

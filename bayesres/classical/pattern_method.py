"""The setting that the classical methods have in common."""

from dataclasses import dataclass, field

from bayesres.development.pattern import Pattern, check_pattern
from bayesres.errors import SettingError
from bayesres.notes import listing
from bayesres.results.method import Method

SELECTIONS = ("factors", "benchmark", "curve")
TAIL = ("tail", "tail_se", "tail_sigma", "tail_years")
_DEFAULT = Pattern()


@dataclass(frozen=True, kw_only=True)
class PatternMethod(Method):
    """A method that takes a development pattern."""

    pattern: Pattern = field(default_factory=Pattern)

    def __post_init__(self) -> None:
        check_pattern(self.pattern)

    def _reject(self, settings: tuple[str, ...], because: str, hint: str = "") -> None:
        """Raise a `SettingError` if the pattern has a setting that the method would ignore."""
        given = [key for key in settings if getattr(self.pattern, key) != getattr(_DEFAULT, key)]
        if given:
            raise SettingError(
                f"{self.name} cannot use the pattern's {listing(given)}, because {because}. Leave "
                f"{'them' if len(given) > 1 else 'it'} out, {hint or 'or use the chain ladder'}."
            )

"""Trying the options that would settle a doubt, before any is suggested.

That finds the doubts behind the first, and weeds out an option that does not help or that the
amounts belie.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayesres.errors import BayesresError
from bayesres.readers.account import Choice, Doubt, DoubtError
from bayesres.readers.options import as_written, combined_options

# Reads the file with more options, and returns the names of any that the amounts belie.
Attempt = Callable[[Mapping[str, Any]], set[str]]


@dataclass(frozen=True)
class _Outcome:
    """What follows from some options. `ends` is "read", "untried" or "error"."""

    ends: str
    doubts: tuple[Doubt, ...] = ()
    belied: frozenset[str] = frozenset()


def with_every_doubt(first: DoubtError, attempt: Attempt, trials: int) -> DoubtError:
    """The error that lists every doubt that is met in at most so many more readings."""

    def follow(options: Mapping[str, Any], met: tuple[str, ...]) -> _Outcome | None:
        nonlocal trials
        if (trials := trials - 1) < 0:
            return _Outcome("untried")
        try:
            return _Outcome("read", belied=frozenset(attempt(options)))
        except DoubtError as error:
            return None if error.doubts[0].text in met else settle(error, options, met)
        except BayesresError as error:
            return _Outcome("error", (Doubt(str(error)),))

    def settle(error: DoubtError, given: Mapping[str, Any], met: tuple[str, ...]) -> _Outcome:
        [doubt] = error.doubts
        tried: list[tuple[Choice, _Outcome]] = []
        for choice in doubt.choices:
            outcome = follow(combined_options(given, choice.options), (*met, doubt.text))
            if outcome is not None and not outcome.belied & set(choice.options):
                tried.append((choice, outcome))
        if error.guesses:
            tried = [pair for pair in tried if pair[1].ends == "read"]
        tried = [pair for pair in tried if pair[1].ends != "error"] or tried
        doubt = replace(doubt, choices=tuple(choice for choice, _ in tried))
        after = tried[0][1] if tried else _Outcome("error")
        return replace(after, doubts=(doubt, *after.doubts))

    outcome = settle(first, {}, ())
    lines = [str(doubt) for doubt in outcome.doubts]
    if len(lines) > 1:
        lines = [f"({k} of {len(lines)}) {line}" for k, line in enumerate(lines, start=1)]
        if outcome.ends == "read":
            firsts = combined_options(*(doubt.choices[0].options for doubt in outcome.doubts))
            lines.append(f"If the first choice is right each time: {as_written(firsts)}.")
    error = DoubtError("\n".join(lines))
    error.doubts = outcome.doubts
    return error

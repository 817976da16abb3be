"""From a command's FILE and flags to a plan."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayesres.cli import reading_options as reading
from bayesres.cli.options import given_flags
from bayesres.errors import SettingError
from bayesres.notes import listing
from bayesres.valuation.planning.plan import Plan
from bayesres.valuation.planning.plan_options import plan_of_options

_ASSUMPTIONS = (
    "method",
    "measure",
    "loss_ratio",
    "tail",
    "discount",
    "curve",
    "volatility_adjustment",
    "correlation",
    "by",
)


def plan_from(flags: Mapping[str, Any]) -> Plan:
    """The plan in a valuation file, or the one that the flags describe."""
    file: Path = flags["file"]
    assumptions = given_flags(flags, _ASSUMPTIONS)
    given = assumptions | reading.given(flags)
    given.pop("volatility_adjustment", None)  # a switch, which takes no value
    typed = [reading.as_typed(name, value) for name, value in given.items()]
    typed += [["--volatility-adjustment"]] * bool(flags.get("volatility_adjustment"))
    if file.suffix.lower() != ".toml":
        options = reading.keywords(flags)
        if "tail" not in flags and "method" not in assumptions:
            assumptions["tail"] = "none"  # a backtest, which scores nothing past the last age
        plan = plan_of_options(file, options, flags["draws"], flags["seed"], **assumptions)
        return replace(plan, arguments=(str(file), *(word for words in typed for word in words)))
    if clashing := [words[0] for words in typed]:
        raise SettingError(
            f"{file} holds all of a valuation's assumptions, so it cannot go with "
            f"{listing(clashing)}. Set that in the file."
        )
    from bayesres.valuation.planning.plan_file import read_plan

    return read_plan(file, draws=flags["draws"], seed=flags["seed"])

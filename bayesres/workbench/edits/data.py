"""The data that a valuation names, and how it is read."""

from collections.abc import Mapping
from typing import Any

from bayesres.readers.account import Choice
from bayesres.readers.options import combined_options
from bayesres.settings import check_choice, record
from bayesres.valuation.planning.plan import Plan
from bayesres.workbench.edits.toml_text import lookup, parsed, put

SEED = 1
# The options that can be typed. None of them names a file.
OPTIONS = ("cumulative", "by", "cells", "grain", "development_grain", "valuation")

_NEW = f"""\
seed = {SEED}

[data]

[methods.chain-ladder]

[methods.mack]

[methods.bayes-ultimate]

[margins.value-at-risk]
level = 0.75
"""


def with_data(text: str, data: Mapping[str, Any]) -> str:
    """The valuation on other data, without the options that read the last. "" starts a new one."""
    text = text or _NEW
    for key, value in data.items():
        text = put(text, ("data", key), value)
    for key in set(parsed(text)["data"]) - set(data):
        text = put(text, ("data", key), None)
    return text


def with_suitable_methods(text: str, plan: Plan) -> str:
    """A new valuation, with the further methods that its data allows."""
    if parsed(text).get("methods") != parsed(_NEW)["methods"]:
        return text
    triangles = plan.source.triangles.values()
    shared = [x for x in next(iter(triangles)).measures if all(x in y.measures for y in triangles)]
    if shared and "paid" not in shared and any(len(each.measures) > 1 for each in triangles):
        text = put(text, ("measure",), "incurred" if "incurred" in shared else shared[0])
    if {"paid", "incurred"} <= set(shared):
        settings = {"method": "chain-ladder", "measure": "incurred"}
        text = put(text, ("methods", "incurred-chain-ladder"), settings)
    if all(each.exposure is not None for each in triangles):
        text = put(text, ("methods", "cape-cod"), {})
    return text


def settle(text: str, choice: Choice) -> str:
    options = combined_options(lookup(parsed(text), ("data",)) or {}, choice.options)
    for key in choice.options:
        text = put(text, ("data", key), record(options[key]))
    return text


def set_option(text: str, key: str, value: str) -> str:
    """A blank leaves the option to the reader, and serves for any option but the file's name."""
    if not value.strip() and key not in ("file", "sample"):
        return put(text, ("data", key), None)
    check_choice("The option", key, OPTIONS)
    given: Any = value.strip()
    if key == "cumulative":
        given = given == "true"
    elif key in ("by", "cells"):
        given = [each.strip() for each in given.split(",") if each.strip()]
    return put(text, ("data", key), given)

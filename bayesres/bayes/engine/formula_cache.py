"""A model's formulas, reused only where they cannot be out of date.

Our own models take every number through their inputs. Their formulas are therefore built once, and
kept on disk as JSON, which spares later processes the import of PyMC. Anyone else's model may hold
data or settings in its graph, so that is built for each fit, and compared with earlier ones.
"""

import hashlib
import json
import os
import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

from bayesres.bayes.engine.code_cache import private_folder
from bayesres.bayes.engine.formulas import Formulas
from bayesres.bayes.engine.graphs import Graphs, interpreted, posterior_graphs, simplified
from bayesres.bayes.engine.translation import translate
from bayesres.bayes.inputs import Build, Inputs
from bayesres.errors import SettingError
from bayesres.execution.fingerprints import code_identity, package_hash
from bayesres.files import replacing

MakeGraphs = Callable[[Build, Inputs], Graphs]


class Checkable(NamedTuple):
    """A model's graphs as PyMC gave them, its formulas, and PyMC's density and variables."""

    graphs: Graphs
    formulas: Formulas
    reference: Callable[..., list[Any]]


_ours: dict[object, Formulas] = {}
_theirs: deque[Checkable] = deque(maxlen=32)


def is_ours(build: Build) -> bool:
    """Whether it is a plain function of this package. A closure could hold any number."""
    is_plain = isinstance(build, FunctionType) and build.__closure__ is None
    return is_plain and build.__module__.startswith("bayesres.")


def our_formulas(build: Build, inputs: Inputs, make: MakeGraphs = posterior_graphs) -> Formulas:
    layout = tuple((name, x.dtype.kind, x.ndim) for name, x in inputs.data.items())
    model = make.__name__, build.__module__, build.__qualname__, layout, tuple(inputs.coords)
    if (key := (build.__code__, model)) not in _ours:
        # One file for each model and installation, which a change in anything else replaces.
        name, version = _digest([model, sys.prefix, __file__]), _version(build)
        formulas = _read(name, version)
        if formulas is None:
            formulas = translate(simplified(make(build, inputs)))
            _write(name, version, formulas)
        _ours[key] = formulas
    return _ours[key]


def checkable(build: Build, inputs: Inputs) -> Checkable:
    graphs = posterior_graphs(build, inputs)
    for earlier in _theirs:
        if graphs.same_as(earlier.graphs):
            return earlier
    stable = simplified(graphs)  # as PyMC does before it samples: log(1 + erf(x)) underflows
    reference = interpreted(stable.arguments, [stable.density, *stable.variables.values()])
    _theirs.appendleft(Checkable(graphs, translate(stable), reference))
    return _theirs[0]


def _version(build: Build) -> str:
    """A hash of all that formulas depend on. The code in memory counts as well as its source."""
    libraries = [metadata.version(name) for name in ("pymc", "pytensor")]
    flags = [os.environ.get(name) for name in ("PYTENSOR_FLAGS", "PYTENSORRC")]
    loaded = sys.modules.get("pytensor")
    precision = getattr(getattr(loaded, "config", None), "floatX", "float64")
    return _digest([package_hash(), code_identity(build), libraries, flags, precision])


def _read(name: str, version: str) -> Formulas | None:
    with suppress(OSError, ValueError):
        seal, text = _path(name).read_text(encoding="utf-8").split("\n")
        if seal == _digest([version, text]):
            return Formulas.from_json(text)
    return None


def _write(name: str, version: str, formulas: Formulas) -> None:
    if formulas.needs_pytensor:
        return
    text = formulas.to_json()
    with suppress(OSError, SettingError), replacing(_path(name)) as scratch:
        scratch.write_text(f"{_digest([version, text])}\n{text}", encoding="utf-8")


def _path(name: str) -> Path:
    return private_folder() / f"formulas-{name[:24]}.txt"


def _digest(values: list[Any]) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()

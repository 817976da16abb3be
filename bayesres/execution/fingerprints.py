"""Telling whether code is the same as it was before, or is somewhere else."""

import hashlib
import types
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import bayesres
from bayesres.settings import record


@cache
def package_hash() -> str:
    """A hash of this package's source, which can change while its version number does not."""
    digest, root = hashlib.sha256(bayesres.__version__.encode()), Path(bayesres.__file__).parent
    for path in sorted(root.rglob("*.py"), key=lambda path: path.parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # as Git on Windows may write it
    return digest.hexdigest()


def code_identity(member: Any, seen: set[Any] | None = None) -> Any:
    """Bytecode, with the constants, and the functions and classes of its package, that it names.

    A notebook has no source files to read, so it is the compiled code that is compared.
    """
    seen = set() if seen is None else seen
    if isinstance(member, staticmethod | classmethod):
        member = member.__func__
    if isinstance(member, property):
        member = member.fget
    if isinstance(member, types.FunctionType) and member not in seen:
        seen.add(member)
        return code_identity([member.__code__, member.__defaults__, _named_by(member)], seen)
    if isinstance(member, types.CodeType):
        return [member.co_code.hex(), member.co_names, code_identity(member.co_consts, seen)]
    if isinstance(member, list | tuple):
        return [code_identity(each, seen) for each in member]
    return record(member) if isinstance(member, str | int | float | np.ndarray) else None


def _named_by(function: types.FunctionType) -> list[Any]:
    names, package = _names_in(function.__code__), _package_of(function)
    named = [function.__globals__.get(name) for name in names]
    found = []
    for value in (each for each in named if _package_of(each) in ("", package)):
        has_members = isinstance(value, types.ModuleType | type)
        if not has_members:
            found.append(value)
        elif isinstance(value, type):
            found += [each for name, each in vars(value).items() if not name.endswith("__")]
        else:
            inner = [vars(value).get(name) for name in names]
            found += [each for each in inner if _package_of(each) in ("", package)]
    return found


def _package_of(value: Any) -> str:
    is_module = isinstance(value, types.ModuleType)
    return str(getattr(value, "__name__" if is_module else "__module__", "")).partition(".")[0]


def _names_in(code: types.CodeType) -> list[str]:
    inner = [each for each in code.co_consts if isinstance(each, types.CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]

"""Finished tasks kept in a folder, so that a run can be resumed.

A result's file is named by a hash of everything that it depends on, code included. A changed task
therefore finds no file, and nothing has to be invalidated. Nothing is pickled.
"""

import dataclasses
import hashlib
import json
import types
from abc import ABC
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from bayesres.data.triangle import Triangle
from bayesres.errors import SettingError
from bayesres.execution.fingerprints import code_identity, package_hash
from bayesres.files import PathLike, replacing
from bayesres.results.method import Method, choose_seed
from bayesres.settings import record

Task = TypeVar("Task")


def save_arrays(arrays: Mapping[str, Any], path: Path) -> None:
    with replacing(path) as scratch:
        np.savez(scratch, allow_pickle=False, **arrays)


def load_arrays(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        return dict(arrays)


@dataclass(frozen=True, kw_only=True)
class Store(Generic[Task]):
    """A folder of results. Only the process that started the run reads and writes it.

    Attributes:
        folder: Where the results are kept. It is made if need be.
        describe: Everything on which a task's result depends: triangles, methods, plain values.
        suffix: The ending of each file's name.
        save: Writes a result to a path, whole or not at all.
        load: Reads it back, or raises if the file is damaged.
    """

    folder: PathLike
    describe: Callable[[Task], Any] = lambda task: task
    suffix: str = ".npz"
    save: Callable[[Any, Path], None] = save_arrays
    load: Callable[[Path], Any] = load_arrays

    def __post_init__(self) -> None:
        _make_folder(self.folder)

    def path_of(self, task: Task) -> Path:
        described = json.dumps([package_hash(), _identity(self.describe(task))])
        name = hashlib.sha256(described.encode()).hexdigest()[:32]
        return Path(self.folder, name + self.suffix)


def remembered_seed(seed: int | None, folder: PathLike | None) -> int:
    """The seed given; or else the one last used in the folder, without which nothing resumes."""
    if folder is None:
        return choose_seed(seed)
    _make_folder(folder)
    path = Path(folder, "seed.txt")
    if seed is None and path.is_file() and (written := path.read_bytes().strip()).isdigit():
        return int(written)
    seed = choose_seed(seed)
    with replacing(path) as scratch:
        scratch.write_text(f"{seed}\n", encoding="ascii")
    return seed


def _make_folder(folder: PathLike) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SettingError(
            f"Cannot keep results in {folder}: {error.strerror}. Choose another folder."
        ) from None


def _identity(value: Any) -> Any:
    """Plain values that differ whenever `value` might give another result."""
    if isinstance(value, Triangle):
        return [value.fingerprint, value.notes]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return [_class_identity(type(value)), _identity(fields)]
    if isinstance(value, Method):
        return [_class_identity(type(value)), _identity(vars(value))]
    if isinstance(value, Mapping):
        return [[str(key), _identity(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_identity(item) for item in value]
    if isinstance(value, types.FunctionType):
        return code_identity(value)
    return record(value)


def _class_identity(kind: type) -> list[Any]:
    """A class's name, and the code of a user's own, which may be edited between two runs."""
    own = [each for each in kind.__mro__ if each.__module__.partition(".")[0] != "bayesres"]
    members = [each for owner in own if owner not in (ABC, object) for each in vars(owner).values()]
    return [kind.__qualname__, code_identity(members)]

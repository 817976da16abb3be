"""Importing nutpie, PyMC and ArviZ quietly, even where the home folder is read-only."""

import atexit
import functools
import gc
import importlib
import logging
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

_CONVERTER = "convert_to_inference_data"
_import_lock = threading.RLock()


@functools.cache
def import_arviz() -> ModuleType:
    with _import_lock, _quietly():
        try:
            arviz = importlib.import_module("arviz")
        except OSError:  # 0.23 stamps a file as it loads, and fails if it cannot or two try at once
            from unittest.mock import patch

            with patch("platformdirs.user_cache_dir", return_value=_scratch_folder()):
                arviz = importlib.import_module("arviz")
    _accept_trees(arviz)
    return arviz


@functools.cache
def import_nutpie() -> ModuleType:
    """nutpie, without the second or two that it spends on ArviZ, which a tape has no use for."""
    with _import_lock, _quietly():
        if "arviz" not in sys.modules:
            sys.modules["arviz"] = stand_in = _ArvizLater("arviz")
            try:
                importlib.import_module("nutpie")
            except Exception:  # a later release wants more of ArviZ as it loads
                pass
            else:
                sys.meta_path.insert(0, _WhenArvizLoads())
                return sys.modules["nutpie"]
            finally:
                if sys.modules.get("arviz") is stand_in:
                    del sys.modules["arviz"]
        import_arviz()
        return importlib.import_module("nutpie")


@functools.cache
def import_pymc() -> ModuleType:
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" not in sys.modules and "compiledir" not in flags and not _home_is_writable():
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={_scratch_folder()},{flags}"
    with _import_lock, _quietly():
        import_arviz()
        return importlib.import_module("pymc")


class _ArvizLater(ModuleType):
    """Stands in for ArviZ inside nutpie, and loads it when it is first used."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get("arviz") is not self:
            return getattr(import_arviz(), name)
        if name == "InferenceData":  # which nutpie's annotations name as it loads
            return object
        raise AttributeError(name)


class _WhenArvizLoads:
    """An import hook, so that ArviZ 0.23 takes our posteriors even if it is loaded after a fit."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        spec: Any = PathFinder.find_spec(name) if name == "arviz" else None
        if spec is not None and spec.loader is not None:
            load = spec.loader.exec_module

            def load_and_teach(module: ModuleType) -> None:
                load(module)
                _accept_trees(module)

            spec.loader.exec_module = load_and_teach
        return spec


@contextmanager
def collector_paused() -> Iterator[None]:
    """Loading and compiling make many lasting objects, and searching them for garbage is slow."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def _accept_trees(arviz: Any) -> None:
    """Let ArviZ 0.23 take a `DataTree`, as later releases do. Otherwise it raises a TypeError."""
    original: Any = getattr(arviz, _CONVERTER) if arviz.__version__.startswith("0.") else None
    if original is None or hasattr(original, "__wrapped__"):
        return

    @functools.wraps(original)
    def convert(obj: Any, **options: Any) -> Any:
        is_tree = isinstance(obj, xr.DataTree)
        return original(arviz.from_datatree(obj) if is_tree else obj, **options)

    for name, module in list(sys.modules.items()):
        if name.split(".")[0] == "arviz" and vars(module).get(_CONVERTER) is original:
            setattr(module, _CONVERTER, convert)


def _home_is_writable() -> bool:
    folder = Path("~/.pytensor").expanduser()
    return os.access(folder if folder.exists() else folder.parent, os.W_OK)


@functools.cache
def _scratch_folder() -> str:
    folder = tempfile.mkdtemp(prefix="bayesres-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder).as_posix()


@contextmanager
def _quietly() -> Iterator[None]:
    """Hide notices of coming changes, and of a C++ compiler that we do not need."""
    disabled = logging.root.manager.disable
    logging.disable(max(disabled, logging.WARNING))
    try:
        with warnings.catch_warnings(), collector_paused():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(disabled)

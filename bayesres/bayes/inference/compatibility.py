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
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

_CONVERTER = "convert_to_inference_data"


def import_arviz() -> ModuleType:
    with _quietly():
        _load_arviz()
        return importlib.import_module("arviz")


@functools.cache
def import_nutpie() -> ModuleType:
    with _quietly():
        _load_arviz()
        return importlib.import_module("nutpie")


@functools.cache
def import_pymc() -> ModuleType:
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" not in sys.modules and "compiledir" not in flags and not _home_is_writable():
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={_scratch_folder()},{flags}"
    with _quietly():
        _load_arviz()
        return importlib.import_module("pymc")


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


@functools.cache
def _load_arviz() -> None:
    try:
        arviz = importlib.import_module("arviz")
    except OSError:  # 0.23 stamps a file as it loads, and fails if it cannot or two try at once
        from unittest.mock import patch

        with patch("platformdirs.user_cache_dir", return_value=_scratch_folder()):
            arviz = importlib.import_module("arviz")
    if arviz.__version__.startswith("0."):
        _accept_trees(arviz)


def _accept_trees(arviz: Any) -> None:
    """Let ArviZ 0.23 take a `DataTree`, as later releases do. Otherwise it raises a TypeError."""
    original = getattr(arviz, _CONVERTER)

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

"""Compiling the replay once in a process, and keeping the machine code for later processes.

Numba's own cache notices a change in one source file only, and trusts what it finds. So it is
given a private folder, named after everything that the code depends on, and sealed by a checksum.
"""

import functools
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayesres.bayes.inference.compatibility import collector_paused

_SEAL = "checksum"
_SOURCES = "memory_layout", "operations", "replay", "simd"


@functools.cache
@collector_paused()
def compiled_replay() -> tuple[Any, Any]:
    """The C functions `density` and `report`. Where no cache can be kept, it only takes longer."""
    try:
        folder = private_folder() / _key()
        # Given a folder that it cannot write to, Numba would turn to one of its own.
        is_usable = _is_sealed(folder) and os.access(folder, os.W_OK)
        return _compile(folder) if is_usable else _compile_into(folder)
    except OSError:
        return _compile(None)


def _compile(cache: Path | None) -> tuple[Any, Any]:
    import numba

    from bayesres.bayes.engine import replay

    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache or "")
    try:
        return (
            numba.cfunc(replay.DENSITY_SIGNATURE, cache=bool(cache))(replay.density),
            numba.cfunc(replay.REPORT_SIGNATURE, cache=bool(cache))(replay.report),
        )
    finally:
        numba.config.CACHE_DIR = usual


def _compile_into(folder: Path) -> tuple[Any, Any]:
    """Build the folder under another name, so that no other process sees half of it."""
    shutil.rmtree(folder, ignore_errors=True)
    scratch = Path(tempfile.mkdtemp(dir=folder.parent))
    try:
        functions = _compile(scratch)
        with suppress(OSError):  # another process was first
            (scratch / _SEAL).write_bytes(_checksum(scratch))
            scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return functions


def private_folder() -> Path:
    import platformdirs

    folder = platformdirs.user_cache_path("bayesres", appauthor=False)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    if sys.platform != "win32" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        raise PermissionError(f"Others could put code into {folder}")
    return folder


def _key() -> str:
    import llvmlite.binding as llvm
    import numba
    import numpy

    sources = [Path(__file__).with_name(f"{name}.py") for name in _SOURCES]
    stamps = [(path, path.stat().st_mtime) for path in sources]  # Numba goes by these
    versions = sys.version, numba.__version__, numpy.__version__, llvm.llvm_version_info
    processor = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    setting = repr([stamps, versions, processor]).encode()
    return _digest([setting, *(path.read_bytes() for path in sources)])[:32].decode()


def _is_sealed(folder: Path) -> bool:
    seal = folder / _SEAL
    return seal.is_file() and seal.read_bytes() == _checksum(folder)


def _checksum(folder: Path) -> bytes:
    return _digest(path.read_bytes() for path in sorted(folder.rglob("*.nb?")))


def _digest(parts: Iterable[bytes]) -> bytes:
    return hashlib.sha256(b"".join(parts)).hexdigest().encode()

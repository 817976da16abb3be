"""The machine code that is kept between processes must never be stale, damaged or planted."""

import json
import subprocess
import sys

import pytest

from bayesres.bayes.engine import code_cache as compiling

# The density x * x at 3, from a tape made by hand, so that PyMC need not be imported.
SCRIPT = """
import ctypes, json, pathlib, sys
import numpy as np, platformdirs
from bayesres.bayes.engine import code_cache as compiling, memory_layout as layout, operations

platformdirs.user_cache_path = lambda *names, **options: pathlib.Path(sys.argv[1])
density, _ = compiling.compiled_replay()
square = np.array([[operations.MULTIPLY, 1, 0, 0, 1]])
tape = layout.pack(np.zeros(2), [square], point_size=1, density_blocks=1, density=1, reported=[0])
numbers = [ctypes.c_double(x) for x in (3, 0, 0)]
density.ctypes(1, *map(ctypes.byref, numbers), tape.ctypes.data)
print(json.dumps([density.cache_hits, numbers[2].value, numbers[1].value]))
"""
COMPILED, LOADED = [0, 9, 6], [1, 9, 6]


def processes(folder, count=1):
    command = [sys.executable, "-W", "error", "-c", SCRIPT, str(folder)]
    started = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(count)]
    return [json.loads(process.communicate()[0]) for process in started]


def test_two_processes_at_once_leave_one_cache_which_is_rebuilt_when_damaged(tmp_path):
    folder = tmp_path / "cache"
    assert [found[1:] for found in processes(folder, 2)] == [COMPILED[1:]] * 2
    assert len(list(folder.iterdir())) == 1
    assert processes(folder) == [LOADED]

    code = next(folder.rglob("*density*.nbc"))
    damaged = bytearray(code.read_bytes())
    damaged[2000] ^= 1
    code.write_bytes(damaged)
    assert processes(folder) == [COMPILED]
    assert processes(folder) == [LOADED]


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "home").write_text("a file, where a folder is wanted", encoding="utf-8")
    assert processes(tmp_path / "home" / "cache") == [COMPILED]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps the folder in the profile")
def test_the_folder_is_private_and_is_shunned_if_others_can_write_to_it(tmp_path, monkeypatch):
    folder = tmp_path / "cache"
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *names, **options: folder)
    assert compiling.private_folder().stat().st_mode & 0o777 == 0o700
    folder.chmod(0o777)
    with pytest.raises(PermissionError):
        compiling.private_folder()


def test_the_key_follows_the_versions_and_every_source_file(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "__file__", str(tmp_path / "code_cache.py"))
    for name in compiling._SOURCES:
        (tmp_path / f"{name}.py").touch()
    keys = {compiling._key(), compiling._key()}
    for text in ("ADD = 0", "ADD = 1"):
        (tmp_path / "operations.py").write_text(text, encoding="utf-8")
        keys.add(compiling._key())
    monkeypatch.setattr("numba.__version__", "99")
    assert len(keys | {compiling._key()}) == 4

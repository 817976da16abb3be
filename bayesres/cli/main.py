"""The `bayesres` process. Its imports wait until Ctrl-C can be answered without a traceback."""

import gc
import io
import os
import sys
import warnings


def main() -> None:
    # Our matrices are small: between them, these libraries' threads only spin on the other cores.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Imports make a million lasting objects, and would have them searched for garbage many times.
    gc.set_threshold(50_000)
    try:
        from bayesres.cli.app import app

        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a Windows pipe cannot encode every label
                stream.reconfigure(errors="backslashreplace")
        _hide_unused_array_libraries()
        app(prog_name="bayesres")
    except KeyboardInterrupt:
        from bayesres.cli.terminal import INTERRUPTED

        print("Interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED)
    finally:
        gc.freeze()  # and once more as Python exits


def _hide_unused_array_libraries() -> None:
    """Mark them as absent, in this process, which is the command's own.

    Up to 2026.9, xarray imports any that are installed at its first array, which takes longer than
    the whole of a quick command. 2026.12 does not, and would take the mark for the module.
    """
    from importlib import metadata

    if tuple(map(int, metadata.version("xarray").split(".")[:2])) > (2026, 9):
        return
    warnings.filterwarnings("ignore", "Numba extension module 'sparse")
    uses_dask = any(argument.startswith("--cluster") for argument in sys.argv)
    for name in ("sparse",) if uses_dask else ("sparse", "dask"):
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]

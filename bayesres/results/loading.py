"""Opening saved results. This is the only module that rebuilds them."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr

from bayesres.data.periods import Periods
from bayesres.data.triangle import Triangle
from bayesres.errors import BayesresError, DataError
from bayesres.files import PathLike
from bayesres.notes import Note
from bayesres.results.comparison import Comparison
from bayesres.results.netcdf import FORMAT_VERSION, checksum
from bayesres.results.projection import Diagnostics
from bayesres.results.reserves import Reserves

Restored = TypeVar("Restored")


def load(path: PathLike) -> Reserves | Comparison:
    """Open a result that `save` wrote, in this release or any earlier one.

    Of a saved book it gives the total. `load_book` gives the whole.

    Args:
        path: The netCDF file.
    """
    return read(path, restore)


def read(path: PathLike, rebuild: Callable[[xr.DataTree], Restored]) -> Restored:
    """What `rebuild` makes of a saved file, once its format and its checksum have passed."""
    if not Path(path).is_file():
        raise DataError(f"There is no file {path}. Check the name and the folder.")
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as opened:
            _check_format(opened.attrs.get("bayesres_format"), path)
            tree = opened.load()
        groups = {node.path: node.to_dataset(inherit=False) for node in tree.subtree}
        if checksum(groups) != tree.attrs["checksum"]:
            raise ValueError("its contents do not match their checksum")
        return rebuild(tree)
    except BayesresError:
        raise
    except Exception as error:  # HDF5 reports damage through many kinds of exception
        raise DataError(
            f"{path} is damaged, or is not a saved result ({error}). Restore it from a copy, "
            "or run the fit again."
        ) from error


def _check_format(version: int | None, path: PathLike) -> None:
    if version is None:
        raise DataError(f"{path} was not saved by bayesres. Open it with xarray instead.")
    if version > FORMAT_VERSION:
        raise DataError(
            f"{path} has format {version}, and this release reads formats up to "
            f"{FORMAT_VERSION}. Upgrade bayesres to open it."
        )


def restore(tree: xr.DataTree) -> Reserves | Comparison:
    """The results that `groups_of` laid out below this node."""
    contents = json.loads(tree.attrs["record"])
    if not contents["methods"]:
        raise DataError("This book's segments have no total. Open it with load_book.")
    group = tree.children["triangle"]
    triangle = restore_triangle(json.loads(group.attrs["record"]), _arrays(group))
    results = {
        name: _restore_group(tree.children["results"].children[str(position)], triangle)
        for position, name in enumerate(contents["methods"])
    }
    if contents["kind"] == "comparison":
        return Comparison(results, contents["failures"])
    return next(iter(results.values()))


def restore_triangle(described: Mapping[str, Any], arrays: Mapping[str, Any]) -> Triangle:
    periods = described["periods"]
    return Triangle(
        periods=Periods(**{**periods, "origins": tuple(periods["origins"])}),
        measures=dict(zip(described["measures"], arrays["cumulative"], strict=True)),
        exposure=arrays.get("exposure"),
        name=described["name"],
        notes=restore_notes(described),
        source=described["source"],
    )


def _restore_group(group: xr.DataTree, triangle: Triangle) -> Reserves:
    trace = group.children.get("trace")
    if trace is not None:
        trace = trace.copy()
        trace.name = None
    return restore_result(
        json.loads(group.attrs["record"]),
        triangle=triangle,
        details=group.children["details"].to_dataset(),
        trace=trace,
        **_arrays(group.children["amounts"]),
    )


def restore_result(described: Mapping[str, Any], **parts: Any) -> Reserves:
    """A result from its record and the parts that are not in it."""
    return Reserves(
        measure=described["measure"],
        method=described["method"],
        settings=described["settings"],
        seed=described["seed"],
        notes=restore_notes(described),
        adjustments=tuple(described["adjustments"]),
        diagnostics=described["diagnostics"] and Diagnostics(**described["diagnostics"]),
        **parts,
    )


def restore_notes(described: Mapping[str, Any]) -> tuple[Note, ...]:
    hints = described.get("hints") or [""] * len(described["notes"])  # the first release had none
    return tuple(map(Note, described["notes"], hints))


def _arrays(group: xr.DataTree) -> dict[str, Any]:
    return {str(name): variable.to_numpy() for name, variable in group.data_vars.items()}

"""Saving results as netCDF, and opening them again. `docs/saved-results.md` gives the format."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import bayesres
from bayesres.data.periods import Periods
from bayesres.data.triangle import Triangle
from bayesres.errors import BayesresError, DataError
from bayesres.files import PathLike, replacing
from bayesres.results.comparison import Comparison
from bayesres.results.projection import Diagnostics
from bayesres.results.reserves import Reserves

FORMAT_VERSION = 1


def save(result: Reserves | Comparison, path: PathLike) -> None:
    """Write a result or a comparison to one file."""
    is_comparison = isinstance(result, Comparison)
    results = dict(result) if isinstance(result, Comparison) else {result.method: result}
    groups = {"/triangle": _triangle_group(result.triangle)}
    for position, each in enumerate(results.values()):
        groups |= _result_groups(each, f"/results/{position}")
    contents = {
        "kind": "comparison" if is_comparison else "reserves",
        "methods": list(results),
        "failures": dict(result.failures) if isinstance(result, Comparison) else {},
    }
    groups["/"] = xr.Dataset(attrs={"record": json.dumps(contents)})
    groups["/"].attrs |= {
        "bayesres_format": FORMAT_VERSION,
        "bayesres_version": bayesres.__version__,
        "checksum": _checksum(groups),
    }
    with replacing(path) as scratch:
        xr.DataTree.from_dict(groups).to_netcdf(scratch, engine="h5netcdf")


def load(path: PathLike) -> Reserves | Comparison:
    """Open a result that `save` wrote, in this release or any earlier one.

    Args:
        path: The netCDF file.
    """
    if not Path(path).is_file():
        raise DataError(f"There is no file {path}. Check the name and the folder.")
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as opened:
            _check_format(opened.attrs.get("bayesres_format"), path)
            tree = opened.load()
        groups = {node.path: node.to_dataset(inherit=False) for node in tree.subtree}
        if _checksum(groups) != tree.attrs["checksum"]:
            raise ValueError("its contents do not match their checksum")
        return _restore(tree)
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


def _checksum(groups: Mapping[str, xr.Dataset]) -> str:
    """A hash of every record, array and label, since HDF5 does not check its own.

    It is part of format 1, so it must not change.
    """
    digest = hashlib.sha256()
    for path in sorted(groups):
        group = groups[path]
        digest.update(group.attrs.get("record", "").encode())
        for name in sorted(group.variables, key=str):
            digest.update(f"{path}/{name}".encode() + _as_bytes(group[name].to_numpy()))
    return digest.hexdigest()


def _as_bytes(values: Any) -> bytes:
    """Numbers and text in one form, whichever type a library gives them. Dates are left out."""
    if values.dtype.kind in "OT":
        values = np.array(values.tolist())
    if values.dtype.kind in "biuf":
        numbers = values.astype("<f8")
        numbers[np.isnan(numbers)] = np.nan
        return numbers.tobytes()
    return json.dumps(values.tolist()).encode() if values.dtype.kind == "U" else b""


def _triangle_group(triangle: Triangle) -> xr.Dataset:
    described = {
        "periods": asdict(triangle.periods),
        "measures": list(triangle.measures),
        "name": triangle.name,
        "notes": triangle.notes,
        "source": dict(triangle.source),
    }
    cumulative = np.stack(list(triangle.measures.values()))
    group = xr.Dataset(
        {"cumulative": (("measure", "origin", "development"), cumulative)},
        attrs={"record": json.dumps(described)},
    )
    if triangle.exposure is not None:
        group["exposure"] = ("origin", triangle.exposure)
    return group


def _result_groups(result: Reserves, root: str) -> dict[str, xr.Dataset]:
    described = {
        "measure": result.measure,
        "method": result.method,
        "settings": result.settings,
        "seed": result.seed,
        "notes": result.notes,
        "adjustments": result.adjustments,
        "diagnostics": result.diagnostics and asdict(result.diagnostics),
    }
    amounts = xr.Dataset({"expected": (("origin", "development"), result.expected)})
    if result.simulated is not None:
        amounts["simulated"] = (("draw", "origin", "development"), result.simulated)
        amounts["simulated"].encoding = {"zlib": True, "complevel": 1}  # half of it is zeros
    if result.closed_form_se is not None:
        amounts["closed_form_se"] = ("origin_and_total", result.closed_form_se)
    groups = {
        root: xr.Dataset(attrs={"record": json.dumps(described)}),
        f"{root}/amounts": amounts,
        f"{root}/details": result.details,
    }
    if result.trace is not None:
        for node in result.trace.subtree:
            groups[f"{root}/trace{node.path}".rstrip("/")] = node.to_dataset(inherit=False)
    return groups


def _restore(tree: xr.DataTree) -> Reserves | Comparison:
    contents = json.loads(tree.attrs["record"])
    triangle = _restore_triangle(tree.children["triangle"])
    results = {
        name: _restore_result(tree.children["results"].children[str(position)], triangle)
        for position, name in enumerate(contents["methods"])
    }
    if contents["kind"] == "comparison":
        return Comparison(results, contents["failures"])
    return next(iter(results.values()))


def _restore_triangle(group: xr.DataTree) -> Triangle:
    described, arrays = json.loads(group.attrs["record"]), _arrays(group)
    periods = described["periods"]
    return Triangle(
        periods=Periods(**{**periods, "origins": tuple(periods["origins"])}),
        measures=dict(zip(described["measures"], arrays["cumulative"], strict=True)),
        exposure=arrays.get("exposure"),
        name=described["name"],
        notes=tuple(described["notes"]),
        source=described["source"],
    )


def _restore_result(group: xr.DataTree, triangle: Triangle) -> Reserves:
    described = json.loads(group.attrs["record"])
    trace = group.children.get("trace")
    if trace is not None:
        trace = trace.copy()
        trace.name = None
    return Reserves(
        triangle=triangle,
        measure=described["measure"],
        method=described["method"],
        settings=described["settings"],
        seed=described["seed"],
        notes=tuple(described["notes"]),
        adjustments=tuple(described["adjustments"]),
        diagnostics=described["diagnostics"] and Diagnostics(**described["diagnostics"]),
        details=group.children["details"].to_dataset(),
        trace=trace,
        **_arrays(group.children["amounts"]),
    )


def _arrays(group: xr.DataTree) -> dict[str, Any]:
    return {str(name): variable.to_numpy() for name, variable in group.data_vars.items()}

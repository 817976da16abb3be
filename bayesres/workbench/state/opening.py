"""From what the user named to the valuation file that is edited."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesres.data.periods import GRAIN_NAMES
from bayesres.data.portfolio import named_segments
from bayesres.data.samples import CREDITS
from bayesres.data.triangle import Triangle
from bayesres.errors import BayesresError, DataError
from bayesres.files import check_writable
from bayesres.valuation.planning.plan_file import plan_of_text
from bayesres.workbench.edits.data import with_data
from bayesres.workbench.state.draft import Draft, is_free, numbered, unsaved_work
from bayesres.workbench.state.editor import RECOVERED, Editor
from bayesres.workbench.state.uploads import Uploads, safe_name


def open_editor(source: Any = None) -> Editor:
    """An editor for a valuation file, a file of claims, a sample, triangles, or nothing yet."""
    if source is None:
        return _editor(Path.cwd() / "valuation.toml", "", {})
    if not isinstance(source, str | os.PathLike):
        return _of_triangles(source)
    path = Path(source).expanduser().absolute()
    if path.suffix.lower() == ".toml":
        check_writable(path)
        return _ready(Editor(Draft(path), Uploads(path.parent)), {})
    if str(source) in CREDITS and not path.is_file():
        return _editor(path.with_suffix(".toml"), str(source), {"sample": str(source)})
    if not path.is_file():
        raise DataError(f"There is no file {source}. Check the name and the folder.")
    return _editor(path.with_suffix(".toml"), path.name, {"file": path.name})


def _editor(
    wanted: Path, started_from: str, data: Mapping[str, Any], uploads: Uploads | None = None
) -> Editor:
    """A new valuation under the first free name; or unsaved work that began in the same way."""
    path = next(
        each
        for each in numbered(wanted)
        if is_free(each) or unsaved_work(each).get("started_from") == started_from
    )
    notice = ""
    if path != wanted and wanted.exists():
        notice = f"{wanted.name} is there already, and is left alone. This one is {path.name}."
    return _ready(Editor(Draft(path, started_from), uploads or Uploads(path.parent), notice), data)


def _ready(editor: Editor, data: Mapping[str, Any]) -> Editor:
    if editor.draft.is_recovered:
        editor.notice = RECOVERED
    if data and not editor.draft.text:
        editor.start(data)
    else:
        editor.refresh()
    return editor


def _of_triangles(given: Any) -> Editor:
    """A valuation file names its data, so triangles from no file or sample are written to one."""
    triangles, folder = named_segments(given), Path.cwd()
    first, is_book = next(iter(triangles.values())), not isinstance(given, Triangle)
    name = first.source.get("sample") or ("book" if is_book else first.name or "triangle")
    file = Path(safe_name(f"{name}.csv"))
    wanted, uploads = folder / file.with_suffix(".toml"), Uploads(folder)
    prints = [each.fingerprint for each in triangles.values()]

    def gives_them(data: Mapping[str, Any]) -> bool:
        with suppress(BayesresError):
            read = plan_of_text(with_data("", data), wanted).source.triangles
            is_named = not is_book or list(read) == list(triangles)
            return is_named and [each.fingerprint for each in read.values()] == prints
        return False

    data = _as_it_was_read(first)
    if not (data and gives_them(data)):
        table, options = _as_table(triangles, is_book)
        data = {"file": uploads.add(file.name, table.to_csv(index=False).encode()), **options}
        if not gives_them(data):
            uploads.tidy([])
            raise DataError(
                f"{name} does not come back the same from a CSV file, which a valuation file "
                "needs. Give br.explore the file that it was read from."
            )
    return _editor(wanted, " ".join(prints), data, uploads)


def _as_it_was_read(triangle: Triangle) -> dict[str, Any]:
    source = triangle.source
    if "sample" in source:
        return {"sample": source["sample"]}
    return (
        {"file": source["file"], **json.loads(source.get("options", "{}"))}
        if "file" in source
        else {}
    )


def _as_table(
    triangles: Mapping[str, Triangle], is_book: bool
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A row for each cell, and the options that read it back."""
    tables = []
    for name, triangle in triangles.items():
        periods = triangle.periods
        rows, columns = np.nonzero(periods.past)
        dates = [periods.date_of(each) for each in periods.calendar()[rows, columns].tolist()]
        cells: dict[str, Any] = {"segment": name} if is_book else {}
        cells["origin"] = [periods.origins[row] for row in rows]
        cells |= {"development": columns + 1 if periods.start is None else dates}
        cells |= {key: values[rows, columns] for key, values in triangle.measures.items()}
        if triangle.exposure is not None:
            cells["premium"] = triangle.exposure[rows]
        tables.append(pd.DataFrame(cells))
    table = pd.concat(tables)
    measures = dict.fromkeys(key for each in triangles.values() for key in each.measures)
    options: dict[str, Any] = {"origin": "origin", "development": "development", "cumulative": True}
    options["amounts"] = {key: key for key in measures}
    if "premium" in table:
        options["exposure"] = "premium"
    if periods.start is None:
        options["grain"] = GRAIN_NAMES[periods.origin_months]
        options["development_grain"] = GRAIN_NAMES[periods.development_months]
    return table, options | ({"by": "segment"} if is_book else {})

"""DataFrames and Parquet files."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesres.arrays import Mask
from bayesres.errors import BayesresError, DataError
from bayesres.readers.limits import check_size
from bayesres.readers.sheet import Sheet, Text, column_of, tidy


def parquet_sheet(data: bytes, place: str) -> Sheet:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        check_size(place, file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas(date_as_object=False)
    except BayesresError:
        raise
    except Exception as error:  # damaged pandas metadata fails in many ways
        raise DataError(f"{place} is a damaged Parquet file ({error}). Write it again.") from None
    return frame_sheet(frame, place, "Parquet")


def frame_sheet(frame: pd.DataFrame, place: str, form: str) -> Sheet:
    """A frame beneath its headings. Messages count its rows from 0, as `iloc` does."""
    check_size(place, *frame.shape)
    named = [(frame.columns[j], frame.iloc[:, j]) for j in range(frame.shape[1])]
    # An index that merely counts the rows is no part of the data, unless it can only be the origin.
    if (
        frame.index.names != [None]
        or not isinstance(frame.index, pd.RangeIndex)
        or (frame.index.start != 0 or not any(isinstance(name, str) for name in frame.columns))
    ):
        levels = enumerate(frame.index.names)
        index = [(name, frame.index.get_level_values(k).to_series()) for k, name in levels]
        named = [level for level in index if level[0] is None or level[0] not in frame] + named
    headings, _ = column_of([_heading(name) for name, _ in named])
    columns = [_column(values) for _, values in named]
    numeric = np.zeros((len(named), len(frame) + 1), dtype=bool)
    for j, (_, stored) in enumerate(columns):
        numeric[j, 1:] = stored
    return Sheet(
        place=place,
        columns=[pa.concat_arrays([headings[j : j + 1], c[0]]) for j, c in enumerate(columns)],
        numeric=numeric,
        first_row=-1,
        facts={"format": form},
    )


def _heading(name: Any) -> Any:
    if isinstance(name, tuple):
        return " ".join(column_of(name)[0].to_pylist())
    return "" if isinstance(name, str) and name.startswith("Unnamed: ") else name


def _column(values: pd.Series) -> tuple[Text, Mask | bool]:
    kind = values.dtype.kind
    if kind == "M" and not isinstance(values.dtype, pd.ArrowDtype):
        local = values.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
        return _as_text(pa.array(local, from_pandas=True)), False
    if kind in "iuf" and not isinstance(values.dtype, pd.SparseDtype):
        return _as_text(pa.array(values, from_pandas=True)), True
    if isinstance(values.dtype, pd.StringDtype):
        return tidy(_as_text(pa.array(values))), False
    try:
        codes, uniques = pd.factorize(values)
    except TypeError:  # cells that hold lists
        return column_of(values.tolist())
    text, numeric = column_of([*uniques, None])
    codes = np.where(codes < 0, len(uniques), codes)
    return text.take(codes), numeric[codes]


def _as_text(values: Any) -> Text:
    whole = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    return whole.cast(pa.string()).fill_null("")

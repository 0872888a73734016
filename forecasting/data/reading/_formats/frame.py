"""A pandas DataFrame, as a Table. The frame is only read."""

from datetime import datetime

import pandas as pd
import pyarrow as pa

from forecasting.data.reading import limits
from forecasting.data.reading._formats.parquet import typed_column
from forecasting.data.reading.columns.table import Table
from forecasting.errors import DataError

FRAME_NAME = "The DataFrame"


def as_frame(given: object) -> pd.DataFrame | None:
    """A pandas DataFrame of any table that speaks Arrow, such as one of polars or DuckDB. None for anything else."""
    if isinstance(given, pd.DataFrame):
        return given
    if type(given).__name__ == "LazyFrame" and hasattr(given, "collect"):
        given = given.collect()
    if not hasattr(given, "__arrow_c_stream__") or not (hasattr(given, "columns") or hasattr(given, "schema")):
        return None
    table = pa.table(given)
    # Arrow converts neither string views nor unsigned dictionary indices, both of which polars gives, to pandas.
    texts = [pa.types.is_dictionary(kind) or pa.types.is_string_view(kind) for kind in table.schema.types]
    columns = [_as_strings(cells) if is_text else cells for cells, is_text in zip(table.columns, texts, strict=True)]
    return pa.table(columns, names=table.column_names).to_pandas(integer_object_nulls=True)


def _as_strings(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if not pa.types.is_dictionary(cells.type):
        return cells.cast(pa.string())
    return pa.chunked_array(
        [chunk.dictionary.cast(pa.string()).take(chunk.indices) for chunk in cells.chunks], "string"
    )


def read_frame(frame: pd.DataFrame) -> Table:
    """Rows are numbered from 0, as `iloc` counts them."""
    limits.check_limit(FRAME_NAME, frame.shape[1], limits.MAX_COLUMNS, "columns")
    if not frame.shape[1]:
        raise DataError(f"{FRAME_NAME} is empty: it has no columns.")
    plain = pd.DataFrame(frame)  # a subclass, such as AutoGluon's, may index in its own way
    headers = [_header(label) for label in _column_labels(plain.columns)]
    labelled = [*_index_levels(plain), *zip(headers, (cells for _, cells in plain.items()), strict=True)]
    columns = [typed_column(name, pa.chunked_array([_as_arrow(cells)])) for name, cells in labelled]
    return Table.of(FRAME_NAME, columns, 0, "a pandas frame")


def _index_levels(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """The levels that hold data: not row numbers, and not copies of a column."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    return [
        (_header(level.name), pd.Series(level))
        for level in levels
        if (not pd.api.types.is_integer_dtype(level) if level.name is None else level.name not in frame.columns)
    ]


def _column_labels(columns: pd.Index) -> pd.Index:
    """`pivot_table` and `unstack` leave the name of the measure as a level over every column."""
    while columns.nlevels > 1 and columns.get_level_values(0).nunique() == 1:
        columns = columns.droplevel(0)
    return columns


def _header(label: object) -> str:
    if isinstance(label, tuple):
        return " ".join(map(_header, label)).strip()
    if isinstance(label, pd.Period):
        label = label.start_time
    if isinstance(label, datetime):
        return label.date().isoformat()
    return "" if label is None else str(label)


def _as_arrow(cells: pd.Series) -> pa.Array:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.astype(object)
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.start_time
    if cells.dtype == "float16":
        cells = cells.astype(float)
    try:
        array = pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        return _as_text(cells)
    if pa.types.is_nested(array.type) or pa.types.is_binary(array.type) or isinstance(array.type, pa.ExtensionType):
        return _as_text(cells)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _as_text(cells: pd.Series) -> pa.Array:
    """For a column of mixed types, such as numbers among ids."""
    return pa.array(
        ["" if missing else str(cell) for cell, missing in zip(cells, cells.isna(), strict=True)], pa.string()
    )

"""Published Parquet files, written and read a part at a time, so that Arrow never holds a second whole table."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

_ROWS_AT_ONCE = 500_000


def to_parquet(table: pd.DataFrame) -> bytes:
    file = io.BytesIO()
    first = pa.Table.from_pandas(table.iloc[:_ROWS_AT_ONCE], preserve_index=False)
    with pq.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for start in range(_ROWS_AT_ONCE, len(table), _ROWS_AT_ONCE):
            rows = table.iloc[start : start + _ROWS_AT_ONCE]
            writer.write_table(pa.Table.from_pandas(rows, first.schema, preserve_index=False))
    return file.getvalue()


def from_parquet(data: bytes, columns: list[str] | None) -> pd.DataFrame:
    """Raises ValueError or OSError if the file is damaged or lacks a column."""
    file = pq.ParquetFile(pa.BufferReader(data))
    names = columns or file.schema_arrow.names
    if absent := set(names) - set(file.schema_arrow.names):
        raise ValueError(f"It has no column {sorted(absent)[0]}.")
    table = pd.DataFrame({name: file.read([name]).column(0).to_pandas() for name in names}, copy=False)
    pa.default_memory_pool().release_unused()
    return table

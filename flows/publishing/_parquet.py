"""Published Parquet files, written and read a part at a time, so that Arrow never holds a second whole table."""

from collections.abc import Iterable
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def write_parquet(parts: Iterable[pd.DataFrame], file: IO[bytes]) -> None:
    """There is at least one part, and all have the same columns."""
    parts = iter(parts)
    first = pa.Table.from_pandas(next(parts), preserve_index=False)
    with pq.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for part in parts:
            writer.write_table(pa.Table.from_pandas(part, first.schema, preserve_index=False))


def from_parquet(source: IO[bytes], columns: list[str] | None, until: pd.Timestamp | None = None) -> pd.DataFrame:
    """With `until`, the rows of no later week. Raises ValueError or OSError if it is damaged or lacks a column."""
    file = pq.ParquetFile(source)
    names = columns or file.schema_arrow.names
    if absent := {*names, *(["week"] if until else [])} - set(file.schema_arrow.names):
        raise ValueError(f"It has no column {sorted(absent)[0]}.")
    wanted = None if until is None else pa.array(file.read(["week"]).column(0).to_numpy() <= until.to_datetime64())

    def column(name: str) -> pd.Series:
        values = file.read([name]).column(0)
        return (values if wanted is None else values.filter(wanted)).to_pandas()

    table = pd.DataFrame({name: column(name) for name in names}, copy=False)
    pa.default_memory_pool().release_unused()
    return table

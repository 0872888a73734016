"""A large CSV file, Parquet file or DataFrame as a run of small tables with the same columns."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from forecasting.data.memory import check_panel_fits
from forecasting.data.reading import limits
from forecasting.data.reading._formats.delimited import read_delimited
from forecasting.data.reading._formats.files import File
from forecasting.data.reading._formats.frame import read_frame
from forecasting.data.reading._formats.header import week_columns
from forecasting.data.reading._formats.parquet import typed_column
from forecasting.data.reading.columns.table import Table
from forecasting.data.reading.options import ReadOptions

_NOT_TEXT = (b"PK", b"\x1f\x8b", b"\xd0\xcf", b"\xff\xfe", b"\xfe\xff")  # archives, workbooks and UTF-16
_FEWEST_BATCHES = 4  # a smaller table is read whole


class NotPlainError(Exception):
    """The table has something that only reading it whole can judge, or can explain to the user."""


def require(condition: object) -> None:
    if not condition:
        raise NotPlainError


def table_batches(source: Path | pd.DataFrame, options: ReadOptions, notes: list[str]) -> Iterator[Table]:
    """Each has the row numbers of the whole."""
    rows = 0
    for table in _batches(source, options, notes):
        require(table.faults.blank.all() and not table.across)
        yield replace(table, lines=table.lines + rows)
        require((rows := rows + len(table)) <= limits.MAX_ROWS)
        pa.default_memory_pool().release_unused()


def _batches(source: Path | pd.DataFrame, options: ReadOptions, notes: list[str]) -> Iterator[Table]:
    if isinstance(source, pd.DataFrame):
        step = _rows_in_a_batch(*source.shape)
        return (read_frame(source.iloc[start : start + step]) for start in range(0, len(source), step))
    require(source.is_file() and source.stat().st_size <= limits.MAX_BYTES)
    with source.open("rb") as stream:
        start = stream.read(4)
    require(not start.startswith(_NOT_TEXT))
    return _of_parquet(source) if start == b"PAR1" else _of_text(source, options, notes)


def _rows_in_a_batch(rows: int, columns: int) -> int:
    require(rows * columns > _FEWEST_BATCHES * limits.BATCH_VALUES and rows <= limits.MAX_ROWS)
    require(columns <= limits.MANY_COLUMNS)
    return limits.BATCH_VALUES // columns


def _of_parquet(path: Path) -> Iterator[Table]:
    with pyarrow.parquet.ParquetFile(path) as stored:
        schema = stored.schema_arrow
        step = _rows_in_a_batch(stored.metadata.num_rows, len(schema))
    require(not any(pa.types.is_nested(field.type) for field in schema))
    texts = [field.name for field in schema if field.type in (pa.string(), pa.large_string())]
    with pyarrow.parquet.ParquetFile(path, read_dictionary=texts, buffer_size=2**20, pre_buffer=False) as stored:
        for batch in stored.iter_batches(step, use_threads=False):
            named = zip(batch.schema.names, batch.columns, strict=True)
            yield Table.of(
                path.name, [typed_column(name, pa.chunked_array([cells])) for name, cells in named], 1, "Parquet"
            )


def _check_wide_fits(path: Path, weeks: int) -> None:
    """Its lines are its series, and counting them takes a moment."""
    with path.open("rb") as stream:
        series = sum(block.count(b"\n") for block in iter(lambda: stream.read(limits.BATCH_BYTES), b""))
    require(series * weeks <= limits.MAX_CELLS)
    check_panel_fits(path.name, series, series * weeks)


def _of_text(path: Path, options: ReadOptions, notes: list[str]) -> Iterator[Table]:
    """Each batch is read as a file of its own, under a copy of the header."""
    require(path.stat().st_size > _FEWEST_BATCHES * limits.BATCH_BYTES)
    with path.open("rb") as stream:

        def next_lines() -> bytes:
            lines = stream.read(limits.BATCH_BYTES) + stream.readline(limits.BATCH_BYTES)
            # An odd quote may open a cell that goes on in the next batch.
            require(not lines.count(b'"') % 2 and (lines.endswith(b"\n") or not stream.peek(1)))
            return lines

        top = next_lines()
        first = read_delimited(File(path.name, top, 0), options, notes)
        require(len(first) and len(first.columns) <= limits.MANY_COLUMNS)
        header_rows = int(first.lines[0]) - 1
        *header, body = top.split(b"\n", header_rows)
        require(body.count(b"\n") == len(first))  # so each row of the header is one line too
        if (weeks := len(week_columns(first.names))) > 1 and options.layout != "long":
            _check_wide_fits(path, weeks)
        yield first
        encoding = first.form.rpartition(" ")[2]
        same = replace(options, header_row=header_rows, delimiter=first.delimiter, encoding=encoding)
        while lines := next_lines():
            yield read_delimited(File(path.name, b"\n".join([*header, lines]), 0), same, [])

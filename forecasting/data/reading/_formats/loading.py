"""The tables of an export: each file read and tidied, and files with the same header joined."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

from forecasting.data.reading import limits
from forecasting.data.reading._formats.delimited import read_delimited
from forecasting.data.reading._formats.files import File, data_files
from forecasting.data.reading._formats.frame import FRAME_NAME, read_frame
from forecasting.data.reading._formats.many_columns import long_if_many
from forecasting.data.reading._formats.parquet import read_parquet
from forecasting.data.reading._formats.tidying import tidied
from forecasting.data.reading._formats.workbook import PlannerFile, read_workbook
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import named

Screen = Callable[[Table], Table]


@dataclass(frozen=True, eq=False)
class Export:
    name: str
    tables: list[Table]
    modified: dict[str, float]  # by file


def load_export(
    path: Path | pd.DataFrame,
    options: ReadOptions,
    notes: list[str],
    screen: Screen | None = None,
    planner: PlannerFile | None = None,
) -> Export:
    """`screen` sees each file's table before it is tidied."""
    name = _name(path)
    alike: dict[tuple[object, ...], list[Table]] = {}
    seen: set[str] = set()
    modified = {}
    empty = []
    rows = 0
    for table, written in _tables(path, options, notes, planner):
        table = long_if_many(table, options, notes)
        file = table.files.texts[0]
        seen |= {column.strip().casefold() for column in (options.ignore_columns if table.across else table.names)}
        if screen is not None:
            table = screen(table)
        table = tidied(table, options, notes)
        limits.check_limit(name, rows := rows + len(table), limits.MAX_ROWS, "rows")
        if len(table):
            modified[file] = written
            alike.setdefault((table.form, table.above, table.across, *table.names), []).append(table)
        else:
            empty.append(file)
    if not alike:
        raise DataError(f"{name} has a header but no rows of sales. Export it again.")
    if unknown := [column for column in options.ignore_columns if column.strip().casefold() not in seen]:
        notes.append(f"--ignore-column names {named(unknown)}, which {name} does not have.")
    if empty:
        notes.append(f"There are no rows in {named(empty)}.")
    return Export(name, [Table.stacked(tables) for tables in alike.values()], modified)


def _name(path: Path | pd.DataFrame) -> str:
    if isinstance(path, pd.DataFrame):
        return FRAME_NAME
    return path.resolve().name if path.name in ("", "..") else path.name


def _tables(
    path: Path | pd.DataFrame, options: ReadOptions, notes: list[str], planner: PlannerFile | None
) -> Iterator[tuple[Table, float]]:
    """Each file's table, and when it was written."""
    if isinstance(path, pd.DataFrame):
        yield read_frame(path), 0.0
        return
    for file in data_files(path, notes):
        yield _with_partitions(_read(file, options, notes, planner), file.name), file.modified


def _read(file: File, options: ReadOptions, notes: list[str], planner: PlannerFile | None) -> Table:
    if file.format == "parquet":
        return read_parquet(file, notes)
    if file.format == "workbook":
        return read_workbook(file, options, notes, planner)
    return read_delimited(file, options, notes)


def _with_partitions(table: Table, name: str) -> Table:
    """Folders named like store=12 hold a column that the files in them leave out."""
    parts = [(key, value) for key, value in re.findall(r"([^/=]+)=([^/]*)/", name) if key not in table.names]
    columns = [Column.constant(key, unquote(value), len(table)) for key, value in parts]
    return replace(table, columns=(*columns, *table.columns)) if columns else table

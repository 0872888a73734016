"""A planner's file as one Table, through the readers of the sales."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from forecasting.data.reading import limits
from forecasting.data.reading._formats.frame import as_frame
from forecasting.data.reading._formats.loading import load_export
from forecasting.data.reading._formats.workbook import PlannerFile
from forecasting.data.reading.columns.names import surely
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError, UsageError

Source: TypeAlias = str | Path | pd.DataFrame

MAX_BYTES = 2**30
MAX_COLUMNS = 5_000  # Square has six for each location
MAX_ROWS = 20_000_000


class NoRowsError(DataError):
    """A table with a header alone."""


def load_table(
    source: Source,
    kind: str,
    headers: Collection[str],
    recognised: Callable[[Sequence[str]], set[str]],
    sales: ReadOptions,
    notes: list[str],
) -> tuple[Table, ReadOptions]:
    """The table, and those options of the sales that apply to it.

    `headers` are names that mark the header's row, and `recognised` says what a header has of this kind of file.
    """
    options = ReadOptions(
        ignore_columns=sales.ignore_columns,
        day_first=sales.day_first,
        decimal=sales.decimal,
        timezone=sales.timezone,
        frequency=sales.frequency,
        fiscal_year_start=sales.fiscal_year_start,
        as_of=sales.as_of,
        location_column=sales.location_column,
        stock_column=sales.stock_column if kind == "stock" else None,
    )
    flagged = [*sales.sku_columns, *(options.stock_column or "").split(",")]
    finding = replace(
        options,
        layout="long",
        sheet=getattr(sales, f"{kind}_sheet", None),
        sku_columns=tuple(filter(None, (*headers, *flagged))),
    )
    planner = PlannerFile(kind, lambda header: _before_sales(header, recognised(header)))
    table = _one_table(_checked(source, kind), planner, finding, sales.encoding, notes)
    fields = [f"{name}_column" for name in ("week", "year", "style", "color", "size")]
    present = {field: name for field in fields if (name := getattr(sales, field)) and table.find(name)}
    ids = [part for name in sales.sku_columns for part in ([name] if table.find(name) else name.split(","))]
    return table, replace(options, sku_columns=tuple(ids) if all(map(table.find, ids)) else (), **present)


def _before_sales(header: Sequence[str], known: set[str]) -> set[str]:
    """A sheet of sales has units and prices too, so any other sheet with a known column outdoes it."""
    is_sales = all(any(surely(name, wanted) for name in header) for wanted in ("week", "units"))
    return known and {"a known column", *(() if is_sales else known)}


def _checked(source: object, kind: str) -> Path | pd.DataFrame:
    if (frame := as_frame(source)) is not None:
        return frame
    if not isinstance(source, str | PathLike):
        raise UsageError(f"{kind} is a {type(source).__name__}. Give a path or a DataFrame.")
    path = Path(source).expanduser()
    if path.is_file():
        limits.check_limit(path.name, path.stat().st_size, MAX_BYTES, "bytes")
    return path


def _one_table(
    source: Path | pd.DataFrame, planner: PlannerFile, options: ReadOptions, encoding: str | None, notes: list[str]
) -> Table:
    """`encoding` is that of the sales. It is tried only if the file cannot be read without it."""
    name = source.name if isinstance(source, Path) else f"the {planner.kind} DataFrame"

    def within_limits(table: Table) -> Table:
        limits.check_limit(name, len(table.columns), MAX_COLUMNS, "columns")
        limits.check_limit(name, len(table), MAX_ROWS, "rows")
        return table

    said: list[str] = []
    try:
        export = load_export(source, options, said, within_limits, planner)
    except DataError as error:
        if "a header but no rows" in str(error):
            raise NoRowsError(f"{name} has a header but no rows.") from None
        if encoding is None:
            raise
        return _one_table(source, planner, replace(options, encoding=encoding), None, notes)
    table, *others = export.tables
    if others:
        raise DataError(f"The files of {export.name} have different columns. They must form one table.")
    notes += [f"{name}: {note}" for note in said if not note.startswith("--ignore-column")]
    return table if isinstance(source, Path) else replace(table, files=Column.constant("", name, len(table)))

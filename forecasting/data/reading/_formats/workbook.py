"""An Excel or OpenDocument workbook, as a Table."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from forecasting.data.reading import limits
from forecasting.data.reading._formats.files import File
from forecasting.data.reading._formats.header import SEARCHED_ROWS, Header, find_header, week_columns
from forecasting.data.reading._formats.shown_cells import PERCENTAGE, column_number, shown_cells
from forecasting.data.reading.columns.names import role, spelling
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError, UsageError
from forecasting.wording import named, quoted

_DAMAGED = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError)


@dataclass(frozen=True)
class PlannerFile:
    """What is sought in a workbook that holds no sales. Its errors and percentages are read as they are shown."""

    kind: str  # such as "stock"
    recognised: Callable[[Sequence[str]], set[str]]  # what a header has of that kind of file


class _Percentage(float):
    """A number that its cell shows times 100, with a percent sign."""


def read_workbook(file: File, options: ReadOptions, notes: list[str], planner: PlannerFile | None = None) -> Table:
    flag = "--sheet" if planner is None else f"--{planner.kind}-sheet"
    try:
        _inspect(file, notes)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        sheets = {name: book.get_sheet_by_name(name) for name in _wanted(file.name, book, options.sheet, flag)}
        grids = {name: _grid(sheet) for name, sheet in sheets.items() if sheet.height}
    except _DAMAGED as error:
        raise _damaged(file, error) from None
    top = SEARCHED_ROWS + (options.header_row or 0)
    tops = {name: [[_text(cell) for cell in row] for row in grid[:top]] for name, grid in grids.items()}
    tops = {name: rows for name, rows in tops.items() if any(cell.strip() for row in rows for cell in row)}
    if not tops:
        raise DataError(f"{file.name} is empty: it has no rows.")
    name = _chosen_sheet(file.name, tops, options, notes, planner, flag)
    if planner is not None:
        _as_shown(file, name, grids[name], notes)
    header = find_header(file.name, tops[name], options)
    if header.note:
        notes.append(header.note)
    body = grids[name][header.rows :]
    columns = [_column(title, [row[at] for row in body]) for at, title in enumerate(header.names)]
    table = Table.of(file.name, columns, header.rows + 1, f"workbook, sheet {quoted(name)}")
    return replace(table, above=header.above, title=header.title)


def _damaged(file: File, error: Exception) -> DataError:
    return DataError(f"{file.name} cannot be opened as a workbook ({error}). Save it again, with no password.")


def _as_shown(file: File, sheet: str, grid: list[list[Any]], notes: list[str]) -> None:
    try:
        cells = shown_cells(file.data, sheet)
    except (*_DAMAGED, ParseError, LookupError, ValueError, StopIteration) as error:
        raise _damaged(file, error) from None
    if cells is None:
        notes.append("In this format, an error such as #N/A reads as a blank, and 25% as 0.25. Save it as .xlsx.")
    for row, column, shown in cells or ():
        if column >= len(grid[0]):
            continue  # under no header
        grid += [[""] * len(grid[0]) for _ in range(row + 1 - len(grid))]
        if shown != PERCENTAGE:
            grid[row][column] = shown
        elif type(grid[row][column]) in (int, float):
            grid[row][column] = _Percentage(grid[row][column])


def _inspect(file: File, notes: list[str]) -> None:
    """Calamine holds a sheet as a full rectangle, so one cell in a far corner would take all the memory."""
    if not file.data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                sheet = archive.read(name)
                # Only cells that hold something count, and only those beyond column Z can make too many.
                far = set(re.findall(rb' r="([A-Z]{2,3})[0-9]+"[^>/]*>', sheet))
                width = max((column_number(letters.decode()) for letters in far), default=26)
                rows = re.findall(rb'row r="([0-9]{1,10})"[^>/]*>', sheet)
                cells = width * max(map(int, rows), default=0)
                limits.check_limit(file.name, cells, limits.MAX_SHEET_CELLS, "cells in the used range of a sheet")
            elif name == "xl/styles.xml" and re.search(rb'formatCode="00+"', archive.read(name)):
                notes.append(
                    "Some cells show leading zeros only by their format. Ids in such cells are read without them."
                )


def _wanted(source: str, book: CalamineWorkbook, sheet: str | None, flag: str) -> list[str]:
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if sheet is None:
        return [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    if found := [name for name in names if name.strip().casefold() == sheet.strip().casefold()]:
        return found[:1]
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return [names[int(sheet) - 1]]
    raise UsageError(f"{flag} is {quoted(sheet)}, but the sheets of {source} are {named(names, 12)}.")


def _grid(sheet: CalamineSheet) -> list[list[Any]]:
    grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        # A label that is merged down its rows belongs to each. A number does not: it would be counted again.
        if top < len(grid) and left < len(grid[top]) and isinstance(grid[top][left], str | date):
            for row in grid[top + 1 : bottom + 1]:
                row[left] = grid[top][left]
    return grid


def _chosen_sheet(
    source: str,
    tops: dict[str, list[list[str]]],
    options: ReadOptions,
    notes: list[str],
    planner: PlannerFile | None,
    flag: str,
) -> str:
    if len(tops) == 1:
        return next(iter(tops))
    searching = replace(options, header_row=None)
    headers = {name: find_header(source, rows, searching) for name, rows in tops.items()}
    if planner is None:
        likely = [name for name, header in headers.items() if _has_periods(header, len(tops[name]))]
    else:
        likely = _planner_sheets(headers, planner)
    if len(likely) != 1:
        sought = "sales" if planner is None else planner.kind
        raise DataError(
            f"{source}: the {sought} could be on the sheets {named(likely or tops, 12)}. Choose with {flag}."
        )
    notes.append(f"Read the sheet {quoted(likely[0])}, and not {named(name for name in tops if name != likely[0])}.")
    return likely[0]


def _planner_sheets(headers: dict[str, Header], planner: PlannerFile) -> list[str]:
    """The sheet that is named for the kind of file, or else those that no other outdoes in known columns."""
    if titled := [name for name in headers if spelling(name).rstrip("s") == planner.kind.rstrip("s")]:
        return titled
    found = {name: planner.recognised(header.names) for name, header in headers.items()}
    return [name for name, known in found.items() if known and not any(known < other for other in found.values())]


def _has_periods(header: Header, rows: int) -> bool:
    dated = any(role(name) in ("week", "month", "day") for name in header.names) and rows > header.rows + 1
    across = any(len(week_columns(row)) > 1 for row in (header.names, header.above))
    return across or (dated and sum(map(bool, header.names)) > 1)


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, _Percentage):
        return f"{100 * cell:.12g}%"
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    return cell.date().isoformat() if isinstance(cell, datetime) else str(cell)


def _column(name: str, cells: list[Any]) -> Column:
    column = Column.of(name, [_text(cell) for cell in cells])
    stored = np.array([cell if type(cell) in (int, float, _Percentage) else np.nan for cell in cells], float)
    numbers = np.full(len(column.values), np.nan)
    numbers[column.codes[~np.isnan(stored)]] = stored[~np.isnan(stored)]
    return replace(column, numbers=numbers)

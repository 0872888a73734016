"""Rows of sales: a day, a number of units, and the columns that say what was sold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecasting.data.reading import limits, roles
from forecasting.data.reading.dated import Dated
from forecasting.data.reading.names import may_be_sales, role, spelling, surely
from forecasting.data.reading.numbers import Numbers, read_numbers
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.table import Column, Table
from forecasting.data.reading.totals import total_rows
from forecasting.data.reading.wording import named, quoted
from forecasting.errors import DataError

CALENDAR_ROLES = ("week", "year", "month", "day", "calendar")


@dataclass(frozen=True, eq=False)
class Records:
    table: Table  # the other columns
    days: np.ndarray
    units: np.ndarray  # float64; NaN is a blank
    layout: str  # as ReadOptions.layout
    columns: dict[str, str]  # role -> name, for the week and the units
    leading: frozenset[str]  # the columns to the left of the units, where ids usually stand
    decimal: str | None

    def take(self, rows: np.ndarray) -> Records:
        if rows.all():
            return self
        return replace(self, table=self.table.take(rows), days=self.days[rows], units=self.units[rows])

    @classmethod
    def stacked(cls, parts: Sequence[Records]) -> Records:
        """Files whose headers differ. A column that one of them lacks is blank there."""
        if len(parts) == 1:
            return parts[0]
        keyed = [_by_meaning(part.table) for part in parts]
        names = {key: column.name for columns in keyed[::-1] for key, column in columns.items()}
        tables = [
            replace(
                part.table,
                columns=tuple(
                    replace(columns.get(key) or Column.constant("", "", len(part.table)), name=name)
                    for key, name in names.items()
                ),
            )
            for part, columns in zip(parts, keyed, strict=True)
        ]
        days, units = (np.concatenate([getattr(part, field) for part in parts]) for field in ("days", "units"))
        return replace(parts[0], table=Table.stacked(tables), days=days, units=units)


def _by_meaning(table: Table) -> dict[tuple[str, int], Column]:
    meant = [role(name) for name in table.names]
    keyed: dict[tuple[str, int], Column] = {}
    for column, its_role in zip(table.columns, meant, strict=True):
        alone = its_role in ("sku", "style", "color", "size") and meant.count(its_role) == 1
        key = its_role if alone else spelling(column.name)
        keyed[key, sum(other == key for other, _ in keyed)] = column
    return keyed


def read_records(dated: Dated, options: ReadOptions, notes: list[str]) -> Records:
    dated.table.check_shape()
    table, days, cells = dated.table, dated.days, dated.cells
    layout, across, leading = "wide", dated.labels, table.names
    if cells is None and _has_column_per_sku(dated, options):
        table, days, cells = _unpivot_skus(dated, notes)
        layout, across = "columns", table.columns[0]
    elif cells is None:
        cells = _units_column(table, options, notes)
        layout, leading = "long", table.names[: table.columns.index(cells)]
        table = table.without(cells)
    numbers = _read_units(table, cells, options, None if layout == "long" else across)
    units = numbers.values[cells.codes]
    kept = np.ones(len(table), bool)
    if not options.keep_totals and table.columns:
        ids = roles.flagged_ids(table, options) or roles.surest(table, "sku")
        kept = ~total_rows(table, ids[-1] if ids else None, days, units, notes)
    if numbers.unreadable.any() and (wrong := numbers.unreadable[cells.codes] & kept).any():
        row = int(wrong.argmax())
        if layout != "long":
            raise table.refusal(wrong, f"{quoted(cells.at(row))} is not a number of units. Correct it.", across.at(row))
        advice = "Make it a plain number, or choose another column with --units-column."
        raise table.refusal(wrong, f"{cells.name} is {quoted(cells.at(row))}. {advice}")
    if cells.matches("^[-–—]$").any():
        notes.append("A dash in place of a number was read as 0, as in accounting formats.")
    columns = {"week": dated.labels.name, "units": cells.name}
    decimal = options.decimal or numbers.decimal
    return Records(table, days, units, layout, columns, frozenset(leading), decimal).take(kept)


def _has_column_per_sku(dated: Dated, options: ReadOptions) -> bool:
    table = dated.table
    if options.layout or options.units_column or options.sku_columns:
        return options.layout == "columns"
    if any(surely(name, wanted) for name in table.names for wanted in ("sku", "units", "place", "style", "money")):
        return False
    series = _series(table)
    # Each date has one row in each file. A few more are duplicates, which are judged later.
    if len(series) < 2 or len(np.unique(dated.days.astype(np.int64) << 20 | table.files.codes)) < 0.7 * len(table):
        return False
    readable = [column.blank.all() or read_numbers(column, options.decimal).mostly_readable for column in series[:20]]
    return all(readable) and not any(role(column.name) == "price" for column in series)


def _series(table: Table) -> list[Column]:
    def remarks(column: Column) -> bool:
        return 0.5 < float(column.blank.mean()) < 1 and not column.matches(r"\d").any()

    columns = [column for column in table.columns if column.name and not remarks(column)]
    return [column for column in columns if not any(surely(column.name, each) for each in CALENDAR_ROLES)]


def _unpivot_skus(dated: Dated, notes: list[str]) -> tuple[Table, np.ndarray, Column]:
    table, series = dated.table, _series(dated.table)
    if not series:
        raise roles.missing(table, "units", "--units-column")
    if others := table.without(*series).names:
        notes.append(f"Left out the columns {named(others)}, which are not SKUs.")
    limits.check_limit(table.source, len(table) * len(series), limits.MAX_CELLS, "cells")
    rows = np.tile(np.arange(len(table)), len(series))
    ids = Column.of("sku", [column.name for column in series])
    ids = replace(ids, codes=np.repeat(ids.codes, len(table)))
    cells = Column.stacked(f"{series[0].name} ... {series[-1].name}", series)
    return replace(replace(table, columns=()).take(rows), columns=(ids,)), dated.days[rows], cells


def _units_column(table: Table, options: ReadOptions, notes: list[str]) -> Column:
    def numeric(column: Column) -> bool:
        return read_numbers(column, options.decimal, table.delimiter).mostly_readable

    def plausible(column: Column) -> bool:
        # "Unit" and "Units" also head a column that says "pcs" throughout.
        return bool(numeric(column) or column.blank.all() or column.matches(r"\d").any())

    if given := roles.flagged(table, options, "units"):
        return given
    if by_name := roles.only(table, roles.surest(table, "units", plausible), "units", "--units-column"):
        return by_name
    ids = roles.flagged_ids(table, options)
    figures = [
        column for column in table.columns if may_be_sales(column.name) and column not in ids and numeric(column)
    ]
    money = [column for column in figures if role(column.name) == "money"]
    if guess := roles.only(
        table, money or figures, "units", "--units-column, or give --layout columns if each is a SKU"
    ):
        notes.append(f"No column is named for units, so {quoted(guess.name)} was read as the sales.")
        return guess
    if by_name := roles.only(table, roles.surest(table, "units"), "units", "--units-column"):
        return by_name
    raise roles.missing(table, "units", "--units-column")


def _read_units(table: Table, cells: Column, options: ReadOptions, across: Column | None) -> Numbers:
    numbers = read_numbers(cells, options.decimal, table.delimiter)
    if numbers.doubtful is None:
        return numbers
    figures = [column for column in table.columns if role(column.name) in ("price", "money")]
    marks = {read_numbers(column).decimal for column in figures} - {None}
    if len(marks) == 1:
        mark = marks.pop()
        return replace(read_numbers(cells, mark), decimal=mark)
    raise doubtful_mark(table, cells, numbers.doubtful, across)


def doubtful_mark(table: Table, cells: Column, example: str, across: Column | None = None) -> DataError:
    rows = (cells.texts == example)[cells.codes]
    problem = (
        f"the mark in {quoted(example)} could be for decimals or for thousands. "
        "Name the decimal mark with --decimal point or --decimal comma."
    )
    return table.refusal(rows, problem, across.at(int(rows.argmax())) if across else cells.name)

"""Rows of sales: a day, a number of units, and the columns that say what was sold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from forecasting.data.reading import limits
from forecasting.data.reading._dates.dated import Dated
from forecasting.data.reading._formats.many_columns import LEAST_DATES
from forecasting.data.reading._layouts.sizes import by_size
from forecasting.data.reading._layouts.totals import total_rows
from forecasting.data.reading._series.units import units_column, warn_of_money
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import CALENDAR_ROLES, role, spelling, surely
from forecasting.data.reading.columns.numbers import Numbers, read_numbers
from forecasting.data.reading.columns.table import Column, Table, combined
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import named, quoted


@dataclass(frozen=True, eq=False)
class Records:
    table: Table  # the other columns
    days: np.ndarray
    units: np.ndarray  # float64; NaN is a blank
    layout: str  # as ReadOptions.layout, or "sizes" for a column per size
    columns: dict[str, str]  # role -> name, for the week and the units
    leading: frozenset[str]  # the columns to the left of the units, where ids usually stand
    decimal: str | None
    orders: Column | None = None  # the order's number, in order lines
    events: Column | None = None  # what tells a day's sales apart between files: an order's number, or else a time
    id_name: str | None = None  # the column of ids, where it was chosen before files were stacked
    day_first: bool | None = None  # as Dated.day_first
    adds_up: bool = False  # whether rows for one SKU and week are parts of its sales, and no duplicates
    empty: np.ndarray | None = None  # (row,) the empty cells, where they may be zeros
    prices: Mapping[str, np.ndarray] = field(default_factory=dict)  # (row,) covariates to average by the units
    locations: Column | None = None  # with --location-column, once the files are stacked

    @property
    def slots(self) -> np.ndarray:
        """(row,) a code that two rows of one SKU share only if they are of the same day and location."""
        return self.days if self.locations is None else combined(self.days, self.locations)[0]

    def take(self, rows: np.ndarray) -> Records:
        if rows.dtype == bool and rows.all():
            return self
        orders = self.orders and self.orders.take(rows)
        return replace(
            self,
            table=self.table.take(rows),
            days=self.days[rows],
            units=self.units[rows],
            orders=orders,
            events=orders if self.events is self.orders else self.events and self.events.take(rows),
            empty=None if self.empty is None else self.empty[rows],
            prices={name: values[rows] for name, values in self.prices.items()},
            locations=self.locations and self.locations.take(rows),
        )

    @classmethod
    def stacked(cls, parts: Sequence[Records]) -> Records:
        """Files whose headers differ. A column that one of them lacks is blank there."""
        if len(parts) == 1:
            return parts[0]
        keyed = [_by_meaning(part.table, _shared_id(part, parts)) for part in parts]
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
        priced = dict.fromkeys(name for part in parts for name in part.prices)
        return replace(
            parts[0],
            table=Table.stacked(tables),
            days=np.concatenate([part.days for part in parts]),
            units=np.concatenate([part.units for part in parts]),
            orders=_stacked_columns(parts, [part.orders for part in parts]),
            events=_stacked_columns(parts, [part.events for part in parts]),
            id_name=names.get(("sku", 0)) if any(part.id_name for part in parts) else None,
            adds_up=any(part.adds_up for part in parts),
            empty=_stacked_arrays(parts, [part.empty for part in parts], False),
            prices={name: _filled(parts, [part.prices.get(name) for part in parts], np.nan) for name in priced},
        )


def _stacked_columns(parts: Sequence[Records], columns: Sequence[Column | None]) -> Column | None:
    if not any(columns):
        return None
    whole = [column or Column.constant("", "", len(part.days)) for part, column in zip(parts, columns, strict=True)]
    return Column.stacked("", whole).merged()


def _stacked_arrays(parts: Sequence[Records], arrays: Sequence[np.ndarray | None], fill: float) -> np.ndarray | None:
    return None if all(array is None for array in arrays) else _filled(parts, arrays, fill)


def _filled(parts: Sequence[Records], arrays: Sequence[np.ndarray | None], fill: float) -> np.ndarray:
    pairs = zip(parts, arrays, strict=True)
    return np.concatenate([np.full(len(part.days), fill) if array is None else array for part, array in pairs])


def _shared_id(part: Records, parts: Sequence[Records]) -> str | None:
    """Where any file has chosen its column of ids, each file's own is the same column, whatever it is called."""
    if part.id_name or not any(each.id_name for each in parts):
        return part.id_name
    return next((column.name for column in roles.surest(part.table, "sku")), None)


def _by_meaning(table: Table, id_name: str | None) -> dict[tuple[str, int], Column]:
    meant = [role(name) for name in table.names]
    keyed: dict[tuple[str, int], Column] = {}
    for column, its_role in zip(table.columns, meant, strict=True):
        alone = its_role in ("sku", "style", "color", "size") and meant.count(its_role) == 1
        key = its_role if alone else spelling(column.name)
        if id_name is not None and (column.name == id_name or key == "sku"):
            key = "sku" if column.name == id_name else column.name
        keyed[key, sum(other == key for other, _ in keyed)] = column
    return keyed


def read_records(dated: Dated, options: ReadOptions, notes: list[str]) -> Records:
    dated.table.check_shape()
    grid = by_size(dated, options, notes)
    dated = grid or dated
    table = dated.table
    days = dated.days
    cells = dated.cells
    layout = "wide"
    across = dated.labels
    leading = table.names
    if table.across or (cells is None and _has_column_per_sku(dated, options)):
        table, days, cells = _unpivot_skus(dated, options, notes)
        layout = "columns"
        across = table.columns[0]
    elif cells is None:
        cells = units_column(table, options, notes, dated.orders)
        layout = "long"
        leading = table.names[: table.columns.index(cells) if cells in table.columns else 0]
        table = table.without(cells)
    elif grid is not None:
        layout = "sizes"
        across = table.columns[-1]
    numbers = _read_units(table, cells, options, None if layout == "long" else across)
    units = numbers.values[cells.codes]
    kept = np.ones(len(table), bool)
    orders = dated.orders if layout != "columns" else None
    if not options.keep_totals and table.columns and (orders is None or orders.blank.any()):
        ids = roles.flagged_ids(table, options) or roles.surest(table, "sku")
        kept = ~total_rows(table, ids[-1] if ids else None, days, units, notes, orders)
    if numbers.unreadable.any() and (wrong := numbers.unreadable[cells.codes] & kept & table.is_sale).any():
        row = int(wrong.argmax())
        if layout != "long":
            raise table.refusal(
                wrong, f"{table.shown(cells.at(row))} is not a number of units. Correct it.", across.at(row)
            )
        advice = "Make it a plain number, or choose another column with --units-column."
        raise table.refusal(wrong, f"{cells.name} is {table.shown(cells.at(row))}. {advice}")
    if layout != "long":
        warn_of_money(table, cells, numbers, notes)
    if cells.matches("^[-–—]$").any():
        notes.append("A dash in place of a number was read as 0, as in accounting formats.")
    columns = {"week": dated.labels.name, "units": cells.name}
    if orders is not None:
        columns["order"] = orders.name
    records = Records(
        table,
        days,
        units,
        layout,
        columns,
        frozenset(leading),
        options.decimal or numbers.decimal,
        orders=orders,
        events=orders or (dated.times if layout == "long" else None),
        day_first=dated.day_first,
        adds_up=orders is not None,
        empty=cells.blank if (layout != "long" or options.blank == "zero") and cells.blank.any() else None,
    )
    return records.take(kept)


def _has_column_per_sku(dated: Dated, options: ReadOptions) -> bool:
    location = roles.flagged(dated.table, options, "location")
    table = dated.table.without(location)
    if options.layout or options.units_column or options.sku_columns or dated.orders:
        return options.layout == "columns"
    if any(surely(name, wanted) for name in table.names for wanted in ("sku", "units", "place", "style", "money")):
        return False
    series = _series(table)
    if len(series) < 2 or combined(dated.days, table.files, location or table.files)[1] < LEAST_DATES * len(table):
        return False
    readable = [column.blank.all() or read_numbers(column, options.decimal).mostly_readable for column in series[:20]]
    return all(readable) and not any(role(column.name) == "price" for column in series)


def _series(table: Table) -> list[Column]:
    def remarks(column: Column) -> bool:
        return column.mostly_blank and not column.blank.all() and not column.matches(r"\d").any()

    columns = [column for column in table.columns if column.name and not remarks(column)]
    return [column for column in columns if not any(surely(column.name, each) for each in CALENDAR_ROLES)]


def _unpivot_skus(dated: Dated, options: ReadOptions, notes: list[str]) -> tuple[Table, np.ndarray, Column]:
    table = dated.table
    if table.across:
        *_, ids, cells = table.columns
        return replace(table, columns=(ids,)), dated.days, replace(cells, name=table.across)
    places = tuple(filter(None, [roles.flagged(table, options, "location")]))
    series = _series(table.without(*places))
    if not series:
        raise roles.missing(table, "units", "--units-column")
    if others := table.without(*series, *places).names:
        notes.append(f"Left out the columns {named(others)}, which are not SKUs.")
    limits.check_limit(table.source, len(table) * len(series), limits.MAX_CELLS, "cells")
    rows = np.tile(np.arange(len(table)), len(series))
    ids = Column.of("sku", [column.name for column in series])
    ids = replace(ids, codes=np.repeat(ids.codes, len(table)))
    cells = Column.stacked(f"{series[0].name} ... {series[-1].name}", series)
    table = replace(table, columns=places).take(rows)
    return replace(table, columns=(ids, *table.columns)), dated.days[rows], cells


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

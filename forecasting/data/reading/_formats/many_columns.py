"""A table with a column for each of thousands of SKUs, made long before any work is done column by column."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forecasting.data.reading import limits
from forecasting.data.reading._dates.labels import is_date
from forecasting.data.reading.columns.names import CALENDAR_ROLES, role, surely
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Column, Table, combined
from forecasting.data.reading.options import ReadOptions
from forecasting.wording import counted

LEADING = 8  # columns that are looked at one by one. All the others must hold sales.
LEAST_DATES = 0.7  # per row of a table with a column per SKU; a few more rows are duplicates or totals


def may_be_skus(names: Sequence[str], options: ReadOptions) -> bool:
    if len(names) <= limits.MANY_COLUMNS or options.layout not in (None, "columns"):
        return False
    if options.units_column or options.sku_columns or options.where or options.location_column:
        return False
    edges = [*names[:LEADING], *names[-LEADING:]]
    has_roles = any(surely(name, wanted) for name in edges for wanted in ("sku", "units", "place", "style", "money"))
    return not has_roles and not any(map(is_date, edges))


def dating_count(leading: Sequence[Column]) -> int:
    """How many of the first columns date the rows. 0 unless they do, and the rest are figures."""
    count = next((at for at, column in enumerate(leading) if not _dates_rows(column, at == 0)), 0)
    if not count or combined(*leading[:count])[1] < LEAST_DATES * len(leading[0].codes):
        return 0
    return count if all(each.blank.all() or read_numbers(each).mostly_readable for each in leading[count:]) else 0


def _dates_rows(column: Column, is_first: bool) -> bool:
    if is_first and not role(column.name):
        return any(map(is_date, column.values[:3].to_pylist()))
    return any(surely(column.name, each) for each in CALENDAR_ROLES)


def made_long(dates: Table, skus: Sequence[str], cells: Column, options: ReadOptions, notes: list[str]) -> Table:
    """`dates` has only the columns that date the rows. `cells` holds the sales, one row after another."""
    limits.check_limit(dates.source, len(cells.codes), limits.MAX_CELLS, "cells")
    ignored = {name.strip().casefold() for name in options.ignore_columns}
    is_sku = np.array([bool(name) and name.casefold() not in ignored for name in skus])
    has_figures = ~cells.blank.reshape(len(dates), len(skus)).all(axis=1)
    is_dated = dates.columns[0].matches(r"\d")[dates.columns[0].codes] & dates.faults.blank
    if left_out := int((~has_figures & ~is_dated).sum()):
        notes.append(f"Left out {counted(left_out, 'row')} with no date and no figures.")
    row, sku = np.nonzero((has_figures | is_dated)[:, None] & is_sku)
    table = dates.take(row)
    ids = Column.of("sku", skus).take(sku)
    units = replace(cells.take(row * len(skus) + sku), name="units")
    return replace(table, columns=(*table.columns, ids, units), above=(), across=f"{skus[0]} ... {skus[-1]}")


def long_if_many(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    """For a table that was read column by column."""
    if not len(table) or not may_be_skus(table.names, options) or not (count := dating_count(table.columns[:LEADING])):
        return table
    cells = Column.stacked("", table.columns[count:]).merged()
    by_row = replace(cells, codes=cells.codes.reshape(-1, len(table)).T.ravel())
    return made_long(replace(table, columns=table.columns[:count]), table.names[count:], by_row, options, notes)

"""A table with a column for each size, turned into a row for each size."""

import re
from dataclasses import replace

import numpy as np

from forecasting.data.reading._dates.dated import Dated
from forecasting.data.reading._layouts.totals import NAMES_A_TOTAL
from forecasting.data.reading.columns.names import is_size, measure, role, words
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Column, Table, combined
from forecasting.data.reading.options import ReadOptions
from forecasting.wording import named

_MOST_COLUMNS = 200
_NEARLY_ALL = 0.9


def by_size(dated: Dated, options: ReadOptions, notes: list[str]) -> Dated | None:
    """None unless the table is such a grid."""
    table = dated.table
    if dated.cells is not None or options.layout or options.units_column or len(table.columns) > _MOST_COLUMNS:
        return None
    sizes = {column: name for column in table.columns if (name := _size(column.name)) and _figures(column, options)}
    sizes = _with_unknown_sizes(table, sizes, options)
    others = table.without(*sizes)
    labels = [each for each in others.columns if role(each.name) in ("sku", "style", "color", "place")]
    if not any(name[0].isalpha() for name in sizes.values()):
        labels = [each for each in labels if role(each.name) != "place"]  # numbers beside a store may be SKUs
    if len(sizes) < 2 or not labels or any(role(name) == "size" for name in others.names):
        return None
    in_all_sizes = np.nansum([_units(column, options) for column in sizes], axis=0)
    counts = [each for each in others.columns if measure(each.name) == "count" and _figures(each, options)]
    if counts and not any(np.isclose(_units(each, options), in_all_sizes).mean() > _NEARLY_ALL for each in counts):
        return None
    headers = Column.of("", others.names)
    is_total = headers.matches(NAMES_A_TOTAL)[headers.codes]
    sums = [
        column
        for column, total in zip(others.columns, is_total, strict=True)
        if total or measure(column.name) in ("count", "sales", "money")
    ]
    left_out = f" Left out their sums: {named(column.name for column in sums)}." if sums else ""
    notes.append(f"The columns {named(sizes.values(), 12)} were read as sizes, each a SKU of its own.{left_out}")
    rows = np.tile(np.arange(len(table)), len(sizes))
    size = Column.of("size", list(sizes.values()))
    size = replace(size, codes=np.repeat(size.codes, len(table)))
    described = others.without(*sums).take(rows)
    first, *_, last = sizes
    cells = Column.stacked(f"{first.name} ... {last.name}", list(sizes))
    grid = replace(
        dated,
        table=replace(described, columns=(*described.columns, size)),
        days=dated.days[rows],
        labels=dated.labels.take(rows),
        cells=cells,
        orders=dated.orders and dated.orders.take(rows),
        times=None,
    )
    # A size that a product never has a figure for is not made.
    product, count = combined(size, *(column.codes[rows] for column in labels))
    return grid.take((np.bincount(product, ~cells.blank, count) > 0)[product])


def _with_unknown_sizes(table: Table, sizes: dict[Column, str], options: ReadOptions) -> dict[Column, str]:
    """Columns such as "Tall" are sizes too, where a total needs them."""
    if not sizes:
        return sizes
    totals = [each for each in table.columns if re.search(NAMES_A_TOTAL, each.name) or measure(each.name) == "count"]
    unknown = [each for each in table.without(*totals).columns if not role(each.name) and not measure(each.name)]
    every = {each: sizes.get(each, each.name) for each in table.columns if each in sizes or each in unknown}
    every = {column: name for column, name in every.items() if name and _figures(column, options)}
    in_all = np.nansum([_units(column, options) for column in every], axis=0)
    return every if any(np.isclose(_units(total, options), in_all).mean() > _NEARLY_ALL for total in totals) else sizes


def _size(name: str) -> str:
    """ "M", "Size M" and "Qty M" all give M."""
    if is_size(name):
        return name
    parts = name.replace("_", " ").split()
    rest = [part for part in parts if role(part) != "size" and measure(part) != "count" and words(part)]
    return rest[0] if len(parts) > 1 and len(rest) == 1 and is_size(rest[0]) else ""


def _figures(column: Column, options: ReadOptions) -> bool:
    return bool(column.blank.all() or read_numbers(column, options.decimal).mostly_readable)


def _units(column: Column, options: ReadOptions) -> np.ndarray:
    return read_numbers(column, options.decimal).values[column.codes]

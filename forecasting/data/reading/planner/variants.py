"""Colours and sizes that have no column of their own: an option's name beside its value, or a column per size."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa

from forecasting.data.reading.columns.names import role, spelling
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.planner.matching import loosely

_OPTION = re.compile(r"(?:variant)?(?:option|attribute)(\d|one|two|three|)(name|value)s?(\d?)")
_FEWEST_SIZES = 2


def _option_pairs(table: Table) -> list[tuple[Column, Column]]:
    found: dict[str, dict[str, Column]] = {}
    for column in table.columns:
        if match := _OPTION.fullmatch(spelling(column.name)):
            found.setdefault(match[1] + match[3], {})[match[2]] = column
    return [(pair["name"], pair["value"]) for pair in found.values() if len(pair) == 2]


def option_name_columns(table: Table) -> list[Column]:
    return [names for names, _ in _option_pairs(table)]


def is_option(column: Column) -> bool:
    return _OPTION.fullmatch(spelling(column.name)) is not None


def chosen_options(table: Table) -> dict[str, Column]:
    """By "color" and "size", each row's value of the option that has such a name."""
    found = {}
    for wanted in ("color", "size"):
        cells = np.full(len(table), "", dtype=object)
        headers = []
        for names, values in _option_pairs(table):
            if (rows := np.array([role(name) == wanted for name in names.texts])[names.codes]).any():
                cells[rows] = values.texts[values.codes[rows]]
                headers.append(values.name)
        if headers:
            found[wanted] = Column.of(", ".join(headers), pa.array(cells, pa.string()))
    return found


def with_a_row_per_size(table: Table, sizes: Collection[str]) -> Table:
    """A table with a column for each of the sales' sizes, as one with the columns "size" and "on_hand"."""
    known = set(map(loosely, filter(None, sizes)))
    columns = [column for column in table.columns if loosely(column.name) in known]
    if len(columns) < _FEWEST_SIZES or any(role(name) == "size" for name in table.names):
        return table
    counts = Column.stacked("on_hand", columns).merged()
    filled = np.flatnonzero(~counts.blank)
    size = Column.of("size", [column.name for column in columns]).take(filled // len(table))
    totals = [column for column in table.columns if spelling(column.name) in ("total", "sum", "onhand")]
    rows = table.without(*columns, *totals).take(filled % len(table))
    return replace(rows, columns=(*rows.columns, size, counts.take(filled)))

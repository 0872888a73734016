"""What is kept of each batch: the codes of its cells in grids, and the few rows that show something new."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from forecasting.data.memory import check_panel_fits
from forecasting.data.reading import limits
from forecasting.data.reading._batches.grids import CodeGrid, Distinct
from forecasting.data.reading._batches.sources import require
from forecasting.data.reading.columns.table import Column, Table

_MOST_VALUES = 2**20  # of a column that changes within a series
_EXAMPLES = 100  # rows that show that a column does


class _Field:
    """One column of all the batches. It gets a grid once it is seen to change within a series."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.distinct = Distinct(pa.string())
        self.numbers = np.empty(0)  # (value,) as Column.numbers
        self.of_series = np.empty(0, np.int32)  # the code in each series' first row
        self.grid: CodeGrid | None = None
        self.kept: list[np.ndarray] = []  # the codes of the digest's rows

    def add(self, column: Column) -> tuple[np.ndarray, np.ndarray]:
        """The (row,) codes, and the first row of each new value."""
        positions, is_new = self.distinct.add(column.values)
        stored = np.full(is_new.sum(), np.nan) if column.numbers is None else column.numbers[is_new]
        self.numbers = np.append(self.numbers, stored) if len(stored) else self.numbers
        return positions[column.codes], _first_rows(column.codes, is_new)

    def column(self) -> Column:
        numbers = None if np.isnan(self.numbers).all() else self.numbers
        return Column(self.name, np.concatenate(self.kept), self.distinct.values, numbers)


class Digest:
    """Of long tables. `ids`, `label` and `units` are the positions of the series' columns, the date and the units."""

    def __init__(self, first: Table, ids: Sequence[int], label: int, units: int) -> None:
        self.fields = [_Field(name) for name in first.names]
        self.ids, self.label, self.units = ids, label, units
        self.sales = self.fields[units].grid = CodeGrid()
        self.rows = 0
        self._first = first.take(np.zeros(1, int))
        self._combinations = [Distinct(pa.int64()) for _ in ids[1:]]
        self._series: list[np.ndarray] = []  # of the digest's rows
        self._lines: list[np.ndarray] = []

    def add(self, batch: Table) -> None:
        require(batch.names == [field.name for field in self.fields])
        codes, novel = zip(
            *(field.add(each) for field, each in zip(self.fields, batch.columns, strict=True)), strict=True
        )
        series, first_rows = self._identified(codes, novel[self.ids[0]])
        self._grow(len(self.sales.cells) + len(first_rows), len(self.fields[self.label].distinct.values))
        cell = series.astype(np.intp) * self.sales.cells.shape[1] + codes[self.label]
        require(not self.sales.cells.ravel()[cell].any())
        kept = [*novel, first_rows, np.arange(len(batch))[-2:]]  # the last rows may show a truncated file
        for at, field in enumerate(self.fields):
            if at not in (*self.ids, self.label) and field.grid is None:
                kept.append(self._watch(field, codes[at], series, first_rows))
        for field, own in zip(self.fields, codes, strict=True):
            if field.grid is not None:
                require(len(field.numbers) <= _MOST_VALUES)
                field.grid.cells.ravel()[cell] = own + 1
        rows = np.unique(np.concatenate(kept))
        for field, own in zip(self.fields, codes, strict=True):
            field.kept.append(own[rows])
        self._series.append(series[rows])
        self._lines.append(batch.lines[rows])
        self.rows += len(batch)

    def table(self) -> Table:
        """Each series, and each value of each column, is in it at least once."""
        lines = np.concatenate(self._lines)
        table = replace(self._first, columns=()).take(np.zeros(len(lines), int))
        return replace(table, columns=tuple(field.column() for field in self.fields), lines=lines)

    @property
    def series(self) -> np.ndarray:
        """(row of the digest,) rows of the grids."""
        return np.concatenate(self._series)

    def grid_of(self, field: _Field) -> CodeGrid:
        """A column that has not changed within any series is spread over the cells that have a row."""
        if field.grid is None:
            field.grid = CodeGrid(np.zeros(self.sales.cells.shape, np.int32))
            for rows, sales in self.sales.blocks():
                field.grid.cells[rows] = np.where(sales > 0, field.of_series[rows, None] + 1, 0)
        return field.grid

    def _identified(self, codes: Sequence[np.ndarray], first_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(row,) series, and the first row of each new one."""
        series = codes[self.ids[0]]
        for at, combinations in zip(self.ids[1:], self._combinations, strict=True):
            local, pairs = pd.factorize(series.astype(np.int64) << 32 | codes[at])
            positions, is_new = combinations.add(pa.array(pairs))
            series, first_rows = positions[local], _first_rows(local, is_new)
        return series, first_rows

    def _grow(self, series: int, labels: int) -> None:
        require(series <= limits.MAX_SKUS and series * labels <= limits.MAX_CELLS)
        require(labels <= limits.MAX_PERIODS["week"])
        grids = [field.grid for field in self.fields if field.grid is not None]
        check_panel_fits(self._first.source, series, series * labels * len(grids))
        for grid in grids:
            grid.grow(series, labels)

    def _watch(self, field: _Field, codes: np.ndarray, series: np.ndarray, first_rows: np.ndarray) -> np.ndarray:
        """Some rows in which the column differs from its series' first row."""
        field.of_series = np.append(field.of_series, codes[first_rows]) if len(first_rows) else field.of_series
        changed = np.flatnonzero(field.of_series[series] != codes)
        if len(changed):
            self.grid_of(field)
        return changed[:_EXAMPLES]


def _first_rows(codes: np.ndarray, is_new: np.ndarray) -> np.ndarray:
    """For each new value, in the order of the values."""
    if not is_new.any():
        return np.empty(0, np.intp)
    first = np.full(len(is_new), -1, np.intp)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    require((first[is_new] >= 0).all())
    return first[is_new]

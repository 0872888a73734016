"""Arrays that grow and are rearranged in place, since a copy would double the memory."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forecasting.data.reading._series.tally import row_blocks

_SPARE_COLUMNS = 26  # added whenever a grid widens, which moves all its cells
_SORTED_COLUMNS = 8  # at a time


class Distinct:
    """The distinct values of all the batches so far, in the order in which they came."""

    def __init__(self, kind: pa.DataType) -> None:
        self.values = pa.array([], kind)

    def add(self, values: pa.Array) -> tuple[np.ndarray, np.ndarray]:
        """(value,) each: the positions of a batch's distinct values, and whether they are new."""
        found = pc.index_in(self.values, values).fill_null(-1).to_numpy()
        positions = np.full(len(values), -1, np.int32)
        positions[found[found >= 0]] = np.flatnonzero(found >= 0)
        is_new = positions < 0
        if is_new.any():
            positions[is_new] = len(self.values) + np.arange(is_new.sum())
            self.values = pa.concat_arrays([self.values, values.filter(is_new)])
        return positions, is_new


class CodeGrid:
    """(series, label) int32: one more than the code of a cell's value, and 0 where there is no row."""

    def __init__(self, cells: np.ndarray | None = None) -> None:
        self.cells = np.zeros((0, 0), np.int32) if cells is None else cells

    def grow(self, series: int, labels: int) -> None:
        width = self.cells.shape[1]
        if labels > width:
            wider = labels + _SPARE_COLUMNS * (width > 0)
            self.choose_columns(np.where(np.arange(wider) < width, np.arange(wider), -1))
        self.cells.resize((series, self.cells.shape[1]), refcheck=False)

    def choose_columns(self, columns: np.ndarray) -> None:
        """Column i becomes the one that is now at columns[i], or an empty one for -1."""
        (rows, old), new = self.cells.shape, len(columns)
        if np.array_equal(columns, np.arange(old)):
            return
        self.cells.resize(rows * max(old, new), refcheck=False)
        blocks = list(row_blocks((rows, max(old, new))))
        # Rows that grow are moved from the last, so that none is overwritten before it has moved.
        for block in reversed(blocks) if new > old else blocks:
            before = self.cells[block.start * old : block.stop * old].reshape(-1, old)
            self.cells[block.start * new : block.stop * new] = np.where(columns < 0, 0, before[:, columns]).ravel()
        self.cells.resize((rows, new), refcheck=False)

    def choose_rows(self, rows: np.ndarray) -> None:
        if (np.diff(rows) != 1).any():
            for start in range(0, self.cells.shape[1], _SORTED_COLUMNS):
                some = self.cells[:, start : start + _SORTED_COLUMNS]
                some[:] = some[rows]

    def blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        return ((rows, self.cells[rows]) for rows in row_blocks(self.cells.shape))

    def marked(self, by_code: np.ndarray) -> np.ndarray:
        """(series, period) bool: the cells whose code is marked."""
        marks = np.zeros(self.cells.shape, bool)
        if by_code.any():
            for rows, codes in self.blocks():
                marks[rows] = np.append(False, by_code)[codes]
        return marks

    def into_numbers(self, by_code: np.ndarray, absent: float) -> np.ndarray:
        """(series, period) float32, in the grid's own memory."""
        numbers = self.cells.view(np.float32)
        for rows, codes in self.blocks():
            numbers[rows] = np.append(absent, by_code)[codes]
        return numbers

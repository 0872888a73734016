"""Rows gathered into the cells of SKUs by periods, a block at a time, so that no copy of all the rows is made."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_BLOCK = 2**18  # rows


@dataclass(frozen=True, eq=False)
class Cells:
    """The methods take (row,) arrays, and give (sku, period) ones."""

    sku: np.ndarray  # (row,)
    period: np.ndarray  # (row,)
    shape: tuple[int, int]

    def _blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        for start in range(0, len(self.sku), _BLOCK):
            rows = slice(start, start + _BLOCK)
            yield rows, self.sku[rows].astype(np.intp) * self.shape[1] + self.period[rows]

    def rows_by_period(self) -> np.ndarray:
        """(period,)"""
        return np.sum([np.bincount(self.period[rows], minlength=self.shape[1]) for rows, _ in self._blocks()], axis=0)

    def marked(self, mask: np.ndarray) -> np.ndarray:
        marks = np.zeros(self.shape, bool)
        for rows, cell in self._blocks():
            marks.ravel()[cell[mask[rows]]] = True
        return marks

    def placed(self, values: np.ndarray) -> np.ndarray:
        """For cells that have one row at most. NaN where they have none."""
        table = np.full(self.shape, np.nan, np.float32)
        for rows, cell in self._blocks():
            table.ravel()[cell] = values[rows]
        return table

    def sums(self, values: np.ndarray) -> np.ndarray:
        """NaN adds nothing."""
        sums = np.zeros(self.shape)
        for rows, cell in self._blocks():
            np.add.at(sums.ravel(), cell, np.where(np.isnan(values[rows]), 0, values[rows]))
        return sums

    def means(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """NaN where no row has a value."""
        sums = np.zeros(self.shape)
        totals = np.zeros(self.shape)
        for rows, cell in self._blocks():
            known = ~np.isnan(values[rows])
            weight = np.ones(known.sum()) if weights is None else weights[rows][known]
            np.add.at(sums.ravel(), cell[known], weight * values[rows][known])
            np.add.at(totals.ravel(), cell[known], weight)
        means = np.full(self.shape, np.nan, np.float32)
        return np.divide(sums, totals, out=means, where=totals > 0)

"""The forecast table as SKU x period arrays. Its long form takes six times the memory, so it is made in parts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

DECIMALS = 3
_ROWS_AT_ONCE = 120_000
_KEYS = ("week", "horizon")


@dataclass(frozen=True, eq=False)
class ForecastGrid:
    """A row of the long table is a SKU and a period: `sku`, its attributes, `week`, `horizon`, and then `columns`.

    Example:
        >>> weeks = pd.date_range("2025-01-06", periods=2, freq="7D")
        >>> grid = ForecastGrid(pd.DataFrame(index=["A"]), weeks, {"forecast": np.array([[4.0, 5.0]]), "run_id": "r"})
        >>> list(grid.frame())
        ['sku', 'week', 'horizon', 'forecast', 'run_id']
    """

    attributes: pd.DataFrame  # indexed by SKU, as `Panel.attributes`
    weeks: pd.DatetimeIndex
    # Each is (sku, period) numbers, (sku,) text, or one text for all. Numbers are rounded when a frame is made.
    columns: Mapping[str, np.ndarray | str]

    @classmethod
    def of(cls, table: pd.DataFrame) -> ForecastGrid:
        """From the long table. A cell that has no row is NaN."""
        names = list(table)
        attributes = names[1 : names.index("week")]
        rows, skus = pd.factorize(table["sku"])
        steps, weeks = pd.factorize(pd.to_datetime(table["week"]), sort=True)
        firsts = table.iloc[np.unique(rows, return_index=True)[1]]
        columns: dict[str, np.ndarray | str] = {}
        for name in (name for name in names[1 + len(attributes) :] if name not in _KEYS):
            if pd.api.types.is_numeric_dtype(table[name]):
                cells = np.full((len(skus), len(weeks)), np.nan)
                cells[rows, steps] = table[name]
                columns[name] = cells
            else:
                columns[name] = firsts[name].to_numpy(object)
        return cls(firsts[attributes].set_axis(pd.Index(skus, name="sku")), pd.DatetimeIndex(weeks), columns)

    @property
    def skus(self) -> pd.Index:
        return self.attributes.index

    def __getitem__(self, name: str) -> np.ndarray:
        """A column's array as it is held: not rounded, and not to be written to."""
        return np.asarray(self.columns[name])

    def with_columns(self, **columns: np.ndarray | str) -> ForecastGrid:
        """A new name goes at the end."""
        return replace(self, columns={**self.columns, **columns})

    def without(self, name: str) -> ForecastGrid:
        return replace(self, columns={other: values for other, values in self.columns.items() if other != name})

    def take(self, rows: np.ndarray | slice) -> ForecastGrid:
        columns = {name: values if isinstance(values, str) else values[rows] for name, values in self.columns.items()}
        return ForecastGrid(self.attributes.iloc[rows], self.weeks, columns)

    def parts(self) -> Iterator[ForecastGrid]:
        """Consecutive SKUs, few enough that each part's frame is small. There is always at least one part."""
        size = max(_ROWS_AT_ONCE // max(len(self.weeks), 1), 1)
        for first in range(0, max(len(self.skus), 1), size):
            yield self.take(slice(first, first + size))

    def frame(self) -> pd.DataFrame:
        """The long table. An attribute that has the name of another column gives way, as it does in the sales."""
        periods = len(self.weeks)
        skus = len(self.skus)
        table: dict[str, np.ndarray] = {"sku": self.skus.to_numpy(object).repeat(periods)}
        for name, values in self.attributes.items():
            is_taken = str(name).casefold() in (*_KEYS, *self.columns)
            table[f"{name}_attribute" if is_taken else str(name)] = values.to_numpy().repeat(periods)
        table["week"] = np.tile(self.weeks.to_numpy(), skus)
        table["horizon"] = np.tile(np.arange(1, periods + 1, dtype=np.int64), skus)
        for name, column in self.columns.items():
            if isinstance(column, str):
                table[name] = np.array([column], dtype=object).repeat(skus * periods)
            elif column.ndim == 1:
                table[name] = column.astype(object).repeat(periods)
            else:
                table[name] = column.astype(np.float64).round(DECIMALS).ravel()
        return pd.DataFrame(table, copy=False)

"""A run's long tables as SKU x week arrays, whose rows are those of the sales."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from flows._results.record import RunRecord
from flows.report._levels import Levels
from forecasting.data.grid import DECIMALS

RECENT = 13  # weeks of published forecasts that are set against sales
_ROWS_AT_ONCE = 240_000  # of a long table


@dataclass(frozen=True, eq=False)
class Past:
    """Earlier forecasts of weeks that have since been sold. Both arrays are NaN where they cannot be compared."""

    weeks: pd.DatetimeIndex
    forecast: np.ndarray
    actual: np.ndarray

    def last(self, weeks: int) -> "Past":
        return Past(self.weeks[-weeks:], self.forecast[:, -weeks:], self.actual[:, -weeks:])


class Grid:
    def __init__(self, record: RunRecord) -> None:
        self.record = record
        self.sales = record.sales
        self.weeks = record.grid.weeks
        self._rows = record.grid.skus.get_indexer(self.sales.skus)
        self.forecast, self.p10, self.p50, self.p90 = map(self.column, ("forecast", "p10", "p50", "p90"))
        self.expected = np.nansum(self.forecast, axis=1)

    def column(self, name: str) -> np.ndarray:
        """(sku, week) a column of the published table, NaN where it has no such row. Never write to it."""
        values = self.record.grid[name]
        if values.dtype == np.float64 and self.record.grid.skus.equals(self.sales.skus):
            return values  # a chain's would take 100 MB to copy
        return np.where(self._rows[:, None] < 0, np.nan, values[self._rows].astype(np.float64).round(DECIMALS))

    def spread(self, table: pd.DataFrame | None, weeks: pd.DatetimeIndex, *columns: str) -> np.ndarray:
        """(column, sku, week), NaN where the table has no such row."""
        arrays = np.full((len(columns), len(self.sales.skus), len(weeks)), np.nan)
        if table is None or table.empty:
            return arrays
        for first in range(0, len(table), _ROWS_AT_ONCE):
            part = table.iloc[first : first + _ROWS_AT_ONCE]
            sku_codes, skus = pd.factorize(part["sku"])
            week_codes, dates = pd.factorize(part["week"])
            rows = self.sales.skus.get_indexer(skus)[sku_codes]
            steps = weeks.get_indexer(pd.to_datetime(dates))[week_codes]
            inside = (rows >= 0) & (steps >= 0)
            for array, column in zip(arrays, columns, strict=True):
                array[rows[inside], steps[inside]] = part[column].to_numpy(dtype=float, na_value=np.nan)[inside]
        return arrays

    @cached_property
    def method(self) -> pd.Series:
        published = self.record.grid
        methods = pd.Series(published["method"], published.skus, name="method", dtype=str)
        return methods.reindex(self.sales.skus, fill_value="")

    @cached_property
    def attributes(self) -> pd.DataFrame:
        return self.sales.attributes.astype(object).fillna("").astype(str)

    @cached_property
    def levels(self) -> Levels:
        return Levels(self.record, self.attributes)

    @cached_property
    def stock_rows(self) -> np.ndarray:
        """(sku,) its row in the orders and in the stock, or -1."""
        orders = self.record.orders
        return pd.Index([] if orders is None else orders["sku"]).get_indexer(self.sales.skus)

    @cached_property
    def total_range(self) -> np.ndarray:
        """(sku, 2): p10 and p90 of each SKU's sum over all weeks; NaN where the record has none."""
        if (totals := self.record.sku_totals) is None:
            return np.full((len(self.sales.skus), 2), np.nan)
        return totals.set_index("sku")[["p10", "p90"]].reindex(self.sales.skus).to_numpy(dtype=float)

    @cached_property
    def previous(self) -> np.ndarray:
        """The forecast that this run replaces, on this run's weeks."""
        if self.record.previous is None:
            return np.broadcast_to(np.nan, self.forecast.shape)
        return self.spread(self.record.previous, self.weeks, "forecast")[0]

    @cached_property
    def last_year(self) -> np.ndarray:
        """Sales a year before each forecast week: 0 before a SKU's first row, NaN where they are unknown."""
        observed = self.sales.observed
        first_row = np.where(observed.any(axis=1), observed.argmax(axis=1), self.sales.periods)
        is_unlisted = self._year_ago(np.arange(self.sales.periods)[None]) < first_row[:, None]
        counted = self._year_ago(observed) | (is_unlisted & self._year_ago(np.atleast_2d(observed.any(axis=0))))
        return np.where(counted, self._year_ago(self.sales.units), np.nan).astype(float)

    @cached_property
    def on_sale_last_year(self) -> np.ndarray:
        """Whether the SKU was launched and in stock a year before each forecast week."""
        return self._year_ago(self.sales.usable)

    @cached_property
    def published(self) -> Past:
        return self._past(self.record.outturn).last(RECENT)

    @cached_property
    def backtest(self) -> Past:
        return self._past(self.record.evidence.backtest)

    def _year_ago(self, history: np.ndarray) -> np.ndarray:
        periods = self.sales.periods + np.arange(len(self.weeks)) - self.sales.frequency.year
        inside = (periods >= 0) & (periods < self.sales.periods)
        values = np.zeros((len(history), len(self.weeks)), dtype=history.dtype)
        values[:, inside] = history[:, periods[inside]]
        return values

    def _past(self, table: pd.DataFrame) -> Past:
        weeks = weeks_of(table)
        weeks = weeks[weeks.isin(self.sales.dates)]  # the newest backtest reaches past the end of the sales
        forecast, actual = self.spread(table, weeks, "forecast", "actual")
        unknown = np.isnan(forecast) | np.isnan(actual)
        forecast[unknown] = actual[unknown] = np.nan
        return Past(weeks, forecast, actual)


def weeks_of(table: pd.DataFrame) -> pd.DatetimeIndex:
    return pd.DatetimeIndex([] if table.empty else pd.to_datetime(table["week"].unique())).sort_values()


def paired_sums(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's sums over the weeks that both arrays know, so that the two can be compared. NaN if there is none."""
    both = ~np.isnan(first) & ~np.isnan(second)
    none = np.where(both.any(axis=1), 0, np.nan)
    return first.sum(axis=1, where=both) + none, second.sum(axis=1, where=both) + none

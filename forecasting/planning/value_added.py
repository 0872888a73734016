"""Forecast value added: whether overrides came closer to the sales than the model's own forecast did."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from forecasting._demand.tables import QUANTILES
from forecasting.data.panel import Panel

COLUMNS = ["reason", "cells", "units", "baseline", "forecast", "baseline_wape", "wape", "value_added"]
_CELL = ["sku", "week"]


def without_overrides(table: pd.DataFrame, overridden: pd.DataFrame | None) -> pd.DataFrame:
    """A published table as the model alone made it. `overridden` is that run's `Tables.overridden`."""
    if overridden is None or overridden.empty:
        return table
    places = pd.MultiIndex.from_frame(table[_CELL]).get_indexer(pd.MultiIndex.from_frame(overridden[_CELL]))
    sources = {"forecast": "baseline"} | {name: f"baseline_{name}" for name in QUANTILES}
    restored = {}
    for name, source in sources.items():
        restored[name] = table[name].to_numpy(copy=True)
        restored[name][places] = overridden[source]
    return table.assign(**restored)


def value_added(sales: Panel, overridden: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """A row for each reason, from publications given oldest first. A cell counts once, as it was last overridden.

    Errors are in percent of the units sold, and `value_added` is the baseline's less the override's.
    """
    sold = [cells for table in overridden if len(cells := _sold_cells(sales, table))]
    if not sold:
        return pd.DataFrame(columns=COLUMNS)
    cells = pd.concat(sold).drop_duplicates(_CELL, keep="last")
    cells["baseline_miss"] = (cells["baseline"] - cells["units"]).abs()
    cells["miss"] = (cells["forecast"] - cells["units"]).abs()
    sums = cells.drop(columns=_CELL).assign(cells=1).groupby("reason", as_index=False).sum()
    volume = sums["units"].where(sums["units"] > 0) / 100
    sums["baseline_wape"] = sums["baseline_miss"] / volume
    sums["wape"] = sums["miss"] / volume
    sums["value_added"] = sums["baseline_wape"] - sums["wape"]
    return sums[COLUMNS].sort_values("units", ascending=False, kind="stable", ignore_index=True)


def _sold_cells(sales: Panel, table: pd.DataFrame) -> pd.DataFrame:
    rows = sales.skus.get_indexer(table["sku"])
    periods = sales.dates.get_indexer(table["week"])
    is_sold = (rows >= 0) & (periods >= 0) & sales.known[rows, periods]
    cells = table.loc[is_sold, [*_CELL, "reason", "baseline", "forecast"]]
    return cells.assign(units=sales.units[rows[is_sold], periods[is_sold]].astype(np.float64))

"""A forecast's rows as plain numbers, from the long table or from its arrays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.data.grid import ForecastGrid
from forecasting.data.panel import Panel

QUANTILES = ("p10", "p50", "p90")
NUMBERS = ("forecast", *QUANTILES)
_OPTIONAL_NUMBERS = ("patchtsdd",)


@dataclass(frozen=True, eq=False)
class Cells:
    frame: pd.DataFrame  # a row for each of the table's: its numbers, and `out_of_place` as 0 or 1
    place: Callable[[int], tuple[str, object]]  # a row's SKU and horizon
    weeks_missing: np.ndarray  # (sku,) over the panel's SKUs
    weeks_repeated: np.ndarray  # (sku,)
    totals: np.ndarray  # (horizon,) of `forecast`, where it is finite


def cells_of_table(table: pd.DataFrame, panel: Panel, horizon: int) -> Cells:
    sku = panel.skus.get_indexer(table["sku"])
    step = pd.Index(range(1, horizon + 1)).get_indexer(table["horizon"])
    names = [name for name in (*NUMBERS, *_OPTIONAL_NUMBERS) if name in table]
    columns = {name: pd.to_numeric(table[name], errors="coerce").to_numpy("float64") for name in names}
    weeks = pd.to_datetime(table["week"], errors="coerce").to_numpy()
    is_placed = (sku >= 0) & (step >= 0)
    is_misdated = weeks != panel.future_dates(horizon).to_numpy()[step]
    count = np.bincount(sku[is_placed] * horizon + step[is_placed], minlength=len(panel.skus) * horizon)
    count = count.reshape(-1, horizon)
    is_counted = is_placed & np.isfinite(columns["forecast"])
    return Cells(
        frame=pd.DataFrame(columns | {"out_of_place": (~is_placed | is_misdated).astype(np.int8)}, copy=False),
        place=lambda row: (table["sku"].iloc[row], table["horizon"].iloc[row]),
        weeks_missing=(count == 0).sum(axis=1),
        weeks_repeated=(count > 1).sum(axis=1),
        totals=np.bincount(step[is_counted], columns["forecast"][is_counted], horizon),
    )


def cells_of_grid(grid: ForecastGrid, panel: Panel, horizon: int) -> Cells:
    """The frame shares the grid's memory."""
    periods = len(grid.weeks)
    sku = panel.skus.get_indexer(grid.skus)
    is_misdated = (grid.weeks != panel.future_dates(periods)) | (np.arange(periods) >= horizon)
    out_of_place = ((sku < 0)[:, None] | is_misdated).astype(np.int8)
    columns = {name: grid[name].ravel() for name in (*NUMBERS, *_OPTIONAL_NUMBERS) if name in grid.columns}
    count = np.bincount(sku[sku >= 0], minlength=len(panel.skus))
    shared = min(periods, horizon)
    forecast = grid["forecast"][:, :shared]
    totals = forecast.sum(axis=0, dtype=np.float64, where=np.isfinite(forecast) & (sku >= 0)[:, None])
    return Cells(
        frame=pd.DataFrame(columns | {"out_of_place": out_of_place.ravel()}, copy=False),
        place=lambda row: (grid.skus[row // periods], row % periods + 1),
        weeks_missing=np.where(count == 0, horizon, horizon - shared),
        weeks_repeated=np.where(count > 1, shared, 0),
        totals=np.pad(totals, (0, horizon - shared)),
    )

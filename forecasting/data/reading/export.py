"""From a file or a folder to a Reading."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.result import Reading


def read_sales(path: str | Path, **options: Any) -> Panel:
    return read_export(path, ReadOptions(**options)).panel


def read_export(path: str | Path, options: ReadOptions | None = None) -> Reading:
    rows = pd.read_csv(path, dtype=str, keep_default_na=False)
    weeks = pd.to_datetime(rows.pop("week"))
    if options and options.as_of:
        over = weeks + pd.Timedelta(days=6) <= pd.Timestamp(options.as_of)
        rows, weeks = rows[over], weeks[over]
    sku, ids = pd.factorize(rows.pop("sku"), sort=True)
    week = ((weeks - weeks.min()).dt.days // 7).to_numpy()

    def spread(column: pd.Series) -> np.ndarray:
        cells = np.full((len(ids), week.max() + 1), np.nan)
        cells[sku, week] = pd.to_numeric(column)
        return cells

    units = spread(rows.pop("units"))
    stock = spread(rows.pop("in_stock")) != 0 if "in_stock" in rows else None
    constant = [name for name in rows if rows[name].groupby(sku).nunique().max() == 1]
    dates = Frequency.WEEK.dates(weeks.min(), units.shape[1])
    panel = Panel(
        np.nan_to_num(units).clip(min=0).astype(np.float32),
        np.maximum.accumulate(~np.isnan(units), axis=1),
        dates,
        rows[constant].groupby(sku).first().set_axis(pd.Index(ids, name="sku")),
        {name: spread(rows[name]).astype(np.float32) for name in rows if name not in constant},
        stock,
    )
    columns = {role: role for role in ("sku", "week", "units")}
    last_day = dates[-1] + pd.Timedelta(days=6)
    return Reading(panel, Path(path).name, float(np.nansum(units)), len(rows), columns, "CSV, long", last_day)

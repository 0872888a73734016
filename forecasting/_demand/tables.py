"""Demand as tables: by SKU and week, and summed for the whole range and for each style, colour and size."""

import numpy as np
import pandas as pd

from forecasting._demand.demand import Demand
from forecasting.data.grid import DECIMALS, ForecastGrid
from forecasting.data.groups import default_groupings
from forecasting.data.panel import Panel

QUANTILES = ("p10", "p50", "p90")
TOTAL = "total"
_APPAREL = ("style", "color", "size")


def forecast_grid(panel: Panel, demand: Demand, network: np.ndarray) -> ForecastGrid:
    """`network` is PatchTSDD's own expected units."""
    quantiles = dict(zip(QUANTILES, demand.quantiles(), strict=True))
    columns = {"forecast": demand.mean, **quantiles, "patchtsdd": network, "method": demand.method}
    return ForecastGrid(panel.attributes, panel.future_dates(demand.horizon), columns)


def total_levels(panel: Panel) -> list[str]:
    attributes = [name for name in _APPAREL if name in panel.attributes]
    return [TOTAL, *dict.fromkeys([*attributes, *default_groupings(panel)])]


def totals_table(panel: Panel, demand: Demand) -> pd.DataFrame:
    """The table of `Outlook.totals`. Expected units add up, and quantiles do not."""
    weeks = panel.future_dates(demand.horizon)
    steps = np.arange(1, demand.horizon + 1)
    tables = []
    for level in total_levels(panel):
        labels = np.full(len(panel.skus), "all", dtype=object) if level == TOTAL else panel.attributes[level]
        groups, names = pd.factorize(labels, sort=True)
        weekly = pd.DataFrame(demand.mean).groupby(groups).sum().to_numpy()
        periods = {
            "week": (weeks, steps, weekly, demand.weekly_total(groups=groups)),
            "all": (weeks[:1], steps[-1:], weekly.sum(axis=1), demand.total(groups=groups)),
        }
        for period, (firsts, lasts, mean, quantiles) in periods.items():
            keys = {
                "level": level,
                "group": np.repeat(np.asarray(names, dtype=object), len(firsts)),
                "period": period,
                "week": np.tile(firsts, len(names)),
                "horizon": np.tile(lasts, len(names)),
            }
            numbers = zip(("forecast", *QUANTILES), (mean, *quantiles), strict=True)
            tables.append(pd.DataFrame(keys | {name: values.ravel().round(DECIMALS) for name, values in numbers}))
    return pd.concat(tables, ignore_index=True)

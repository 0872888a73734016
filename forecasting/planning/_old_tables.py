"""The tables that a run publishes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.planning._demand import DECIMALS, QUANTILES, Demand
from forecasting.planning._files.stock import Stock
from forecasting.planning._inventory.orders import Orders
from forecasting.planning._inventory.reasons import explain
from forecasting.planning._timeline import Timeline
from forecasting.selection._spread import Spread


@dataclass(frozen=True, eq=False)
class Tables:
    """docs/forecasts.md describes their columns."""

    forecast: pd.DataFrame  # as `Outlook.forecast`, and then `baseline` if overrides were given
    totals: pd.DataFrame
    sku_totals: pd.DataFrame
    size_curves: pd.DataFrame | None = None  # where the sales have sizes
    orders: pd.DataFrame | None = None  # where stock was given
    # Where overrides were given, the cells that they set: sku, week, reason, forecast, baseline, and the model's
    # own quantiles as baseline_p10, baseline_p50 and baseline_p90
    overridden: pd.DataFrame | None = None
    warnings: tuple[str, ...] = ()  # those that only the forecast could show


def with_columns(table: pd.DataFrame, columns: dict[str, object]) -> pd.DataFrame:
    """An attribute that has the name of a new column gives way, as it does in the sales."""
    taken = {name: f"{name}_attribute" for name in table if name.casefold() in columns}
    return table.rename(columns=taken).assign(**columns)


def _described(panel: Panel, rows: np.ndarray | slice, columns: dict[str, object]) -> pd.DataFrame:
    return with_columns(panel.attributes.iloc[rows].rename_axis("sku").reset_index(), columns)


def sku_totals_table(panel: Panel, demand: Demand, spread: Spread) -> pd.DataFrame:
    quantiles = np.zeros((len(QUANTILES), len(demand.mean)))
    for rows, theirs in demand.spreads(spread):
        quantiles[:, rows] = theirs.total_quantiles(demand.mean[rows], demand.quantiles[:, rows])
    quantiles = quantiles.round(0 if demand.whole else DECIMALS)
    columns = {"forecast": demand.mean.sum(axis=1).round(DECIMALS), **dict(zip(QUANTILES, quantiles, strict=True))}
    return _described(panel, slice(None), columns)


def orders_table(panel: Panel, stock: Stock, orders: Orders, end: np.ndarray, timeline: Timeline) -> pd.DataFrame:
    columns = {
        "on_hand": _whole_if_possible(stock.on_hand),
        "on_order": _whole_if_possible(stock.on_order),
        "order": orders.order,
        "arrives": timeline.ahead[stock.lead_time_weeks],
        "demand": orders.demand.round(DECIMALS),
        "lost_before_arrival": orders.lost.round(DECIMALS) + 0.0,
        "sells_out": timeline.ahead[orders.sells_out].where(orders.sells_out >= 0),
        "reason": explain(stock, orders, end),
    }
    return _described(panel, stock.skus, columns)


def _whole_if_possible(units: np.ndarray) -> np.ndarray:
    return units if (units % 1).any() else units.astype(np.int64)

"""The table for finance: revenue, margin and stock by month, for the shop and for each category."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting.data.grid import DECIMALS
from forecasting.data.groups import attribute_named
from forecasting.planning._inputs import Inputs
from forecasting.planning._inventory.buying import Buy
from forecasting.planning._inventory.shortfall import scenarios_for
from forecasting.planning._money.flow import Flow, limited, unlimited
from forecasting.planning._money.prices import CENTS, prices_ahead

_RANGE = (0.1, 0.9)
_AT_COST = ("on_order", "to_buy", "closing_stock")


@dataclass(frozen=True, eq=False)
class _Level:
    name: str
    group: np.ndarray  # (sku,) numbers from 0
    names: pd.Index  # (group,)


def money_table(inputs: Inputs, demand: Demand, buy: Buy | None) -> pd.DataFrame | None:
    """None with no prices. A SKU with no price or no cost adds nothing to the figures that need it."""
    prices = prices_ahead(inputs)
    if np.isnan(prices).all():
        return None
    month, months = pd.factorize(inputs.timeline.ahead.strftime("%Y-%m"))  # a week is in the month of its date
    in_month = (month == np.arange(len(months))[:, None]).astype(np.float32)  # (month, period)
    levels = _levels(inputs)
    if buy is None:
        flow, ranges = unlimited(demand.mean), _ranges_of_demand(demand, np.nan_to_num(prices), in_month, levels)
    else:
        flow, ranges = _limited_by_stock(inputs, demand, buy, np.nan_to_num(prices), in_month, levels)

    figures = _figures(flow, prices, inputs.products.cost, in_month)
    tables = []
    for level, (low, high) in zip(levels, ranges, strict=True):
        sums = {name: pd.DataFrame(cells).groupby(level.group).sum().to_numpy() for name, cells in figures.items()}
        sums |= {"revenue_p10": low, "revenue_p90": high}
        keys = {"level": level.name, "group": level.names.repeat(len(months)), "month": np.tile(months, len(low))}
        rounded = {name: cells.ravel().round(DECIMALS if name == "units" else CENTS) for name, cells in sums.items()}
        tables.append(pd.DataFrame(keys | {name: cells + 0.0 for name, cells in rounded.items()}))
    table = pd.concat(tables, ignore_index=True)

    columns = ["level", "group", "month", "units", "revenue", "revenue_p10", "revenue_p90"]
    if np.isnan(inputs.products.cost).all():
        table[list(_AT_COST)] = np.nan
    else:
        columns.append("margin")
    return table[columns if buy is None else [*columns, "lost_revenue", *_AT_COST]]


def _levels(inputs: Inputs) -> list[_Level]:
    levels = [_Level("total", np.zeros(len(inputs.sales.skus), np.int64), pd.Index(["all"]))]
    if (name := attribute_named(inputs.sales, "category")) is not None:
        levels.append(_Level("category", *pd.factorize(inputs.sales.attributes[name], sort=True)))
    return levels


def _ranges_of_demand(
    demand: Demand, prices: np.ndarray, in_month: np.ndarray, levels: list[_Level]
) -> list[np.ndarray]:
    """For each level, (bound, group, month) the range of revenue."""
    return [
        np.stack([demand.total(_RANGE, level.group, prices * weeks) for weeks in in_month], axis=2) for level in levels
    ]


def _limited_by_stock(
    inputs: Inputs, demand: Demand, buy: Buy, prices: np.ndarray, in_month: np.ndarray, levels: list[_Level]
) -> tuple[Flow, list[np.ndarray]]:
    """Every SKU's flow, and for each level (bound, group, month) the range of revenue."""
    flow = Flow(*np.zeros((len(Flow._fields), *prices.shape)))
    scenarios = scenarios_for(len(prices)) // 3  # sums over many SKUs need fewer than one SKU's order does
    revenues = [np.zeros((len(level.names), len(in_month), scenarios)) for level in levels]
    for skus, part, sold in limited(inputs, demand, buy.units, scenarios):
        for whole, cells in zip(flow, part, strict=True):
            whole[skus] = cells
        revenue = (in_month * prices[skus, None].astype(np.float32)) @ sold  # (sku, month, scenario)
        for level, summed in zip(levels, revenues, strict=True):
            for group in np.unique(level.group[skus]):
                summed[group] += revenue[level.group[skus] == group].sum(axis=0, dtype=np.float64)
    return flow, [np.quantile(summed, _RANGE, axis=2) for summed in revenues]


def _figures(flow: Flow, prices: np.ndarray, cost: np.ndarray, in_month: np.ndarray) -> dict[str, np.ndarray]:
    """Each is (sku, month)."""
    cost = cost[:, None]
    by_period = {
        "units": flow.sold,
        "revenue": flow.sold * prices,
        "margin": flow.sold * (prices - cost),
        "lost_revenue": flow.lost * prices,
        "on_order": flow.on_order * cost,
        "to_buy": flow.to_buy * cost,
    }
    figures = {name: np.nan_to_num(cells) @ in_month.T for name, cells in by_period.items()}
    last_periods = in_month.sum(axis=1).cumsum().astype(np.int64) - 1
    return figures | {"closing_stock": np.nan_to_num(flow.closing[:, last_periods] * cost)}

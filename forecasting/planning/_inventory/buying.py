"""From the stock and the demand to this week's orders."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting.data.grid import DECIMALS
from forecasting.planning._inputs import Inputs
from forecasting.planning._inventory.allocation import allocate
from forecasting.planning._inventory.lots import summed
from forecasting.planning._inventory.needs import Buyer, find_needs
from forecasting.planning._inventory.reasons import explain
from forecasting.planning._inventory.shortfall import projected_stock
from forecasting.planning._money.prices import CENTS
from forecasting.planning._tables import described

_CONFIDENTIAL = re.compile("price|cost(?!ume)|discount|margin|markup|profit|revenue|status", re.IGNORECASE)
_HIGH = 0.9  # the quantile of demand that overstock outlasts
_ROUNDING = 1e-3  # which must not pass for a missed sale


@dataclass(frozen=True, eq=False)
class Buy:
    """docs/money.md describes the columns."""

    orders: pd.DataFrame
    purchase_orders: pd.DataFrame
    units: np.ndarray  # the order of each SKU of the stock
    warnings: tuple[str, ...] = ()


def buy(inputs: Inputs, demand: Demand) -> Buy:
    """`inputs` has stock, and `demand` a row for each SKU of the sales."""
    assert inputs.stock is not None
    buyer = Buyer.of(inputs, inputs.stock, demand)
    needs, lots = find_needs(buyer)
    allocation = allocate(buyer, needs.alone, lots)
    units = allocation.units

    columns = _stock_columns(buyer, units, needs.lost)
    columns["reason"] = explain(buyer, needs, allocation, lots)
    columns["overstock"] = _overstock(buyer) * pd.isna(columns["sells_out"])
    if buyer.money.has_cost.any():
        columns |= _cost_columns(buyer, units)
        columns["margin"] = np.where(buyer.money.is_known, summed(lots, "gain", units), np.nan).round(CENTS) + 0.0
    orders = described(inputs.sales.without_costs(), inputs.stock.skus, columns)
    return Buy(orders, _purchase_orders(buyer, units), units)


def _stock_columns(buyer: Buyer, units: np.ndarray, lost: np.ndarray) -> dict[str, object]:
    stock = buyer.stock
    weeks = buyer.inputs.timeline.ahead
    mean = buyer.demand.mean
    until_next = np.arange(len(weeks)) < (stock.lead_time_weeks + stock.review_weeks)[:, None]
    is_short = projected_stock(stock.on_hand, stock.arrivals, mean) < -_ROUNDING
    return {
        "on_hand": _whole_if_possible(stock.on_hand),
        "on_order": _whole_if_possible(stock.on_order),
        "order": units,
        "arrives": weeks[stock.lead_time_weeks],
        "demand": (mean * until_next).sum(axis=1).round(DECIMALS),
        "lost_before_arrival": lost.round(DECIMALS) + 0.0,
        "sells_out": weeks[is_short.argmax(axis=1)].where(is_short.any(axis=1)),
    }


def _overstock(buyer: Buyer) -> np.ndarray:
    """Whole units, on hand and on order, that outlast the horizon even if sales are high."""
    demand = buyer.demand
    high = np.maximum(demand.total([_HIGH], np.arange(len(demand.mean)))[0], demand.mean.sum(axis=1))
    return (buyer.stock.on_hand + buyer.stock.on_order - high + _ROUNDING).clip(min=0).astype(np.int64)


def _cost_columns(buyer: Buyer, units: np.ndarray) -> dict[str, np.ndarray]:
    products = buyer.inputs.products
    unit_cost = products.cost[buyer.stock.skus]
    supplier = products.supplier[buyer.stock.skus]
    return {"supplier": supplier, "unit_cost": unit_cost, "cost": (units * unit_cost).round(CENTS)}


def _purchase_orders(buyer: Buyer, units: np.ndarray) -> pd.DataFrame:
    """A supplier's rows show it no stock, forecast, price or margin."""
    stock = buyer.stock
    costs = _cost_columns(buyer, units)
    rows = np.flatnonzero(units)
    rows = rows[np.argsort(costs["supplier"][rows], kind="stable")]
    arrives = buyer.inputs.timeline.ahead[stock.lead_time_weeks]
    columns = {"units": units, **costs, "arrives": arrives}
    sales = buyer.inputs.sales
    # A figure that never changes within a SKU is an attribute.
    prices = [*sales.roles.columns.values(), *filter(_CONFIDENTIAL.search, sales.attributes)]
    sales = replace(sales, attributes=sales.attributes.drop(columns=prices, errors="ignore"))
    table = described(sales, stock.skus[rows], {name: cells[rows] for name, cells in columns.items()})
    return table[["supplier", *table.columns.drop("supplier")]]


def _whole_if_possible(units: np.ndarray) -> np.ndarray:
    return units if (units % 1).any() else units.astype(np.int64)

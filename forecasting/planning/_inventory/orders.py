"""What to order now: the whole number whose chance of lasting the next order cycle is nearest the service level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.planning._demand import Demand
from forecasting.planning._files.stock import Stock
from forecasting.planning._inventory.scenarios import CORRELATIONS, SCENARIOS, ranked_demand, scenario_ranks
from forecasting.selection._spread import Spread

_SKUS_AT_ONCE = 128  # whose scenarios fit a processor's cache
_ROUNDING = 1e-3  # of float32 sums, which must not pass for a unit of need


@dataclass(frozen=True, eq=False)
class Orders:
    """Each array has a row for each SKU of the stock."""

    need: np.ndarray  # whole units, before the minimum and the pack
    order: np.ndarray
    demand: np.ndarray  # expected until the next order arrives
    lost: np.ndarray  # expected before this order arrives
    sells_out: np.ndarray  # the first step whose expected demand is not met with no new order; -1 if there is none
    too_late: np.ndarray  # whether the order would arrive after the SKU's end


def plan_orders(stock: Stock, demand: Demand, spread: Spread, too_late: np.ndarray) -> Orders:
    """`demand` has the stock's SKUs alone."""
    mean = demand.mean
    noise, error, persistent = np.zeros((3, *mean.shape))
    for rows, theirs in demand.spreads(spread):
        noise[rows], error[rows] = theirs.variances(mean[rows], demand.quantiles[:, rows])
        persistent[rows] = theirs.persistence * error[rows]
    variance = noise + error
    until_next = np.arange(mean.shape[1]) < (stock.lead_time_weeks + stock.review_weeks)[:, None]
    shared = (persistent * until_next).sum(axis=1)
    correlation = shared / (variance * until_next).sum(axis=1).clip(min=_ROUNDING)
    alike = pd.DataFrame(
        {
            "lead": stock.lead_time_weeks,
            "review": stock.review_weeks,
            "correlation": np.abs(correlation[:, None] - CORRELATIONS).argmin(axis=1),
        }
    )
    need, lost = np.zeros((2, len(mean)))
    for (lead, review, level), members in alike.groupby(list(alike)).indices.items():
        ranks = scenario_ranks(level, lead + review)
        for rows in np.array_split(members, -(-len(members) // _SKUS_AT_ONCE)):
            need[rows], lost[rows] = _simulate(stock, rows, mean[rows], variance[rows], ranks, lead)

    need = np.where(too_late, 0, need).astype(np.int64)
    packs = -(-np.maximum(need, stock.min_order) // stock.pack)
    is_short = projected_stock(stock.on_hand, stock.arrivals, mean) < -_ROUNDING
    return Orders(
        need=need,
        order=np.where(need > 0, packs * stock.pack, 0),
        demand=(mean * until_next).sum(axis=1),
        lost=lost,
        sells_out=np.where(is_short.any(axis=1), is_short.argmax(axis=1), -1),
        too_late=too_late,
    )


def projected_stock(on_hand: np.ndarray, arrivals: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """(sku, horizon): the stock at the end of each period if demand is as expected, or less than 0 by what is lost."""
    balance = np.empty_like(demand)
    left = on_hand
    for step in range(demand.shape[1]):
        balance[:, step] = left + arrivals[:, step] - demand[:, step]
        left = balance[:, step].clip(min=0)
    return balance


def _simulate(
    stock: Stock, rows: np.ndarray, mean: np.ndarray, variance: np.ndarray, ranks: np.ndarray, lead: int
) -> tuple[np.ndarray, np.ndarray]:
    """The order that meets each SKU's service level, and the sales that are lost on average before it arrives."""
    balance = np.repeat(stock.on_hand[rows, None], SCENARIOS, axis=1)  # (sku, scenario)
    shortfall = np.zeros_like(balance)
    lost = np.zeros(len(rows))
    for step, rank in enumerate(ranks):
        balance += stock.arrivals[rows, step, None]
        balance -= ranked_demand(mean[:, step], variance[:, step])[:, rank]
        if step < lead:
            lost -= np.minimum(balance, 0).mean(axis=1)
            np.maximum(balance, 0, out=balance)
        else:
            np.maximum(shortfall, -balance, out=shortfall)
    return _nearest_service(np.ceil(shortfall - _ROUNDING), stock.service_level[rows] / 100), lost


def _nearest_service(needs: np.ndarray, service: np.ndarray) -> np.ndarray:
    """`needs` is (sku, scenario). Always rounding up would put a slow seller far above its service level."""
    needs.sort(axis=1)
    enough = needs[np.arange(len(needs)), np.ceil(service * SCENARIOS).astype(np.int64) - 1]
    above = (needs <= enough[:, None]).mean(axis=1) - service
    below = service - (needs < enough[:, None]).mean(axis=1)
    return enough - ((below < above) & (enough > 0))

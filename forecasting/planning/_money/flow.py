"""The flow of units over the horizon: what arrives, sells, is lost and is left.

Sales are limited by the stock, the open orders, this week's orders and those of later weeks. A later order is not
advice. It is an estimate: at each review, stock is topped up for the service level, with no pack, minimum or budget.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from forecasting._demand import Demand
from forecasting.planning._files.stock import Stock
from forecasting.planning._inputs import Inputs
from forecasting.planning._inventory.shortfall import missed_sales

_SKUS_AT_ONCE = 128


class Flow(NamedTuple):
    """Expected units, (sku, period). A SKU whose stock is unknown sells its demand, and has none of the others."""

    sold: np.ndarray
    lost: np.ndarray
    on_order: np.ndarray  # open orders that arrive
    to_buy: np.ndarray  # orders not yet placed that arrive, this week's among them
    closing: np.ndarray  # stock


def unlimited(mean: np.ndarray) -> Flow:
    return Flow(mean, *np.zeros((4, *mean.shape)))


def limited(
    inputs: Inputs, demand: Demand, orders: np.ndarray, scenarios: int
) -> Iterator[tuple[np.ndarray, Flow, np.ndarray]]:
    """A few SKUs at a time: their rows of the panel, their flow, and (sku, period, scenario) the units sold."""
    stock = inputs.stock
    assert stock is not None
    can_arrive = inputs.life_cycles.on_sale(inputs.timeline) > 0
    can_arrive = np.logical_or.accumulate(can_arrive[:, ::-1], axis=1)[:, ::-1] & inputs.products.is_orderable[:, None]
    for rows in _batches(np.arange(len(stock.skus))):
        skus = stock.skus[rows]
        theirs = demand.take(skus)
        wanted = theirs.sample(scenarios)
        sold, to_buy = _play(stock, rows, wanted, orders[rows], can_arrive[skus])

        # Scenarios give the share of demand that is met, so that sales and lost sales add up to the forecast.
        average = wanted.mean(axis=2)
        expected = theirs.mean * np.divide(sold.mean(axis=2), average, out=np.ones_like(average), where=average > 0)
        arrivals = stock.arrivals[rows] + to_buy
        expected -= missed_sales(stock.on_hand[rows], arrivals, expected[..., None])[..., 0]
        closing = (stock.on_hand[rows, None] + (arrivals - expected).cumsum(axis=1)).clip(min=0)
        yield skus, Flow(expected, theirs.mean - expected, stock.arrivals[rows], to_buy, closing), sold
    for skus in _batches(np.setdiff1d(np.arange(len(demand.mean)), stock.skus)):
        yield skus, unlimited(demand.mean[skus]), demand.take(skus).sample(scenarios)


def _batches(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[first : first + _SKUS_AT_ONCE] for first in range(0, len(rows), _SKUS_AT_ONCE))


def _play(
    stock: Stock, rows: np.ndarray, wanted: np.ndarray, orders: np.ndarray, can_arrive: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(sku, period, scenario) the units sold, and (sku, period) the new orders that arrive on average."""
    skus, horizon, scenarios = wanted.shape
    lead = stock.lead_time_weeks[rows]
    review = stock.review_weeks[rows]
    safety = special.ndtri(stock.service_level[rows] / 100)  # in standard deviations
    open_orders = stock.arrivals[rows].astype(np.float32)
    due_before = np.pad(open_orders.cumsum(axis=1), ((0, 0), (1, 0)))
    wanted_before = np.zeros((skus, horizon + 1, scenarios), np.float32)
    for step in range(horizon):
        wanted_before[:, step + 1] = wanted_before[:, step] + wanted[:, step]
    mean_before = wanted_before.mean(axis=2)
    balance = due_before - mean_before  # (sku, period + 1) expected, before any stock or new order

    bought = np.zeros_like(wanted)
    bought[np.arange(skus), lead] = orders[:, None]
    coming = bought[np.arange(skus), lead]  # (sku, scenario) new orders on their way
    left = np.repeat(stock.on_hand[rows, None], scenarios, axis=1).astype(np.float32)
    sold = np.empty_like(wanted)
    for step in range(horizon):
        who = np.flatnonzero((step > 0) & (step % review == 0) & (step + lead < horizon))
        who = who[can_arrive[who, step + lead[who]]]
        arrival = step + lead[who]
        end = np.minimum(arrival + review[who], horizon)
        until_arrival = (balance[who, arrival] - balance[who, step])[:, None]
        deviation = (wanted_before[who, end] - wanted_before[who, step]).std(axis=1)
        sells = mean_before[who, end] > mean_before[who, arrival]
        need = (balance[who, arrival] - balance[who, end] + safety[who] * deviation * sells)[:, None]
        order = np.rint(need - (left[who] + coming[who] + until_arrival).clip(min=0)).clip(min=0)
        bought[who, arrival] = order
        coming[who] += order

        coming -= bought[:, step]
        left += open_orders[:, step, None] + bought[:, step]
        np.minimum(left, wanted[:, step], out=sold[:, step])
        left -= sold[:, step]
    return sold, bought.mean(axis=2, dtype=np.float64)

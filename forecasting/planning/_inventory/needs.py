"""Each SKU by itself: the units that its objective asks for, and its best order in whole packs."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting.data.calendar import NO_DAY
from forecasting.planning._files.stock import Stock
from forecasting.planning._inputs import Inputs
from forecasting.planning._inventory.economics import Economics
from forecasting.planning._inventory.limits import Limits, whole_packs
from forecasting.planning._inventory.lots import cut_into_lots
from forecasting.planning._inventory.prospects import Prospects
from forecasting.planning._inventory.shortfall import missed_sales, scenarios_for

_SCENARIOS_AT_ONCE = 16_384  # of several SKUs, which fit a processor's cache
_DAYS_BEYOND = (21, 42, 91, 211)  # a year after the horizon, in growing spans. What is unsold then is written off.
_ROUNDING = 1e-3  # of float32 sums, which must not pass for a unit of need


@dataclass(frozen=True, eq=False)
class Needs:
    """Each array has a row for each SKU of the stock."""

    need: np.ndarray  # whole units, before any pack, minimum or budget
    alone: np.ndarray  # the order under the SKU's own pack and minimum
    lost: np.ndarray  # sales, expected before this order arrives
    lasts: np.ndarray  # the chance that stock lasts the cycle, with `need` units more
    smallest_left: np.ndarray  # units of the smallest possible order that are expected never to sell
    smallest_gain: np.ndarray  # of that order, over its whole life


@dataclass(frozen=True, eq=False)
class Buyer:
    """All that is known of the stocked SKUs. Each array has a row for each."""

    inputs: Inputs
    stock: Stock
    demand: Demand
    money: Economics
    limits: Limits

    @classmethod
    def of(cls, inputs: Inputs, stock: Stock, demand: Demand) -> Buyer:
        return cls(inputs, stock, demand.take(stock.skus), Economics.of(inputs, stock), Limits.of(inputs, stock))

    @property
    def end(self) -> np.ndarray:
        """The last day on sale, or NO_DAY."""
        return self.inputs.life_cycles.end[self.stock.skus]

    @property
    def for_margin(self) -> np.ndarray:
        """A SKU with no price or no cost is ordered for its service level under either objective."""
        return self.money.is_known & (self.inputs.options.objective == "margin")

    @property
    def can_order(self) -> np.ndarray:
        is_countable = self.money.has_cost | ~self.limits.is_budgeted
        return self.inputs.products.is_orderable[self.stock.skus] & ~self.inputs.ends_before_arrival & is_countable


def find_needs(buyer: Buyer) -> tuple[Needs, pd.DataFrame]:
    """And the lots in which each SKU can be bought, with what each gains."""
    planner = _Planner(buyer)
    # SKUs of like cycles and sizes go together, since the longest and the largest set the work for all.
    alike = np.lexsort((buyer.demand.mean.sum(axis=1), buyer.stock.lead_time_weeks))
    batches = -(-len(alike) * planner.scenarios // _SCENARIOS_AT_ONCE)
    parts = [planner.plan(rows) for rows in np.array_split(alike, batches)]
    back = np.argsort(alike)
    needs = Needs(*(np.concatenate([getattr(part, field.name) for part, _ in parts])[back] for field in fields(Needs)))
    lots = {name: np.concatenate([lots.pop(name) for _, lots in parts]) for name in list(parts[0][1])}
    return needs, pd.DataFrame(lots, copy=False)


class _Planner:
    """Works out what all SKUs share once, and then a few SKUs at a time."""

    def __init__(self, buyer: Buyer) -> None:
        self.buyer = buyer
        self.can_order = buyer.can_order
        self.for_margin = buyer.for_margin
        self.filling = buyer.limits.filling(buyer.demand.mean.sum(axis=1) * self.can_order)
        self.scenarios = scenarios_for(len(buyer.stock.skus))
        self.has_end = buyer.end != NO_DAY
        timeline = buyer.inputs.timeline
        ahead = timeline.edges[timeline.sold :]
        edges = np.append(ahead, ahead[-1] + np.cumsum(_DAYS_BEYOND))
        closing = np.where(self.has_end, buyer.end + 1, edges[-1])[:, None]
        self.days_on_sale = np.diff(np.minimum(edges, closing))  # (sku, period)
        self.days_per_period = np.diff(ahead).mean()

    def plan(self, rows: np.ndarray) -> tuple[Needs, dict[str, np.ndarray]]:
        stock = self.buyer.stock
        limits = self.buyer.limits
        demand = self._lifelong_demand(rows)
        days = self.days_on_sale[rows]
        lead = stock.lead_time_weeks[rows]
        cycle_end = lead + stock.review_weeks[rows] - 1
        pack = limits.pack[rows]
        smallest = limits.smallest[rows]

        missed = missed_sales(stock.on_hand[rows], self._arrivals(rows), demand.sample(self.scenarios))
        has_arrived = np.arange(demand.horizon) >= lead[:, None]
        lost = (missed.mean(axis=2, dtype=np.float64) * ~has_arrived).sum(axis=1)
        missed[~has_arrived] = 0
        for step in range(1, demand.horizon):  # several times faster than a cumsum over the middle axis
            missed[:, step] += missed[:, step - 1]
        short = np.ceil(missed[np.arange(len(rows)), cycle_end] - _ROUNDING)  # (sku, scenario)

        largest = np.maximum.reduce([short.max(axis=1), smallest, self.filling[rows]]) + pack
        prospects = Prospects.of(missed, days * has_arrived, cycle_end, largest, self.buyer.money.take(rows))
        for_service = _nearest_service(short, stock.service_level[rows] / 100)
        need = np.where(self.for_margin[rows], prospects.paying_units, for_service) * self.can_order[rows]
        smallest_gain = prospects.total(prospects.gain_at_all, smallest[:, None])[:, 0]
        needs = Needs(
            need=need,
            alone=self._in_packs(rows, need, prospects, smallest_gain),
            lost=lost,
            lasts=(short <= need[:, None]).mean(axis=1),
            smallest_left=prospects.total(prospects.never_sells, smallest[:, None])[:, 0],
            smallest_gain=smallest_gain,
        )
        to_sell = (demand.mean * has_arrived).sum(axis=1)
        most = np.maximum(needs.alone, self.filling[rows] * (to_sell > 0))
        return needs, cut_into_lots(rows, prospects, smallest, pack, needs.alone, most)

    def _in_packs(
        self, rows: np.ndarray, need: np.ndarray, prospects: Prospects, smallest_gain: np.ndarray
    ) -> np.ndarray:
        """For margin, the need is rounded whichever way gains more. For service it is rounded up."""
        pack = self.buyer.limits.pack[rows]
        smallest = self.buyer.limits.smallest[rows]
        up = np.maximum(whole_packs(need, pack), smallest) * (need > 0)
        down = np.where(up > smallest, up - pack, 0)
        choices = np.stack([np.zeros_like(up), down, up], axis=1)
        for_margin = choices[np.arange(len(rows)), prospects.gain(choices).argmax(axis=1)]

        can_be_judged = self.buyer.money.is_known[rows] | self.has_end[rows]
        is_wasteful = can_be_judged & (need < smallest) & (smallest_gain < 0)
        return np.where(self.for_margin[rows], for_margin, np.where(is_wasteful, 0, up))

    def _lifelong_demand(self, rows: np.ndarray) -> Demand:
        """Past the horizon, a SKU sells on as in the horizon's last quarter, until its end date."""
        demand = self.buyer.demand.take(rows)
        horizon = demand.horizon
        daily = demand.mean[:, -max(horizon // 4, 1) :].mean(axis=1) / self.days_per_period
        mean = np.hstack([demand.mean, daily[:, None] * self.days_on_sale[rows, horizon:]])
        return demand.at(np.arange(mean.shape[1]).clip(max=horizon - 1)).with_mean(mean)

    def _arrivals(self, rows: np.ndarray) -> np.ndarray:
        stock = self.buyer.stock
        beyond = np.zeros((len(rows), len(_DAYS_BEYOND)))
        beyond[:, 0] = stock.on_order[rows] - stock.arrivals[rows].sum(axis=1)
        return np.hstack([stock.arrivals[rows], beyond])


def _nearest_service(short: np.ndarray, service: np.ndarray) -> np.ndarray:
    """`short` is (sku, scenario). Always rounding up would put a slow seller far above its service level."""
    enough = np.sort(short, axis=1)[np.arange(len(short)), np.ceil(service * short.shape[1]).astype(np.int64) - 1]
    above = (short <= enough[:, None]).mean(axis=1) - service
    below = service - (short < enough[:, None]).mean(axis=1)
    return (enough - ((below < above) & (enough > 0))).astype(np.int64)

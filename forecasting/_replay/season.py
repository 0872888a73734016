"""The last weeks of the sales as a game: orders are placed, stock arrives, and demand that meets no stock is lost."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting._features.price_response import PriceResponse
from forecasting.data.panel import Panel
from forecasting.planning import Planning

OPENING_COVER = 8  # weeks of recent sales that every policy starts with
RECENT_WEEKS = 8  # over which the rate of sale is averaged
TERMS = ("lead_time_weeks", "review_weeks", "service_level", "min_order", "pack")
_STATED = ("price", "list_price", "cost", "salvage")
_WEEKS_IN_YEAR = 365 / 7


@dataclass(frozen=True, eq=False)
class Position:
    """All that a policy may know when it orders. Arrays have a row for each SKU of `history`."""

    history: Panel  # the weeks that are over, for the SKUs that have sold in them
    stock: pd.DataFrame  # on_hand and the TERMS of the SKUs that are due an order, indexed by their rows
    coming: np.ndarray  # (sku, week) open orders, from this week to the season's last
    products: pd.DataFrame  # the prices and costs that the planner's files state


Policy = Callable[[Position], np.ndarray]  # an order for each row of `Position.stock`


@dataclass(frozen=True, eq=False)
class Season:
    """Arrays have a row for each SKU of the sales."""

    sales: Panel
    start: int  # the first week that is replayed
    terms: pd.DataFrame  # of the SKUs that are played, indexed by their rows
    stated: pd.DataFrame
    prices: np.ndarray  # (sku, week)
    cost: np.ndarray
    salvage: np.ndarray
    holding: np.ndarray  # for a unit and a week

    @classmethod
    def of(cls, planning: Planning, weeks: int) -> Season:
        """The SKUs that are played have terms of ordering, a price and a cost."""
        sales, stock, products, options = planning.sales, planning.stock, planning.products, planning.options
        assert stock is not None
        prices = _prices_paid(planning)
        is_known = ~np.isnan(prices[:, -1] + products.cost)
        terms = pd.DataFrame({name: getattr(stock, name) for name in TERMS}, stock.skus)[is_known[stock.skus]]
        # What the sales show of a price is left for each week's history to show.
        stated = {
            name: np.where(products.places[name] != "", getattr(products, name), np.nan)
            for name in _STATED
            if name in products.places
        }
        cost = np.nan_to_num(products.cost)
        salvage = np.where(np.isnan(products.salvage), cost * options.salvage_percent / 100, products.salvage)
        return cls(
            sales=sales,
            start=sales.periods - weeks,
            terms=terms,
            stated=pd.DataFrame({"sku": sales.skus, **stated}),
            prices=np.nan_to_num(prices),
            cost=cost,
            salvage=np.minimum(salvage, cost),
            holding=cost * options.holding_percent / 100 / _WEEKS_IN_YEAR,
        )

    def due(self, week: int) -> pd.DataFrame:
        """The terms of the SKUs that have sold, are reviewed in this week, and whose order would arrive in time."""
        terms = self.terms
        is_reviewed = (week - self.start) % terms["review_weeks"] == 0
        is_in_time = week + terms["lead_time_weeks"] < self.sales.periods
        return terms[is_reviewed & is_in_time & (self.sales.launch[terms.index] < week)]

    @property
    def order_weeks(self) -> list[int]:
        return [week for week in range(self.start, self.sales.periods) if len(self.due(week))]

    def history(self, week: int) -> Panel:
        return self.sales.before(week).take(self.sales.launch < week)

    def play(self, policy: Policy) -> pd.DataFrame:
        """A row for each week. A unit's cost is charged when it sells, and what is left is written down at the end."""
        sales = self.sales
        is_played = np.isin(np.arange(len(sales.skus)), self.terms.index)
        on_hand = np.rint(OPENING_COVER * recent_rate(sales.before(self.start))) * is_played
        arrivals = np.zeros(sales.units.shape)
        weeks = []
        for week in range(self.start, sales.periods):
            if len(due := self.due(week)):
                order = policy(self._position(week, due, on_hand, arrivals))
                arrivals[due.index, week + due["lead_time_weeks"]] += order
            demand = sales.units[:, week] * is_played
            sold = np.minimum(on_hand + arrivals[:, week], demand)
            on_hand = on_hand + arrivals[:, week] - sold
            write_down = (self.cost - self.salvage) * (week == sales.periods - 1)
            weeks.append(
                {
                    "profit": sold @ (self.prices[:, week] - self.cost) - on_hand @ (self.holding + write_down),
                    "revenue": sold @ self.prices[:, week],
                    "demand": demand.sum(dtype=np.float64),
                    "sold": sold.sum(),
                    "stock": on_hand.sum(),
                    "stock_cost": on_hand @ self.cost,
                }
            )
        return pd.DataFrame(weeks, sales.dates[self.start :])

    def _position(self, week: int, due: pd.DataFrame, on_hand: np.ndarray, arrivals: np.ndarray) -> Position:
        has_sold = self.sales.launch < week
        stock = due.assign(on_hand=on_hand[due.index]).set_axis(has_sold.cumsum()[due.index] - 1)
        return Position(self.history(week), stock, arrivals[has_sold, week:], self.stated[has_sold])


def recent_rate(history: Panel) -> np.ndarray:
    """(sku,) units a week, over the recent weeks in which each was on sale."""
    usable = history.usable[:, -RECENT_WEEKS:]
    return (history.units[:, -RECENT_WEEKS:] * usable).sum(axis=1, dtype=np.float64) / usable.sum(axis=1).clip(min=1)


def _prices_paid(planning: Planning) -> np.ndarray:
    """(sku, week) as the sales show them, and else today's price. NaN for a SKU with none."""
    sales, products = planning.sales, planning.products
    today = np.where(np.isnan(products.price), products.list_price, products.price)
    paid = sales.role("price")
    if paid is None:
        listed = sales.role("list_price")
        paid = (today[:, None] if listed is None else listed) * (1 - PriceResponse.of(sales, 1).discount_past)
    carried = pd.DataFrame(paid).ffill(axis=1).to_numpy(np.float64)
    return np.where(np.isnan(carried), today[:, None], carried)

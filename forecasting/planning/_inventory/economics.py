"""What a unit of each stocked SKU earns if it sells, and costs if it waits or is left."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from forecasting.planning._files.stock import Stock
from forecasting.planning._inputs import Inputs
from forecasting.planning._money.prices import prices_ahead

DAYS_IN_YEAR = 365
USUAL_MARKUP = 2  # price over cost where either is unknown; it only ranks units and judges minimums


@dataclass(frozen=True, eq=False)
class Economics:
    """Each array has a row for each SKU of the stock. None has a NaN: `has_cost` and `is_known` tell the stand-ins."""

    cost: np.ndarray
    margin: np.ndarray  # on a unit that sells before the next order arrives
    later_margin: np.ndarray  # on one that sells after that
    write_off: np.ndarray  # lost on a unit that never sells
    holding: np.ndarray  # for a unit and a day
    has_cost: np.ndarray
    is_known: np.ndarray  # whether both the price and the cost are

    @classmethod
    def of(cls, inputs: Inputs, stock: Stock) -> Economics:
        options = inputs.options
        prices = prices_ahead(inputs)[stock.skus]
        cost = inputs.products.cost[stock.skus]
        has_cost = ~np.isnan(cost)
        is_known = has_cost & ~np.isnan(prices).any(axis=1)
        cost = np.where(has_cost, cost, 1)
        prices = np.where(is_known[:, None], prices, USUAL_MARKUP * cost[:, None])

        steps = np.arange(prices.shape[1])
        after_arrival = steps >= stock.lead_time_weeks[:, None]
        in_cycle = after_arrival & (steps < (stock.lead_time_weeks + stock.review_weeks)[:, None])
        price = prices.mean(axis=1, where=in_cycle)
        later_price = np.minimum(prices.mean(axis=1, where=after_arrival), price)

        salvage = inputs.products.salvage[stock.skus]
        salvage = np.where(has_cost & ~np.isnan(salvage), salvage, cost * options.salvage_percent / 100)
        return cls(
            cost=cost,
            margin=price - cost,
            later_margin=later_price - cost,
            write_off=cost - np.minimum(salvage, np.minimum(cost, later_price)),
            holding=cost * options.holding_percent / 100 / DAYS_IN_YEAR,
            has_cost=has_cost,
            is_known=is_known,
        )

    def take(self, rows: np.ndarray) -> Economics:
        return Economics(*(getattr(self, field.name)[rows] for field in fields(self)))

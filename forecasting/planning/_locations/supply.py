"""What each location holds, and the terms on which it can be moved, as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from forecasting.planning._locations.history import ratio
from forecasting.planning._locations.pairs import Pairs
from forecasting.planning._locations.rows import Rows
from forecasting.planning._money.prices import prices_ahead

if TYPE_CHECKING:
    from forecasting.planning._files.stock import Stock, StockLocations
    from forecasting.planning._inputs import Inputs


@dataclass(frozen=True, eq=False)
class Holdings(Rows):
    """Each array has a row for each pair."""

    on_hand: np.ndarray
    incoming: np.ndarray  # a shop's open orders that are there by the time that a transfer is
    display_min: np.ndarray  # 0 in the warehouse, in a closed shop, and for a SKU that is not on sale by then
    is_warehouse: np.ndarray
    is_closed: np.ndarray

    @classmethod
    def of(cls, inputs: Inputs, stock: StockLocations, pairs: Pairs, is_open: np.ndarray) -> Holdings:
        def listed(values: np.ndarray, otherwise: float) -> np.ndarray:
            return np.append(values, otherwise).astype(np.float64)[pairs.stock_row]

        delay = inputs.options.transfer_weeks
        is_due = True if stock.arrives is None else stock.arrives <= delay
        is_open_shop = is_open[pairs.location] & ~pairs.is_warehouse
        is_on_sale = inputs.life_cycles.on_sale(inputs.timeline)[pairs.sku, delay]
        return cls(
            on_hand=listed(stock.on_hand, 0),
            incoming=listed(stock.on_order * is_due, 0) * ~pairs.is_warehouse,
            display_min=listed(stock.display_min, inputs.options.display_min) * (is_open_shop & is_on_sale),
            is_warehouse=pairs.is_warehouse,
            is_closed=~is_open_shop & ~pairs.is_warehouse,
        )


@dataclass(frozen=True, eq=False)
class Terms(Rows):
    """Each array has a row for each SKU of the panel."""

    earning: np.ndarray  # of one more sale, in money; NaN without a price or a cost of transfers
    cost: np.ndarray  # of sending a unit from a shop, as a share of that; infinite where it cannot pay
    is_reordered: np.ndarray  # whether an order placed now would arrive while it is on sale
    limit: np.ndarray  # periods until that order could be in the shops, or else the horizon
    arrivals: np.ndarray  # (sku, horizon) the open orders that are not a shop's incoming units

    @classmethod
    def of(cls, inputs: Inputs, stock: Stock, pairs: Pairs, holdings: Holdings) -> Terms:
        skus, horizon = len(inputs.sales.skus), inputs.timeline.horizon
        products, options = inputs.products, inputs.options
        is_reordered = np.zeros(skus, dtype=bool)
        is_reordered[stock.skus] = products.is_orderable[stock.skus] & ~inputs.ends_before_arrival
        limit = np.full(skus, horizon)
        limit[stock.skus] = stock.lead_time_weeks + options.transfer_weeks

        incoming = np.bincount(pairs.sku, holdings.incoming, skus)[stock.skus]
        arrivals = np.zeros((skus, horizon))
        arrivals[stock.skus] = stock.arrivals * (1 - ratio(incoming, stock.on_order)).clip(min=0)[:, None]

        # A unit that is sold must be bought again. In a run-out, it would have been left over instead.
        salvage = np.where(np.isnan(products.salvage), products.cost * options.salvage_percent / 100, products.salvage)
        price = prices_ahead(inputs)[:, options.transfer_weeks] if options.transfer_cost else np.nan
        earning = price - np.nan_to_num(np.where(is_reordered, products.cost, salvage))
        cost = np.full(skus, 0.0 if options.transfer_cost == 0 else np.inf)
        if options.transfer_cost:
            np.divide(options.transfer_cost, earning, out=cost, where=earning > options.transfer_cost)
        return cls(earning, cost, is_reordered, np.where(is_reordered, limit, horizon), arrivals)

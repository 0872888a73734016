"""Allocation from the warehouse and transfers between shops, which are one decision."""

from __future__ import annotations

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting.planning._locations.matching import Places, match
from forecasting.planning._locations.scenarios import Scenarios
from forecasting.planning._locations.shares import Shares
from forecasting.planning._locations.supply import Holdings, Terms
from forecasting.planning._locations.worth import PRICES, Worth

_SKUS_AT_ONCE = 500  # bounds the memory of the draws


def plan_moves(
    demand: Demand, terms: Terms, sku: np.ndarray, shares: Shares, holdings: Holdings, delay: int
) -> pd.DataFrame:
    """A row for each route: `sender` and `receiver`, which are pairs, `units`, and their `gain` in sales.

    Args:
        demand: The chain's, with a row for each SKU.
        terms: For the same SKUs.
        sku: (pair,) their rows, in order.
        shares: For the same pairs.
        holdings: For the same pairs.
        delay: Periods before a transfer can be sold.
    """
    skus = len(demand.mean)
    edges = np.searchsorted(sku, np.arange(skus + 1))
    stock = np.bincount(sku, holdings.on_hand + holdings.incoming, skus)
    may_send = holdings.is_warehouse | np.isfinite(terms.cost)[sku]
    movable = np.unique(sku[may_send & (holdings.on_hand >= 1)])

    found = [np.zeros((0, 4))]
    for start in range(0, len(movable), _SKUS_AT_ONCE):
        rows = movable[start : start + _SKUS_AT_ONCE]
        scenarios = Scenarios.of(demand.take(rows), stock[rows], terms.arrivals[rows], terms.limit[rows], delay)
        for number, row in enumerate(rows):
            pairs = slice(edges[row], edges[row + 1])
            moves = match(_places(scenarios.take(number), terms.take(row), shares.take(pairs), holdings.take(pairs)))
            moves[:, :2] += pairs.start
            found.append(moves)
    table = pd.DataFrame(np.concatenate(found), columns=["sender", "receiver", "units", "gain"])
    table = table.astype(dict.fromkeys(["sender", "receiver", "units"], np.int64))
    return table.groupby(["sender", "receiver"], as_index=False).sum()


def _places(chain: Scenarios, terms: Terms, shares: Shares, holdings: Holdings) -> Places:
    """Of one SKU."""
    share = shares.share[:, None]
    rounds = int(chain.rounds)
    worth = Worth.at(float(terms.cost))

    # (location, scenario) from the arrival of today's transfers on
    held = (holdings.on_hand[:, None] - share * chain.before).clip(min=0) + holdings.incoming[:, None]
    wanted = share * chain.units
    is_shop = ~holdings.is_warehouse
    supply = (held - wanted)[holdings.is_warehouse].sum(axis=0) + chain.delivered
    prices = worth.clearing_prices(rounds + 1, wanted[is_shop] / (rounds + 1), held[is_shop], supply)

    later_value, lot = worth.values(rounds, share * chain.later / max(rounds, 1), prices)
    later_value[holdings.is_warehouse] = PRICES[prices, None] if rounds else PRICES[0]
    # In a closed shop a unit never sells. While its SKU is still being bought, that loses a sale's worth of stock.
    later_value[holdings.is_closed] = -1.0 if terms.is_reordered and chain.first.any() else 0.0
    return Places(
        on_hand=holdings.on_hand,
        incoming=holdings.incoming,
        display_min=holdings.display_min,
        cost=np.where(holdings.is_warehouse, 0.0, terms.cost),
        before=share * chain.before,
        first=share * chain.first,
        variance=np.outer(1 + shares.lasting**2 + shares.weekly**2, 1 + chain.variance) - 1,
        later_value=np.ascontiguousarray(later_value),
        lot=lot,
    )

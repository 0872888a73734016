"""What a unit in a shop will be worth from the next round of transfers on, given the price of a unit in the chain.

The shops compete for one stock, which makes the exact problem too large. Its Lagrangian relaxation splits it: each shop
may buy units from the chain at a shadow price, and sell them back for that price less the cost of a transfer. That is a
small dynamic program, the same for all shops, so it is tabulated once. The right price is the lowest at which the shops
would buy no more than the warehouse has. Values, prices and costs are all in units of what one sale earns.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numba
import numpy as np
from scipy import special

# The lowest is what a unit is worth in the warehouse when there is plenty: shops are filled until they run out in
# about one round of 200.
PRICES = np.linspace(0.005**0.5, 0.995**0.5, 24) ** 2
MOST_ROUNDS = 24
_COSTS = np.array([0, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.28, 0.4, 0.56, 0.8, 1])
_RATES = np.geomspace(0.001, 4, 40)  # expected sales in a round; a faster shop is counted in lots of several units
_MOST_LOTS = 96
_MOST_SALES = 32  # lots in a round
_RATE_VARIANCE = 0.25  # from round to round, relative to its square; four times as much changes little
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class Worth:
    """Both tables are (rounds left, rate, price, lots held)."""

    cost: float
    value: np.ndarray  # of the last unit held
    purchases: np.ndarray  # the lots that the shop expects to buy until the end, less those that it sells back

    @staticmethod
    def at(cost: float) -> Worth:
        """The cost is rounded down, so that a move is never made now only because the table finds it dearer later."""
        return _tabulated(float(_COSTS[np.searchsorted(_COSTS, cost + _NEGLIGIBLE) - 1]))

    def clearing_prices(self, rounds: int, rates: np.ndarray, held: np.ndarray, supply: np.ndarray) -> np.ndarray:
        """(scenario,) positions in PRICES, from (shop, scenario) rates and units held, and (scenario,) units to buy."""
        rate, lot = _in_lots(rates)
        lots = held / lot
        tabulated = np.minimum(lots.round(), _MOST_LOTS)
        purchases = self.purchases[rounds, rate, :, tabulated.astype(np.int64)]  # (shop, scenario, price)
        purchases = purchases - (lots - _MOST_LOTS).clip(min=0)[..., None] * (self.cost < PRICES)
        is_too_low = (purchases * lot[..., None]).sum(axis=0) > supply[:, None]
        return np.minimum(is_too_low.sum(axis=1), len(PRICES) - 1)

    def values(self, rounds: int, rates: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(shop, scenario, lots held) the value of the last unit, and (shop, scenario) the units in a lot."""
        rate, lot = _in_lots(rates)
        return self.value[rounds, rate, prices], lot


def _in_lots(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest position in _RATES, and the size of a lot."""
    return np.searchsorted(np.sqrt(_RATES[1:] * _RATES[:-1]), rates), np.maximum(rates / _RATES[-1], 1)


@lru_cache(maxsize=len(_COSTS))
def _tabulated(cost: float) -> Worth:
    shape = 1 / _RATE_VARIANCE
    at_most = special.betainc(shape, np.arange(_MOST_SALES) + 1, shape / (shape + _RATES[:, None]))
    chances = np.diff(at_most, axis=1, prepend=0)  # (rate, sales) negative binomial
    value, purchases = np.zeros((2, MOST_ROUNDS + 1, len(_RATES), len(PRICES), _MOST_LOTS + 1), np.float32)
    for rate, of_sales in enumerate(chances):
        for position, price in enumerate(PRICES):
            cells = np.s_[:, rate, position]
            _induct_backward(value[cells], purchases[cells], of_sales[of_sales > _NEGLIGIBLE], price, cost)
    return Worth(cost, value, purchases)


@numba.njit(cache=True)
def _induct_backward(value: np.ndarray, purchases: np.ndarray, chances: np.ndarray, price: float, cost: float) -> None:
    """Fills two (rounds left, lots held) tables. `chances` are those of selling 0, 1, 2 ... in a round."""
    levels = value.shape[1]
    kept = np.zeros(levels)  # the value of the last unit, if the shop neither buys nor sells in this round
    bought_later = np.zeros(levels)
    for rounds in range(1, len(value)):
        later_value, later_purchases = value[rounds - 1], purchases[rounds - 1]
        buy_up_to = sell_down_to = 0
        bought_later[0] = later_purchases[0]
        for held in range(1, levels):
            # The last unit sells, and leaves the shop empty, unless fewer are wanted than it holds.
            worth, bought = 1.0, float(later_purchases[0])
            for sales in range(min(held, len(chances))):
                worth += chances[sales] * (later_value[held - sales] - 1)
                bought += chances[sales] * (later_purchases[held - sales] - later_purchases[0])
            kept[held], bought_later[held] = worth, bought
            if worth > price:
                buy_up_to = held
            if worth >= price - cost:
                sell_down_to = held
        for held in range(levels):
            target = min(max(held, buy_up_to), sell_down_to)
            value[rounds, held] = min(max(kept[held], price - cost), price)
            purchases[rounds, held] = target - held + bought_later[target]

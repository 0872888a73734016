"""The chain's demand for each SKU while its present stock has to last, as a few equally likely scenarios."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from forecasting._demand import Demand
from forecasting.planning._locations.history import ratio
from forecasting.planning._locations.rows import Rows
from forecasting.planning._locations.worth import MOST_ROUNDS

SCENARIOS = 6
_DRAWS = 32 * SCENARIOS


@dataclass(frozen=True, eq=False)
class Scenarios(Rows):
    """Time has three spans: before a transfer arrives, the first period in which it can sell, and the later ones."""

    before: np.ndarray  # (sku, scenario) expected units
    first: np.ndarray
    later: np.ndarray
    variance: np.ndarray  # (sku, scenario) of the first period's rate within a scenario, relative to its square
    units: np.ndarray  # (sku, scenario) of the first and later periods, with their counting noise
    rounds: np.ndarray  # (sku,) of transfers that the later periods allow
    delivered: np.ndarray  # (sku,) open orders that arrive in time for them

    @classmethod
    def of(cls, demand: Demand, stock: np.ndarray, arrivals: np.ndarray, limit: np.ndarray, delay: int) -> Scenarios:
        """Groups the draws of each SKU by their total.

        Args:
            demand: The chain's.
            stock: (sku,) units in the chain.
            arrivals: (sku, horizon) open orders, by the period in which they reach the warehouse.
            limit: (sku,) periods until a new order could be in the shops.
            delay: Periods that a transfer takes; under the horizon.
        """
        periods = np.arange(demand.horizon)
        delivered = np.pad(arrivals, ((0, 0), (delay, 0)))[:, : demand.horizon].cumsum(axis=1)
        # Stock is scarcest just before a delivery, or at the end. What comes after that cannot raise its price.
        scarcity = demand.mean.cumsum(axis=1) / (stock[:, None] + delivered + 1)
        is_candidate = (periods >= delay) & (periods <= np.maximum(limit - 1, delay)[:, None])
        last = np.where(is_candidate, scarcity, -1).argmax(axis=1)
        is_later = (periods > delay) & (periods <= last[:, None])

        drawn = int(last.max()) + 1
        rates = demand.rates(_DRAWS, drawn)  # (sku, period, draw)
        units = (demand.sample(_DRAWS, drawn) * (is_later | (periods == delay))[:, :drawn, None]).sum(axis=1)
        later = (rates * is_later[:, :drawn, None]).sum(axis=1)
        order = np.lexsort((rates[:, delay] + later, units))

        def grouped(draws: np.ndarray) -> np.ndarray:
            return np.take_along_axis(draws, order, axis=1).reshape(len(draws), SCENARIOS, -1).astype(np.float64)

        first = grouped(rates[:, delay])
        return cls(
            before=grouped(rates[:, :delay].sum(axis=1)).mean(axis=2),
            first=first.mean(axis=2),
            later=grouped(later).mean(axis=2),
            variance=ratio(first.var(axis=2), first.mean(axis=2) ** 2),
            units=grouped(units).mean(axis=2),
            rounds=_rounds(demand.mean * is_later, delay),
            delivered=delivered[np.arange(len(last)), last],
        )


def _rounds(later: np.ndarray, delay: int) -> np.ndarray:
    """Demand that is packed into a few periods allows few rounds. So do slow transfers, which must cover longer."""
    periods = ratio(later.sum(axis=1) ** 2, (later**2).sum(axis=1))
    return (periods / (delay + 1)).round().clip(periods > 0, MOST_ROUNDS - 1).astype(np.int64)

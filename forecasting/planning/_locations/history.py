"""The recent sales of each SKU-location, and what it would have sold if its location had no taste of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class History:
    """A pair is a SKU in a location."""

    sku: np.ndarray  # (pair,)
    location: np.ndarray  # (pair,) from 0 to under `locations`
    locations: int
    sold: np.ndarray  # (pair, period) float32; 0 where not on offer
    on_offer: np.ndarray  # (pair, period) False where it was out of stock, or its sales are unknown

    @property
    def periods(self) -> int:
        return self.sold.shape[1]

    def during(self, periods: slice) -> History:
        return replace(self, sold=self.sold[:, periods], on_offer=self.on_offer[:, periods])

    def take(self, pairs: np.ndarray) -> History:
        return History(self.sku[pairs], self.location[pairs], self.locations, self.sold[pairs], self.on_offer[pairs])

    def by_sku(self, cells: np.ndarray) -> np.ndarray:
        return self._skus @ cells

    def by_location(self, cells: np.ndarray) -> np.ndarray:
        return self._locations @ cells

    def exposure(self, affinity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fits sales as the SKU's rate in a period, times the location's traffic in it, times the pair's affinity.

        Returns:
            (pair, period) the units to expect at an affinity of 1, and (location, period) those at a traffic of 1.
        """
        offered = self.on_offer * affinity[:, None].astype(np.float32)
        of_skus = self.by_sku(self.sold)
        of_locations = self.by_location(self.sold)
        traffic = ratio(of_locations, self.by_location(offered))
        for _ in range(_ROUNDS):
            rate = ratio(of_skus, self.by_sku(offered * traffic[self.location]))[self.sku]
            reach = self.by_location(offered * rate)
            traffic = ratio(of_locations, reach)
        rate *= traffic[self.location]
        rate *= self.on_offer
        return rate, reach

    @cached_property
    def _skus(self) -> sparse.csr_array:
        return _summing(self.sku, int(self.sku.max(initial=0)) + 1)

    @cached_property
    def _locations(self) -> sparse.csr_array:
        return _summing(self.location, self.locations)


def ratio(values: np.ndarray, divisors: np.ndarray) -> np.ndarray:
    """0 where the divisor is."""
    found = np.zeros(np.broadcast_shapes(np.shape(values), np.shape(divisors)), np.result_type(values, divisors, 1.0))
    return np.divide(values, divisors, out=found, where=divisors > 0)


def recency(periods: int, half_life: float) -> np.ndarray:
    """(period,) weights that end at 1."""
    return 0.5 ** (np.arange(periods, dtype=np.float32)[::-1] / np.float32(half_life))


def _summing(groups: np.ndarray, count: int) -> sparse.csr_array:
    ones = np.ones(len(groups), dtype=np.float32)
    return sparse.csr_array((ones, (groups, np.arange(len(groups)))), shape=(count, len(groups)))

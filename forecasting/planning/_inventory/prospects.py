"""What an order is expected to gain, as a function of its size.

Play the stock forward with no new order, and count the sales missed from the week in which one would arrive. The k-th
unit of an order sells when that count reaches k. So one set of scenarios gives every unit's chance to sell within the
order cycle, its chance never to sell, and its days on the shelf. The cycle ends when the next order arrives.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from forecasting.planning._inventory.economics import Economics

_MOST_BINS = 16_384  # units of one order that are counted singly; a larger order is counted in grains of several
_NEWS = 0.6  # how far the next buyer is taken to be from knowing no more (0) toward knowing all (1)


@dataclass(frozen=True, eq=False)
class Prospects:
    """The curves are (sku, bin), and a bin is one more `grain` of units. Later units fare as the last bin does."""

    grain: np.ndarray  # (sku,)
    sells_in_cycle: np.ndarray  # the chance
    never_sells: np.ndarray  # the chance
    gain_now: np.ndarray  # from having the unit in this order, and not in a later one
    gain_at_all: np.ndarray  # from having it, over its whole life

    @classmethod
    def of(
        cls, shortfall: np.ndarray, days: np.ndarray, cycle_end: np.ndarray, largest: np.ndarray, money: Economics
    ) -> Prospects:
        """
        Args:
            shortfall: (sku, period, scenario) the sales missed since the arrival, with no new order.
            days: (sku, period) for which a unit is held if it is unsold at the end of the period.
            cycle_end: (sku,) the last period of the cycle.
            largest: (sku,) the largest order that will be asked about.
            money: For these SKUs.
        """
        top = np.minimum(shortfall[:, -1].max(axis=1), largest) + 1
        grain = np.ceil(top / _MOST_BINS)
        bins = int(np.ceil(top / grain).max())
        reached = np.minimum(np.rint(shortfall / grain[:, None, None].astype(np.float32)), bins).astype(np.int64)

        in_cycle = np.arange(days.shape[1]) <= cycle_end[:, None]
        sells_in_cycle = 1 - _unsold(reached[np.arange(len(days)), cycle_end][:, None], bins)
        never_sells = _unsold(reached[:, -1:], bins)
        holding_in_cycle = money.holding[:, None] * _unsold(reached, bins, days * in_cycle)
        holding = holding_in_cycle + money.holding[:, None] * _unsold(reached, bins, days * ~in_cycle)

        earned = money.margin[:, None] * sells_in_cycle
        earned_later = money.later_margin[:, None] * (1 - sells_in_cycle - never_sells)
        at_all = earned + earned_later - holding - money.write_off[:, None] * never_sells
        # A unit that outlasts the cycle earns this order nothing more, since the next order could bring it in time.
        # A next buyer who knew all would not buy it if it will not sell. One who knew no more would buy it anyway.
        if_next_knows_all = at_all - earned_later
        if_next_knows_no_more = np.minimum(earned - holding_in_cycle, at_all)
        now = _NEWS * if_next_knows_all + (1 - _NEWS) * if_next_knows_no_more
        # A unit that only fills a pack or a minimum would fill the next one too. Taking it now costs a cycle's holding.
        now = np.where(now > 0, now, np.minimum(earned - holding_in_cycle, 0))
        return cls(grain, sells_in_cycle, never_sells, now, at_all)

    @property
    def paying_units(self) -> np.ndarray:
        """(sku,) the order with the highest expected gain, if any number of units could be ordered."""
        return ((self.gain_now > 0).sum(axis=1) * self.grain).astype(np.int64)

    def gain(self, units: np.ndarray) -> np.ndarray:
        """Of orders of (sku, size) units. An order must pay at all, and pay better than waiting for the next one."""
        return np.minimum(self.total(self.gain_now, units), self.total(self.gain_at_all, units))

    def total(self, curve: np.ndarray, units: np.ndarray) -> np.ndarray:
        """(sku, size) a curve's sum over the first `units`."""
        place = units / self.grain[:, None]
        last = np.minimum(place.astype(np.int64), curve.shape[1] - 1)
        before = np.take_along_axis(curve.cumsum(axis=1) - curve, last, axis=1)
        return self.grain[:, None] * (before + (place - last) * np.take_along_axis(curve, last, axis=1))


def _unsold(reached: np.ndarray, bins: int, weights: np.ndarray | None = None) -> np.ndarray:
    """(sku, bin) the chance that a bin's units are unsold at the end of a period, summed over the periods by weight."""
    if weights is not None:
        counted = weights.any(axis=0)
        reached, weights = reached[:, counted], weights[:, counted]
    skus, _, scenarios = reached.shape
    cells = reached + (bins + 1) * np.arange(skus)[:, None, None]
    by_cell = None if weights is None else np.repeat(weights.ravel(), scenarios)
    counts = np.bincount(cells.ravel(), by_cell, skus * (bins + 1)).reshape(skus, bins + 1)
    return counts[:, :-1].cumsum(axis=1) / scenarios

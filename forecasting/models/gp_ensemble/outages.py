"""Runs of zeros that chance does not explain: stock-outs and delistings that no column marks.

One that is over says nothing about the level of demand, but it does say that another may come.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from forecasting.training.sampling import LEAST_TO_SERVE
from forecasting.training.series import mean, smooth

_SURPRISE = 2.7  # minus the log of the chance of so long a run
_BEFORE = 26  # periods before a run that tell how the SKU was selling
_OFF_SEASON = 0.6  # zeros are the season's if this share of them are zeros in the seasons on either side too
_MEMORY = 104  # periods
_RECORDS = (1e-6, 0.1)  # shares of time out that part the SKUs that never are, that seldom are, and that often are
_DOUBT = 100  # cells' worth of belief that no outage will come
_ROWS_TO_COUNT = 4000


@dataclass(frozen=True)
class Outages:
    over: np.ndarray  # (sku, period): the cells of those that have ended
    selling: np.ndarray  # (sku, horizon): the chance of being in no new one

    @classmethod
    def find(cls, sales: np.ndarray, weights: np.ndarray, season: int, horizon: int) -> Outages:
        """A SKU that is in an outage now keeps its zeros, and they lower its forecast as any fall in sales does."""
        out = _unlikely_zeros(sales) & ~_off_season(sales, season)
        known = ~np.isnan(sales)
        over = out & np.logical_or.accumulate(sales[:, ::-1] > 0, axis=1)[:, ::-1]
        selling = np.where((out & ~over).any(axis=1, keepdims=True), 1, _selling(out, known, weights, horizon))
        enough = (known & ~over).sum(axis=1, keepdims=True) >= LEAST_TO_SERVE
        return cls(over & enough, np.where(enough, selling, 1))


def _running(values: np.ndarray) -> np.ndarray:
    """[row, n] is the sum of the first n periods."""
    return np.pad(values.cumsum(axis=1, dtype=np.float32), ((0, 0), (1, 0)))


def _unlikely_zeros(sales: np.ndarray) -> np.ndarray:
    sold = sales > 0
    periods = np.arange(sales.shape[1], dtype=np.int16)
    start = np.maximum.accumulate(np.where(sold, periods + 1, 0), axis=1)
    end = np.minimum.accumulate(np.where(sold, periods, len(periods))[:, ::-1], axis=1)[:, ::-1]

    def between(values: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        sums = _running(values)
        return np.take_along_axis(sums, last, axis=1) - np.take_along_axis(sums, first.clip(min=0), axis=1)

    units, busy, seen = (between(each, start - _BEFORE, start) for each in (np.nan_to_num(sales), sold, sales >= 0))
    # The chance of one empty period, by the size of its sales or by how often it had none: whichever is greater.
    chance = np.maximum(1 / np.maximum(units / np.maximum(busy, 1), 1), 1 - (busy + 0.25) / (seen + 1))
    return (sales == 0) & (-np.log(chance) * between(sales == 0, start, end) > _SURPRISE)


def _off_season(sales: np.ndarray, season: int) -> np.ndarray:
    sold = np.pad(np.sign(sales), ((0, 0), (season, season)), constant_values=np.nan)
    again = 1 - mean(np.stack([sold[:, : -2 * season], sold[:, 2 * season :]], axis=-1))
    return smooth(np.where(sales == 0, again, np.nan), 4) > _OFF_SEASON


def _selling(out: np.ndarray, known: np.ndarray, weights: np.ndarray, horizon: int) -> np.ndarray:
    """How often SKUs with a like record were selling that many periods later, in this table."""
    ends = np.arange(1, out.shape[1] + 1)
    rows = slice(None, None, -(-len(out) // _ROWS_TO_COUNT))
    lost, seen = (sums[:, ends] - sums[:, (ends - _MEMORY).clip(min=0)] for sums in map(_running, (out, known)))
    record = np.searchsorted(_RECORDS, lost / (seen + 13))
    say = (weights / weights.mean())[rows, None] * (known & ~out)[rows] * 0.5 ** (ends[::-1] / _MEMORY)
    risk = np.zeros((len(_RECORDS) + 1, horizon))
    for step in range(1, min(horizon + 1, len(ends))):
        kinds = record[rows, :-step].ravel()
        failed, tried = (
            np.bincount(kinds, (say[:, :-step] * later[rows, step:]).ravel(), len(risk)) for later in (out, known)
        )
        risk[:, step - 1] = failed / (tried + _DOUBT)
    return 1 - risk[record[:, -1]]

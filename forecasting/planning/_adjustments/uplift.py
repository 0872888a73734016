"""What an event did to sales: those during it, against what the periods around it lead one to expect."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel

_FLANK = 5  # ordinary periods on each side that set the expected level
_REACH = 13  # periods from the event within which they are sought
_FEWEST_UNITS = 10  # in the flanks of other years or other SKUs, for those to show the season
_WEEKLY_NOISE = 0.2  # of a SKU's sales, beyond counting noise
_FEWEST_GROUPS = 4  # to tell real differences between groups from noise


@dataclass(frozen=True, eq=False)
class Uplift:
    """The change in a period that the event covers whole: 0.5 is half as much again, and -1 is no sale."""

    overall: float
    by_sku: np.ndarray


def measure_uplift(
    panel: Panel, occurrences: Sequence[tuple[np.ndarray, np.ndarray]], overlaps: np.ndarray
) -> Uplift | None:
    """None if no occurrence can be measured.

    Args:
        panel: The sales, with the events in them.
        occurrences: Each one's SKUs, and the share of each past period that it covers.
        overlaps: (sku, period), how many events of any name each cell lies in.
    """
    ordinary = panel.usable & (overlaps == 0)
    alone = panel.usable & (overlaps == 1)
    sold, expected, exposure, periods = np.zeros((4, len(panel.skus)))
    for skus, coverage in occurrences:
        during = np.flatnonzero(coverage)
        if not len(during):
            continue
        flanks = _flanks(during, ordinary[skus].any(axis=0))
        level = _level(panel, skus, flanks, ordinary, during[0])
        counted = alone[np.ix_(skus, during)] & ~np.isnan(level)[:, None]
        usual = np.where(counted, level[:, None], 0) * _season(panel, skus, during, flanks, ordinary)
        sold[skus] += (panel.units[np.ix_(skus, during)] * counted).sum(axis=1)
        expected[skus] += usual.sum(axis=1)
        exposure[skus] += usual @ coverage[during]
        periods[skus] += counted.sum(axis=1)
    if not exposure.any():
        return None

    ratio = np.full(len(sold), sold.sum() / expected.sum())
    for groups in (panel.attributes.get("style"), panel.skus):
        if groups is not None:
            ratio *= _group_factors(pd.factorize(groups)[0], sold, ratio * expected, periods)
    covered_share = exposure.sum() / expected.sum()
    return Uplift(float((sold.sum() - expected.sum()) / exposure.sum()), (ratio - 1) / covered_share)


def _flanks(during: np.ndarray, is_ordinary: np.ndarray) -> np.ndarray:
    periods = np.flatnonzero(is_ordinary)
    before = periods[(periods < during[0]) & (periods >= during[0] - _REACH)]
    after = periods[(periods > during[-1]) & (periods <= during[-1] + _REACH)]
    return np.concatenate([before[-_FLANK:], after[:_FLANK]])


def _level(panel: Panel, skus: np.ndarray, flanks: np.ndarray, ordinary: np.ndarray, start: int) -> np.ndarray:
    """Each SKU's mean over the flanks. NaN for one that came with the event, or has no ordinary period near it."""
    cells = np.ix_(skus, flanks)
    counted = ordinary[cells].sum(axis=1)
    level = (panel.units[cells] * ordinary[cells]).sum(axis=1) / np.maximum(counted, 1)
    was_on_sale = (panel.launch[skus] < start) | (start == 0)
    return np.where(was_on_sale & (counted > 0), level, np.nan)


def _season(panel: Panel, skus: np.ndarray, during: np.ndarray, flanks: np.ndarray, ordinary: np.ndarray) -> float:
    """Sales in the event's periods over those in its flanks, where there was no event.

    Other years of the same SKUs show that best. Failing those, the other SKUs of the same year do.
    """
    if not len(flanks):
        return 1.0
    year = panel.frequency.year
    years = range(-(panel.periods // year), panel.periods // year + 1)
    other_years = [(skus, year * back) for back in years if back]
    other_skus = [(np.setdiff1d(np.arange(len(panel.skus)), skus), 0)]
    both = np.concatenate([during, flanks])
    for controls in (other_years, other_skus):
        inside = around = 0.0
        for rows, shift in controls:
            if both.min() + shift >= 0 and both.max() + shift < panel.periods:
                steady = rows[ordinary[np.ix_(rows, both + shift)].all(axis=1)]
                inside += panel.units[np.ix_(steady, during + shift)].sum() / len(during)
                around += panel.units[np.ix_(steady, flanks + shift)].sum() / len(flanks)
        if around * len(flanks) >= _FEWEST_UNITS and inside > 0:
            return inside / around
    return 1.0


def _group_factors(codes: np.ndarray, sold: np.ndarray, expected: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """(sku,) each group's sales over what its parent's effect predicts, shrunk to 1 as far as noise explains them."""
    sold, expected, periods = (np.bincount(codes, values) for values in (sold, expected, periods))
    seen = expected > 0
    if seen.sum() < _FEWEST_GROUPS:
        return np.ones(len(codes))
    departure = sold[seen] / expected[seen] - 1
    # The level of the flanks is about as noisy as the sales during the event, which doubles the variance.
    noise = 2 * (1 / expected[seen] + _WEEKLY_NOISE**2 / periods[seen])
    between = max(np.average(np.square(departure) - noise, weights=1 / noise), 0)
    factors = np.ones(len(sold))
    factors[seen] += departure * between / (between + noise)
    return factors[codes]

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
_SAME_SEASON = 0.11  # years by which an event may move, as Easter does, and still fall in the same season
_CHANCE = 2.0  # standard errors within which a change counts as none; up to one more for a part of a period


@dataclass(frozen=True, eq=False)
class Uplift:
    """The change in a period that the event covers whole: 0.5 is half as much again, and -1 is no sale."""

    overall: float
    by_sku: np.ndarray
    measured: float  # before it was shrunk toward no change
    holds_season: bool  # whether the season of its dates is part of it, as the event comes back on those dates

    @property
    def is_thin(self) -> bool:
        return abs(self.overall) <= abs(self.measured) / 2


def measure_uplift(
    panel: Panel, occurrences: Sequence[tuple[np.ndarray, np.ndarray]], overlaps: np.ndarray
) -> Uplift | None:
    """None if no occurrence can be measured.

    Args:
        panel: The sales, with the events in them.
        occurrences: Each one's SKUs, and the share of each period through the horizon that it covers.
        overlaps: (sku, period), how many events of any name each cell lies in.
    """
    ordinary = panel.usable & (overlaps == 0)
    starts = np.array([coverage.argmax() for _, coverage in occurrences if coverage.any()])
    past = starts[starts < panel.periods]
    ahead = np.array([coverage.argmax() for _, coverage in occurrences if coverage[panel.periods :].any()])
    years = (ahead[:, None] - past) / panel.frequency.year
    is_anniversary = (np.abs(years - years.round()) <= _SAME_SEASON) & (years.round() > 0)
    holds_season = bool(len(ahead) and is_anniversary.any(axis=1).all())

    # Periods that it shares with another event count only if it has had none to itself.
    shared = (overlaps[np.ix_(skus, np.flatnonzero(coverage[: panel.periods]))] for skus, coverage in occurrences)
    fewest = min(cells.min(initial=overlaps.max()) for cells in shared)
    alone = panel.usable & (overlaps == fewest)
    sold, expected, exposure, periods = np.zeros((4, len(panel.skus)))
    variance = 0.0
    for skus, coverage in occurrences:
        during = np.flatnonzero(coverage[: panel.periods])
        if not len(during):
            continue
        flanks = _flanks(during, ordinary[skus].any(axis=0))
        level = _level(panel, skus, flanks, ordinary, during[0])
        counted = alone[np.ix_(skus, during)] & ~np.isnan(level)[:, None]
        season = 1.0 if holds_season else _season(panel, skus, during, flanks, ordinary)
        usual = np.where(counted, level[:, None], 0) * season
        sold[skus] += (panel.units[np.ix_(skus, during)] * counted).sum(axis=1)
        expected[skus] += usual.sum(axis=1)
        exposure[skus] += usual @ coverage[during]
        periods[skus] += counted.sum(axis=1)
        totals = usual.sum(axis=0)
        noise = np.maximum(totals, np.square(_weekly_noise(panel, skus, ordinary) * totals)).sum()
        variance += noise * (1 + len(during) / max(len(flanks), 1)) * (1 if season == 1 else 2)
    if not exposure.any():
        return None

    ratio = np.full(len(sold), sold.sum() / expected.sum())
    for groups in (panel.attributes.get("style"), panel.skus):
        if groups is not None:
            ratio *= _group_factors(pd.factorize(groups)[0], sold, ratio * expected, periods)
    covered_share = exposure.sum() / expected.sum()
    excess = sold.sum() - expected.sum()
    # The non-negative garrote: a clear change is kept almost whole, and one within chance is dropped.
    kept = max(1 - (_CHANCE + 1 - covered_share) ** 2 * variance / (excess**2 + 1e-9), 0)
    measured = float(excess / exposure.sum())
    return Uplift(kept * measured + 0.0, kept * (ratio - 1) / covered_share, measured, holds_season)


def lift_in_forecast(forecast: np.ndarray, coverage: np.ndarray, is_ordinary: np.ndarray) -> float:
    """The change that a (horizon,) forecast already shows on an event's days, against the periods around them."""
    during = np.flatnonzero(coverage)
    flanks = _flanks(during, is_ordinary)
    level = np.median(forecast[flanks]) if len(flanks) else 0
    return float((forecast[during] / level - 1).sum() / coverage.sum()) if level else 0.0


def _weekly_noise(panel: Panel, skus: np.ndarray, ordinary: np.ndarray) -> float:
    """The deviation of these SKUs' total in an ordinary period, as a share of it. A median is deaf to peaks."""
    totals = (panel.units[skus] * ordinary[skus]).sum(axis=0)
    steps = np.abs(np.diff(np.log(totals[totals > 0])))
    return float(np.median(steps)) if len(steps) else 0.0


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

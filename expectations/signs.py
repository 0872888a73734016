"""The signs of a broken export, measured against what is usual for these sales at this time of year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel

_RECENT = 13  # periods that say what is usual
_FEWEST_UNITS = 20  # in a usual period; below this, chance alone makes empty ones
_FEWEST_SKUS = 3
_LONGEST_FALL = 4  # periods, after which low sales are the new level
_OFTEN = 0.1  # the share of a year's periods in which a dip must come to be a habit
_STEADY = 0.75  # the share of the recent periods in which a steady seller sold
_FADED = 0.25  # of its mean; a SKU whose last sale was less is expected to stop
_SEASONAL_SILENCE = 0.25  # of the steady sellers; if more fell silent a year ago, that is the season
_MANY_SKUS = 20
_SLOW_SELLER = 3  # units a period


@dataclass(frozen=True)
class Fall:
    start: int  # the first period of the fall, which lasts to the end
    units: float  # of its best period
    usual: float  # 0 where nothing can be called usual

    @property
    def share(self) -> float:
        return self.units / self.usual if self.usual else 1.0


def deepest_fall(panel: Panel) -> Fall:
    """The last period against what is usual, or the last few if all of them are low."""
    totals = np.where(panel.observed.any(axis=0), panel.units.sum(axis=0, dtype=np.float64), np.nan)
    starts = list(range(panel.periods - 1, max(-1, panel.periods - 1 - _LONGEST_FALL), -1))
    # Some exports fill the weeks still to come with zeros, for every SKU at once.
    last_sale = int(np.flatnonzero(totals > 0).max(initial=0))
    if 1 < panel.periods - last_sale <= panel.frequency.year and (panel.units[:, last_sale] > 0).sum() >= _FEWEST_SKUS:
        starts.append(last_sale + 1)
    falls = [Fall(start, float(np.nan_to_num(totals[start:]).max()), _usual(panel, totals, start)) for start in starts]
    return min(falls, key=lambda fall: round(fall.share, 2))


def _usual(panel: Panel, totals: np.ndarray, period: int) -> float:
    level = _level(totals, period)
    if level < _FEWEST_UNITS:
        return 0.0
    # A fall that also came a year ago is the season, and one that comes often is the nature of the trade.
    seasonal = [_dip(totals, then) for then in _a_year_before(panel, period)]
    habitual = [_dip(totals, then) for then in range(max(4, period - panel.frequency.year), period - 3)]
    often = float(np.quantile(habitual, _OFTEN, method="higher")) if len(habitual) >= _RECENT else 1.0
    return level * min(1.0, often, *seasonal)


def _level(totals: np.ndarray, period: int) -> float:
    """The lower of a short and a long median, which a peak does not raise. A steady decline is expected to go on."""
    before = totals[:period][~np.isnan(totals[:period])]
    if len(before) < 3:
        return 0.0
    level = min(np.median(before[-5:]), np.median(before[-_RECENT:]))
    declining = len(before) >= 6 and (np.diff(before[-6:]) < 0).all()
    return float(min(level, max(0, 2 * before[-1] - before[-2])) if declining else level)


def _dip(totals: np.ndarray, period: int) -> float:
    level = _level(totals, period)
    return float(totals[period] / level) if level and not np.isnan(totals[period]) else 1.0


def _a_year_before(panel: Panel, period: int) -> list[int]:
    then = period - panel.frequency.year
    return [near for near in (then - 1, then, then + 1) if near >= 3]


def steady_sellers(panel: Panel, period: int) -> np.ndarray:
    """(sku,) whether a SKU sold in three quarters of the recent periods before this one."""
    recent = np.flatnonzero(panel.observed[:, : max(period, 0)].any(axis=0))[-_RECENT:]
    return (panel.units[:, recent] > 0).sum(axis=1) >= max(3, _STEADY * len(recent))


def _silent(panel: Panel, period: int) -> tuple[np.ndarray, float]:
    steady = steady_sellers(panel, period)
    recent = panel.units[:, max(0, period - _RECENT) : period]
    if not steady.any():
        return steady, 0.0
    # A SKU that was fading out is expected to stop, and a few slow sellers can all miss a week by chance.
    latest = np.take_along_axis(recent[:, ::-1], (recent[:, ::-1] > 0).argmax(axis=1)[:, None], axis=1)[:, 0]
    steady &= latest >= _FADED * recent.mean(axis=1)
    if steady.sum() < _MANY_SKUS:
        steady &= recent.mean(axis=1) >= _SLOW_SELLER
    if panel.in_stock is not None:
        steady &= panel.in_stock[:, period]
    silent = steady & (panel.units[:, period] == 0)
    return silent, silent.sum() / steady.sum() if steady.sum() >= _FEWEST_SKUS else 0.0


def silent_skus(panel: Panel) -> tuple[np.ndarray, float]:
    """The steady sellers with no sale in the last period, and their share beyond what a year ago also had."""
    silent, share = _silent(panel, panel.periods - 1)
    then = [period for period in _a_year_before(panel, panel.periods - 1) if panel.observed[:, period].any()]
    seasonal = max((_silent(panel, period)[1] for period in then), default=0.0)
    return silent, max(0.0, share - seasonal) if seasonal > _SEASONAL_SILENCE else share


def dropped_skus(panel: Panel, previous: Panel) -> tuple[pd.Index, float]:
    """The SKUs that were selling at the last run and are not in this export, and their share."""
    selling = previous.skus[previous.units[:, -4:].any(axis=1)]
    dropped = selling.difference(panel.skus[panel.observed.any(axis=1)])
    return dropped, len(dropped) / max(1, len(selling))


def has_other_ids(panel: Panel, previous: Panel) -> bool:
    """Whether SKUs of the last run are gone while others have sales in its weeks. Truncation only loses SKUs."""
    arrived = ~panel.skus.isin(previous.skus)
    sold_then = panel.units[arrived][:, panel.dates <= previous.dates[-1]].any()
    return bool(sold_then and not previous.skus[previous.observed.any(axis=1)].isin(panel.skus).all())


def restated(panel: Panel, previous: Panel) -> tuple[pd.Series, float]:
    """By SKU, the units that changed in the periods that both runs have, and their share of those periods' units."""
    skus = panel.skus.intersection(previous.skus)
    dates = panel.dates.intersection(previous.dates)
    now, then = (
        each.units[np.ix_(each.skus.get_indexer(skus), each.dates.get_indexer(dates))] for each in (panel, previous)
    )
    change = pd.Series(np.abs(now - then).sum(axis=1, dtype=np.float64), skus)
    share = change.sum() / max(1.0, then.sum(dtype=np.float64))
    return change[change > 0].sort_values(ascending=False, kind="stable"), float(share)

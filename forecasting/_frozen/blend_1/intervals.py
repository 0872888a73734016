"""Intervals around the blend's median: its members give their shape, and backtests their width."""

import numpy as np

from forecasting.models.base import LEVELS, Forecast

BANDS = 3  # of sales volume, and of steps ahead
_PRIOR_ORIGINS = 3.0  # origins of evidence at which the backtests count as much as the members
_PRIOR_CELLS = 300
_LEVEL_ERROR = 0.35
_DEVIATIONS_BELOW = 1.1
_DEVIATIONS_ABOVE = 1.4
_FROM_PROCESSES = 0.7  # gp-ensemble's share of the band; the rest is PatchTSDD's


def _default_half_widths(mean: np.ndarray, median: np.ndarray) -> np.ndarray:
    """For want of anything learnt: counting noise, and a level that is unsure by a third."""
    deviation = np.sqrt(np.minimum(mean, 4 * mean**2) + (_LEVEL_ERROR * mean) ** 2)
    return np.stack([np.minimum(_DEVIATIONS_BELOW * deviation, median), _DEVIATIONS_ABOVE * deviation])


plain_reaches = _default_half_widths


def reaches(
    mean: np.ndarray,
    median: np.ndarray,
    network: Forecast | None,
    processes: Forecast | None = None,
    from_processes: float = _FROM_PROCESSES,
) -> np.ndarray:
    """(2, sku, horizon) half-widths: how far p10 lies below the median and p90 above it, before calibration."""
    first, second = (_moved(member, mean, median) for member in (network, processes))
    found = _default_half_widths(mean, median)
    for better in (first, second, first + from_processes * (second - first)):
        found = np.where(np.isnan(better), found, better)
    return found


def _moved(member: Forecast | None, mean: np.ndarray, median: np.ndarray) -> np.ndarray:
    """A member's half-widths at the blend's level; NaN where it has none."""
    if member is None or member.quantiles is None:
        return np.full((2, *mean.shape), np.nan, dtype=np.float32)
    low, middle, high = member.quantiles
    below = median * (1 - (low + 1e-9) / (middle + 1e-9))
    return np.stack([below, (high - middle) * np.sqrt((mean + 1e-3) / (member.mean + 1e-3)).clip(max=3)])


def volume_edges(mean: np.ndarray) -> np.ndarray:
    """Levels that part the slower half of the SKUs, the middle, and the fastest seventh."""
    level = mean.mean(axis=1)
    return np.quantile(level[level > 0], [0.5, 0.85]) if (level > 0).any() else np.zeros(BANDS - 1)


def _cells(mean: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each cell's band of volume and of steps ahead, as one number."""
    ahead = np.searchsorted([1 / 6, 1 / 2], np.arange(mean.shape[1]) / mean.shape[1], side="right")
    return np.searchsorted(edges, mean.mean(axis=1))[:, None] * BANDS + ahead


def stretched(
    mean: np.ndarray, median: np.ndarray, reach: np.ndarray, edges: np.ndarray, stretch: np.ndarray
) -> np.ndarray:
    below, above = reach * stretch[:, _cells(mean, edges)]
    return np.stack([median - below, median, median + above])


def fit_stretch(
    mean: np.ndarray, median: np.ndarray, reach: np.ndarray, edges: np.ndarray, actual: np.ndarray, origins: float
) -> np.ndarray:
    """(2, band): the factors on the half-widths with the least pinball loss. Thin bands lean on the whole."""
    known = ~np.isnan(actual)
    bands = _cells(mean, edges)[known]
    logs = np.zeros((2, BANDS * BANDS))
    for side, (sign, tail) in enumerate(((-1, LEVELS[0]), (1, 1 - LEVELS[2]))):
        miss = sign * (actual - median)[known]
        width = reach[side][known]
        overall = _best_log(miss, width, tail)
        for band in range(BANDS * BANDS):
            inside = bands == band
            weight = inside.sum() / (inside.sum() + _PRIOR_CELLS)
            logs[side, band] = weight * _best_log(miss[inside], width[inside], tail) + (1 - weight) * overall
    return np.exp(logs * origins / (origins + _PRIOR_ORIGINS))


def _best_log(miss: np.ndarray, width: np.ndarray, tail: float) -> float:
    """The log of the factor that leaves `tail` of the misses outside, each counted by its width."""
    wide = width > 1e-6
    if not wide.any():
        return 0.0
    needed = np.quantile(miss[wide] / width[wide], 1 - tail, weights=width[wide], method="inverted_cdf")
    return float(np.log(np.clip(needed, 1 / 4, 4)))

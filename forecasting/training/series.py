"""Arithmetic on windows of one series, in which NaN is a period that is not known."""

import numpy as np
from scipy.ndimage import convolve1d

from forecasting.data.calendar import Frequency

# Periods in the means of the recent past: now, a month, a quarter, half a year and a year, or their like.
SPANS = {Frequency.WEEK: (1, 4, 13, 26, 52), Frequency.MONTH: (1, 2, 3, 6, 12), Frequency.DAY: (1, 7, 14, 28, 91)}
Floor = np.ndarray | float


def mean(values: np.ndarray, otherwise: np.ndarray | float = np.nan) -> np.ndarray:
    """The mean along the last axis of what is known."""
    there = ~np.isnan(values)
    count = there.sum(axis=-1, dtype=np.float32)
    return np.where(count > 0, np.where(there, values, 0).sum(axis=-1) / np.maximum(count, 1), otherwise)


def deviation(values: np.ndarray) -> np.ndarray:
    return np.sqrt(mean(np.square(values - mean(values, 0.0)[:, None]), 0.0))


def smooth(values: np.ndarray, reach: int) -> np.ndarray:
    """A triangular moving mean of what is known."""
    kernel = (reach + 1 - np.abs(np.arange(-reach, reach + 1))).astype(np.float32)
    there = ~np.isnan(values)
    count = convolve1d(there.astype(np.float32), kernel, axis=1, mode="constant")
    total = convolve1d(np.where(there, values, 0), kernel, axis=1, mode="constant")
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def quantiles(values: np.ndarray, levels: tuple[float, ...], otherwise: np.ndarray) -> list[np.ndarray]:
    ordered = np.sort(values, axis=1)
    count = (~np.isnan(values)).sum(axis=1)
    rows = np.arange(len(values))
    found = []
    for level in levels:
        position = level * np.maximum(count - 1, 0)
        middle = (ordered[rows, np.floor(position).astype(int)] + ordered[rows, np.ceil(position).astype(int)]) / 2
        found.append(np.where(count > 0, middle, otherwise))
    return found


def log_ratio(above: np.ndarray, below: np.ndarray, floor: Floor) -> np.ndarray:
    """A log ratio that stays small where both sides are near 0, and is 0 where either is unknown."""
    ratio = np.log((above + floor) / (below + floor))
    return np.where(np.isnan(ratio), 0, ratio)


def paired(values: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The values, where the other series is known too."""
    return np.where(np.isnan(other), np.nan, values)


def best_step(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The change of level that fits best: its size, the share of the variation that it explains, and its age from 0."""
    departures = centred(logs)
    after = (~np.isnan(logs))[..., ::-1].cumsum(axis=-1, dtype=np.float32)
    balance = (after * (after[..., -1:] - after) / after[..., -1:].clip(min=1)).clip(min=0.5)
    excess = departures.cumsum(axis=-1)
    since = (np.square(excess) / balance).argmax(axis=-1, keepdims=True)
    excess = np.take_along_axis(excess, since, axis=-1)[..., 0]
    step = excess / np.take_along_axis(balance, since, axis=-1)[..., 0]
    variation = np.square(departures).sum(axis=-1) + 1e-3
    return step, step * excess / variation, since[..., 0]


def centred(logs: np.ndarray) -> np.ndarray:
    """Less their mean, newest first, and 0 where unknown."""
    return np.where(np.isnan(logs), 0, logs - mean(logs, 0.0)[..., None])[..., ::-1]


class Series:
    """Windows that end at their origins, each divided by a scale that survives zeros."""

    def __init__(self, windows: np.ndarray, frequency: Frequency, lags: np.ndarray) -> None:
        """`lags` is (window, horizon): how far before each forecast period its like period of last season lies."""
        self.season = frequency.season
        means = [mean(windows, 0.0)]
        for span in reversed(SPANS[frequency]):
            means.insert(0, mean(windows[:, -span:], means[0]))
        *_, quarter, _, year, ever = means
        self.scale = np.maximum((quarter + year) / 2, 0.2 * ever) + np.float32(1e-6)
        self.means = [level / self.scale for level in means]  # one for each span, then one for the whole window
        self.values = windows / self.scale[:, None]
        self.swing = deviation(self.values[:, -SPANS[frequency][-1] :])
        self._like = windows.shape[1] + np.arange(lags.shape[1]) - lags

    def season_ago(self, seasons: int, reach: int = 0) -> np.ndarray:
        """(window, horizon): the like periods of an earlier season, smoothed over `reach` periods either way."""
        columns = self._like - (seasons - 1) * self.season
        first = max(columns.min() - reach, 0)
        stretch = self.values[:, first : columns.max() + reach + 1]
        return np.take_along_axis(smooth(stretch, reach) if reach else stretch, columns - first, axis=1)

    def season_mean(self, seasons: int) -> np.ndarray:
        end = self.values.shape[1] - (seasons - 1) * self.season
        return mean(self.values[:, end - self.season : end])

    def a_season_before(self, span: int) -> np.ndarray:
        return self.values[:, -span - self.season : -self.season]

    def growth(self, span: int, floor: Floor) -> np.ndarray:
        """The log ratio of the last periods to the same ones a season before, trusted less where few are known."""
        now = self.values[:, -span:]
        then = self.a_season_before(span)
        pairs = (~np.isnan(now + then)).sum(axis=1, dtype=np.float32)
        return log_ratio(mean(paired(now, then)), mean(paired(then, now)), floor) * pairs / (pairs + 1)

    def season_lifts(self, floor: Floor) -> list[np.ndarray]:
        """Five log ratios whose sum is the seasonal index of each forecast period.

        Last season is split into the period itself, its neighbours and the broad swell, so that a model can trust a
        Christmas and doubt a promotion. The other two move the index to the mean of two seasons, where there are two.
        """
        floor = np.reshape(floor, (-1, 1)).astype(np.float32)
        reach = max(self.season // 10, 2)
        sharp, near, broad = (self.season_ago(1, width) for width in (0, 1, reach))
        spike = log_ratio(sharp, near, floor)
        bump = log_ratio(near, broad, floor)
        swell = log_ratio(broad, self.season_mean(1)[:, None], floor)
        sharp = self.season_ago(2)
        broad = self.season_ago(2, reach)
        older_spike = log_ratio(sharp, broad, floor) - spike - bump
        older_swell = log_ratio(broad, self.season_mean(2)[:, None], floor) - swell
        return [spike, bump, swell, older_spike * ~np.isnan(sharp) / 2, older_swell * ~np.isnan(broad) / 2]

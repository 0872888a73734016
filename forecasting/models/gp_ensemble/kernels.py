"""A fixed bank of covariances, each one story of how sales move: how fast the level drifts, how much a year repeats.

A stored model is its recipe alone, so its forecast depends on every number here. A change needs a new setting whose
default is today's bank.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import qmc

from forecasting.data.calendar import Frequency
from forecasting.training.series import SPANS

REACH = 160  # periods of history that are read: three years of weeks
_SEASONS = {Frequency.WEEK: 52.18, Frequency.MONTH: 12.0, Frequency.DAY: 7.0}
_MONTHS = {Frequency.WEEK: 4.348, Frequency.DAY: 30.44}
_KEPT_A_YEAR = 0.95  # of a cycle's shape
_DIMENSIONS = 16
# The draws, counted in the order that `_covariances` takes them, that make each trait stronger.
_TRAITS = {
    "drift": [1],
    "memory": [2],
    "swings": [3],
    "slow swings": [5],
    "yearly peaks": [7, 10],
    "yearly swell": [8, 11],
    "trend": [13],
}


@dataclass(frozen=True)
class Bank:
    """Time runs backward from the origin, so a short history uses the first rows of the same matrices."""

    whiten: np.ndarray  # (kernel, past, past): a history times this gives its independent surprises
    log_spread: np.ndarray  # (kernel, past): the log of what each surprise was divided by
    ahead: np.ndarray  # (kernel, past, horizon): the surprises times this give the forecast
    unknown: np.ndarray  # (kernel, past, horizon): the variance that is left, by the length of the history less one


def _points(count: int) -> np.ndarray:
    """(kernel, draw), spread evenly between 0 and 1."""
    points = qmc.Sobol(_DIMENSIONS, scramble=False).random_base2((count - 1).bit_length())
    return points[:count] + 0.5 / len(points)


def favour(count: int, leaning: Mapping[str, float]) -> np.ndarray:
    """(kernel,): a factor on each one's weight. A leaning is the log odds of a trait's strongest over its weakest."""
    slopes = np.zeros(_DIMENSIONS)
    for trait, slope in leaning.items():
        slopes[_TRAITS[trait]] = slope
    return np.exp((_points(count) - 0.5) @ slopes)


def _covariances(frequency: Frequency, count: int, lags: int) -> np.ndarray:
    """(kernel, lag), in units of the variance of one period's noise. Lengths are given for weeks."""
    draws = iter(_points(count).T[:, :, None])

    def between(least: float, most: float, absent: float = 0.0) -> np.ndarray:
        """Even on a log scale, and 0 in the share `absent` of the kernels."""
        draw = (next(draws) - absent) / (1 - absent)
        return np.where(draw < 0, 0, least * (most / least) ** draw)

    lag = np.arange(lags)
    season = _SEASONS[frequency]
    weeks = lag * 52 / SPANS[frequency][-1]
    phase = np.abs((lag + season / 2) % season - season / 2)

    def repeating(width: np.ndarray | float) -> np.ndarray:
        return np.cosh((0.5 - phase / season) * 52 / width) / np.cosh(26 / width)

    level = between(0.1, 50) + between(0.04, 25) * np.exp(-weeks / between(25, 400))
    swings = between(0.2, 12, 0.25) * np.exp(-weeks / between(0.7, 4))
    swings += between(0.05, 3, 0.5) * np.exp(-weeks / between(5, 25))
    cycles = between(0.1, 40, 0.45) * np.maximum(1 - phase, 0)
    cycles += between(0.1, 100, 0.15) * repeating(between(3, 25)) + between(0.05, 10, 0.5) * repeating(1.5)
    cycles += between(0.1, 50, 0.5) * np.exp(-2 * (np.sin(np.pi * phase / season) / between(0.5, 1.5)) ** 2)  # smooth
    trend = between(0.3, 60, 0.4) * (1 + weeks / 58) * np.exp(-weeks / 58)
    if frequency in _MONTHS:  # pay days
        angle = 2 * np.pi * lag / _MONTHS[frequency]
        cycles += between(0.05, 6, 0.55) * (0.7 * np.cos(angle) + 0.3 * np.cos(2 * angle))
    return (lag == 0) + level + swings + trend + cycles * _KEPT_A_YEAR ** (weeks / 52)


@lru_cache(maxsize=2)
def bank(frequency: Frequency, count: int, horizon: int) -> Bank:
    """The Durbin recursion factors all the kernels at once, in time that is quadratic in the reach."""
    covariance = np.ascontiguousarray(_covariances(frequency, count, REACH + horizon))
    whiten = np.zeros((count, REACH, REACH), dtype=np.float32)
    log_spread = np.empty((count, REACH), dtype=np.float32)
    across = sliding_window_view(covariance[:, 1:], horizon, axis=1).astype(np.float32)
    taps = np.ones((count, 1))
    variance = covariance[:, 0]
    for step in range(REACH):
        whiten[:, step, : step + 1] = taps / np.sqrt(variance)[:, None]
        log_spread[:, step] = np.log(variance) / 2
        reflection = (taps * covariance[:, 1 : step + 2]).sum(axis=1) / variance
        longer = np.pad(taps, ((0, 0), (1, 0)))
        taps = longer - reflection[:, None] * longer[:, ::-1]
        variance = variance * (1 - reflection**2)
    ahead = whiten @ across
    unknown = covariance[:, :1, None].astype(np.float32) - np.square(ahead).cumsum(axis=1)
    return Bank(whiten.swapaxes(1, 2), log_spread, ahead, unknown)

"""From a mean and a variance to outcomes, in the shape of each SKU's own ups and downs: promotions are not Gaussian."""

from collections.abc import Callable

import numpy as np

from forecasting.models.base import LEVELS
from forecasting.training.curves import sum_by
from forecasting.training.series import deviation, mean, quantiles, smooth

_OUTCOMES = 25  # equally likely
_RECENT = 78  # periods
_SMOOTHING = 8  # periods
_FROM_GROUP = 0.4  # of the shape
_FROM_PROCESS = 0.8  # of the width; the rest is the recent swing
_WIDER = 1.08  # the outcomes leave out the far tails


def departures(series: np.ndarray, variance: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(series, outcome) and (series, horizon), whose product is how far each outcome lies from the mean."""
    ripple = (series - smooth(series, _SMOOTHING))[:, -_RECENT:]
    ripple -= mean(ripple, 0.0)[:, None]
    swing = deviation(ripple)[:, None] + 1e-4
    levels = tuple((np.arange(_OUTCOMES) + 0.5) / _OUTCOMES)
    shape = np.stack(quantiles(ripple / swing, levels, np.zeros(len(series))), axis=1)
    shape += _FROM_GROUP * ((sum_by(groups, shape) / np.bincount(groups)[:, None])[groups] - shape)
    return shape, _WIDER * swing * (np.sqrt(variance) / swing) ** _FROM_PROCESS


def summary(shape: np.ndarray, units: Callable[[np.ndarray], np.ndarray], selling: np.ndarray) -> np.ndarray:
    """(4, series, horizon): the mean, then the quantiles. `units` turns a shape into sales outside an outage."""
    found = [selling * sum(units(outcome[:, None]) for outcome in shape.T) / _OUTCOMES]
    for level in LEVELS:
        within = 1 - (1 - level) / selling
        position = (within * _OUTCOMES - 0.5).clip(0, _OUTCOMES - 1)
        low, high = (np.take_along_axis(shape, side(position).astype(int), axis=1) for side in (np.floor, np.ceil))
        found.append(units(low + (high - low) * (position % 1)) * (within > 0))
    return np.stack(found)

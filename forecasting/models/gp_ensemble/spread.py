"""From a mean and a variance to outcomes, in the shape of each SKU's own ups and downs: promotions are not Gaussian."""

import numpy as np

from forecasting.models.base import LEVELS
from forecasting.training.curves import sum_by
from forecasting.training.series import deviation, mean, quantiles, smooth

_OUTCOMES = 25  # equally likely
AT_LEVELS = [int(level * _OUTCOMES) for level in LEVELS]
_RECENT, _SMOOTHING = 78, 8  # periods
_FROM_GROUP = 0.4  # of the shape
_FROM_PROCESS = 0.8  # of the width; the rest is the recent swing
_WIDER = 1.08  # the outcomes leave out the far tails


def departures(series: np.ndarray, variance: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(outcome, series, 1) and (series, horizon), whose product is how far each outcome lies from the mean."""
    ripple = (series - smooth(series, _SMOOTHING))[:, -_RECENT:]
    ripple -= mean(ripple, 0.0)[:, None]
    swing = deviation(ripple)[:, None] + 1e-4
    levels = tuple((np.arange(_OUTCOMES) + 0.5) / _OUTCOMES)
    shape = np.stack(quantiles(ripple / swing, levels, np.zeros(len(series))), axis=1)
    shape += _FROM_GROUP * ((sum_by(groups, shape) / np.bincount(groups)[:, None])[groups] - shape)
    return shape.T[:, :, None], _WIDER * swing * (np.sqrt(variance) / swing) ** _FROM_PROCESS

"""Pearson's type III distribution: a gamma distribution, shifted to have any mean, deviation and skewness."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import special

LEVELS = (0.1, 0.5, 0.9)  # that models give, and that are published
SKEWS = np.sinh(np.linspace(np.arcsinh(-3), np.arcsinh(400), 400))  # at which quantiles are tabulated
_FITTED_SKEWS = np.linspace(-1.5, 4.5, 61)  # three quantiles cannot tell larger ones apart
_EMPHASIS = np.array([1, 2.5, 1], np.float32)  # on each level in a fit; the median is what most readers look at
_CELLS_AT_ONCE = 50_000


@cache
def standard_quantile(level: float) -> np.ndarray:
    """(skew,) the quantile at each of SKEWS, where the mean is 0 and the deviation 1."""
    shape = 4 / SKEWS**2
    gamma = special.gammaincinv(shape, np.where(SKEWS > 0, level, 1 - level))
    return (gamma - shape) * SKEWS / 2


def quantiles(levels: Sequence[float], mean: np.ndarray, variance: np.ndarray, third: np.ndarray) -> np.ndarray:
    """(level, ...) from the first three cumulants. None is below 0."""
    deviation = np.sqrt(variance)
    skew = np.divide(third, variance * deviation, out=np.zeros_like(deviation), where=variance * deviation > 0)
    found = [mean + deviation * np.interp(skew, SKEWS, standard_quantile(level)) for level in levels]
    return np.maximum(np.stack(found), 0)


def fit(mean: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The deviation and skewness that keep this mean and come nearest to `given`, which is p10, p50 and p90."""
    shapes = np.stack([np.interp(_FITTED_SKEWS, SKEWS, standard_quantile(level)) for level in LEVELS])
    shapes *= _EMPHASIS[:, None]
    lengths = np.linalg.norm(shapes, axis=0)
    directions = (shapes / lengths).astype(np.float32)  # (level, skew)
    gaps = (given - mean).reshape(len(LEVELS), -1).T.astype(np.float32) * _EMPHASIS  # (cell, level)
    blocks = np.array_split(gaps, len(gaps) // _CELLS_AT_ONCE + 1)
    best = np.concatenate([(block @ directions).argmax(axis=1) for block in blocks])
    deviation = (gaps * directions.T[best]).sum(axis=1).clip(min=0) / lengths[best]
    return deviation.reshape(mean.shape), _FITTED_SKEWS[best].reshape(mean.shape)

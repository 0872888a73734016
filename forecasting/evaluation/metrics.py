"""Scores of a forecast against what was sold. Arrays are (sku, period); a single series may be (period,).

A cell is scored if `mask` is true there and its actual is not NaN. A score is NaN in two cases alone: a scored cell
has no forecast, or there is nothing to score it on, such as no units sold at all for a percentage.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike


def _scored(
    actual: ArrayLike, forecast: ArrayLike, mask: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Actuals and forecasts in float64, both 0 in the cells that are not scored, and the mask of those that are."""
    sold, expected = (np.atleast_2d(np.asarray(values, dtype=np.float64)) for values in (actual, forecast))
    if sold.ndim != 2 or sold.shape != expected.shape:
        raise ValueError(f"Actuals {sold.shape} and forecasts {expected.shape} must have one shape, (sku, period).")
    scored = ~np.isnan(sold)
    if mask is not None:
        chosen = np.atleast_2d(np.asarray(mask, dtype=bool))
        if chosen.shape != sold.shape:
            raise ValueError(f"The mask has shape {chosen.shape}, but the actuals have {sold.shape}.")
        scored &= chosen
    return np.where(scored, sold, 0), np.where(scored, expected, 0), scored


def _ratio(amount: float, base: float) -> float:
    return float(amount / base) if base > 0 else np.nan


def _mean_of(values: np.ndarray, forecast: np.ndarray) -> float:
    """The mean of the values that were kept; NaN if any forecast is missing, even among those left out."""
    return np.nan if np.isnan(forecast).any() else _ratio(values.sum(), values.size)


def wape(*, actual: ArrayLike, forecast: ArrayLike, mask: ArrayLike | None = None) -> float:
    """The absolute error of all cells, in percent of the units sold. SKUs that sold nothing add their error."""
    sold, expected, _ = _scored(actual, forecast, mask)
    return 100 * _ratio(np.abs(expected - sold).sum(), np.abs(sold).sum())


def unsold(*, actual: ArrayLike, mask: ArrayLike | None = None) -> np.ndarray:
    """A mask of the SKUs that sold nothing in the scored cells, which `mean_sku_wape` and `mape` leave out."""
    return np.abs(_scored(actual, actual, mask)[0]).sum(axis=1) == 0


def mean_sku_wape(*, actual: ArrayLike, forecast: ArrayLike, mask: ArrayLike | None = None) -> float:
    """The PatchTSDD paper's WAPE: each SKU's own, in percent, averaged over the SKUs that sold something."""
    sold, expected, _ = _scored(actual, forecast, mask)
    rows = ~unsold(actual=sold)
    return 100 * _mean_of(np.abs(expected - sold)[rows].sum(axis=1) / np.abs(sold[rows]).sum(axis=1), expected)


def total_wape(*, actual: ArrayLike, forecast: ArrayLike, mask: ArrayLike | None = None) -> float:
    """The absolute error of each SKU's total, which is what gets ordered, in percent of the units sold."""
    sold, expected, _ = _scored(actual, forecast, mask)
    return 100 * _ratio(np.abs((expected - sold).sum(axis=1)).sum(), np.abs(sold).sum())


def bias(*, actual: ArrayLike, forecast: ArrayLike, mask: ArrayLike | None = None) -> float:
    """The signed error in percent of the units sold: above 0 if the forecast is too high."""
    sold, expected, _ = _scored(actual, forecast, mask)
    return 100 * _ratio((expected - sold).sum(), np.abs(sold).sum())


def mae(*, actual: ArrayLike, forecast: ArrayLike, mask: ArrayLike | None = None) -> float:
    """The mean absolute error of a cell, in units."""
    sold, expected, scored = _scored(actual, forecast, mask)
    return _ratio(np.abs(expected - sold).sum(), scored.sum())


def rmse(*, actual: ArrayLike, forecast: ArrayLike, mask: ArrayLike | None = None) -> float:
    """The root of the mean squared error of a cell, in units."""
    sold, expected, scored = _scored(actual, forecast, mask)
    return _ratio(np.square(expected - sold).sum(), scored.sum()) ** 0.5


def mape(*, actual: ArrayLike, forecast: ArrayLike, mask: ArrayLike | None = None) -> float:
    """Each cell's absolute error in percent of its actual, averaged over the cells whose actual is not 0."""
    sold, expected, _ = _scored(actual, forecast, mask)
    cells = sold != 0
    return 100 * _mean_of(np.abs(expected[cells] / sold[cells] - 1), expected)


def pinball(
    *,
    actual: ArrayLike,
    quantiles: ArrayLike,
    levels: Sequence[float] = (0.1, 0.5, 0.9),
    mask: ArrayLike | None = None,
) -> float:
    """Twice the mean loss of (level, sku, period) quantiles, in percent of the units sold. For a median it is WAPE."""
    bands = np.asarray(quantiles)
    if len(bands) != len(levels):
        raise ValueError(f"There are {len(levels)} levels, but the quantiles have shape {bands.shape}.")
    losses = []
    for level, band in zip(levels, bands, strict=True):
        sold, expected, _ = _scored(actual, band, mask)
        miss = sold - expected
        losses.append(_ratio(np.maximum(level * miss, (level - 1) * miss).sum(), np.abs(sold).sum()))
    return 200 * float(np.mean(losses))


def correlation(*, actual: ArrayLike, forecast: ArrayLike, mask: ArrayLike | None = None) -> float:
    """Pearson's correlation over time, averaged over the SKUs whose actuals vary. A flat forecast scores 0."""
    sold, expected, scored = _scored(actual, forecast, mask)

    def direction(values: np.ndarray) -> np.ndarray:
        """Centred rows of length 1, or of zeros where the row is flat."""
        varies = values.max(axis=1, where=scored, initial=-np.inf) > values.min(axis=1, where=scored, initial=np.inf)
        centred = (values - (values.sum(axis=1) / scored.sum(axis=1).clip(min=1))[:, None]) * scored
        length = np.linalg.norm(centred, axis=1, keepdims=True)
        return np.divide(centred, length, out=np.zeros_like(centred), where=varies[:, None] & (length > 0))

    truth = direction(sold)
    return _mean_of((truth * direction(expected)).sum(axis=1)[truth.any(axis=1)], expected)


def psfa(
    *, actual: ArrayLike, forecast: ArrayLike, categories: ArrayLike | None = None, mask: ArrayLike | None = None
) -> float:
    """Pseudo sales forecast accuracy, from 0 to 1, where higher is better. `categories` holds a label per SKU.

    Within a category and period, each SKU's error relative to the larger of actual and forecast is weighted by its
    share of the sales. A category that sold nothing in a period has no error there.
    """
    sold, expected, scored = _scored(actual, forecast, mask)
    labels = np.zeros(len(sold)) if categories is None else np.asarray(categories)
    if labels.shape != (len(sold),):
        raise ValueError(f"There are {len(sold)} SKUs, but the categories have shape {labels.shape}.")
    larger = np.maximum(sold, expected)
    missed = sold * np.divide(np.abs(expected - sold), larger, out=np.zeros_like(sold), where=larger > 0)
    names, category = np.unique(labels, return_inverse=True)
    sums = np.zeros((len(names), sold.shape[1], 3))
    np.add.at(sums, category, np.stack([missed, sold, scored], axis=2))
    error, volume, _ = sums[sums[..., 2] > 0].T
    return 1 - _mean_of(np.divide(error, volume, out=np.zeros_like(error), where=volume > 0), expected)

"""Unbroken series, for the methods that cannot take a mask."""

from collections.abc import Callable

import numpy as np

from forecasting.data.panel import Panel
from forecasting.errors import ShortHistoryError

_FILL_WINDOW = 13
_RUNAWAY = 20  # times a SKU's best period: a forecast above this comes from an unstable fit


def require_periods(model: str, panel: Panel, periods: int) -> None:
    if panel.periods < periods:
        unit = panel.frequency.value
        raise ShortHistoryError(f"{model} needs {periods} {unit}s of sales, and there are {panel.periods}.")


def without_gaps(panel: Panel) -> np.ndarray:
    """(sku, period) float64. A blank or a stock-out takes the mean of the 13 usable periods before it, or else 0."""
    in_order = np.argsort(~panel.usable, axis=1, kind="stable")
    sums = np.cumsum(np.take_along_axis(panel.units, in_order, axis=1), axis=1, dtype=np.float64)
    sums = np.pad(sums, ((0, 0), (1, 0)))
    last = np.cumsum(panel.usable, axis=1)
    first = np.maximum(last - _FILL_WINDOW, 0)
    total = np.take_along_axis(sums, last, axis=1) - np.take_along_axis(sums, first, axis=1)
    return np.where(panel.usable, panel.units, total / np.maximum(last - first, 1))


def first_usable(panel: Panel) -> np.ndarray:
    """Each SKU's first usable period; `periods` if it has none."""
    return np.where(panel.usable.any(axis=1), panel.usable.argmax(axis=1), panel.periods)


def unserved(panel: Panel, horizon: int) -> np.ndarray:
    """(sku, horizon) for a model to fill in: 0 for a SKU that was on offer and never sold, NaN for every other."""
    return np.repeat(np.where(panel.never_sold, 0.0, np.nan)[:, None], horizon, axis=1)


def forecast_each(
    panel: Panel, horizon: int, least: int, method: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    """Call `method(series, usable)`, both from the launch on, for each SKU that has `least` usable periods."""
    mean = unserved(panel, horizon)
    values = without_gaps(panel)
    first = first_usable(panel)
    for row in np.flatnonzero(panel.usable.sum(axis=1) >= least):
        series = values[row, first[row] :]
        mean[row] = series[-1] if np.ptp(series) == 0 else method(series, panel.usable[row, first[row] :])
    mean[~(np.abs(mean) <= _RUNAWAY * values.max(axis=1, keepdims=True)).all(axis=1)] = np.nan
    return mean

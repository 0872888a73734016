"""The season of a SKU that has none of its own, from the SKUs that always sell and share its attributes."""

import numpy as np

from forecasting._features.effects import attribute_codes, explain
from forecasting.data.panel import Panel

_STEADY_SPAN = 0.8  # of the history, or of its last two years, from a steady SKU's first sale to its last
_STEADY_SHARES = (0.05, 0.9)  # of the shop's units, between which steady SKUs come to speak for the others
_LOWEST = 0.1  # of the average
_MOST_SKUS = 3000


def seasons(panel: Panel, forecast: np.ndarray, lifts: np.ndarray) -> np.ndarray:
    """(sku, period + horizon) factors around 1, which hold the shop's growth too. `lifts` are those of prices."""
    last_sale = panel.periods - (panel.units[:, ::-1] > 0).argmax(axis=1)
    span = _STEADY_SPAN * min(panel.periods, 2 * panel.frequency.year)
    is_steady = (last_sale - panel.launch >= span) & forecast.any(axis=1)
    strength = np.interp(panel.units[is_steady].sum() / max(panel.units.sum(), 1), _STEADY_SHARES, (0, 1))
    # Until a year has passed, SKUs that look steady may be ageing, and a new one does not share their decline.
    strength *= min(panel.periods / panel.frequency.year, 1)
    if not strength:
        return np.ones_like(lifts)
    rows = np.flatnonzero(is_steady)[:: is_steady.sum() // _MOST_SKUS + 1]
    paths = np.concatenate([panel.take(rows).demand, forecast[rows]], axis=1) / lifts[rows]
    level = np.nan_to_num(np.nanmean(paths, axis=1))
    shapes = np.ones_like(lifts)
    shapes[rows] = np.nan_to_num(paths / level[:, None], nan=1)
    weights = np.zeros(len(lifts))
    weights[rows] = level / (level + np.median(level))
    season = explain(shapes, weights, attribute_codes(panel.attributes))
    past, ahead = np.split(season.clip(min=_LOWEST), [panel.periods], axis=1)
    return (np.concatenate([smoothed(past), ahead], axis=1) ** strength).astype(np.float32)


def smoothed(values: np.ndarray) -> np.ndarray:
    """The mean of each three periods along the last axis."""
    padded = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
    return (padded[..., :-2] + values + padded[..., 2:]) / 3

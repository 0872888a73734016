"""The other members refine the pretrained network's forecast, and give way where they contradict it.

They learn from one table, which holds few launches, clearances, closures or moving peaks. Where such a thing decides
the forecast, they land far outside the network's band, for a style or for a whole week.
"""

from collections.abc import Sequence

import numpy as np

from forecasting._frozen.blend_1.blending import completed
from forecasting._frozen.blend_1.shifts import clear_shifts, styles_of
from forecasting._frozen.patchtsdd_1.relatives import Tier
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast

# Distances at which a member keeps half of its weight, in widths of the network's band from p10 to p90.
_WEEK_DISTANCE = 0.2  # over a week's SKUs
_STYLE_DISTANCE = 0.7  # over a style's horizon
_LONE_SKU_DISTANCE = 8.0  # one silent SKU is often out of stock, where a silent style is over
_STEEPNESS = 4
_TINY = 1e-3


def anchored(members: Sequence[Forecast | None], panel: Panel) -> list[Forecast | None]:
    """Each member, moved toward the first by as much as it strays. That one stands in for SKUs that another lacks."""
    network, *others = members
    if network is None:
        return list(members)
    network = completed(network, panel)
    styles = styles_of(panel)
    steadiness = 1 - clear_shifts(panel, styles)[:, None]  # after a clear shift, the others revert to the old level
    return [network, *(None if each is None else _toward(network, each, styles, steadiness) for each in others)]


def _toward(network: Forecast, member: Forecast, styles: Tier, steadiness: np.ndarray) -> Forecast:
    assert network.quantiles is not None
    served = ~np.isnan(member.mean)
    gap = np.where(served, member.mean - network.mean, 0)
    kept = steadiness / (1 + _straying(gap, _band_width(network) * served + _TINY, styles))

    quantiles = member.quantiles
    if quantiles is None:
        quantiles = network.quantiles + (member.mean - network.median)
    quantile_gaps = np.where(served, quantiles - network.quantiles, 0)
    return Forecast(network.mean + kept * gap, network.quantiles + kept * quantile_gaps)


def _band_width(network: Forecast) -> np.ndarray:
    assert network.quantiles is not None
    low, _, high = network.quantiles
    counting_noise = np.minimum(2 * network.mean, np.sqrt(network.mean))  # a slow seller's p10 and p90 are both 0
    return np.maximum(high - low, counting_noise)


def _straying(gap: np.ndarray, width: np.ndarray, styles: Tier) -> np.ndarray:
    """(sku, week) 0 in agreement, and 1 at the distance that halves a member's weight."""
    by_week = np.abs(gap.sum(axis=0)) / width.sum(axis=0) / _WEEK_DISTANCE
    by_style = np.abs(styles.sum(gap).sum(axis=1)) / styles.sum(width).sum(axis=1)
    by_style = by_style / np.where(styles.sizes > 1, _STYLE_DISTANCE, _LONE_SKU_DISTANCE)
    return by_style[styles.codes, None] ** _STEEPNESS + by_week.astype(np.float64) ** _STEEPNESS

"""The other members refine the network's forecast, and lose weight where they contradict it.

They learn from one table, which holds few launches, clearances, closures or moving peaks. Where such a thing decides
the forecast, they land far outside the network's band, for a whole week or for a style. They also smooth over the
weeks with no sale, which tell the network that a SKU is dying or out of stock, so they count by the weeks that sold.
"""

import numpy as np

from forecasting._features.size_curves import style_codes
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.baselines import latest_usable

# Distances at which a member keeps half of its weight, in widths of the network's band from p10 to p90
_WEEK_DISTANCE = 0.15  # over a week's SKUs
_STYLE_DISTANCE = 0.6  # over the horizon of a style with one SKU; that of more SKUs is less likely to be luck
_MOST_SKUS = 9  # of a style that count as separate evidence
_STEEPNESS = 3
_RECENT = 13  # periods
_LEAST_SALES = 0.3
_TINY = 1e-3


def trust(member: Forecast, network: Forecast | None, panel: Panel) -> np.ndarray | float:
    """(sku, horizon) the share of its weight that the member keeps."""
    if network is None or network.quantiles is None:
        return 1.0
    gap = member.mean - network.mean
    low, _, high = network.quantiles
    counting_noise = np.minimum(2 * network.mean, np.sqrt(network.mean))  # a slow seller's p10 and p90 are both 0
    width = np.where(np.isnan(gap), 0, np.maximum(high - low, counting_noise)).astype(np.float64) + _TINY
    gap = np.nan_to_num(gap)

    styles = style_codes(panel)
    of_week = gap.sum(axis=0) / width.sum(axis=0)
    of_style = np.bincount(styles, gap.sum(axis=1)) / np.bincount(styles, width.sum(axis=1))
    of_style = (of_style * np.sqrt(np.bincount(styles).clip(max=_MOST_SKUS)))[styles, None]
    distance = np.abs(of_week / _WEEK_DISTANCE) ** _STEEPNESS + np.abs(of_style / _STYLE_DISTANCE) ** _STEEPNESS
    return _selling_share(panel)[:, None] / (1 + distance)


def _selling_share(panel: Panel) -> np.ndarray:
    """(sku,) of its recent periods. It is never 0, so that a member whose rivals have no weight keeps its own."""
    recent = latest_usable(panel, _RECENT)
    return ((recent & (panel.units > 0)).sum(axis=1) + _LEAST_SALES) / (recent.sum(axis=1) + _LEAST_SALES)

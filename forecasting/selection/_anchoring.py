"""The other members refine the pretrained network's forecast, and give way where they contradict it.

They learn from one table, which holds few launches, clearances, closures or moving peaks. Where such a thing decides
the forecast, they land far outside the network's band, for a SKU or for a whole week.
"""

import numpy as np

from forecasting.models.base import Forecast

# Distances at which a member keeps half of its weight, in widths of the network's band from p10 to p90.
_SKU_DISTANCE = 0.5  # over a SKU's horizon
_WEEK_DISTANCE = 0.2  # over a week's SKUs
_STEEPNESS = 4
_TINY = 1e-3


def anchored(member: Forecast, network: Forecast) -> Forecast:
    """The member, moved toward the network by as much as it strays. The network stands in for SKUs that it lacks."""
    assert network.quantiles is not None
    low, _, high = network.quantiles
    counting_noise = np.minimum(2 * network.mean, np.sqrt(network.mean))  # a slow seller's p10 and p90 are both 0
    width = np.maximum(high - low, counting_noise) + _TINY
    served = ~np.isnan(member.mean)
    gap = np.where(served, member.mean - network.mean, 0)

    by_sku = np.abs(gap.sum(axis=1)) / width.sum(axis=1)
    by_week = np.abs(gap.sum(axis=0)) / ((width * served).sum(axis=0) + _TINY)
    straying = (by_sku[:, None] / _SKU_DISTANCE) ** _STEEPNESS + (by_week / _WEEK_DISTANCE) ** _STEEPNESS
    kept = 1 / (1 + straying)

    quantiles = member.quantiles
    if quantiles is None:
        quantiles = network.quantiles + (member.mean - network.median)
    quantile_gaps = np.where(served, quantiles - network.quantiles, 0)
    return Forecast(network.mean + kept * gap, network.quantiles + kept * quantile_gaps)

"""New and young SKUs. Where styles last they follow their peers, and where styles pass, earlier launches by age."""

import numpy as np

from forecasting._frozen.blend_1 import lifecycle
from forecasting._frozen.blend_1.launches import Launches
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast

_NETWORK_SHARES = (0.5, 1.0)  # of a young SKU's forecast, where styles last and where they pass


def by_age(panel: Panel, borrowed: Forecast, network: Forecast | None, method: np.ndarray) -> Forecast:
    """`borrowed` has these SKUs' forecasts from their peers. The network reads a young SKU's age for itself."""
    assert borrowed.quantiles is not None
    numbers = np.concatenate([borrowed.mean[None], borrowed.quantiles])
    launches = Launches.of(panel)
    short_lived = launches.short_lived()

    is_new = method == lifecycle.NEW
    if short_lived and is_new.any():
        numbers[:, is_new] += short_lived * (launches.forecast(is_new, numbers.shape[2]) - numbers[:, is_new])
    if network is not None and network.quantiles is not None:
        rows = (method == lifecycle.YOUNG) & ~np.isnan(network.mean).any(axis=1)
        own = np.concatenate([network.mean[None, rows], network.quantiles[:, rows]])
        numbers[:, rows] += np.interp(short_lived, (0, 1), _NETWORK_SHARES) * (own - numbers[:, rows])
    return Forecast(numbers[0], numbers[1:])

"""A size's own sales are few, so the models split a colourway less well than its size curve does."""

import numpy as np

from forecasting._demand import Demand
from forecasting._features.price_response import PriceResponse
from forecasting._features.size_curves import colorways, group_sums, size_weights, split
from forecasting.data.panel import Panel

_CURVES_SHARE = 0.5  # at most; the rest stays with the models, which see a size that is rising or has been dropped
_ENOUGH_UNITS = 100  # that a size has sold in half a year, at which the curve's share is halved


def with_size_curves(demand: Demand, panel: Panel) -> Demand:
    """Each colourway's sizes move toward its curve. A size keeps the effect of its own price."""
    if not {"style", "size"} <= set(panel.attributes):
        return demand
    colorway = colorways(panel)
    lifts = PriceResponse.of(panel, demand.horizon).ahead
    weights = size_weights(panel, colorway) * demand.mean.any(axis=1)
    by_curve = split(demand.mean / lifts, weights[:, None], colorway) * lifts
    sold = panel.units[:, -(panel.frequency.year // 2) :].sum(axis=1)
    skus = np.bincount(colorway)[colorway]
    by_size = group_sums(sold, colorway) / skus
    # SKUs that share their attributes and their size are separate products, and no size run.
    repeats = panel.attributes["size"].groupby(colorway).transform("nunique").to_numpy() < skus
    share = _CURVES_SHARE * ~repeats[:, None] / (1 + by_size[:, None] / _ENOUGH_UNITS)
    return demand.with_mean(demand.mean + share * (by_curve - demand.mean))

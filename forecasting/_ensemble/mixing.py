"""The members' weighted forecast, as a distribution that is not yet calibrated."""

from collections.abc import Sequence

import numpy as np

from forecasting._demand import Demand
from forecasting._ensemble.trust import trust
from forecasting.data.groups import attribute_named
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.baselines import completed

RECENT_SALES = "fallback: recent sales"
_ERROR_WITH_NO_BAND = 0.45


def as_demand(forecast: Forecast, panel: Panel) -> Demand:
    style = attribute_named(panel, "style")
    styles = None if style is None else panel.attributes[style]
    return Demand.from_quantiles(forecast.mean, np.asarray(forecast.quantiles), panel.skus, styles, panel.whole)


def mix(panel: Panel, members: Sequence[Forecast | None], weights: np.ndarray, horizon: int) -> Demand:
    """A member that lacks a SKU leaves its weight to the others. With no other, the 13-week average stands in."""
    shape = (len(panel.skus), horizon)
    means, medians, bands = [], [], []
    for member, (of_mean, of_median) in zip(members, weights.T, strict=True):
        if member is None or not of_mean + of_median:
            continue
        trusted = 1.0 if member is members[0] else trust(member, members[0], panel)
        means.append((member.mean, of_mean * trusted))
        medians.append((member.median, of_median * trusted))
        if member.quantiles is not None and (member.quantiles[0] < member.quantiles[-1]).any():
            bands.append((member.quantiles - member.median, of_median * trusted))

    mean = _average(means, shape)
    quantiles = _average(medians, shape) + _average(bands, (3, *shape))
    has_no_band = np.isnan(quantiles).any(axis=(0, 2))
    demand = as_demand(Forecast(completed(Forecast(mean), panel).mean, np.nan_to_num(quantiles)), panel)
    demand = demand.with_rows(has_no_band, Demand.of(demand.mean[has_no_band], _ERROR_WITH_NO_BAND))
    return demand.labelled(np.isnan(mean).any(axis=1), RECENT_SALES)


def _average(weighted: Sequence[tuple[np.ndarray, np.ndarray | float]], shape: tuple[int, ...]) -> np.ndarray:
    """NaN where no member with weight has a number."""
    total, weight = np.zeros((2, *shape))
    for values, share in weighted:
        total += share * np.nan_to_num(values)
        weight += share * ~np.isnan(values)
    return np.divide(total, weight, out=np.full(shape, np.nan), where=weight > 0)

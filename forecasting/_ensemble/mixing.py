"""The members' weighted forecast, as a distribution that is not yet calibrated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forecasting._demand import Demand
from forecasting.data.groups import attribute_named
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.baselines import completed

RECENT_SALES = "fallback: recent sales"
_ERROR_WITH_NO_BAND = 0.45
_TINY = 1e-9


def as_demand(forecast: Forecast, panel: Panel) -> Demand:
    skus = panel.skus
    style = attribute_named(panel, "style")
    styles = None if style is None else panel.attributes[style]
    whole = bool((panel.units[:, -panel.frequency.year :] % 1 == 0).all())
    if forecast.quantiles is None:
        return Demand.of(forecast.mean, _ERROR_WITH_NO_BAND, skus, styles, whole)
    return Demand.from_quantiles(forecast.mean, forecast.quantiles, skus, styles, whole)


def mix(panel: Panel, members: Sequence[Forecast | None], weights: np.ndarray, horizon: int) -> Demand:
    """A member that lacks a SKU leaves its weight to the others. With no other, the 13-week average stands in."""
    found = [(member, shares) for member, shares in zip(members, weights.T, strict=True) if member is not None]
    shape = (len(panel.skus), horizon)
    mean = _average([(member.mean, shares[0]) for member, shares in found], shape)
    median = _average([(member.median, shares[1]) for member, shares in found], shape)
    banded = [(member.quantiles, shares[0]) for member, shares in found if _has_band(member)]
    band = _average(banded, (3, *shape))

    is_missing = np.isnan(mean).any(axis=1)
    has_no_band = np.isnan(band + median).any(axis=(0, 2))
    mean = completed(Forecast(mean), panel).mean
    demand = as_demand(Forecast(mean, np.nan_to_num(band - band[1] + median)), panel)
    if has_no_band.any():
        plain = Demand.of(mean[has_no_band], _ERROR_WITH_NO_BAND)
        demand = demand.with_rows(has_no_band, replace(plain, whole=demand.whole))
    return demand.labelled(is_missing, RECENT_SALES)


def _has_band(member: Forecast) -> bool:
    return member.quantiles is not None and bool((member.quantiles[0] < member.quantiles[2]).any())


def _average(weighted: Sequence[tuple[np.ndarray | None, float]], shape: tuple[int, ...]) -> np.ndarray:
    """NaN where no member with weight has a number."""
    total, weight = np.zeros((2, *shape), np.float32)
    for values, share in weighted:
        if values is not None and share:
            total += np.float32(share) * np.nan_to_num(values)
            weight += np.float32(share) * ~np.isnan(values)
    return np.where(weight > 0, total / (weight + _TINY), np.nan)

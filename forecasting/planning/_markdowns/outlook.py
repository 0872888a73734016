"""Each colourway's demand up to its end date at today's price, and how much of its doubt the coming sales settle."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from forecasting._demand import Demand
from forecasting._demand.demand import LASTING, WEEKLY
from forecasting._features.price_response import PriceResponse
from forecasting.planning._markdowns.clearance import Clearance
from forecasting.planning._markdowns.policy import Colorways
from forecasting.planning._markdowns.sell_through import SellThrough
from forecasting.training.series import SPANS

if TYPE_CHECKING:
    from forecasting.planning._timeline import Timeline

_NEWS_SHARE = 0.25  # of the demand that remains: its sales come early enough to act on
_TINY = 1e-9


def colorways_ahead(
    clearance: Clearance, demand: Demand, response: PriceResponse, timeline: Timeline, ladder: np.ndarray
) -> Colorways:
    """`demand` has a row for each SKU of the clearance, and `ladder` one for each colourway."""
    weekly = _at_todays_price(clearance, demand.mean, response, timeline)
    weekly *= (clearance.supply > 0)[:, None]
    mean = weekly.sum(axis=1)
    of_colorway = clearance.total(weekly)
    total = of_colorway.sum(axis=1)
    variance, news = _variances(clearance, demand, weekly)

    salvage = np.minimum(np.nan_to_num(clearance.salvage), np.nan_to_num(clearance.list_price))
    worth = np.stack([np.nan_to_num(clearance.list_price), salvage])
    last = np.maximum.reduceat(timeline.step(clearance.end), clearance.starts)
    return Colorways(
        ladder=ladder,
        elasticity=clearance.average(response.elasticity[clearance.skus]),
        elasticity_error=clearance.average(response.elasticity_error[clearance.skus]),
        passed=(of_colorway.cumsum(axis=1) - of_colorway) / (total[:, None] + _TINY),
        periods=(last + 1).clip(0, timeline.horizon),
        news=news,
        supply=clearance.total(clearance.supply),
        salvage=clearance.total(clearance.supply * salvage),
        sell_through=SellThrough.of(mean, variance, clearance.supply, worth, clearance.starts),
    )


def _at_todays_price(clearance: Clearance, mean: np.ndarray, response: PriceResponse, timeline: Timeline) -> np.ndarray:
    """(sku, horizon) The last period also holds all that comes after the horizon, at the rate of its last month."""
    skus = clearance.skus
    regular = response.regular_price[skus]
    # Sales that show no prices are taken to have been made at today's.
    in_sales = clearance.price / (1 - response.discount_past[skus, -1])
    assumed = np.where(np.isnan(regular), in_sales, regular)[:, None] * (1 - response.discount_ahead[skus])
    discount = np.nan_to_num(1 - clearance.price[:, None] / assumed)
    weekly = mean * response.lift(discount, skus)

    days_beyond = (clearance.end - timeline.last_day).clip(min=0)
    last_month = weekly[:, -SPANS[timeline.frequency][1] :].mean(axis=1)
    weekly[:, -1] += last_month * days_beyond / np.diff(timeline.edges).mean()
    return weekly * (timeline.step(clearance.end)[:, None] >= np.arange(timeline.horizon))


def _variances(clearance: Clearance, demand: Demand, weekly: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Relative variances of the total rate: (sku,) the part that stays unknown, and (colourway,) the news."""
    mean = weekly.sum(axis=1)
    total = clearance.total(mean) + _TINY
    lasting = (weekly * demand.lasting).sum(axis=1)  # (sku,) deviations, in units
    passing = np.sqrt(np.square(weekly * demand.weekly).sum(axis=1))

    def of_colorway(deviation: np.ndarray, kind: int) -> np.ndarray:
        shared = demand.shared[:, kind].sum(axis=1).clip(0, 1)
        together = clearance.total(deviation * np.sqrt(shared)) ** 2
        return (together + clearance.total(deviation**2 * (1 - shared))) / total**2

    signal = of_colorway(lasting, LASTING)
    noise = (of_colorway(passing, WEEKLY) + 1 / total) / _NEWS_SHARE
    news = signal**2 / (signal + noise)
    variance = (lasting**2 + passing**2) / (mean + _TINY) ** 2
    return (1 + variance) / (1 + news[clearance.colorway]) - 1, news

"""A panel's last five years, with what all its windows have in common."""

from typing import NamedTuple, Self

import numpy as np

from forecasting._features.price_response import PriceResponse
from forecasting.data.panel import Panel
from forecasting.data.shopping_weeks import shopping_weeks
from forecasting.models._pretrained.group_curves import by_age, cohorts, find_group_curves
from forecasting.models._pretrained.neighbours import Neighbours
from forecasting.models._pretrained.windows import LONG_HORIZON, LOOKBACK, SHORT_HORIZON, YEAR, at
from forecasting.training.series import mean

MOST_WEEKS = LOOKBACK + 3 * YEAR
UNKNOWN_AGE = 1000  # weeks, of a SKU that was on sale when the table began
_LEAST_ELASTICITY = 0.1  # to divide by


class Prices(NamedTuple):
    """All that the network is told of prices and promotions. It is never told a planned value."""

    discount: np.ndarray | None = None  # (sku, week) the share off the regular price; None with no prices
    lift: np.ndarray | None = None  # (sku, week and week ahead) divides the sales, and multiplies the forecast
    is_planned: np.ndarray | None = None  # (sku, 1) whether the lift stands for all of the SKU's promotions

    @classmethod
    def of(cls, panel: Panel, horizon: int) -> Self:
        response = PriceResponse.of(panel, horizon)
        is_planned = np.asarray(response.is_planned.any(axis=1))[:, None]
        if not is_planned.any():
            is_planned = np.full(is_planned.shape, bool(panel.plan))
        discount = None
        if not np.isnan(response.regular_price).all() or response.discount_past.any():
            # The lift of a SKU with no plan is that of a standing markdown. The network sees the discount that is left.
            taken_out = response.past ** (1 / response.elasticity.clip(min=_LEAST_ELASTICITY))[:, None]
            left = np.maximum(1 - (1 - response.discount_past) * taken_out, response.discount_past.clip(max=0))
            discount = np.where(is_planned, response.discount_past, left)
        if response.is_neutral:
            return cls(discount)
        return cls(discount, np.concatenate([response.past, response.ahead], axis=1), is_planned)

    def before(self, origin: int, horizon: int) -> Self:
        discount = None if self.discount is None else self.discount[:, :origin]
        lift = None if self.lift is None else self.lift[:, : origin + horizon]
        return self._replace(discount=discount, lift=lift)


class History:
    """Arrays are (sku, week) over `past` weeks. A table of under two years is padded with unknown weeks."""

    def __init__(self, panel: Panel, horizon: int, prices: Prices) -> None:
        self.panel = panel
        self.ahead = SHORT_HORIZON if horizon <= SHORT_HORIZON else LONG_HORIZON
        self.past = int(np.clip(panel.periods, LOOKBACK, MOST_WEEKS))
        self.weeks = np.arange(self.past - LOOKBACK, self.past + self.ahead)  # of a window
        self.usable = self.latest(panel.usable, False)
        self.units = self.latest(panel.units, 0) * self.usable

        self.markdown = None  # the log of the price paid over the regular one
        if prices.discount is not None:
            self.markdown = np.log1p(-self.latest(prices.discount, np.nan).clip(-1, 0.8)) * self.usable
        self.lift = None  # against the SKU's mean week
        self.lift_ahead = np.ones((len(self.units), horizon), np.float32)
        self.is_planned = np.zeros((len(self.units), 1), bool) if prices.is_planned is None else prices.is_planned
        if prices.lift is not None:
            lift = self.latest(prices.lift[:, : panel.periods], 1)
            usual = mean(np.where(self.usable, lift, np.nan), 1.0)[:, None]
            self.lift = lift / usual
            self.lift_ahead = (prices.lift[:, panel.periods :] / usual).astype(np.float32)
            self.units = self.units / self.lift

        self.demand = np.where(self.usable, self.units, np.nan)
        self.scale = _scale(self.demand[:, -LOOKBACK:])
        self.is_open = np.where(self.usable.any(axis=0), np.float32(1), np.nan)  # (week,) 1 or NaN
        self.age = np.where(panel.launch > 0, panel.periods - panel.launch, UNKNOWN_AGE)
        self.curves = find_group_curves(self.units, self.usable, panel)
        self.neighbours = Neighbours(self.units, self.usable, self.curves.assortment.shape[0])
        self.by_age = by_age(self.units, self.usable, self.past - self.age)
        self.cohorts = cohorts(self.units, self.usable, self.age)

        self.first_day = panel.frequency.shift(panel.dates[-1], 1 - self.past)
        self.calendar = shopping_weeks(self.first_day, self.past + self.ahead, panel.country)
        self._like_weeks = [self.weeks]
        for _ in range(3):
            self._like_weeks.append(self._like_weeks[-1] - self.calendar.lag[self._like_weeks[-1].clip(min=0)])

    def latest(self, values: np.ndarray, before_the_first: float) -> np.ndarray:
        """The last `past` weeks of a (sku, period) array."""
        latest = np.full((len(values), self.past), before_the_first, values.dtype)
        latest[:, -values.shape[1] :] = values[:, -self.past :]
        return latest

    def years_ago(self, values: np.ndarray, years: int) -> np.ndarray:
        """(row, week of a window) the like weeks of an earlier year, which follow the moving holidays."""
        return at(values, self._like_weeks[years])

    def ages(self, rows: np.ndarray) -> np.ndarray:
        """(row, week of a window) weeks since the first sale."""
        return self.age[rows, None] + self.weeks - self.past


def _scale(sales: np.ndarray) -> np.ndarray:
    ever = mean(sales, 0.0)
    year = mean(sales[:, -YEAR:], ever)
    quarter = mean(sales[:, -13:], year)
    return (np.maximum((quarter + year) / 2, 0.25 * ever) + 0.005).astype(np.float32)

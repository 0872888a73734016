"""The calendar that most shops share: two sales a year, Christmas, the summer holidays and yearly campaigns."""

from dataclasses import dataclass

import numpy as np

from forecasting.simulation._assortment import Assortment, Trade, count
from forecasting.simulation._draws import YEAR, Draws

_CHRISTMAS = 0.982  # as shares of the year
_HIGH_SUMMER = 0.57
_KEEPS_CHRISTMAS = {Trade.FASHION: 0.6, Trade.BASICS: 0.5, Trade.TURNOVER: 0.65}
_YEARS_AROUND = 4  # for which sales are drawn before the first week and after the last


@dataclass(frozen=True)
class SalePeriods:
    """The winter and summer sales. All are (week,)."""

    clock: np.ndarray  # rises by 1 from the opening of one sale to that of the next
    weeks_in: np.ndarray  # since the latest one opened
    length: float  # weeks

    @property
    def is_on(self) -> np.ndarray:
        return self.weeks_in < self.length


def draw_sale_periods(draws: Draws, years: np.ndarray) -> SalePeriods:
    """Most open after Christmas and in June or July, in either hemisphere. Some shops keep dates of their own."""
    random = draws.random
    if draws.happens(0.85):
        winter = random.uniform(-1.5, 1.5) if draws.happens(0.85) else random.uniform(-6, -2)
        summer = random.uniform(21, 28)
    else:
        winter = random.uniform(0, YEAR / 2)
        summer = winter + random.uniform(23, 29)
    new_years = YEAR * np.arange(-_YEARS_AROUND, int(years[-1]) + _YEARS_AROUND)
    openings = (new_years[:, None] + [winter, summer]).ravel()
    openings += draws.sometimes(0.6, 0.3, 1.5) * random.standard_normal(len(openings))
    clock = np.interp(years * YEAR, openings, np.arange(len(openings)))
    return SalePeriods(clock, years * YEAR - openings[clock.astype(int)], random.uniform(4, 11))


def retail_year(draws: Draws, assortment: Assortment, years: np.ndarray) -> np.ndarray:
    """(sku, week) log effects on demand. `years` is each week's middle, in years since a New Year's Day."""
    effect = np.zeros((assortment.skus, draws.weeks), np.float32)
    if draws.happens(_KEEPS_CHRISTMAS[assortment.trade]):
        effect += _christmas(draws, assortment, years)
    if draws.happens(0.2):
        effect += _summer_holidays(draws, years) * _response(draws, assortment, 0.1, 0.6)
    if draws.happens(0.22):
        effect += _campaigns(draws, years) * _response(draws, assortment, 0.1, 0.6)
    return effect


def _weeks_after(years: np.ndarray, date: float) -> np.ndarray:
    """From -26 to 26."""
    return ((years - date + 0.5) % 1 - 0.5) * YEAR


def _response(draws: Draws, assortment: Assortment, least_spread: float, most_spread: float) -> np.ndarray:
    """(sku, 1) factors around 1: how strongly each SKU follows the shop."""
    spread = draws.between(least_spread, most_spread)
    by_category = draws.around(count(assortment.category), spread / 2)[assortment.category]
    return by_category * draws.around(assortment.styles, spread)[assortment.style]


def _christmas(draws: Draws, assortment: Assortment, years: np.ndarray) -> np.ndarray:
    random = draws.random
    after = _weeks_after(years, _CHRISTMAS)
    if draws.happens(0.8):  # shoppers buy until the last days
        past_peak = after + random.uniform(0.3, 2)
        rise = np.exp(-((np.abs(past_peak) / draws.between(1.2, 5)) ** random.uniform(1, 2.2)))
        height = draws.between(0.15, 4)
        fall = draws.between(0.4, 2)
    else:  # the trade buys in autumn
        past_peak = after + random.uniform(2.5, 7)
        rise = np.exp(-0.5 * (past_peak / draws.between(4, 10)) ** 2)
        height = draws.between(0.4, 2)
        fall = draws.between(1.5, 3)
    peak = np.where(past_peak < 0, rise, np.exp(-0.5 * (past_peak / fall) ** 2))
    peak *= np.exp(draws.between(0.02, 0.2) * draws.wander(1, 15)[0])
    effect = np.log1p(height * peak * _response(draws, assortment, 0.1, 1.0))

    effect -= draws.sometimes(0.5, 0.05, 0.4) * (after > 0) * np.exp(-after.clip(0) / draws.between(3, 12))
    return effect - draws.sometimes(0.25, 0.2, 2) * np.exp(-0.5 * ((after - 0.5) / 0.6) ** 2)  # shut for the holidays


def _summer_holidays(draws: Draws, years: np.ndarray) -> np.ndarray:
    """A resort fills, and a city empties."""
    middle = _HIGH_SUMMER + draws.random.normal(0, 0.025) + 0.47 * draws.happens(0.1)
    plateau = np.exp(-((np.abs(_weeks_after(years, middle)) / draws.between(3, 9)) ** draws.between(2, 5)))
    return plateau * (draws.between(0.15, 1.1) if draws.happens(0.7) else -draws.between(0.1, 0.5))


def _campaigns(draws: Draws, years: np.ndarray) -> np.ndarray:
    """The shop's own events. They come back in most years, some weeks early or late."""
    random = draws.random
    shape = (int(years[-1]) + 1, int(random.integers(2, 9)))  # (year, campaign)
    dates = YEAR * (np.arange(shape[0])[:, None] + random.random(shape[1]))
    dates = dates + draws.between(0.2, 3) * random.standard_normal(shape)
    heights = draws.between(0.15, 1.1) * random.lognormal(0, 0.4, shape[1]) * random.lognormal(0, 0.25, shape)
    heights *= random.random(shape) < random.uniform(0.65, 1.2)
    distance = (years[:, None, None] * YEAR - dates) / draws.between(0.45, 1.5)
    return (heights * np.exp(-0.5 * distance**2)).max(axis=(1, 2))

"""One shop, put together from its parts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.data.roles import NOT_YET_GUESSED, Roles
from forecasting.data.shopping_weeks import shopping_weeks
from forecasting.errors import UsageError
from forecasting.simulation import _shocks
from forecasting.simulation._assortment import Trade, attributes, draw_assortment
from forecasting.simulation._draws import YEAR, Draws
from forecasting.simulation._lives import draw_lives, sell_through
from forecasting.simulation._prices import covariates, draw_prices
from forecasting.simulation._seasons import seasons

_COUNTRIES = ("US", "US", "GB", "DE", "FR", "KR", "KR", "CN", "IN", "TR")
_EARLIEST = pd.Timestamp("2008-01-01")
_START_DAYS = 12 * 365
_SOLD_OUT_BELOW = 0.2  # of demand met
_OWN_CALENDARS = 0.3  # of the shops, whose sales and whose great feast fall at another time of the year
_RUN_OUT = 36  # weeks after the last, whose demand a delivery is also bought for


class Shop(NamedTuple):
    """The sales, and what only a simulator can know about them."""

    panel: Panel
    expected: np.ndarray  # (sku, week) sales before noise and bulk orders
    discount: np.ndarray  # (sku, week) the share off the regular price
    lift: np.ndarray  # (sku, week) the factor on demand from prices and promotions
    turning_points: list[int]  # the weeks in which something befell the whole shop
    is_calm: bool  # whether its demand hardly drifts


def simulate_shop(seed: int, weeks: int = 180) -> Panel:
    """The weekly sales of a made-up shop: fashion, basics or whole departments, as the seed decides.

    Args:
        seed: The same seed and length give the same shop.
        weeks: The length of its history.

    Returns:
        A panel. The covariates that this shop plans ahead stay known in `panel.before(origin, horizon)`.

    Example:
        >>> simulate_shop(seed=1, weeks=104).periods
        104
    """
    if weeks < 1:
        raise UsageError(f"A simulated shop needs at least 1 week, not {weeks}.")
    return simulate(seed, weeks).panel


def simulate(seed: int, weeks: int, with_covariates: bool = True) -> Shop:
    draws = Draws(seed, weeks)
    first = _EARLIEST + pd.Timedelta(days=int(draws.random.integers(_START_DAYS)))
    country = _COUNTRIES[draws.random.integers(len(_COUNTRIES))]
    assortment = draw_assortment(draws)
    if assortment.trade is Trade.FASHION:  # otherwise every style would sell out just before the last week
        draws.weeks += _RUN_OUT
    years = (first.dayofyear / 7 + draws.week + 0.5) / YEAR
    if draws.happens(_OWN_CALENDARS):
        years += draws.random.random()

    lives = draw_lives(draws, assortment, years)
    prices = draw_prices(draws, assortment, lives.markdown)
    demand = assortment.level * lives.appeal * prices.whole_lift
    demand *= seasons(draws, assortment, years, shopping_weeks(first, draws.weeks, country))
    demand *= _shocks.drift(draws, assortment)
    demand *= _shocks.swings(draws, assortment)
    demand *= _shocks.upheavals(draws, assortment)
    available = sell_through(draws, demand, lives.stock)[:, :weeks]

    draws.weeks = weeks
    prices = prices.first(weeks)
    out = _shocks.outages(draws, assortment)
    expected = demand[:, :weeks] * available * ~out
    units = _shocks.sell(draws, assortment, expected)
    in_stock = ~out
    if draws.happens(0.5):  # some shops flag what is sold out for good, and others only the gaps
        in_stock &= (available > _SOLD_OUT_BELOW) | (units > 0)

    observed = np.logical_or.accumulate(units > 0, axis=1)
    observed &= draws.random.random(weeks) >= draws.sometimes(0.05, 0.005, 0.05)  # weeks that the export lost
    for _, event in draws.spells(1, draws.sometimes(0.08, 0.4, 2), 1, 12):  # and those that a planner sets aside
        observed[:, event] = False
    panel = Panel(
        units=units * observed,
        observed=observed,
        dates=Frequency.WEEK.dates(first, weeks),
        attributes=attributes(draws, assortment),
        in_stock=in_stock if draws.happens(0.25) else None,
        country=country if draws.happens(0.5) else None,
        roles=Roles(),
    )
    if with_covariates:
        shown, planned = covariates(draws, prices, units)
        plan = {name: np.empty((assortment.skus, 0), np.float32) for name in planned}
        panel = replace(panel, covariates=shown, plan=plan, roles=NOT_YET_GUESSED)
    return Shop(panel, expected, prices.discount, prices.lift, draws.turning_points, draws.calm)

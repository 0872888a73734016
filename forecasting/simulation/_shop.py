"""One shop, put together from its parts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.data.shopping_weeks import shopping_weeks
from forecasting.errors import UsageError
from forecasting.simulation import _shocks
from forecasting.simulation._assortment import attributes, draw_assortment
from forecasting.simulation._chance import YEAR, Chance
from forecasting.simulation._lives import draw_lives, sell_through
from forecasting.simulation._prices import covariates, draw_prices
from forecasting.simulation._seasons import seasons

_COUNTRIES = ("US", "US", "GB", "DE", "FR", "KR", "KR", "CN", "IN", "TR")
_EARLIEST = pd.Timestamp("2008-01-01")
_START_DAYS = 12 * 365
_SOLD_OUT_BELOW = 0.2  # of demand met


class Shop(NamedTuple):
    """The sales, and what only a simulator can know about them."""

    panel: Panel
    expected: np.ndarray  # (sku, week) sales before noise and bulk orders
    turning_points: list[int]  # the weeks in which something befell the whole shop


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


def simulate(seed: int, weeks: int) -> Shop:
    chance = Chance(seed, weeks)
    first = _EARLIEST + pd.Timedelta(days=int(chance.random.integers(_START_DAYS)))
    country = _COUNTRIES[chance.random.integers(len(_COUNTRIES))]
    years = (first.dayofyear / 7 + chance.week + 0.5) / YEAR

    assortment = draw_assortment(chance)
    lives = draw_lives(chance, assortment, years)
    prices = draw_prices(chance, assortment, lives.markdown)
    demand = assortment.level * lives.appeal * prices.lift
    demand *= seasons(chance, assortment, years, shopping_weeks(first, weeks, country))
    demand *= _shocks.drift(chance, assortment)
    demand *= _shocks.upheavals(chance, assortment)

    available = sell_through(chance, demand, lives.stock)
    out = _shocks.outages(chance, assortment)
    expected = demand * available * ~out
    units = _shocks.sell(chance, assortment, expected)
    in_stock = ~out
    if chance.happens(0.5):  # some shops flag what is sold out for good, and others only the gaps
        in_stock &= (available > _SOLD_OUT_BELOW) | (units > 0)

    observed = np.logical_or.accumulate(units > 0, axis=1)
    observed &= chance.random.random(weeks) >= chance.sometimes(0.05, 0.005, 0.05)  # weeks that the export lost
    for _, event in chance.spells(1, chance.sometimes(0.08, 0.4, 2), 1, 12):  # and those that a planner sets aside
        observed[:, event] = False
    shown, planned = covariates(chance, prices, units)
    panel = Panel(
        units=units * observed,
        observed=observed,
        dates=Frequency.WEEK.dates(first, weeks),
        attributes=attributes(chance, assortment),
        covariates=shown,
        in_stock=in_stock if chance.happens(0.3) else None,
        plan={name: np.empty((assortment.skus, 0), np.float32) for name in planned},
        country=country if chance.happens(0.5) else None,
    )
    return Shop(panel, expected, chance.turning_points)

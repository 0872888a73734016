"""A style's life: launch, decay, markdown, clearance, selling out, withdrawal and return."""

from dataclasses import dataclass

import numpy as np

from forecasting.simulation._assortment import Assortment, Trade, count
from forecasting.simulation._draws import YEAR, Draws
from forecasting.simulation._retail_year import SalePeriods, draw_sale_periods

_SEASON = YEAR / 2
_NEVER = 10_000  # weeks
_DEEPEST_MARKDOWN = 0.75
_SALE_SHOPS = {Trade.FASHION: 0.72, Trade.BASICS: 0.08, Trade.TURNOVER: 0.15}
_APPAREL_SALE_SHOPS = 0.45
_LEAST_AGE_IN_SALE = 6  # weeks
_CHURN_WEEKS = 190  # over which the shares of late and dropped basics are given
_LEAD_IN = 60  # weeks before the first in which a style may have been launched


@dataclass(frozen=True)
class Lives:
    """All are (row, week), but for `stock`."""

    appeal: np.ndarray  # a factor on demand; 0 before the launch and after the withdrawal
    markdown: np.ndarray  # the share taken off the price
    stock: np.ndarray  # (row, 1) the one delivery, as a share of the whole life's demand; infinite if replenished


def draw_lives(draws: Draws, assortment: Assortment, years: np.ndarray) -> Lives:
    """Each SKU's life. Most shops mix styles that stay with styles that pass."""
    tier = assortment.style
    if draws.happens(0.35):
        tier = assortment.colourway if assortment.apparel else assortment.each
    elif assortment.trade is Trade.TURNOVER and draws.happens(0.5):  # stores open and close
        tier = assortment.size
    rows = count(tier)
    sales = draw_sale_periods(draws, years)
    has_collections = assortment.trade is Trade.FASHION and draws.happens(0.55)
    holds_sales = draws.happens(max(_SALE_SHOPS[assortment.trade], _APPAREL_SALE_SHOPS * assortment.apparel))
    lives = _lasting(draws, rows, assortment)
    if holds_sales:
        lives = _with_sales(draws, lives, sales, has_leftovers=False)
    if assortment.trade is Trade.FASHION:
        passing = _collections(draws, rows, sales) if has_collections else _short_lives(draws, rows)
        if holds_sales and not has_collections:
            passing = _with_sales(draws, passing, sales, has_leftovers=True)
        passing = _with_hits_and_flops(draws, passing)
        passes = draws.some(rows, 1.0 if draws.happens(0.35) else draws.random.uniform(0.25, 1))
        lives = Lives(
            np.where(passes, passing.appeal, lives.appeal * draws.between(0.3, 1.3)),
            np.where(passes, passing.markdown, lives.markdown),
            np.where(passes, passing.stock, lives.stock),
        )
    return Lives(lives.appeal.astype(np.float32)[tier], lives.markdown.astype(np.float32)[tier], lives.stock[tier])


def sell_through(draws: Draws, demand: np.ndarray, stock: np.ndarray) -> np.ndarray:
    """(sku, week) the share of demand that finds stock. Sizes run out one by one, and stores do too."""
    if np.isinf(stock).all():
        return np.ones_like(demand)
    wanted = demand.cumsum(axis=1) + 1e-9
    delivered = stock * draws.around(len(demand), draws.between(0.1, 0.5)) * wanted[:, -1:]
    return 1 / (1 + ((wanted - demand / 2) / delivered).clip(max=20) ** draws.between(3, 25))


def _launch(draws: Draws, age: np.ndarray, longest_ramp: float) -> np.ndarray:
    ramp = draws.between(1, longest_ramp) * draws.around(len(age), draws.between(0.05, 0.6))
    return ((age + 1) / ramp).clip(0, 1) * (age >= 0)


def _lasting(draws: Draws, rows: int, assortment: Assortment) -> Lives:
    """Basics. Some arrive late, and some are dropped: at once, after a long fade, or after a clearance."""
    random = draws.random
    churn = (0.3 if assortment.trade is Trade.TURNOVER else 1.0) * draws.weeks / _CHURN_WEEKS
    late = draws.some(rows, churn * draws.sometimes(0.7, 0.05, 0.9))
    age = draws.week - np.where(late, random.integers(draws.weeks, size=(rows, 1)), -_NEVER)
    novelty = 1 + draws.sometimes(0.3, 0.2, 2.5) * np.exp(-age.clip(0) / draws.between(3, 40))
    appeal = _launch(draws, age, 8) * novelty
    if draws.happens(0.4):  # a product takes months to reach every store and customer
        unknown_to = draws.uniform(rows, 0.1, 0.85)
        appeal *= 1 - unknown_to * np.exp(-age.clip(0) / (draws.between(6, 40) * draws.around(rows, 0.5)))
    if draws.happens(0.15):  # a few are sold before the product is properly listed
        appeal += draws.between(0.003, 0.08) * (age < 0) * draws.some(rows, 0.5)

    dropped = draws.some(rows, churn * draws.sometimes(0.3 if assortment.is_mature else 0.6, 0.04, 0.7))
    since = draws.week - np.where(dropped, random.integers(draws.weeks, size=(rows, 1)), _NEVER)
    fades = draws.some(rows, random.uniform(0, 1.25))
    fading = np.exp(-since.clip(0) * draws.between(0.02, 0.12) * draws.around(rows, 0.4))
    cleared = draws.some(rows, random.random()) & ~fades
    clearing = cleared & (since < 0) & (since >= -random.integers(2, 9, size=(rows, 1)))
    appeal *= np.where(fades, fading, since < 0)
    return Lives(appeal, clearing * draws.uniform(rows, 0.25, 0.55), np.full((rows, 1), np.inf))


def _short_lives(draws: Draws, rows: int) -> Lives:
    """Styles that come one after another or in drops, peak early, fade and are withdrawn."""
    random = draws.random
    usual_life = draws.between(12, 160)
    launch = random.integers(-int(usual_life), draws.weeks, size=(rows, 1))
    if draws.happens(0.35):
        launch -= (launch - random.integers(26)) % random.choice([4, 13, 26, 26])
    life = usual_life * draws.around(rows, draws.between(0.15, 0.6))
    age = draws.week - launch
    decay = draws.between(0.5, 4) * draws.around(rows, draws.between(0.05, 0.5))
    appeal = 2.5 * _launch(draws, age, max(usual_life / 4, 3)) * np.exp(-decay * age.clip(0) / life)
    appeal *= np.where(age < life, 1, draws.sometimes(0.35, 0.05, 1))

    marked_from = life * random.uniform(0.5, 0.85)
    markdown = _stepped(draws, age - marked_from) * draws.some(rows, draws.sometimes(0.5, 0.4, 1))
    return Lives(appeal, markdown, _delivery(draws, rows, 0.5))


def _collections(draws: Draws, rows: int, sales: SalePeriods) -> Lives:
    """Two collections a year. Each is marked down in the sale that ends its season, in winter or in summer."""
    random = draws.random
    clock = sales.clock
    on_sale = sales.is_on
    season = random.integers(int(clock[0] - _LEAD_IN / _SEASON), int(clock[-1]) + 1, size=(rows, 1))
    arrival = random.uniform(1, sales.length + 2) + draws.uniform(rows, 0, draws.between(1, 16))
    age = (clock - season) * _SEASON - arrival
    sales_seen = np.floor(clock) - season
    decay = np.exp(-age.clip(0) * draws.sometimes(0.55, 0.008, 0.08) * draws.around(rows, 0.4))
    appeal = 1.5 * _launch(draws, age, 14) * (0.15 + 0.85 * decay)

    # Leftovers are put away, and come out again for a later sale or for their season next year.
    left_over = (sales_seen > 1) | ((sales_seen == 1) & ~on_sale)
    afterlife = np.where(on_sale, draws.sometimes(0.8, 0.1, 0.9), draws.sometimes(0.5, 0.03, 0.6))
    afterlife = afterlife * draws.some(rows, random.uniform(0.3, 1.3))  # the others were cleared
    afterlife = afterlife * draws.around(rows, 0.7) * 0.5 ** (sales_seen - 1).clip(0)
    carried_over = draws.some(rows, draws.sometimes(0.7, 0.1, 0.7))
    in_season = (sales_seen % 2 == 0) != on_sale
    returning = np.where(in_season, 1, draws.sometimes(0.7, 0.1, 1)) * 0.75 ** (sales_seen - 1).clip(0)
    appeal *= np.where(left_over, np.where(carried_over, returning, afterlife), 1)

    in_sale = on_sale & (sales_seen >= 1) & draws.some(rows, random.uniform(0.6, 1.1))
    markdown = _stepped(draws, np.where(in_sale, sales.weeks_in, -1))
    return Lives(appeal * (1 + _rush(draws, sales) * in_sale), markdown, _delivery(draws, rows, 0.65))


def _rush(draws: Draws, sales: SalePeriods) -> np.ndarray:
    """(week,) the demand that a sale's opening adds, beyond that of its prices."""
    return draws.sometimes(0.7, 0.3, 2.5) * np.exp(-sales.weeks_in / draws.between(1.5, 8))


def _with_sales(draws: Draws, lives: Lives, sales: SalePeriods, has_leftovers: bool) -> Lives:
    """Styles that follow no collection are marked down in the shop's sales too, and withdrawn ones come out again."""
    rows = len(lives.appeal)
    sale = sales.clock.astype(int)
    is_chosen = (draws.random.random((rows, sale[-1] + 1)) < draws.random.uniform(0.3, 1.2))[:, sale]
    is_old = (lives.appeal > 0).cumsum(axis=1) > np.minimum(draws.week, _LEAST_AGE_IN_SALE)
    in_sale = sales.is_on & is_chosen & is_old
    appeal = lives.appeal
    if has_leftovers:
        fading = np.exp(draws.week / draws.between(15, 60))
        remembered = np.maximum.accumulate(appeal * fading, axis=1) / fading
        leftovers = remembered * draws.sometimes(0.65, 0.1, 0.8) * draws.around(rows, 0.6)
        appeal = np.maximum(appeal, leftovers * in_sale)
    markdown = _stepped(draws, np.where(in_sale, sales.weeks_in, -1)) * draws.random.uniform(0.4, 1)
    return Lives(appeal * (1 + _rush(draws, sales) / 2 * in_sale), np.maximum(lives.markdown, markdown), lives.stock)


def _with_hits_and_flops(draws: Draws, lives: Lives) -> Lives:
    """The buyer could not tell them apart. A hit sells out early, and a flop is left over and marked down further."""
    success = draws.around(len(lives.appeal), draws.between(0.2, 0.6))
    markdown = lives.markdown * success ** -draws.random.uniform(0.2, 0.9)
    return Lives(lives.appeal * success, markdown.clip(max=_DEEPEST_MARKDOWN), lives.stock / success**0.7)


def _stepped(draws: Draws, weeks_marked: np.ndarray) -> np.ndarray:
    first = draws.random.uniform(0.15, 0.4) + draws.uniform(len(weeks_marked), -0.1, 0.1)
    steps = weeks_marked // draws.random.integers(2, 6)
    return (first + draws.random.uniform(0.03, 0.15) * steps).clip(0, _DEEPEST_MARKDOWN) * (weeks_marked >= 0)


def _delivery(draws: Draws, rows: int, probability: float) -> np.ndarray:
    if not draws.happens(probability):
        return np.full((rows, 1), np.inf)
    return draws.between(0.55, 1.3) * draws.around(rows, 0.4)

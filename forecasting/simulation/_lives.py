"""A style's life: launch, decay, markdown, clearance, selling out, withdrawal and return."""

from dataclasses import dataclass

import numpy as np

from forecasting.simulation._assortment import Assortment, Trade, count
from forecasting.simulation._chance import YEAR, Chance

_SEASON = YEAR / 2
_NEVER = 10_000  # weeks
_DEEPEST_MARKDOWN = 0.75
_LEAD_IN = 60  # weeks before the first in which a style may have been launched


@dataclass(frozen=True)
class Lives:
    """All are (row, week), but for `stock`."""

    appeal: np.ndarray  # a factor on demand; 0 before the launch and after the withdrawal
    markdown: np.ndarray  # the share taken off the price
    stock: np.ndarray  # (row, 1) the one delivery, as a share of the whole life's demand; infinite if replenished


def draw_lives(chance: Chance, assortment: Assortment, years: np.ndarray) -> Lives:
    """Each SKU's life. Most shops mix styles that stay with styles that pass."""
    tier = assortment.style
    if chance.happens(0.35):
        tier = assortment.colourway if assortment.apparel else assortment.each
    rows = count(tier)
    lives = _lasting(chance, rows, assortment.trade)
    if assortment.trade is Trade.FASHION:
        passing = _collections(chance, rows, years) if chance.happens(0.62) else _short_lives(chance, rows)
        passes = chance.some(rows, 1.0 if chance.happens(0.4) else chance.random.uniform(0.3, 1))
        lives = Lives(
            np.where(passes, passing.appeal, lives.appeal * chance.between(0.2, 1)),
            np.where(passes, passing.markdown, lives.markdown),
            np.where(passes, passing.stock, lives.stock),
        )
    return Lives(lives.appeal[tier], lives.markdown[tier], lives.stock[tier])


def sell_through(chance: Chance, demand: np.ndarray, stock: np.ndarray) -> np.ndarray:
    """(sku, week) the share of demand that finds stock. Sizes run out one by one, and stores do too."""
    if np.isinf(stock).all():
        return np.ones_like(demand)
    wanted = demand.cumsum(axis=1) + 1e-9
    delivered = stock * chance.around(len(demand), chance.between(0.1, 0.5)) * wanted[:, -1:]
    return 1 / (1 + ((wanted - demand / 2) / delivered).clip(max=20) ** chance.between(3, 25))


def _launch(chance: Chance, age: np.ndarray, longest_ramp: float) -> np.ndarray:
    ramp = chance.between(1, longest_ramp) * chance.around(len(age), chance.between(0.05, 0.6))
    return ((age + 1) / ramp).clip(0, 1) * (age >= 0)


def _lasting(chance: Chance, rows: int, trade: Trade) -> Lives:
    """Basics. Some arrive late, and some are dropped: at once, after a long fade, or after a clearance."""
    random = chance.random
    churn = 0.3 if trade is Trade.TURNOVER else 1.0
    late = chance.some(rows, churn * chance.sometimes(0.65, 0.04, 0.9))
    age = chance.week - np.where(late, random.integers(chance.weeks, size=(rows, 1)), -_NEVER)
    novelty = 1 + chance.sometimes(0.4, 0.2, 2.5) * np.exp(-age.clip(0) / chance.between(3, 40))
    appeal = _launch(chance, age, 8) * novelty

    dropped = chance.some(rows, churn * chance.sometimes(0.55, 0.04, 0.7))
    since = chance.week - np.where(dropped, random.integers(chance.weeks, size=(rows, 1)), _NEVER)
    fades = chance.some(rows, random.uniform(0, 1.25))
    fading = np.exp(-since.clip(0) * chance.between(0.02, 0.12) * chance.around(rows, 0.4))
    cleared = chance.some(rows, random.random()) & ~fades
    clearing = cleared & (since < 0) & (since >= -random.integers(2, 9, size=(rows, 1)))
    appeal *= np.where(fades, fading, since < 0)
    return Lives(appeal, clearing * chance.uniform(rows, 0.25, 0.55), np.full((rows, 1), np.inf))


def _short_lives(chance: Chance, rows: int) -> Lives:
    """Styles that come one after another or in drops, peak early, fade and are withdrawn."""
    random = chance.random
    usual_life = chance.between(10, 110)
    launch = random.integers(-int(usual_life), chance.weeks, size=(rows, 1))
    if chance.happens(0.35):
        launch -= (launch - random.integers(26)) % random.choice([4, 13, 26, 26])
    life = usual_life * chance.around(rows, chance.between(0.15, 0.6))
    age = chance.week - launch
    decay = chance.between(0.6, 4) * chance.around(rows, chance.between(0.05, 0.5))
    appeal = 2.5 * _launch(chance, age, max(usual_life / 4, 3)) * np.exp(-decay * age.clip(0) / life)
    appeal *= np.where(age < life, 1, chance.sometimes(0.35, 0.05, 1))

    marked_from = life * random.uniform(0.5, 0.85)
    markdown = _stepped(chance, age - marked_from) * chance.some(rows, chance.sometimes(0.5, 0.4, 1))
    return Lives(appeal, markdown, _delivery(chance, rows, 0.5))


def _collections(chance: Chance, rows: int, years: np.ndarray) -> Lives:
    """Two collections a year. Each is marked down in the sale that ends its season, in winter or in summer."""
    random = chance.random
    # Most sales open between Christmas and mid-January, and six months later.
    opening = random.uniform(-2.5, 1.5) if chance.happens(0.8) else random.uniform(0, _SEASON)
    clock = (years * YEAR - opening) / _SEASON
    into_sale = clock % 1 * _SEASON
    sale_weeks = random.uniform(4, 11)
    on_sale = into_sale < sale_weeks

    season = random.integers(int(clock[0] - _LEAD_IN / _SEASON), int(clock[-1]) + 1, size=(rows, 1))
    arrival = random.uniform(1, sale_weeks + 2) + chance.uniform(rows, 0, chance.between(1, 16))
    age = (clock - season) * _SEASON - arrival
    sales_seen = np.floor(clock) - season
    decay = np.exp(-age.clip(0) * chance.sometimes(0.7, 0.01, 0.09) * chance.around(rows, 0.4))
    appeal = 1.5 * _launch(chance, age, 9) * (0.15 + 0.85 * decay)

    # Leftovers are put away, and come out again for a later sale or for their season next year.
    left_over = (sales_seen > 1) | ((sales_seen == 1) & ~on_sale)
    afterlife = np.where(on_sale, chance.sometimes(0.7, 0.05, 0.7), chance.sometimes(0.6, 0.02, 0.4))
    afterlife = afterlife * chance.around(rows, 0.7) * 0.5 ** (sales_seen - 1).clip(0)
    carried_over = chance.some(rows, chance.sometimes(0.6, 0.05, 0.5))
    in_season = (sales_seen % 2 == 0) != on_sale
    returning = np.where(in_season, 1, chance.sometimes(0.7, 0.1, 1)) * 0.75 ** (sales_seen - 1).clip(0)
    appeal *= np.where(left_over, np.where(carried_over, returning, afterlife), 1)

    in_sale = on_sale & (sales_seen >= 1) & chance.some(rows, random.uniform(0.6, 1.1))
    markdown = _stepped(chance, np.where(in_sale, into_sale, -1))
    rush = chance.sometimes(0.7, 0.3, 3) * np.exp(-into_sale / chance.between(1.5, 8))
    return Lives(appeal * (1 + rush * in_sale), markdown, _delivery(chance, rows, 0.75))


def _stepped(chance: Chance, weeks_marked: np.ndarray) -> np.ndarray:
    first = chance.random.uniform(0.15, 0.4) + chance.uniform(len(weeks_marked), -0.1, 0.1)
    steps = weeks_marked // chance.random.integers(2, 6)
    return (first + chance.random.uniform(0.03, 0.15) * steps).clip(0, _DEEPEST_MARKDOWN) * (weeks_marked >= 0)


def _delivery(chance: Chance, rows: int, probability: float) -> np.ndarray:
    if not chance.happens(probability):
        return np.full((rows, 1), np.inf)
    return chance.between(0.4, 1.1) * chance.around(rows, 0.4)

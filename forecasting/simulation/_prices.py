"""Prices and promotions: what they do to demand, and how much of them an export shows."""

from dataclasses import dataclass

import numpy as np

from forecasting.simulation._assortment import Assortment, Trade, count
from forecasting.simulation._draws import Draws

_PROMOTING_SHOPS = {Trade.FASHION: 0.3, Trade.BASICS: 0.5, Trade.TURNOVER: 0.08}
_YEAR = 52


@dataclass(frozen=True)
class Prices:
    """All are (sku, week)."""

    regular: np.ndarray
    discount: np.ndarray  # the share taken off, by markdowns and promotions
    promoted: np.ndarray  # bool
    lift: np.ndarray  # the factor on demand that the price and the promotion's flag explain
    whole_lift: np.ndarray  # with each promotion's luck, and the dip after it

    def first(self, weeks: int) -> "Prices":
        return Prices(*(values[:, :weeks] for values in vars(self).values()))


def draw_prices(draws: Draws, assortment: Assortment, markdown: np.ndarray) -> Prices:
    random = draws.random
    tiers = [assortment.style, assortment.style, assortment.each, assortment.each, assortment.category]
    tier = tiers[random.integers(len(tiers))]
    promoted = _promotions(draws, count(tier), _PROMOTING_SHOPS[assortment.trade])
    depths = random.uniform(0.5, 1.5, promoted.shape).astype(np.float32)
    depth = draws.sometimes(0.8, 0.1, 0.35) * depths
    discount = np.maximum(markdown, (depth * promoted)[tier])

    rises = random.random((assortment.styles, draws.weeks)) < draws.sometimes(0.25, 0.005, 0.04)
    regular = np.exp((rises * (0.03 + 0.07 * draws.noise(assortment.styles))).cumsum(axis=1))[assortment.style]
    variety = draws.between(0.05, 0.45)
    elasticity = draws.between(0.9, 3.2) * draws.around(assortment.styles, variety)[assortment.style]
    effect = -elasticity.clip(max=4) * (np.log1p(-discount) + 0.5 * np.log(regular))

    display = draws.sometimes(0.75, 0.15, 1.7) * draws.around(len(promoted), variety) * promoted
    unexplained = display * np.expm1(draws.sometimes(0.7, 0.1, 0.5) * draws.noise(len(promoted)))
    just_over = np.roll(promoted, 1, axis=1) & ~promoted
    unexplained -= draws.sometimes(0.3, 0.05, 0.3) * just_over
    effect += display[tier]
    lift = np.exp(effect.clip(max=3.2), dtype=np.float32)
    whole_lift = np.exp((effect + unexplained[tier]).clip(max=3.5), dtype=np.float32)
    list_price = 30 * draws.around(assortment.styles, 0.6)[assortment.style]
    return Prices(list_price * regular, discount, promoted[tier], lift, whole_lift)


def _promotions(draws: Draws, rows: int, probability: float) -> np.ndarray:
    if not draws.happens(probability):
        return np.zeros((rows, draws.weeks), bool)
    length = int(draws.between(1, 5))
    often = draws.between(0.03, 0.35) / length * draws.around(rows, 0.5)
    often = often * np.exp(draws.sometimes(0.3, 0.2, 0.8) * draws.wander(rows, 40))
    luck = draws.random.random((rows, draws.weeks))
    if draws.happens(0.25):  # much of last year's calendar is used again
        repeated = draws.random.random(luck.shape) < draws.random.uniform(0.4, 1)
        luck = np.where(repeated, luck[:, draws.week % _YEAR], luck)
    starts = luck < often
    if draws.happens(0.45):  # a buyer spaces a product's promotions out, and gives each its turn
        turns = (often * 2 * luck ** draws.random.uniform(1, 2)).cumsum(axis=1) + draws.uniform(rows, 0, 1)
        turns += draws.between(0.08, 0.35) * draws.wander(rows, 12)
        starts = np.diff(np.maximum.accumulate(np.floor(turns), axis=1), prepend=np.floor(turns[:, :1])) > 0
    return np.any([np.roll(starts, week, axis=1) for week in range(length)], axis=0)


def covariates(draws: Draws, prices: Prices, units: np.ndarray) -> tuple[dict[str, np.ndarray], list[str]]:
    """The columns that the export has, and the names of those that the planner gives ahead."""
    shown = {}
    if draws.happens(0.6):
        shown["price"] = prices.regular * (1 - prices.discount)
    if draws.happens(0.15):
        shown["discount"] = prices.discount
    planned = draws.happens(0.4)
    if not planned and draws.happens(0.6):  # a till knows a price only in weeks with a sale, and as an average
        wobble = np.exp(draws.sometimes(0.6, 0.01, 0.1) * draws.noise(len(units)))
        shown = {name: np.where(units > 0, values * wobble, np.nan) for name, values in shown.items()}
    if prices.promoted.any() and draws.happens(0.7):
        shown["promo"] = prices.promoted
    return {name: values.astype(np.float32) for name, values in shown.items()}, list(shown) if planned else []

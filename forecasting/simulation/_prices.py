"""Prices and promotions: what they do to demand, and how much of them an export shows."""

from dataclasses import dataclass

import numpy as np

from forecasting.simulation._assortment import Assortment, Trade, count
from forecasting.simulation._chance import Chance

_PROMOTING_SHOPS = {Trade.FASHION: 0.3, Trade.BASICS: 0.42, Trade.TURNOVER: 0.08}
_YEAR = 52


@dataclass(frozen=True)
class Prices:
    """All are (sku, week)."""

    regular: np.ndarray
    discount: np.ndarray  # the share taken off, by markdowns and promotions
    promoted: np.ndarray  # bool
    lift: np.ndarray  # the factor on demand


def draw_prices(chance: Chance, assortment: Assortment, markdown: np.ndarray) -> Prices:
    random = chance.random
    tiers = [assortment.style, assortment.style, assortment.each, assortment.each, assortment.category]
    tier = tiers[random.integers(len(tiers))]
    promoted = _promotions(chance, count(tier), _PROMOTING_SHOPS[assortment.trade])
    depth = chance.sometimes(0.8, 0.1, 0.35) * random.uniform(0.5, 1.5, promoted.shape)
    discount = np.maximum(markdown, (depth * promoted)[tier])

    rises = random.random((assortment.styles, chance.weeks)) < chance.sometimes(0.25, 0.005, 0.04)
    regular = np.exp((rises * (0.03 + 0.07 * chance.noise(assortment.styles))).cumsum(axis=1))[assortment.style]
    variety = chance.between(0.05, 0.45)
    elasticity = chance.between(0.9, 3.2) * chance.around(assortment.styles, variety)[assortment.style]
    effect = -elasticity.clip(max=4) * (np.log1p(-discount) + 0.5 * np.log(regular))

    display = chance.sometimes(0.7, 0.15, 1.6) * chance.around(len(promoted), variety) * promoted
    display *= np.exp(chance.sometimes(0.7, 0.1, 0.5) * chance.noise(len(promoted)))
    just_over = np.roll(promoted, 1, axis=1) & ~promoted
    effect += (display - chance.sometimes(0.3, 0.05, 0.3) * just_over)[tier]
    list_price = 30 * chance.around(assortment.styles, 0.6)[assortment.style]
    return Prices(list_price * regular, discount, promoted[tier], np.exp(effect.clip(max=3.5)))


def _promotions(chance: Chance, rows: int, probability: float) -> np.ndarray:
    if not chance.happens(probability):
        return np.zeros((rows, chance.weeks), bool)
    length = int(chance.between(1, 5))
    often = chance.between(0.02, 0.3) / length * chance.around(rows, 0.5)
    often = often * np.exp(chance.sometimes(0.4, 0.2, 0.8) * chance.wander(rows, 40))
    draws = chance.random.random((rows, chance.weeks))
    if chance.happens(0.25):  # much of last year's calendar is used again
        repeated = chance.random.random(draws.shape) < chance.random.uniform(0.4, 1)
        draws = np.where(repeated, draws[:, chance.week % _YEAR], draws)
    starts = draws < often
    return np.any([np.roll(starts, week, axis=1) for week in range(length)], axis=0)


def covariates(chance: Chance, prices: Prices, units: np.ndarray) -> tuple[dict[str, np.ndarray], list[str]]:
    """The columns that the export has, and the names of those that the planner gives ahead."""
    shown = {}
    if chance.happens(0.6):
        shown["price"] = prices.regular * (1 - prices.discount)
    if chance.happens(0.15):
        shown["discount"] = prices.discount
    planned = chance.happens(0.4)
    if not planned and chance.happens(0.6):  # a till knows a price only in weeks with a sale, and as an average
        wobble = np.exp(chance.sometimes(0.6, 0.01, 0.1) * chance.noise(len(units)))
        shown = {name: np.where(units > 0, values * wobble, np.nan) for name, values in shown.items()}
    if prices.promoted.any() and chance.happens(0.7):
        shown["promo"] = prices.promoted
    return {name: values.astype(np.float32) for name, values in shown.items()}, list(shown) if planned else []

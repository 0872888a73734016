"""What a shop sells: categories, styles, colourways and sizes, or products in stores."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
import pandas as pd

from forecasting.simulation._draws import Draws

_SIZES = np.array(["XS", "S", "M", "L", "XL", "XXL"])
_COLORS = np.array(["Black", "Navy", "Sand"])
_MOST_SKUS = 320


class Trade(Enum):
    FASHION = "fashion"  # most styles have a short life
    BASICS = "basics"  # most styles stay, as groceries do
    TURNOVER = "turnover"  # departments of stores: large and smooth


_TRADE_SHARES = {Trade.FASHION: 0.3, Trade.BASICS: 0.53, Trade.TURNOVER: 0.17}
_MATURE_SHOPS = {Trade.FASHION: 0.3, Trade.BASICS: 0.8, Trade.TURNOVER: 0.7}
_USUAL_UNITS = {Trade.FASHION: (0.08, 100.0), Trade.BASICS: (0.1, 300.0), Trade.TURNOVER: (60.0, 30_000.0)}


@dataclass(frozen=True)
class Assortment:
    """Each array gives every SKU's number in a tier. Outside apparel, a style is a product and a size is a store."""

    trade: Trade
    apparel: bool
    is_mature: bool  # whether products mostly stay, and demand comes back to a product's usual level
    category: np.ndarray
    style: np.ndarray
    color: np.ndarray
    size: np.ndarray
    level: np.ndarray  # (sku, 1) units in an ordinary week

    @property
    def skus(self) -> int:
        return len(self.style)

    @property
    def styles(self) -> int:
        return int(self.style[-1]) + 1

    @property
    def colourway(self) -> np.ndarray:
        return self.style * (self.color.max() + 1) + self.color

    @property
    def whole(self) -> np.ndarray:
        return np.zeros(self.skus, int)

    @property
    def each(self) -> np.ndarray:
        return np.arange(self.skus)


def count(tier: np.ndarray) -> int:
    return int(tier.max()) + 1


def draw_assortment(draws: Draws) -> Assortment:
    random = draws.random
    trade = list(_TRADE_SHARES)[random.choice(len(_TRADE_SHARES), p=list(_TRADE_SHARES.values()))]
    apparel = trade is Trade.FASHION or (trade is Trade.BASICS and draws.happens(0.35))
    usual = draws.between(*_USUAL_UNITS[trade])
    colors = int(random.integers(1, len(_COLORS) + 1)) if apparel else 1
    sizes = 1 if draws.happens(0.33) else int(random.integers(2, len(_SIZES) + 1 if apparel else 13))
    # Slow sellers come in large ranges, whose sum shows what no one SKU does.
    skus = draws.between(100, _MOST_SKUS) if usual < 1.5 else draws.between(22, 150)
    styles = max(int(skus / (colors * sizes)), 10 if trade is Trade.FASHION else 4)
    if draws.happens(0.04):
        styles = int(random.integers(1, 10))
    style, color, size = np.indices((styles, colors, sizes)).reshape(3, -1)
    category = random.integers(random.integers(1, 7), size=styles)[style]

    level = usual * draws.around(styles, random.uniform(0.3, 1.4))[style]
    level *= draws.around(styles * colors, 0.4)[style * colors + color]
    level *= draws.around(sizes, 0.45)[size]
    level *= draws.around(len(style), random.uniform(0.05, 0.5))
    is_mature = not draws.calm and draws.happens(_MATURE_SHOPS[trade])
    return Assortment(trade, apparel, is_mature, category, style, color, size, level)


def attributes(draws: Draws, assortment: Assortment) -> pd.DataFrame:
    """The columns that the shop's export has. It may lack any."""
    columns = {}
    if draws.happens(0.65):
        columns["category"] = np.char.add("C", assortment.category.astype(str))
    if draws.happens(0.9):
        columns["style" if assortment.apparel else "product"] = np.char.add("P", assortment.style.astype(str))
        if count(assortment.color) > 1:
            columns["color"] = _COLORS[assortment.color]
        if count(assortment.size) > 1 and assortment.apparel:
            columns["size"] = _SIZES[assortment.size]
        elif count(assortment.size) > 1:
            columns["store"] = np.char.add("S", assortment.size.astype(str))
    return pd.DataFrame(columns, index=pd.Index([f"sku{row:04}" for row in assortment.each], name="sku"))

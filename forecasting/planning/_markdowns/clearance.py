"""What there is to clear: the SKUs with stock and an end date, their colourways and their prices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forecasting._features.price_response import PriceResponse
from forecasting.data.calendar import NO_DAY
from forecasting.data.groups import attribute_named
from forecasting.data.ordering import natural_order
from forecasting.data.panel import Panel
from forecasting.planning._files.products import THE_SALES
from forecasting.planning._files.stock import Stock

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

_ROUNDING = 1.0  # percent; a price such as 39.90 for 40 is at the step that it is this close to


@dataclass(frozen=True, eq=False)
class Clearance:
    """Arrays have a row for each SKU, sorted by colourway. A size that is sold out has one too."""

    names: pd.DataFrame  # (colourway,) style and color
    skus: np.ndarray  # rows of the panel
    colorway: np.ndarray
    end: np.ndarray  # the day
    on_hand: np.ndarray
    supply: np.ndarray  # with the open orders that arrive by the end date
    list_price: np.ndarray  # NaN if its whole colourway has none
    price: np.ndarray  # paid now
    salvage: np.ndarray  # NaN if unknown

    @classmethod
    def of(cls, inputs: Inputs, stock: Stock, response: PriceResponse) -> Clearance:
        ends = inputs.life_cycles.end[stock.skus]
        rows = np.flatnonzero(ends != NO_DAY)
        names, colorway = _colorways(inputs.sales, stock.skus[rows])
        on_hand = stock.on_hand.clip(min=0)
        is_stocked = np.bincount(colorway, on_hand[rows], len(names)) > 0
        order = np.argsort(colorway, kind="stable")
        order = order[is_stocked[colorway[order]]]
        rows, colorway = rows[order], (is_stocked.cumsum() - 1)[colorway[order]]
        skus = stock.skus[rows]

        in_time = np.arange(stock.arrivals.shape[1]) <= inputs.timeline.step(ends[rows])[:, None]
        supply = on_hand[rows] + (stock.arrivals[rows] * in_time).sum(axis=1)
        list_price, price = (values[skus] for values in _prices(inputs, response))
        products = inputs.products
        salvage = _first_known(products.salvage, products.cost * inputs.options.salvage_percent / 100)[skus]
        amounts = (_or_of_other_sizes(values, colorway) for values in (list_price, price, salvage))
        return cls(
            names[is_stocked].reset_index(drop=True), skus, colorway, ends[rows], on_hand[rows], supply, *amounts
        )

    def total(self, values: np.ndarray) -> np.ndarray:
        """(colourway, ...) the sums of (sku, ...) values."""
        return np.add.reduceat(values, self.starts, axis=0)

    def average(self, values: np.ndarray) -> np.ndarray:
        """(colourway,) over its units."""
        return self.total(values * self.supply) / self.total(self.supply)

    @property
    def starts(self) -> np.ndarray:
        """(colourway,) its first row."""
        return np.searchsorted(self.colorway, np.arange(len(self.names)))

    def percent_off(self, steps: np.ndarray) -> np.ndarray:
        """(colourway,) today's discount, as a step or else a whole percentage."""
        percent = np.nan_to_num(100 * self.average(1 - self.price / self.list_price)).clip(0, 99)
        ladder = np.append(0, steps)
        nearest = ladder[np.abs(percent[:, None] - ladder).argmin(axis=1)]
        return np.where(np.abs(percent - nearest) <= _ROUNDING, nearest, percent.round())


def _colorways(panel: Panel, skus: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """Their names, in order, and each SKU's. A SKU with no style is a style of its own."""

    def attribute(meaning: str) -> np.ndarray:
        name = attribute_named(panel, meaning)
        return np.full(len(skus), "", dtype=object) if name is None else panel.attributes[name].to_numpy(object)[skus]

    style = attribute("style")
    table = pd.DataFrame({"style": np.where(style == "", panel.skus[skus], style), "color": attribute("color")})
    ranks = [pd.Index(natural_order(column.unique())).get_indexer(column) for _, column in table.items()]
    _, first, colorway = np.unique(ranks[0] * len(skus) + ranks[1], return_index=True, return_inverse=True)
    return table.iloc[first], colorway


def _prices(inputs: Inputs, response: PriceResponse) -> tuple[np.ndarray, np.ndarray]:
    """(sku,) the list price and the price paid now. A file's price wins over that of the last sales."""
    products = inputs.products
    is_stated = np.array([products.place(sku, "price") != THE_SALES for sku in range(len(products.price))], bool)
    stated = np.where(is_stated, products.price, np.nan)
    listed = _first_known(products.list_price, np.fmax(response.regular_price, stated), products.price)
    listed = np.where(listed > 0, listed, np.nan)
    in_sales = _first_known(response.regular_price, listed) * (1 - response.discount_past[:, -1])
    return listed, _first_known(np.where(stated > 0, stated, np.nan), in_sales)


def _first_known(*candidates: np.ndarray) -> np.ndarray:
    return reduce(lambda known, other: np.where(np.isnan(known), other, known), candidates)


def _or_of_other_sizes(values: np.ndarray, colorway: np.ndarray) -> np.ndarray:
    return _first_known(values, pd.Series(values).groupby(colorway).transform("mean").to_numpy())

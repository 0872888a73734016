"""What binds the orders: each SKU's pack and minimum, the minimums of styles and suppliers, and budgets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from forecasting.data.groups import attribute_named
from forecasting.planning._files.stock import Stock
from forecasting.planning._inputs import Inputs

ROUNDING = 1e-6  # of sums of money, which must not pass for a broken limit
_MOST_SHARES = 12


@dataclass(frozen=True, eq=False)
class Minimum:
    """The orders of a group's SKUs reach its minimum together, or none is placed."""

    group: np.ndarray  # (sku,) numbers from 0
    least: np.ndarray  # (group,) 0 where there is no minimum
    weight: np.ndarray  # (sku,) what a unit counts for

    @classmethod
    def of(cls, keys: list[np.ndarray], least: np.ndarray, weight: np.ndarray) -> Minimum:
        """A group has the highest minimum that any of its SKUs gives. A SKU with a blank first key stands alone."""
        alone = np.where(keys[0] == "", np.arange(len(weight)), -1)
        group = pd.MultiIndex.from_arrays([*keys, alone]).factorize()[0]
        highest = np.zeros(group.max(initial=-1) + 1)
        np.fmax.at(highest, group, least)
        return cls(group, highest, weight)

    @property
    def applies(self) -> np.ndarray:
        """(sku,) the minimum of each one's group."""
        return self.least[self.group]

    def reached(self, units: np.ndarray) -> np.ndarray:
        """(sku,) what the orders of each one's group come to."""
        return np.bincount(self.group, units * self.weight, len(self.least))[self.group]

    def filling(self, demand: np.ndarray) -> np.ndarray:
        """(sku,) the units that reach the minimum alone, or in a large group many times the SKU's share of them."""
        counts = demand * self.weight > 0
        tiny = np.finfo(np.float64).tiny
        equal_share = 1 / np.bincount(self.group, counts)[self.group].clip(min=1)
        share = np.maximum(demand * self.weight / (self.reached(demand) + tiny), equal_share)
        most = self.applies * np.minimum(_MOST_SHARES * share, 1)
        return np.divide(most, self.weight, out=np.zeros_like(most), where=counts)

    def is_missed(self, units: np.ndarray) -> np.ndarray:
        """(sku,)"""
        reached = self.reached(units)
        return (reached > 0) & (reached < self.applies - ROUNDING)


@dataclass(frozen=True, eq=False)
class Limits:
    """Arrays have a row for each SKU of the stock."""

    pack: np.ndarray
    smallest: np.ndarray  # order: the SKU's own minimum, in whole packs
    cost: np.ndarray  # 0 where unknown
    style: Minimum  # in units. A style that several suppliers make has its minimum with each.
    supplier: Minimum  # at cost
    scopes: sparse.csr_array  # (sku, budget) 1 where the budget covers the SKU
    amounts: np.ndarray  # (budget,)

    @classmethod
    def of(cls, inputs: Inputs, stock: Stock) -> Limits:
        products = inputs.products
        skus = stock.skus
        attributes = inputs.sales.attributes
        style = attribute_named(inputs.sales, "style")
        styles = np.full(len(skus), "") if style is None else attributes[style].to_numpy()[skus]
        cost = np.nan_to_num(products.cost[skus])
        supplier = products.supplier[skus]
        covered = [budget.skus for budget in inputs.budgets]
        cells = (np.concatenate([skus[:0], *covered]), np.repeat(np.arange(len(covered)), list(map(len, covered))))
        scopes = sparse.csr_array((np.ones(len(cells[0])), cells), shape=(len(attributes), len(covered)))
        return cls(
            pack=stock.pack,
            smallest=whole_packs(np.maximum(stock.min_order, 1), stock.pack),
            cost=cost,
            style=Minimum.of([styles, supplier], products.style_min_order[skus], np.ones(len(skus))),
            supplier=Minimum.of([supplier], np.where(supplier == "", 0, products.supplier_min_value[skus]), cost),
            scopes=scopes[skus],
            amounts=np.array([budget.amount for budget in inputs.budgets], dtype=np.float64),
        )

    @property
    def is_budgeted(self) -> np.ndarray:
        return np.diff(self.scopes.indptr) > 0

    def filling(self, demand: np.ndarray) -> np.ndarray:
        """(sku,) the most units that a SKU with this demand may be given, to fill its style's or supplier's minimum."""
        return whole_packs(np.maximum(self.style.filling(demand), self.supplier.filling(demand)), self.pack)

    def unspent(self, units: np.ndarray) -> np.ndarray:
        """(budget,)"""
        return self.amounts - self.scopes.T @ (units * self.cost)

    def hold(self, units: np.ndarray) -> bool:
        misses_minimum = self.style.is_missed(units) | self.supplier.is_missed(units)
        return not misses_minimum.any() and bool((self.unspent(units) >= -ROUNDING).all())


def whole_packs(units: np.ndarray, pack: np.ndarray) -> np.ndarray:
    """Rounded up."""
    return (np.ceil(units / pack) * pack).astype(np.int64)

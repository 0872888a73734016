"""What the values of a table say of its figures: which are whole, which are money, and which explain which."""

from functools import cached_property

import numpy as np
import pandas as pd

from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import VARIANTS, measure, role
from forecasting.data.reading.columns.numbers import CURRENCY_SIGNS, read_numbers
from forecasting.data.reading.columns.table import Column, Table, combined
from forecasting.data.reading.options import ReadOptions

LOOSE_SPREAD = 0.35  # of the log of a price within a SKU, markdowns included
TIGHT_SPREAD = 0.02
_SAMPLE_ROWS = 20_000
_FEWEST_ROWS = 8  # before values are evidence
_LEAST_PRICE = 1.5
_LEAST_PRICE_WITH_NO_CENTS = 200  # as in won, yen or forints
_LEAST_WITH_CENTS = 0.3  # of the amounts
_LARGEST_PACK = 12
_NEARLY_ALL = 0.9
_MOST_UNEXPLAINED = 0.7  # of the spread of the amounts, once they are divided by a count
_LEAST_EXACT = 0.6  # of the lines, since others have discounts
_ROUNDED_PRICE = 0.01  # how far a count times a price may miss the amount
_ROUNDING_ERROR = 1e-4  # in cents


def has_cents(amounts: np.ndarray) -> bool:
    """Whether positive figures often have a fraction, and never more than two decimals."""
    if len(amounts) < _FEWEST_ROWS or (amounts % 1 > 0).mean() <= _LEAST_WITH_CENTS:
        return False
    return bool(np.allclose(amounts * 100, np.round(amounts * 100), rtol=0, atol=_ROUNDING_ERROR))


class Figures:
    """A sample of a table's figures."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self.options = options
        self.rows = slice(None, None, -(-len(table) // _SAMPLE_ROWS) or 1)
        self._read: dict[Column, np.ndarray | None] = {}

    def _sample(self, column: Column) -> np.ndarray | None:
        if column not in self._read:
            sample = column.take(self.rows)
            numbers = read_numbers(sample, self.options.decimal, self.table.delimiter)
            self._read[column] = numbers.values[sample.codes] if numbers.mostly_readable else None
        return self._read[column]

    def __getitem__(self, column: Column) -> np.ndarray:
        """(sampled row,) without signs"""
        sample = self._sample(column)
        return np.full(len(column.codes[self.rows]), np.nan) if sample is None else np.abs(sample)

    @cached_property
    def products(self) -> np.ndarray:
        """(sampled row,) a code for each product, as far as the columns' names tell."""
        ids = roles.surest(self.table, "sku") or [each for each in self.table.columns if role(each.name) in VARIANTS]
        return combined(np.zeros(len(self.table.lines[self.rows]), int), *(each.codes[self.rows] for each in ids))[0]

    def numeric(self, column: Column) -> bool:
        return self._sample(column) is not None

    def may_count(self, column: Column) -> bool:
        # "Unit" and "Units" also head a column that says "pcs" throughout.
        return bool(self.numeric(column) or column.blank.all() or column.matches(r"\d").any())

    def is_whole(self, column: Column) -> bool:
        return not (self[column] % 1 > 0).any()

    def looks_like_a_count(self, column: Column) -> bool:
        """Whole figures in nearly every line, which start low and are mostly small, or else follow no price."""
        figures = self[column][self[column] > 0]
        if (
            len(figures) <= _NEARLY_ALL * len(self[column])
            or not self.is_whole(column)
            or 1 < figures.min() == figures.max()
        ):
            return False
        return bool(np.median(figures) <= _LARGEST_PACK or not self.is_money(column)) and figures.min() <= _LARGEST_PACK

    def has_multiples(self, amount: Column) -> bool:
        """Whether many amounts are a whole number of times, and more than once, their product's least."""
        if (sold := self[amount] > 0).mean() <= _NEARLY_ALL:
            return False  # a coupon or a fee
        amounts = pd.Series(self[amount][sold])
        times = amounts / amounts.groupby(self.products[sold]).transform("min")
        return bool(((times > _LEAST_PRICE) & np.isclose(times, times.round(), rtol=0.001)).mean() > 1 - _NEARLY_ALL)

    def is_money(self, column: Column) -> bool:
        if measure(column.name) == "money" or column.matches(f"[{CURRENCY_SIGNS}]").any():
            return True
        sold = self[column] > 0
        amounts = self[column][sold]
        if len(amounts) < _FEWEST_ROWS:
            return False
        if (amounts % 1 > 0).mean() > _LEAST_WITH_CENTS:
            return has_cents(amounts)
        # Whole amounts are multiples of each product's price, where packs would be of one size for all.
        divisors = pd.Series(amounts.astype(np.int64)).groupby(self.products[sold]).agg(np.gcd.reduce)
        return bool(len(amounts) >= 4 * len(divisors) and divisors.median() > _LARGEST_PACK)

    def spread(self, amount: Column, count: Column) -> float:
        """How much the log of the amount per unit varies within a product. Infinite unless it could be a price."""
        money = self[amount]
        units = self[count]
        both = (money > 0) & (units > 0)
        if amount is count or both.sum() < _NEARLY_ALL * ((money > 0) | (units > 0)).sum() or not both.any():
            return np.inf
        if np.median(money[both] / units[both]) < _LEAST_PRICE and self.is_whole(amount):
            return np.inf
        logs = pd.DataFrame({"price": np.log(money[both] / units[both]), "money": np.log(money[both])})
        spreads = (logs - logs.groupby(self.products[both]).transform("median")).abs().mean()
        if measure(count.name) == "count" and spreads["price"] < TIGHT_SPREAD:
            return float(spreads["price"])
        explained = both.sum() >= _FEWEST_ROWS and spreads["price"] < _MOST_UNEXPLAINED * spreads["money"]
        return float(spreads["price"]) if explained else np.inf

    def is_priced_by(self, amount: Column, count: Column) -> bool:
        """Whether the amount is about the count times a price. Unless it looks like money, that must be exact."""
        spread = self.spread(amount, count)
        if not TIGHT_SPREAD <= spread < LOOSE_SPREAD:
            return spread < TIGHT_SPREAD
        return self.is_money(amount) or np.nansum(self[amount]) >= _LEAST_PRICE_WITH_NO_CENTS * np.nansum(self[count])

    def multiplies(self, count: Column, price: Column, amount: Column) -> bool:
        """Of the two factors the count is the smaller, unless the other is named as a price."""
        units = self[count]
        each = self[price]
        telling = (units > 1) & (each > 1)
        exact = np.isclose(units * each, self[amount], rtol=_ROUNDED_PRICE)[telling]
        if len(exact) < _FEWEST_ROWS or exact.mean() < _LEAST_EXACT:
            return False
        return role(price.name) == "price" or not self.is_whole(price) or np.nanmedian(units) < np.nanmedian(each)

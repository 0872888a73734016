"""Which column counts the units. A name is one piece of evidence; money is also about a count times a price."""

import re
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd

from forecasting.data.reading import roles
from forecasting.data.reading.names import LOOSE, VARIANTS, may_be_sales, meaning, measure, phrase, role
from forecasting.data.reading.numbers import CURRENCY_SIGNS, read_numbers
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.table import Column, Table, combined
from forecasting.data.reading.wording import quoted

_SAMPLE_ROWS = 20_000
_FEWEST_ROWS = 8  # before values are evidence
_MOST_FIGURES = 12  # columns among which a count, a price and their product are sought
_LEAST_PRICE = 1.5
_LOOSE_SPREAD = 0.35  # of the log of a price within a SKU, markdowns included
_TIGHT_SPREAD = 0.02
_OF_SALES = (r"\bnet", r"sold|vend|verk|판매|販売|销", r"ordered|purchased|line ?item")  # the surest first
_OTHER_COUNTS = re.compile(r"customer|order|transaction|visit|session|basket|ticket|receipt|store|days|traffic|click")


def units_column(table: Table, options: ReadOptions, notes: list[str]) -> Column:
    if given := roles.flagged(table, options, "units"):
        return given
    values = _Values(table, options)
    by_name = [column for column in table.columns if role(column.name) == "units" and values.may_count(column)]
    counts = [column for column in by_name if measure(column.name) == "count"]
    if counts and min(meaning(column.name).rank for column in counts) < LOOSE:
        return _only(table, roles.surest(table, "units", counts.__contains__))
    ids = roles.flagged_ids(table, options)
    figures = [each for each in table.columns if may_be_sales(each.name) and each not in ids and values.numeric(each)]
    sales = roles.surest(table, "units", lambda column: column in by_name and column not in counts)
    money = [column for column in figures if role(column.name) == "money"]
    if counts:
        return _count_or_sales(table, counts, sales, values, notes)
    if count := _unnamed_count(table, sales or money, figures, values):
        notes.append(f"No column is named for units. {quoted(count.name)} was read as the sales: it counts the money.")
        return count
    if sales:
        return _with_money_warning(_only(table, sales), values, notes)
    advice = "--units-column, or give --layout columns if each is a SKU"
    if guess := roles.only(table, money or figures, "units", advice):
        notes.append(f"No column is named for units, so {quoted(guess.name)} was read as the sales.")
        return _with_money_warning(guess, values, notes)
    return _only(table, roles.surest(table, "units"))


def _only(table: Table, candidates: list[Column]) -> Column:
    if column := roles.only(table, candidates, "units", "--units-column"):
        return column
    raise roles.missing(table, "units", "--units-column")


def _count_or_sales(
    table: Table, counts: list[Column], sales: list[Column], values: "_Values", notes: list[str]
) -> Column:
    """ "Sales" may be units, and a loosely named count may be of something else, such as "Qty received"."""
    for pattern in _OF_SALES:
        if sold := [column for column in counts if re.search(pattern, phrase(column.name))]:
            if not sales or pattern != _OF_SALES[-1] or any(values.is_money(each) for each in sales):
                return _only(table, roles.surest(table, "units", sold.__contains__))
            break
    if not sales:
        return _only(table, roles.surest(table, "units", counts.__contains__))
    if priced := [count for count in counts if any(values.spread(each, count) < _LOOSE_SPREAD for each in sales)]:
        return _only(table, priced)
    if len(sales) > 1 or meaning(sales[0].name).rank == LOOSE or values.is_money(sales[0]):
        return _only(table, [*counts, *sales])
    notes.append(
        f"{quoted(sales[0].name)} was read as the units, and not {quoted(counts[0].name)}: see --units-column."
    )
    return sales[0]


def _unnamed_count(table: Table, money: list[Column], figures: list[Column], values: "_Values") -> Column | None:
    """A column of whole numbers that explains a column of money."""
    whole = [each for each in figures if values.is_whole(each) and not _OTHER_COUNTS.search(phrase(each.name))]
    if not whole or len(figures) > _MOST_FIGURES:
        return None
    prices = [each for each in table.columns if role(each.name) == "price" and values.numeric(each)]
    factors = [
        count
        for count, price, amount in permutations(dict.fromkeys([*figures, *money, *prices[:_MOST_FIGURES]]), 3)
        if count in whole and values.multiplies(count, price, amount)
    ]
    spreads = {count: min((values.spread(each, count) for each in money), default=np.inf) for count in whole}
    most = _LOOSE_SPREAD if any(map(values.is_money, money)) else _TIGHT_SPREAD
    found = list(dict.fromkeys(factors)) or [count for count in whole if spreads[count] < most]
    return roles.only(table, found, "units", "--units-column")


def _with_money_warning(column: Column, values: "_Values", notes: list[str]) -> Column:
    if values.is_money(column):
        notes.append(
            f"{quoted(column.name)} looks like money, and no column counts units, so the forecast is of money too. "
            "To order stock from it, export the quantities."
        )
    return column


class _Values:
    """A sample of a table's figures."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self.options = options
        self.rows = slice(None, None, -(-len(table) // _SAMPLE_ROWS) or 1)
        self._read: dict[Column, np.ndarray | None] = {}

    def _sample(self, column: Column) -> np.ndarray | None:
        if column not in self._read:
            sample = column.take(np.arange(len(self.table))[self.rows])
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
        return combined(np.zeros(len(self.table), int)[self.rows], *(each.codes[self.rows] for each in ids))[0]

    def numeric(self, column: Column) -> bool:
        return self._sample(column) is not None

    def may_count(self, column: Column) -> bool:
        # "Unit" and "Units" also head a column that says "pcs" throughout.
        return bool(self.numeric(column) or column.blank.all() or column.matches(r"\d").any())

    def is_whole(self, column: Column) -> bool:
        return not (self[column] % 1 > 0).any()

    def is_money(self, column: Column) -> bool:
        if measure(column.name) == "money" or column.matches(f"[{CURRENCY_SIGNS}]").any():
            return True
        sold = self[column] > 0
        amounts = self[column][sold]
        if len(amounts) < _FEWEST_ROWS:
            return False
        if (amounts % 1 > 0).mean() > 0.3:
            return bool(np.allclose(amounts * 100, np.round(amounts * 100), rtol=0, atol=1e-4))
        # Whole amounts are multiples of each product's price, where packs would be of one size for all.
        divisors = pd.Series(amounts.astype(np.int64)).groupby(self.products[sold]).agg(np.gcd.reduce)
        return bool(len(amounts) >= 4 * len(divisors) and divisors.median() > 12)

    def spread(self, amount: Column, count: Column) -> float:
        """How much the log of the amount per unit varies within a product. Infinite unless it could be a price."""
        money, units = self[amount], self[count]
        both = (money > 0) & (units > 0)
        if amount is count or both.sum() < 0.9 * ((money > 0) | (units > 0)).sum() or not both.any():
            return np.inf
        if np.median(money[both] / units[both]) < _LEAST_PRICE and self.is_whole(amount):
            return np.inf
        logs = pd.DataFrame({"price": np.log(money[both] / units[both]), "money": np.log(money[both])})
        spreads = (logs - logs.groupby(self.products[both]).transform("median")).abs().mean()
        if measure(count.name) == "count" and spreads["price"] < _TIGHT_SPREAD:
            return float(spreads["price"])
        explained = both.sum() >= _FEWEST_ROWS and spreads["price"] < 0.7 * spreads["money"]
        return float(spreads["price"]) if explained else np.inf

    def multiplies(self, count: Column, price: Column, amount: Column) -> bool:
        """Of the two factors the count is the smaller, unless the other is named as a price."""
        units, each, money = self[count], self[price], self[amount]
        telling = (units > 1) & (each > 1)
        if telling.sum() < _FEWEST_ROWS or np.isclose((units * each)[telling], money[telling], rtol=0.01).mean() < 0.6:
            return False
        return role(price.name) == "price" or not self.is_whole(price) or np.nanmedian(units) < np.nanmedian(each)

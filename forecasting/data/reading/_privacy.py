"""Columns that hold customers' details, known by their headers or by the look of their values."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from forecasting.data.reading._personal_names import (
    may_name_a_person,
    names_a_contact,
    names_a_note,
    names_a_person,
    names_an_account,
    personal_in_orders,
)
from forecasting.data.reading.names import VARIANTS, meaning, role
from forecasting.data.reading.options import ReadOptions, flag
from forecasting.data.reading.table import Column, Table, varies
from forecasting.data.reading.wording import EMAIL, quoted
from forecasting.errors import UsageError

_PHONE = r"^'?(\+\d[\d ().-]{7,18}|(\(\d{2,5}\) ?|\d{2,5}[- ])(\d{2,4}[- ]){1,3}\d{4}|0\d([ .]\d\d){4}|0\d{9,10})$"
_PHONE_IN_TEXT = r"\pL.*(\+\d[\d ().-]{8,}|\(?\b\d{3}\)?[-. ]\d{3,4}[-. ]\d{4}\b)"
_ADDRESS = (
    r"(?i)\b\d+\w? [\pL .]+ (st|street|rd|road|ave|avenue|lane|ln|drive|dr|blvd|way|court)\b"
    r"|(stra(ß|ss)e|str\.|weg|gasse|straat|laan) ?\d|\b(rue|calle|rua|avenida) \pL.*\d|\d,? (rue|avenue) \pL"
    r"|[시구군] \S+(로|길) ?\d|丁目"
)
_SAMPLE = 2_000  # distinct values whose look is judged
_FEWEST_ORDERS = 3  # of several lines, before they are evidence


def is_personal(column: Column) -> bool:
    """By the column alone, with no help from the table around it."""
    return names_a_person(column.name) or _looks_personal(column)


def _share(column: Column, pattern: str) -> float:
    """Of the distinct values that are not blank."""
    sample = replace(column, values=column.values[:_SAMPLE])
    return float(sample.matches(pattern).sum() / max(1, sample.matches(".").sum()))


def _looks_personal(column: Column) -> bool:
    if column.matches(EMAIL).any():
        return True
    return _share(column, r"^'?\+\d[\d ().-]{8,18}$") > 0.5 or _share(column, _ADDRESS) > 0.5


def flagged_columns(table: Table, options: ReadOptions) -> set[Column]:
    """The columns that flags give a role. Of personal ones, only a trade customer's account may have one."""
    ids = [part for name in options.sku_columns for part in (name, *name.split(","))]
    named = [("sku_columns", name) for name in ids]
    for its_role in ("week", "year", "units", "in_stock", *VARIANTS):
        named.append((f"{its_role}_column", getattr(options, f"{its_role}_column")))
    found = set()
    for field, name in named:
        if not name or (column := table.find(name)) is None:
            continue
        is_account = field == "sku_columns" and names_an_account(name)
        by_header = names_a_person(name) or (names_a_contact(name) and any(role(n) == "order" for n in table.names))
        if (by_header and not is_account and not _is_a_measure(column)) or _share(column, EMAIL) > 0.5:
            raise UsageError(f"{flag(field)} is {quoted(name)}, which holds customers' details. Choose another column.")
        found.add(column)
    return found


def without_columns(table: Table, personal: Collection[Column]) -> Table:
    names = [column.name for column in table.columns if column in personal]
    return replace(table.without(*personal), dropped=(*table.dropped, *names)) if names else table


def without_personal(table: Table, options: ReadOptions, orders: Column | None) -> Table:
    """`table` is dated, and has lost its columns of dates."""
    spared = flagged_columns(table, options)
    if table.platform is not None:
        return table  # only what its platform lists is kept
    if not any(role(name) for name in table.names) and all(map(_only_figures, table.columns)):
        return table  # a column per SKU, among which a "Phone case" is a product
    judge = _Judge(table, orders)
    return without_columns(table, {each for each in table.columns if each not in spared and judge.is_personal(each)})


def _only_figures(column: Column) -> bool:
    return _share(column, r"^[-\d.,]{1,8}$") > 0.5 or not column.matches(".").any()


def _is_a_measure(column: Column) -> bool:
    """Small numbers, or yes and no, as under "Zip" for a jacket."""
    return _share(column, r"(?i)^(-?\d{1,3}([.,]\d{1,2})?|yes|no|y|n|true|false)$") == 1


class _Judge:
    """What the rest of a table says of a column. Customers cut across products; a product's own details do not."""

    def __init__(self, table: Table, orders: Column | None) -> None:
        self.orders = orders
        self.has_customers = orders is not None or bool(table.dropped) or any(map(names_a_person, table.names))
        products = [each for each in table.columns if role(each.name) in ("sku", "style") and each.blank.mean() < 0.5]
        products = [each for each in products if not may_name_a_person(each.name)]
        self.product = min(products, key=lambda each: (role(each.name), meaning(each.name).rank), default=None)
        self.stores = [each for each in table.columns if role(each.name) == "place"]

    def is_personal(self, column: Column) -> bool:
        name = column.name
        if column is self.product or not column.matches(".").any():
            return False
        if names_a_person(name):
            return not _is_a_measure(column) or self.orders is not None or not self._describes_product(column)
        if may_name_a_person(name):
            return self._names_customers(column) or _looks_personal(column)
        if role(name):
            return _share(column, EMAIL) > 0.5
        if self.has_customers and personal_in_orders(name):
            return not (_is_a_measure(column) and self._describes_product(column))
        if not self.has_customers and any(not varies(column.codes, store.codes).any() for store in self.stores):
            return False  # the store's own address
        if _looks_personal(column) or _share(column, _PHONE_IN_TEXT) > 0.5:
            return True
        if names_a_contact(name):
            return not _is_a_measure(column) and bool(column.matches(r"\d").any())
        if names_a_note(name):
            return bool(column.matches(_PHONE_IN_TEXT).any() or column.matches(_ADDRESS).any())
        return self._holds_numbers_to_reach(column)

    def _describes_product(self, column: Column) -> bool:
        """Constant within products that recur."""
        if self.product is None or varies(column.codes, self.product.codes).any():
            return False
        return self.orders is None or recurs(column, self.product.codes, self.orders)

    def _names_customers(self, column: Column) -> bool:
        if self.orders is not None and (level := is_order_level(column, self.orders)) is not None:
            return level
        if self.product is None:
            return False
        crosses = varies(column.codes, self.product.codes).any() and varies(self.product.codes, column.codes).any()
        if self.orders is None:
            return bool(crosses and varies(column.codes, self.product.codes).mean() > 0.25)
        return bool(crosses) or len(column.values) == 1 or not recurs(column, self.product.codes, self.orders)

    def _holds_numbers_to_reach(self, column: Column) -> bool:
        """Phone numbers and post codes under a header that says nothing."""
        if self._describes_product(column) or (self.product is None and not self.has_customers):
            return False
        if _share(column, _PHONE) > 0.5:
            return True
        if not self.has_customers or _share(column, r"^\d{4,15}(-\d{3,4})?(\.0)?$") < 0.8:
            return False
        if self.orders is not None and (level := is_order_level(column, self.orders)) is not None:
            return level
        return _share(column, r"0(\.0)?$") < 0.5  # amounts of money are mostly round


def is_order_level(column: Column, orders: Column) -> bool | None:
    """Whether all the lines of an order share the column's value. None if too few orders have several lines."""
    numbered = ~orders.blank
    several = np.bincount(orders.codes[numbered]) > 1
    filled = numbered & ~column.blank
    mixed = np.unique(orders.codes[filled][varies(column.codes[filled], orders.codes[filled])])
    if len(mixed) > several.sum() / 10:
        return False
    return True if several.sum() >= _FEWEST_ORDERS else None


def recurs(column: Column, products: np.ndarray, orders: Column) -> bool:
    """Whether most of the column's values stand beside products that are in several orders."""
    repeated = np.zeros(int(products.max()) + 1, bool)
    repeated[products[varies(orders.codes, products)]] = True
    confirmed = np.zeros(len(column.values), bool)
    confirmed[column.codes[repeated[products]]] = True
    filled = column.matches(".")
    return bool(confirmed[filled].sum() * 4 > filled.sum())

"""Columns that hold customers' details, known by their headers or by the look of their values."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from forecasting.data.reading._orders.orders import is_order_level, recurs
from forecasting.data.reading._orders.statuses import find_statuses
from forecasting.data.reading.columns.names import VARIANTS, meaning, measure, role
from forecasting.data.reading.columns.personal_names import (
    may_name_a_person,
    names_a_contact,
    names_a_note,
    names_a_person,
    names_a_region,
    names_an_account,
    personal_in_orders,
)
from forecasting.data.reading.columns.table import Column, Table, mostly, varies
from forecasting.data.reading.options import ReadOptions, flag
from forecasting.data.roles import ROLES
from forecasting.errors import UsageError
from forecasting.wording import EMAIL, quoted

_PHONE = r"^'?(\+\d[\d ().-]{7,18}|(\(\d{2,5}\) ?|\d{2,5}[- ])(\d{2,4}[- ]){1,3}\d{4}|0\d([ .]\d\d){4}|0\d{9,10})$"
_PHONE_IN_TEXT = r"\pL.*(\+\d[\d ().-]{8,}|\(?\b\d{3}\)?[-. ]\d{3,4}[-. ]\d{4}\b)"
_ADDRESS = (
    r"(?i)\b\d+\w? [\pL .]+ (st|street|rd|road|ave|avenue|lane|ln|drive|dr|blvd|way|court)\b"
    r"|(stra(ß|ss)e|str\.|weg|gasse|straat|laan) ?\d|\b(rue|calle|rua|avenida) \pL.*\d|\d,? (rue|avenue) \pL"
    r"|[시구군] \S+(로|길) ?\d|丁目"
)
_A_FULL_NAME = r"^\p{Lu}\pL+( \p{Lu}[\pL.'-]*){1,2}$"
_DIGITS = r"^\d{4,15}(-\d{3,4})?(\.0)?$"
_BARE_PHONE = r"^\d{10,13}(\.0)?$"
_ROUND = r"0(\.0)?$"  # as amounts of money mostly are
_SAMPLE = 2_000  # distinct values whose look is judged
_MOST = 0.5  # of those, which must have a look for the column to have it
_NEARLY_ALL = 0.8
_FEW_LINES = 30  # which may all be of one order, so that no column is seen to number orders
_CROSSING = 0.25  # of the rows, in which a name must differ from its product's for it to be no title


def singles_out(column: Column) -> bool:
    """Whether one value of the column may point to a private person, by its header or its look."""
    if names_an_account(column.name) or names_a_region(column.name):
        return False
    by_header = names_a_person(column.name) or names_a_contact(column.name)
    return (by_header and not _is_a_measure(column)) or _looks_personal(column)


def _share(column: Column, pattern: str) -> float:
    """Of the distinct values that are not blank."""
    sample = replace(column, values=column.values[:_SAMPLE])
    return float(sample.matches(pattern).sum() / max(1, sample.matches(".").sum()))


def _looks_personal(column: Column) -> bool:
    if column.matches(EMAIL).any():
        return True
    return _share(column, r"^'?\+\d[\d ().-]{8,18}$") > _MOST or _share(column, _ADDRESS) > _MOST


def flagged_columns(table: Table, options: ReadOptions) -> set[Column]:
    """The columns that flags give a role. Of personal ones, only a trade customer's account may have one."""
    ids = [part for name in options.sku_columns for part in (name, *name.split(","))]
    named = [("sku_columns", name) for name in ids]
    for its_role in ("week", "year", "units", "in_stock", "location", *VARIANTS, *ROLES):
        named.append((f"{its_role}_column", getattr(options, f"{its_role}_column")))
    found = set()
    for field, name in named:
        if not name or (column := table.find(name)) is None:
            continue
        is_account = field in ("sku_columns", "location_column") and names_an_account(name)
        by_header = names_a_person(name) or (names_a_contact(name) and any(role(n) == "order" for n in table.names))
        if (by_header and not is_account and not _is_a_measure(column)) or _share(column, EMAIL) > _MOST:
            raise UsageError(f"{flag(field)} is {quoted(name)}, which holds customers' details. Choose another column.")
        found.add(column)
    return found


def without_columns(table: Table, personal: Collection[Column]) -> Table:
    names = [column.name for column in table.columns if column in personal]
    return replace(table.without(*personal), dropped=(*table.dropped, *names)) if names else table


def without_personal(table: Table, options: ReadOptions, orders: Column | None, daily: bool) -> Table:
    """`table` is dated, and has lost its columns of dates."""
    spared = flagged_columns(table, options)
    if table.platform is not None:
        return table  # only what its platform lists is kept
    if not any(role(name) for name in table.names) and all(map(_only_figures, table.columns)):
        return table  # a column per SKU, among which a "Phone case" is a product
    spared |= {status.column for status in find_statuses(table, False) if status.is_evident}
    judge = _Judge(table, orders, daily)
    return without_columns(table, {each for each in table.columns if each not in spared and judge.is_personal(each)})


def _only_figures(column: Column) -> bool:
    return _share(column, r"^[-\d.,]{1,8}$") > _MOST or not column.matches(".").any()


def _is_a_measure(column: Column) -> bool:
    """Small numbers, or yes and no, as under "Zip" for a jacket."""
    return _share(column, r"(?i)^(-?\d{1,3}([.,]\d{1,2})?|yes|no|y|n|true|false)$") == 1


class _Judge:
    """What the rest of a table says of a column. Customers cut across products; a product's own details do not."""

    def __init__(self, table: Table, orders: Column | None, daily: bool) -> None:
        self.orders = orders
        self.daily = daily
        self.shows_customers = bool(table.dropped) or any(map(names_a_person, table.names))
        if orders is not None and not self.shows_customers:
            self.shows_customers = any(_looks_personal(column) for column in table.columns if not role(column.name))
        names_orders = any(role(name) == "order" for name in table.names) and len(table) < _FEW_LINES
        self.has_customers = orders is not None or names_orders or self.shows_customers
        products = [each for each in table.columns if role(each.name) in ("sku", "style") and each.mostly_filled]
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
            return _share(column, EMAIL) > _MOST
        if self.has_customers and personal_in_orders(name):
            return not (_is_a_measure(column) and self._describes_product(column))
        if not self.has_customers and any(not varies(column.codes, store.codes).any() for store in self.stores):
            return False  # the store's own address
        if _looks_personal(column) or _share(column, _PHONE_IN_TEXT) > _MOST:
            return True
        if names_a_contact(name):
            return not _is_a_measure(column) and bool(column.matches(r"\d").any())
        if self.daily and personal_in_orders(name) and self._has_one_sale_each(column):
            return True
        if names_a_note(name):
            return bool(column.matches(_PHONE_IN_TEXT).any() or column.matches(_ADDRESS).any())
        return not measure(name) and (self._belongs_to_the_buyer(column) or self._holds_numbers_to_reach(column))

    def _has_one_sale_each(self, column: Column) -> bool:
        """A note on the only sale of a product is constant within it, and would pass for an attribute."""
        sales = np.bincount(column.codes)[column.matches(".")]
        return self._describes_product(column) and mostly(sales == 1)

    def _belongs_to_the_buyer(self, column: Column) -> bool:
        """Names and post codes under a header that says nothing, even where each product has a single buyer."""
        if not self.shows_customers or self.orders is None or self.product is None:
            return False
        has_digits = _share(column, _DIGITS) > _NEARLY_ALL and _share(column, _ROUND) < 1
        return (has_digits or _share(column, _A_FULL_NAME) > _NEARLY_ALL) and bool(is_order_level(column, self.orders))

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
            return bool(crosses and varies(column.codes, self.product.codes).mean() > _CROSSING)
        return bool(crosses) or len(column.values) == 1 or not recurs(column, self.product.codes, self.orders)

    def _holds_numbers_to_reach(self, column: Column) -> bool:
        """Phone numbers and post codes under a header that says nothing."""
        if self._describes_product(column) or (self.product is None and not self.has_customers):
            return False
        if _share(column, _PHONE) > _MOST:
            return True
        if _share(column, _DIGITS if self.has_customers else _BARE_PHONE) < _NEARLY_ALL:
            return False
        if self.orders is not None and (level := is_order_level(column, self.orders)) is not None:
            return level
        return _share(column, _ROUND) < _MOST

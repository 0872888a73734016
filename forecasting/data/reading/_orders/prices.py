"""What each order line was sold at: the price paid for a unit, and the share that was taken off the list price."""

import re

import numpy as np
import pandas as pd

from forecasting.data.reading._orders.orders import is_order_level
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns.names import measure, phrase, role
from forecasting.data.reading.columns.numbers import read_amounts
from forecasting.data.reading.columns.table import Column, combined

_KEYS = ("unit_price", "list_price", "gross", "net", "discount", "order_discount")  # as in platforms.toml
_A_DISCOUNT = re.compile(r"discount|rabatt|remise|descuento|desconto|sconto|korting|indirim|할인|割引|值引|折扣")
_A_SHARE = re.compile(r"%|percent|pct|rate|prozent|율|率")
_A_LIST_PRICE = re.compile(r"original|list|compare|regular|rrp|msrp|정가|定価|原价")
_NOT_OF_THE_ITEM = re.compile(r"ship|deliver|tax|cost|promo|markdown|before|after|code|versand|배송|送料")
_SAMPLE_ROWS = 20_000


def line_amounts(records: Records) -> np.ndarray | None:
    """(row,) each line's takings, with their sign."""
    if records.table.platform is not None:
        return _figures(records, records.table.first_listed("gross", "net"))
    amounts = (_figures(records, column) for column in _amount_columns(records))
    return next((figures for figures in amounts if figures is not None), None)


def line_prices(records: Records, product: Column | None) -> dict[str, np.ndarray]:
    """(row,) float32 "price" and "discount", as far as the table gives them. NaN for lines that sold nothing."""
    table = records.table
    sold = np.where(records.units > 0, records.units, np.nan)
    given = _listed_figures(records) if table.platform else _named_figures(records, sold, product)
    gross = given["unit_price"] * sold if "gross" not in given and "unit_price" in given else given.get("gross")
    taken_off = _discounts(records, gross, given.get("discount"), given.get("order_discount"))
    paid = given.get("net")
    if paid is None and gross is not None:
        paid = gross if taken_off is None else gross - taken_off
    if paid is None:
        return {}
    known = _in_main_currency(table.first_listed("currency")) & (paid >= 0) & (sold > 0)
    prices = {"price": np.where(known, paid / sold, np.nan)}
    full = None
    if taken_off is not None:
        full = paid + taken_off
    elif "net" in given:
        full = gross
    if "list_price" in given:
        full = np.fmax(paid if full is None else full, given["list_price"] * sold)
    if full is not None:
        prices["discount"] = np.where(known, 1 - paid / np.where(full > 0, full, np.nan), np.nan).clip(0, 1)
    return {name: values.astype(np.float32) for name, values in prices.items()}


def _listed_figures(records: Records) -> dict[str, np.ndarray]:
    table = records.table
    figures = {key: _figures(records, table.first_listed(key)) for key in _KEYS}
    if figures["discount"] is None and table.listed("discount", "order_discount"):
        figures["discount"] = np.zeros(len(table))  # the column is blank where there was none
    return {key: values for key, values in figures.items() if values is not None}


def _named_figures(records: Records, sold: np.ndarray, product: Column | None) -> dict[str, np.ndarray]:
    """The figures of an export that no platform describes, under the keys that a platform would give them."""
    given: dict[str, np.ndarray] = {}
    share = None
    for column in records.table.columns:
        name = phrase(column.name)
        if not (role(column.name) == "price" or _A_DISCOUNT.search(name)) or _NOT_OF_THE_ITEM.search(name):
            continue
        if (figures := _figures(records, column, lenient=True)) is None:
            continue
        if not _A_DISCOUNT.search(name):
            if _is_per_unit(figures, sold, product):
                given.setdefault("list_price" if _A_LIST_PRICE.search(name) else "unit_price", figures)
        elif _A_SHARE.search(column.name.lower()) or column.matches("%").any() or 0 < np.nanmax(figures) < 1:
            share = np.nan_to_num(figures) / (100 if np.nanmax(figures) > 1 else 1)
        else:
            given.setdefault("order_discount" if _is_the_orders(column, records) else "discount", figures)
    if "unit_price" not in given and (amounts := line_amounts(records)) is not None:
        given["net"] = amounts
    if share is not None and "unit_price" in given:
        given["discount"] = share * given["unit_price"] * sold
    elif share is not None and "net" in given:
        given["discount"] = given["net"] * share / np.where(share < 1, 1 - share, np.nan)
    return given


def _amount_columns(records: Records) -> list[Column]:
    columns = [column for column in records.table.columns if measure(column.name) in ("money", "sales")]
    return [column for column in columns if not _is_the_orders(column, records)]


def _is_the_orders(column: Column, records: Records) -> bool:
    """As against the line's. Zeros are shared by the lines of any order, and so show nothing."""
    if records.orders is None or not (rows := column.matches("[1-9]")[column.codes]).any():
        return False
    return bool(is_order_level(column.take(rows), records.orders.take(rows)))


def _is_per_unit(prices: np.ndarray, sold: np.ndarray, product: Column | None) -> bool:
    """ "Price" may also be that of the whole line, which then follows the quantity."""
    if product is None:
        return True
    rows = slice(_SAMPLE_ROWS)
    readings = pd.DataFrame({"unit": prices[rows], "line": prices[rows] / sold[rows]})
    distinct = readings.round(2).groupby(product.codes[rows]).nunique().sum()
    return bool(distinct["unit"] <= distinct["line"])


def _figures(records: Records, column: Column | None, lenient: bool = False) -> np.ndarray | None:
    if column is None:
        return None
    numbers = read_amounts(column, records.decimal, records.table.delimiter, lenient)
    return numbers.values[column.codes] if numbers.mostly_readable else None


def _discounts(
    records: Records, gross: np.ndarray | None, of_line: np.ndarray | None, of_order: np.ndarray | None
) -> np.ndarray | None:
    """An order's discount includes those of its lines. The rest of it is spread over them by their value."""
    own = None if of_line is None else np.abs(np.nan_to_num(of_line))
    if of_order is None or gross is None or records.orders is None or not np.nan_to_num(of_order).any():
        return own
    order, count = combined(records.orders, records.table.files)
    whole = np.zeros(count)
    np.maximum.at(whole, order, np.abs(np.nan_to_num(of_order)))
    own = np.zeros(len(order)) if own is None else own
    value = np.nan_to_num(gross) - own
    rest = (whole - np.bincount(order, own)).clip(min=0)
    total = np.bincount(order, value)
    share = np.divide(rest, total, out=np.zeros(count), where=total > 0).clip(max=1)
    return own + value * share[order]


def _in_main_currency(currency: Column | None) -> np.ndarray | bool:
    if currency is None:
        return True
    return currency.blank | (currency.codes == np.bincount(currency.codes, ~currency.blank).argmax())

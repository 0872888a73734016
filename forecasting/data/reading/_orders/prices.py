"""What each order line was sold at: the price paid for a unit, the share taken off the list price, and its cost."""

import numpy as np
import pandas as pd

from forecasting.data.reading._orders.orders import is_order_level
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import measure, phrase, word_pattern
from forecasting.data.reading.columns.numbers import read_amounts
from forecasting.data.reading.columns.price_names import price_name, says_reduced
from forecasting.data.reading.columns.table import Column, combined, mostly
from forecasting.data.reading.options import ReadOptions

_KEYS = ("unit_price", "list_price", "gross", "net", "discount", "order_discount")  # as in platforms.toml
_GROSS = word_pattern(r"gross brut\w*")
_LINE_TOTAL = word_pattern("(line.|sub.?)?total totale totaal gesamt summe", "합계 合計 合计")
_ROUNDED_PRICE = 0.01
_SAMPLE_ROWS = 20_000

Figures = dict[str, np.ndarray]  # (row,) under the keys above


def line_amounts(records: Records) -> np.ndarray | None:
    """(row,) each line's takings, with their sign."""
    if records.table.platform is not None:
        return _figures(records, records.table.first_listed("gross", "net"))
    amounts = (_figures(records, column) for column in _amount_columns(records))
    return next((figures for figures in amounts if figures is not None), None)


def line_prices(records: Records, product: Column | None, options: ReadOptions) -> dict[str, np.ndarray]:
    """(row,) float32 "price" and "discount", as far as the table gives them. NaN for lines that sold nothing."""
    table = records.table
    sold = np.where(records.units > 0, records.units, np.nan)
    given = _listed_figures(records) if table.platform else _named_figures(records, sold, product)
    given |= _flagged_figures(records, sold, options)
    off = roles.flagged(table, options, "discount") or (None if table.platform else _first(records, "discount"))
    if off is not None:
        given = {key: figures for key, figures in given.items() if "discount" not in key}
        if _is_already_taken_off(records, off, given, sold, options.discount_unit):
            given["net"] = given["unit_price"] * sold
        given |= _discount_figures(records, off, given, sold, options.discount_unit)
    if given.keys() <= {"list_price"}:
        return {}
    gross = _gross(given, sold)
    taken_off = _discounts(records, gross, given.get("discount"), given.get("order_discount"))
    paid = given.get("net")
    if paid is None and gross is not None:
        paid = gross if taken_off is None else gross - taken_off
    if paid is None:
        return {}
    full = None
    if taken_off is not None:
        full = paid + taken_off
    elif "net" in given:
        full = gross
    # A line that was worth nothing even before its discount is a gift, or was paid for elsewhere.
    known = _in_main_currency(table.first_listed("currency")) & (paid >= 0) & ((paid if full is None else full) > 0)
    known &= sold > 0
    prices = {"price": np.where(known, paid / sold, np.nan)}
    if "list_price" in given:
        full = np.fmax(paid if full is None else full, given["list_price"] * sold)
    if full is not None:
        prices["discount"] = np.where(known, 1 - paid / np.where(full > 0, full, np.nan), np.nan).clip(0, 1)
    return {name: values.astype(np.float32) for name, values in prices.items()}


def line_costs(records: Records, product: Column | None, options: ReadOptions) -> tuple[Column, np.ndarray] | None:
    """The column of costs with its (row,) float32 cost of a unit, unless it can stay a column like any other."""
    table = records.table
    column = roles.flagged(table, options, "cost") or _first(records, "cost")
    if column is None or (costs := _figures(records, column)) is None:
        return None
    sold = np.where(records.units > 0, records.units, np.nan)
    if not _is_per_unit(costs, sold, product):
        return column, (costs / sold).astype(np.float32)
    return (column, np.where(sold > 0, costs, np.nan).astype(np.float32)) if table.platform else None


def _listed_figures(records: Records) -> Figures:
    table = records.table
    figures = {key: _figures(records, table.first_listed(key)) for key in _KEYS}
    if figures["discount"] is None and table.listed("discount", "order_discount"):
        figures["discount"] = np.zeros(len(table))  # the column is blank where there was none
    return {key: values for key, values in figures.items() if values is not None}


def _named_figures(records: Records, sold: np.ndarray, product: Column | None) -> Figures:
    """The prices of an export that no platform describes, under the keys that a platform would give them."""
    given: Figures = {}
    for column, figures in _named(records, "list_price", "price").items():
        is_list_price = price_name(column.name).role == "list_price"
        if not _is_per_unit(figures, sold, product):
            if not is_list_price and not _is_the_orders(column, records):
                given.setdefault("line_price", figures)
        elif is_list_price:
            given.setdefault("list_price", figures)
        elif says_reduced(column.name) and np.isfinite(figures).all():
            given.setdefault("net", figures * sold)
        else:
            given.setdefault("unit_price", figures)
    if "unit_price" not in given and "net" not in given:
        for column in _amount_columns(records):
            if (amounts := _figures(records, column)) is not None:
                given.setdefault("gross" if _GROSS.search(phrase(column.name)) else "net", amounts)
        if "line_price" in given and "gross" not in given:
            given.setdefault("net", given["line_price"])
    return given


def _flagged_figures(records: Records, sold: np.ndarray, options: ReadOptions) -> Figures:
    given = {}
    if (paid := _figures(records, roles.flagged(records.table, options, "price"))) is not None:
        given["net"] = paid * sold
    if (listed := _figures(records, roles.flagged(records.table, options, "list_price"))) is not None:
        given["list_price"] = listed
    return given


def _discount_figures(records: Records, column: Column, given: Figures, sold: np.ndarray, unit: str | None) -> Figures:
    """The money that a column of discounts takes off each line, or off its order."""
    if (figures := _figures(records, column, lenient=True)) is None:
        return {}
    if unit == "amount":
        return {"discount": figures * sold}
    largest = np.nanmax(np.abs(figures))
    is_percent = price_name(column.name).unit == "percent" or column.matches("%").any()
    if not (unit or is_percent or 0 < largest < 1):
        return {"order_discount" if _is_the_orders(column, records) else "discount": figures}
    share = np.abs(np.nan_to_num(figures)) / (100 if unit == "percent" or largest > 1 else 1)
    if "net" in given:
        return {"discount": given["net"] * share / np.where(share < 1, 1 - share, np.nan)}
    return {} if (gross := _gross(given, sold)) is None else {"discount": share * gross}


def _is_already_taken_off(records: Records, column: Column, given: Figures, sold: np.ndarray, unit: str | None) -> bool:
    """Whether the column's discounts are just what lies between the list price and the price."""
    if "net" in given or not {"list_price", "unit_price"} <= given.keys():
        return False
    listed = given["list_price"] * sold
    taken_off = _discount_figures(records, column, {"gross": listed}, sold, unit)
    off = np.abs(next(iter(taken_off.values()), np.zeros(len(sold))))
    return mostly(np.isclose(listed - off, given["unit_price"] * sold, rtol=_ROUNDED_PRICE)[off > 0])


def _gross(given: Figures, sold: np.ndarray) -> np.ndarray | None:
    """(row,) the line's worth before its discounts."""
    if "gross" in given or "unit_price" in given:
        return given["gross"] if "gross" in given else given["unit_price"] * sold
    return given["list_price"] * sold if "list_price" in given and "net" not in given else None


def _named(records: Records, *wanted: str) -> dict[Column, np.ndarray]:
    """The columns of figures whose names suggest one of these roles, the surest first."""
    table = records.table
    columns = [each for each in table.without(*table.listed()).columns if price_name(each.name).role in wanted]
    columns.sort(key=lambda column: not price_name(column.name).is_sure)
    figures = {column: _figures(records, column, lenient=True) for column in columns if column.matches(r"\d").any()}
    return {column: values for column, values in figures.items() if values is not None}


def _first(records: Records, role: str) -> Column | None:
    return next(iter(_named(records, role)), None)


def _amount_columns(records: Records) -> list[Column]:
    columns = [column for column in records.table.columns if measure(column.name) in ("money", "sales")]
    columns += [column for column in records.table.columns if _LINE_TOTAL.fullmatch(phrase(column.name))]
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

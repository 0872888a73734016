"""What each order line was sold at: the price paid for a unit, and the share that was taken off the list price."""

import numpy as np

from forecasting.data.reading.names import measure, role
from forecasting.data.reading.numbers import read_numbers
from forecasting.data.reading.records import Records
from forecasting.data.reading.table import Column, combined


def line_amounts(records: Records) -> np.ndarray | None:
    """(row,) each line's takings, with their sign."""
    table = records.table
    if table.platform is not None:
        return _figures(records, table.first_listed("gross", "net"))
    amounts = [each for each in table.columns if measure(each.name) in ("money", "sales")]
    return next((figures for column in amounts if (figures := _figures(records, column)) is not None), None)


def line_prices(records: Records) -> dict[str, np.ndarray]:
    """(row,) float32 by covariate, NaN for lines that sold nothing. A table's own price column is left as it is."""
    table = records.table
    sold = np.where(records.units > 0, records.units, np.nan)
    if table.platform is None:
        amounts = None if any(role(name) == "price" for name in table.names) else line_amounts(records)
        return {} if amounts is None else {"price": (amounts / sold).astype(np.float32)}

    def listed(key: str) -> np.ndarray | None:
        return _figures(records, table.first_listed(key))

    unit_price, gross, paid = listed("unit_price"), listed("gross"), listed("net")
    if gross is None and unit_price is not None:
        gross = unit_price * sold
    taken_off = _discounts(records, gross, listed("discount"), listed("order_discount"))
    if paid is None and gross is not None:
        paid = gross - (0 if taken_off is None else taken_off)
    if paid is None:
        return {}
    full = gross if taken_off is None else paid + taken_off
    if full is not None and (list_price := listed("list_price")) is not None:
        full = np.fmax(full, list_price * sold)
    known = _in_main_currency(table.first_listed("currency")) & (paid >= 0) & (sold > 0)
    prices = {"price": np.where(known, paid / sold, np.nan)}
    if full is not None:
        prices["discount"] = np.where(known, 1 - paid / np.where(full > 0, full, np.nan), np.nan).clip(0, 1)
    return {name: values.astype(np.float32) for name, values in prices.items()}


def _figures(records: Records, column: Column | None) -> np.ndarray | None:
    if column is None:
        return None
    numbers = read_numbers(column, records.decimal, records.table.delimiter)
    if numbers.doubtful:  # prices have no three decimals, so the mark is for thousands
        numbers = read_numbers(column, "," if "." in numbers.doubtful else ".")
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

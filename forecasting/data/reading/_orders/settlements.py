"""Exports with a row for each amount of money, in which only some rows are sales."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from forecasting.data.reading.columns.names import spelling
from forecasting.data.reading.columns.numbers import read_amounts
from forecasting.data.reading.columns.platforms import Platform, Rows
from forecasting.data.reading.columns.table import Column, Table, combined
from forecasting.wording import counted


def with_a_row_per_sale(table: Table, platform: Platform, notes: list[str]) -> Table:
    """A settlement repeats a line's quantity in a row for each tax, fee and coupon."""
    table = replace(table, platform=platform)
    if (elsewhere := _rows(table, platform.other_channel_rows)).any():
        table = _without_prices(table, elsewhere, notes)
    if not platform.sales_rows:
        return table
    principal = _rows(table, platform.sales_rows)
    coupons = principal & _rows(table, platform.discount_rows)
    if coupons.any():
        table = _with_discounts(table, principal & ~coupons, coupons)
    return table.take(principal & ~coupons)


def _rows(table: Table, wanted: Rows) -> np.ndarray:
    """(row,) whether any of the listed columns begins with one of its listed values."""
    found = np.zeros(len(table), bool)
    for column in table.columns:
        if values := wanted.get(spelling(column.name)):
            found |= np.array([spelling(text).startswith(values) for text in column.texts], bool)[column.codes]
    return found


def _without_prices(table: Table, rows: np.ndarray, notes: list[str]) -> Table:
    orders = table.first_listed("order")
    count = int(rows.sum()) if orders is None else len(np.unique(orders.codes[rows]))
    notes.append(
        f"Amazon shipped {counted(count, 'order')} for another channel (Non-Amazon), which give no price: "
        f"{table.numbered(rows)}. If that channel's export is read too, leave them out with --where."
    )
    blank = Column.constant("", "", 1)
    kept = np.where(rows, len(rows), np.arange(len(rows)))
    unpriced = {each: Column.stacked(each.name, [each, blank]).merged().take(kept) for each in table.listed("gross")}
    return replace(table, columns=tuple(unpriced.get(column, column) for column in table.columns))


def _with_discounts(table: Table, sales: np.ndarray, coupons: np.ndarray) -> Table:
    """A coupon's amount goes to the lines of its order and SKU, by their value."""
    assert table.platform is not None
    if (column := table.first_listed("gross")) is None:
        return table
    amounts = np.abs(np.nan_to_num(read_amounts(column, delimiter=table.delimiter).values))[column.codes]
    line, count = combined(*table.listed("order", "sku", "type"))
    value = np.bincount(line, amounts * sales, count)
    share = np.divide(np.bincount(line, amounts * coupons, count), value, out=np.zeros(count), where=value > 0)
    distinct, codes = np.unique(amounts * share[line], return_inverse=True)
    name = table.platform.spellings("discount")[0]
    discounts = Column(name, codes.astype(np.int32), pa.array(distinct).cast(pa.string()), distinct)
    return replace(table, columns=(*table.columns, discounts))

"""Refund lines that give an amount of money and no quantity."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.data.reading._orders.prices import line_amounts
from forecasting.data.reading._orders.statuses import Status, Word, any_says
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns.table import Column, combined
from forecasting.wording import counted


def with_refunds_counted(records: Records, statuses: list[Status], product: Column | None, notes: list[str]) -> Records:
    """The units are the amount over the price in the order, or else over the SKU's usual price, to the nearest one."""
    units = records.units
    if product is None or not np.isnan(units).any() or (amounts := line_amounts(records)) is None:
        return records
    is_refund = any_says(statuses, Word.RETURN, len(units)) | ((amounts < 0) & (records.orders is not None))
    rows = np.isnan(units) & is_refund & ~np.isnan(amounts) & ~any_says(statuses, Word.NO_SALE, len(units))
    if not (rows := rows & ~product.blank).any():
        return records
    sold = (units > 0) & (amounts > 0) & ~is_refund
    price = pd.Series(np.divide(amounts, units, out=np.full(len(units), np.nan), where=sold))
    line = combined(product, records.orders or product)[0]
    usual = price.groupby(line).transform("median").fillna(price.groupby(product.codes).transform("median"))
    returned = np.nan_to_num(np.round(np.abs(amounts) / usual.to_numpy()), nan=1)
    notes.append(f"Counted the returns of {counted(int(rows.sum()), 'refund line')} with no quantity from the amount.")
    return replace(records, units=np.where(rows, 0 - returned, units))

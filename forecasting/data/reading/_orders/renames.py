"""A product that changes its name, as against one id that covers several products."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from forecasting.data.reading.columns.names import role
from forecasting.data.reading.columns.table import Column, varies

_LEAST_RENAMED = 0.8  # of the products whose value changes


def as_compared(column: Column) -> Column:
    """The column with one spelling for "M", "m" and "Medium"."""
    text = pc.replace_substring_regex(pc.utf8_lower(column.values), r"[\s-]|mall|edium|arge|\.0$", "")
    return column.respelt(pc.replace_substring(text, "extra", "x"))


def under_latest_name(column: Column, product: np.ndarray, days: np.ndarray) -> Column | None:
    """The column with each product's latest value throughout. None if its values take turns, as sizes do."""
    if not varies(column.codes, product).any():
        return column
    filled = ~column.blank
    if role(column.name) == "size" and varies(as_compared(column).codes[filled], product[filled]).any():
        return None  # a slow seller's sizes follow one another as if they were names
    count = int(product.max()) + 1
    stamped = np.full(count, -1, np.int64)
    np.maximum.at(stamped, product[filled], days[filled].astype(np.int64) * len(column.values) + column.codes[filled])
    latest = np.where(stamped[product] < 0, column.codes, stamped[product] % len(column.values)).astype(np.int32)
    former = filled & (column.codes != latest)
    until = np.zeros(count, days.dtype)
    np.maximum.at(until, product[former], days[former])
    taking_turns = np.unique(product[(column.codes == latest) & (days < until[product])])
    if len(taking_turns) > (1 - _LEAST_RENAMED) * np.count_nonzero(until):
        return None
    return replace(column, codes=latest).take(np.ones(len(latest), bool))

"""A product that changes its name, as against one id that covers several products."""

from dataclasses import replace

import numpy as np

from forecasting.data.reading.columns.table import Column, varies

_LEAST_RENAMED = 0.8  # of the products whose value changes


def under_latest_name(column: Column, product: np.ndarray, days: np.ndarray) -> Column | None:
    """The column with each product's latest value throughout. None if its values take turns, as sizes do."""
    if not varies(column.codes, product).any():
        return column
    filled = ~column.blank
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

"""Order lines in which one SKU stands for several sizes or colours. Each variant is then a series."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from forecasting.data.reading._orders.renames import as_compared, under_latest_name
from forecasting.data.reading._series.keys import JOINT
from forecasting.data.reading.columns.table import Column, combined, mostly, varies
from forecasting.wording import counted, named


def joined(parts: list[Column]) -> Column:
    """The id that several columns form. It is blank where the first part is."""
    if len(parts) == 1:
        return parts[0]
    codes, count = combined(*parts)
    example = np.empty(count, np.int64)
    example[codes] = np.arange(len(codes))
    rows = zip(*(part.texts[part.codes[example]] for part in parts), strict=True)
    ids = [JOINT.join(filter(None, cells)) if cells[0] else "" for cells in rows]
    return Column(" + ".join(part.name for part in parts), codes, pa.array(ids, pa.string())).merged()


def split_by_variant(product: Column, variants: Mapping[str, Column], days: np.ndarray, notes: list[str]) -> Column:
    """The ids, with the colour and the size added to those that several share. `variants` is by role."""
    has_id = ~product.blank
    splitting = []
    is_shared = np.zeros(len(product.values), bool)
    for column in (variants[name] for name in ("color", "size") if name in variants):
        rows = has_id & ~column.blank
        if rows.any() and under_latest_name(column.take(rows), product.codes[rows], days[rows]) is None:
            splitting.append(column)
            is_shared[product.codes[rows][varies(as_compared(column).codes[rows], product.codes[rows])]] = True
    if not is_shared.any():
        return product
    notes.append(
        f"{counted(int(is_shared.sum()), 'SKU')} sold in several sizes or colours, so each variant was read as a "
        f"series, with the variant in its id: {named(product.texts[is_shared])}."
    )
    # Where sharing is the shop's habit, an id must not change on the day that its second size sells.
    if mostly(is_shared[np.bincount(product.codes[has_id], minlength=len(is_shared)) > 1]):
        is_shared[:] = True
    whole = joined([product, *splitting])
    either = Column.stacked(whole.name, [product, whole]).merged()
    return replace(either.take(np.arange(len(days)) + len(days) * is_shared[product.codes]), numbers=None)

"""A large assortment in parts. Each holds whole styles and is a fair sample, so it shows the shop's seasons."""

import zlib
from collections.abc import Iterator

import numpy as np
import pandas as pd

from forecasting.data.groups import _APPAREL
from forecasting.data.panel import Panel

PARTITION_SIZE = 10_000  # SKUs, on average
_FAMILIES = (*_APPAREL[0], "product", "item")
_LEAST_FAMILIES = 4  # in a partition; with fewer, the styles are too large to keep whole


def partitions(panel: Panel, size: int = PARTITION_SIZE) -> list[np.ndarray]:
    """Each part's rows. A style's name decides its part, so it stays there from week to week."""
    count = -(-len(panel.skus) // size)
    if count <= 1:
        return [np.arange(len(panel.skus))]
    codes, names = pd.factorize(_families(panel, count))
    part = np.array([zlib.crc32(name.encode()) % count for name in names])[codes]
    return [np.flatnonzero(part == number) for number in np.unique(part)]


def split(panel: Panel, size: int | None) -> Iterator[tuple[np.ndarray, Panel]]:
    """Each part's rows and its panel, one at a time. With no size, or few SKUs, the panel is its own only part."""
    found = partitions(panel, size or max(len(panel.skus), 1))
    for rows in found:
        yield rows, panel if len(found) == 1 else panel.take(rows)


def sample(panel: Panel, size: int = PARTITION_SIZE) -> Panel:
    """The part that models are tuned, backtested and fitted on: the first that has sold anything.

    It leaves out the SKUs with no history, so that adding a new product changes no fit.
    """
    has_history = np.asarray(panel.observed.any(axis=1))
    if has_history.any() and not has_history.all():
        panel = panel.take(has_history)
    found = partitions(panel, size)
    if len(found) == 1:
        return panel
    has_sold = panel.launch < panel.periods
    return panel.take(next((rows for rows in found if has_sold[rows].any()), found[0]))


def _families(panel: Panel, count: int) -> np.ndarray:
    """(sku,) the name that keeps it with its relatives, or else its own."""
    skus = panel.skus.to_numpy(object)
    columns = {name.casefold(): name for name in panel.attributes}
    for name in _FAMILIES:
        if name in columns:
            values = panel.attributes[columns[name]].to_numpy(object)
            if len(set(values)) >= _LEAST_FAMILIES * count:
                return np.where(values == "", skus, values)
    return skus

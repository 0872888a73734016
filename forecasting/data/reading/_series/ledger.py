"""Where every unit of an export went: the reconciliation of the file with the panel."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

# In the order in which they are shown.
_LABELS = {
    "in_file": "In the file",
    "repeated": "Listed twice",
    "filtered": "Filtered out by --where",
    "cancelled": "Cancelled",
    "not_sold": "Fees, transfers and other lines that are no sale",
    "no_sku": "Without a SKU",
    "returned": "Returned",
    "partial_period": "In a partial {period}",
    "unknown": "In {period}s with a blank",
    "negative": "Returns beyond a {period}'s sales",
    "modelled": "Modelled",
}
_ALWAYS_SHOWN = ("in_file", "modelled")
_DECIMALS = 4


class Entry(NamedTuple):
    item: str
    label: str
    units: float  # signed: all entries but the last add up to the last


class Ledger:
    """Each step enters what it took out. No entry is derived from the others, so the sum is a real check."""

    def __init__(self) -> None:
        self._units: dict[str, float] = defaultdict(float)

    def enter(self, item: str, units: float) -> None:
        self._units[item] += units

    def add(self, item: str, units: np.ndarray, where: np.ndarray) -> None:
        """`where` marks the units that count, none of which is blank."""
        self._units[item] += float(units.sum(where=where, dtype=float))

    def subtract(self, item: str, units: np.ndarray, where: np.ndarray) -> None:
        self._units[item] -= float(units.sum(where=where, dtype=float))

    def entries(self, period: str) -> tuple[Entry, ...]:
        units = {item: round(self._units[item], _DECIMALS) for item in _LABELS}
        labels = _LABELS | ({"in_file": "In the file, before returns"} if units["returned"] else {})
        return tuple(
            Entry(item, label.format(period=period), units[item])
            for item, label in labels.items()
            if units[item] or item in _ALWAYS_SHOWN
        )

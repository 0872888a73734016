"""What is known of each SKU's prices, cost and supplier, from the planner's files and else from the sales."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from forecasting.data.panel import Panel
from forecasting.data.reading.columns.names import spelling
from forecasting.data.reading.planner.vocabulary import TERMS

AMOUNTS = ("price", "list_price", "cost", "salvage", "style_min_order", "supplier_min_value")
THE_SALES = "the sales"
_DECIMALS = 4  # the panel's float32 has no more


@dataclass(frozen=True, eq=False)
class Products:
    """Each array has a row for each SKU of the panel. An unknown amount is NaN, and an unknown text is empty."""

    price: np.ndarray  # paid for a unit now
    list_price: np.ndarray
    cost: np.ndarray
    salvage: np.ndarray  # what a unit is worth if it is left at its end date
    supplier: np.ndarray  # text
    style_min_order: np.ndarray  # units, over the SKUs of a style
    supplier_min_value: np.ndarray  # at cost
    is_orderable: np.ndarray  # False if archived or discontinued
    currency: str = ""  # a sign or a code, where a file shows one
    # By field, (sku,) the file and row that gave each value; empty where no file did.
    places: Mapping[str, np.ndarray] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, skus: int, **known: Any) -> Products:
        """Products of which only the given fields are known. A single value stands for every SKU."""
        blank: dict[str, Any] = {name: np.full(skus, np.nan) for name in AMOUNTS}
        blank |= {"supplier": np.full(skus, "", dtype=object), "is_orderable": np.ones(skus, dtype=bool)}
        for name in blank.keys() & known.keys():
            blank[name][:] = known.pop(name)
        return cls(**blank, **known)

    @classmethod
    def in_sales(cls, panel: Panel) -> Products:
        """The latest prices and cost that the sales show, and their suppliers."""
        roles = {name: panel.role(name) for name in ("price", "list_price", "cost")}
        known = {name: _latest(cells) for name, cells in roles.items() if cells is not None}
        return cls.of(len(panel.skus), **known, supplier=suppliers_in_sales(panel))

    def overlaid(self, name: str, values: np.ndarray, places: np.ndarray) -> Products:
        """With the files' values of one field, for the SKUs that have a place in a file."""
        changed: dict[str, Any] = {name: np.where(places != "", values, getattr(self, name))}
        return replace(self, **changed, places={**self.places, name: places})

    def place(self, sku: int, name: str) -> str:
        """Where a field of the SKU in this row of the panel was given, as in "products.csv, row 12"."""
        return (self.places[name][sku] if name in self.places else "") or THE_SALES


def suppliers_in_sales(panel: Panel) -> np.ndarray:
    """(sku,) from an attribute such as the Vendor of an order export."""
    spellings = set(map(spelling, ["supplier", *TERMS["supplier"].split()]))
    name = next((name for name in panel.attributes if spelling(name) in spellings), None)
    return np.full(len(panel.skus), "", dtype=object) if name is None else panel.attributes[name].to_numpy()


def _latest(cells: np.ndarray) -> np.ndarray:
    """(sku,) the last known value of each row of (sku, period) cells."""
    from_the_end = (~np.isnan(cells))[:, ::-1].argmax(axis=1)
    return cells[np.arange(len(cells)), -1 - from_the_end].astype(np.float64).round(_DECIMALS)

"""What is on hand, what is on its way, and the terms on which each SKU is ordered."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from forecasting.errors import UsageError
from forecasting.planning._files.fields import LEAST, SERVICE_ADVICE


@dataclass(frozen=True)
class OrderTerms:
    """What applies to a SKU of which the stock file, the plan and the product files do not say otherwise."""

    lead_time_weeks: int | None = None  # whole weeks that pass before a new order can be sold
    review_weeks: int = 1  # until the next order can be placed
    service_level: float = 90  # the chance, in percent, of not running out between this arrival and the next
    min_order: int = 0
    pack: int = 1

    def __post_init__(self) -> None:
        for name, least in LEAST.items():
            if (value := getattr(self, name)) is not None and (value < least or value % 1):
                raise UsageError(f"{name} must be a whole number of at least {least}, not {value}.")
        if not 1 <= self.service_level < 100:
            raise UsageError(f"service_level must be {SERVICE_ADVICE}, not {self.service_level}.")


@dataclass(frozen=True, eq=False)
class StockLocations:
    """Each array has a row for each SKU and location that the stock file lists, sorted by both."""

    sku: np.ndarray  # a row of the panel
    location: np.ndarray  # text, as the file spells it; empty where a row names no location
    on_hand: np.ndarray
    on_order: np.ndarray
    display_min: np.ndarray  # the setting, where no file gives one
    arrives: np.ndarray | None = None  # the period ahead of the first open order that has a date; -1 if none has


@dataclass(frozen=True, eq=False)
class Stock:
    """Each array has a row for each SKU in `skus`."""

    skus: np.ndarray  # rows of the panel, in order
    on_hand: np.ndarray
    on_order: np.ndarray  # all open orders, also those past the horizon
    arrivals: np.ndarray  # (sku, horizon) the open orders, by the period in which they can first be sold
    lead_time_weeks: np.ndarray
    review_weeks: np.ndarray
    service_level: np.ndarray
    min_order: np.ndarray
    pack: np.ndarray
    locations: StockLocations | None = field(default=None, compare=False)  # with a location column

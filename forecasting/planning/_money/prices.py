"""The price that a unit is expected to fetch in each period ahead."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

CENTS = 2  # decimals of money in the tables
_LARGE_AMOUNT = 1000


def prices_ahead(inputs: Inputs) -> np.ndarray:
    """(sku, horizon) NaN for a SKU with no price."""
    products = inputs.products
    now = np.where(np.isnan(products.price), products.list_price, products.price)
    return np.repeat(now[:, None], inputs.timeline.horizon, axis=1)


def amount(value: float) -> str:
    """Money in a sentence: with cents where it is small and has any."""
    return f"{value:,.0f}" if abs(value) >= _LARGE_AMOUNT else f"{round(value, 2) + 0.0:,.2f}".removesuffix(".00")

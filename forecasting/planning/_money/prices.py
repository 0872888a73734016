"""The price that a unit is expected to fetch in each period ahead."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from forecasting._features.price_response import PriceResponse

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

CENTS = 2  # decimals of money in the tables
_LARGE_AMOUNT = 1000
_PRICE_DECIMALS = 4  # the panel's float32 has no more


def prices_ahead(inputs: Inputs) -> np.ndarray:
    """(sku, horizon) NaN for a SKU with no price."""
    products = inputs.products
    response = PriceResponse.of(inputs.history, inputs.timeline.horizon)
    is_stated = np.broadcast_to(products.places.get("price", ""), products.price.shape) != ""
    # In order of trust: a file's price in weeks that the plan does not price, the prices of the sales and the plan,
    # and a list price less the expected discount.
    candidates = (
        np.where(is_stated[:, None] & ~response.is_planned, products.price[:, None], np.nan),
        response.price_ahead,
        products.list_price[:, None] * (1 - response.discount_ahead),
        products.price[:, None] * (1 - response.discount_ahead),
    )
    prices = reduce(lambda known, other: np.where(np.isnan(known), other, known), candidates)
    return prices.round(_PRICE_DECIMALS)


def amount(value: float) -> str:
    """Money in a sentence: with cents where it is small and has any."""
    return f"{value:,.0f}" if abs(value) >= _LARGE_AMOUNT else f"{round(value, 2) + 0.0:,.2f}".removesuffix(".00")

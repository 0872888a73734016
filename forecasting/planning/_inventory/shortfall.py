"""Stock played forward through scenarios of demand. Demand that meets no stock is lost."""

import math

import numpy as np

SCENARIOS = 1024
_MOST_HALVINGS = 2
_SKUS_WITH_ALL_SCENARIOS = 1024


def scenarios_for(skus: int) -> int:
    """A large shop has fewer for each SKU, which bounds its time. Their errors average out over its many SKUs."""
    halvings = math.ceil(math.log2(max(skus / _SKUS_WITH_ALL_SCENARIOS, 1)))
    return SCENARIOS >> min(halvings, _MOST_HALVINGS)


def missed_sales(on_hand: np.ndarray, arrivals: np.ndarray, units: np.ndarray) -> np.ndarray:
    """(sku, period, scenario) the part of the demand `units` that finds no stock. `arrivals` is (sku, period)."""
    missed = np.empty_like(units)
    left = np.repeat(on_hand[:, None], units.shape[2], axis=1).astype(units.dtype)  # (sku, scenario)
    arrivals = arrivals.astype(units.dtype)
    for step in range(units.shape[1]):
        left += arrivals[:, step, None]
        left -= units[:, step]
        np.maximum(-left, 0, out=missed[:, step])
        left += missed[:, step]
    return missed


def projected_stock(on_hand: np.ndarray, arrivals: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """(sku, horizon): the stock at the end of each period if demand is as expected, or less than 0 by what is lost."""
    missed = missed_sales(on_hand, arrivals, demand[..., None])[..., 0]
    return on_hand[:, None] + (arrivals - demand + missed).cumsum(axis=1) - missed

"""One pass down the ranked bundles, buying each that the budgets still allow."""

import numba
import numpy as np
import pandas as pd

from forecasting.planning._inventory.limits import ROUNDING, Limits


def spend(ranked: pd.DataFrame, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """(sku,) the orders, and whether a SKU's budget, being one for a scope, stopped a bundle for a minimum."""
    skus = len(limits.cost)
    sku, units, grain, bundle = (ranked[name].to_numpy(np.int64) for name in ("sku", "units", "grain", "bundle"))
    edges = np.append(np.flatnonzero(np.diff(bundle, prepend=-1)), len(bundle))
    # A SKU is a group by itself too, and stands in for a style or a supplier that has no minimum.
    own = np.arange(skus)
    of_style = np.where(limits.style.applies > 0, skus + limits.style.group, own)
    of_supplier = np.where(limits.supplier.applies > 0, 2 * skus + limits.supplier.group, own)
    groups = np.stack([own, of_style, of_supplier], axis=1)
    scopes = (limits.scopes.indptr.astype(np.int64), limits.scopes.indices.astype(np.int64))
    is_scoped = limits.scopes.sum(axis=0) < skus
    return _walk(edges, sku, units, grain, limits.cost, groups, *scopes, is_scoped, limits.amounts + ROUNDING / 2)


@numba.njit(cache=True)
def _walk(
    edges: np.ndarray,
    sku: np.ndarray,
    units: np.ndarray,
    grain: np.ndarray,
    cost: np.ndarray,
    groups: np.ndarray,
    first_budget: np.ndarray,
    budgets: np.ndarray,
    is_scoped: np.ndarray,
    unspent: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    orders = np.zeros(len(cost), np.int64)
    is_in_the_way = np.zeros(len(cost), np.bool_)
    is_met = np.zeros(groups.size, np.bool_)  # by group: its minimum
    is_closed = np.zeros(groups.size, np.bool_)  # by group: a lot was passed over that its later lots depend on
    asked = np.zeros(len(unspent))
    for bundle in range(len(edges) - 1):
        lots = range(edges[bundle], edges[bundle + 1])
        share = 1.0  # of the bundle, that can be bought
        for lot in lots:
            row = sku[lot]
            for group in groups[row]:
                if is_closed[group]:
                    share = 0.0
            for budget in budgets[first_budget[row] : first_budget[row + 1]]:
                asked[budget] += units[lot] * cost[row]
                if asked[budget] > unspent[budget]:
                    share = min(share, float(max(unspent[budget], 0.0) / asked[budget]))
        for lot in lots:
            row = sku[lot]
            opens_minimum = False
            for group in groups[row]:
                opens_minimum |= group != row and not (is_met[group] or is_closed[group])
            for budget in budgets[first_budget[row] : first_budget[row + 1]]:
                is_in_the_way[row] |= opens_minimum and is_scoped[budget] and asked[budget] > unspent[budget]
        for lot in lots:
            row = sku[lot]
            bought = int(share * units[lot] / grain[lot]) * grain[lot]
            orders[row] += bought
            for budget in budgets[first_budget[row] : first_budget[row + 1]]:
                unspent[budget] -= bought * cost[row]
                asked[budget] = 0.0
            for group in groups[row]:
                is_met[group] |= share == 1
                is_closed[group] |= not is_met[group]
            is_closed[row] |= share < 1
    return orders, is_in_the_way

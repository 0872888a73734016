"""Buy the lots in the order of their worth for their cost, while the budgets last.

The best lots of a style or a supplier, as many as reach its minimum, are first tied into a bundle that is bought whole
or not at all. This misses the optimum by about one bundle for each budget, which is little in a large shop.
"""

from __future__ import annotations

import numba
import numpy as np
import pandas as pd

from forecasting.planning._inventory.limits import ROUNDING, Limits, Minimum
from forecasting.planning._inventory.lots import summed

_ATTEMPTS = 3


def buy_by_rank(lots: pd.DataFrame, limits: Limits) -> np.ndarray:
    """(sku,) orders that keep every limit. `lots` also has `cost`, `worth`, and the `rate` of one to the other."""
    ranked = lots.sort_values("rate", ascending=False, kind="stable", ignore_index=True)
    ranked = ranked.assign(bundle=np.arange(len(ranked)))
    plans = []
    for _ in range(_ATTEMPTS):
        bundles = _bundled(_bundled(ranked, limits.style), limits.supplier)
        units, is_in_the_way = _spend(bundles[bundles["rate"] > 0], limits)
        plans.append(units)
        if not is_in_the_way.any():
            break
        # A bundle failed on a budget that covers a part of it. The SKUs outside that budget may make up another.
        ranked = ranked[~is_in_the_way[ranked["sku"]]]
    return max(plans, key=lambda units: summed(lots, "worth", units).sum())


def _bundled(ranked: pd.DataFrame, minimum: Minimum) -> pd.DataFrame:
    """Still ranked, with the lots of a bundle side by side. The lots of a group that cannot reach it are left out."""
    if not minimum.least.any():
        return ranked
    ranked = _split_at_minimum(ranked, minimum)
    sku = ranked["sku"].to_numpy()
    group = minimum.group[sku]
    bundle = ranked["bundle"].to_numpy().copy()
    rate = ranked["rate"].to_numpy().copy()
    first_lot = np.searchsorted(bundle, bundle)
    is_tied = (_still_missing(ranked, minimum) > ROUNDING)[first_lot]

    tied = ranked[is_tied].groupby(group[is_tied])
    bundle[is_tied] = tied["bundle"].transform("min")
    average = tied["worth"].transform("sum") / tied["cost"].transform("sum")
    rate[is_tied] = np.maximum(average, tied["rate"].transform("min"))
    can_reach = ~minimum.is_missed(np.bincount(sku, ranked["units"], len(minimum.group)))[sku]
    order = np.lexsort((bundle, -rate))
    order = order[can_reach[order]]
    numbers = np.cumsum(np.diff(bundle[order], prepend=-1) != 0)
    grain = np.where(is_tied, ranked["units"], ranked["grain"])
    return ranked.assign(rate=rate, grain=grain).iloc[order].assign(bundle=numbers)


def _still_missing(ranked: pd.DataFrame, minimum: Minimum) -> np.ndarray:
    """(lot,) how far a lot's group is from its minimum with the better lots alone."""
    sku = ranked["sku"].to_numpy()
    counted = pd.Series(ranked["units"].to_numpy() * minimum.weight[sku])
    return minimum.applies[sku] - (counted.groupby(minimum.group[sku]).cumsum() - counted).to_numpy()


def _split_at_minimum(ranked: pd.DataFrame, minimum: Minimum) -> pd.DataFrame:
    """The lot that reaches a minimum is cut in two, so that the bundle takes no pack more than it needs."""
    units, grain = ranked["units"].to_numpy(), ranked["grain"].to_numpy()
    per_grain = grain * minimum.weight[ranked["sku"]]
    grains = np.ceil((_still_missing(ranked, minimum) - ROUNDING) / per_grain.clip(min=ROUNDING))
    is_split = (grains > 0) & (grains * grain < units)
    head = (grains * grain)[is_split].astype(np.int64)

    source = np.repeat(np.arange(len(ranked)), 1 + is_split)
    is_tail = np.diff(source, prepend=-1) == 0
    parts = units[source]
    parts[np.flatnonzero(is_tail) - 1] = head
    parts[is_tail] -= head
    split = ranked.iloc[source].reset_index(drop=True)
    split[["cost", "worth"]] *= (parts / units[source])[:, None]
    return split.assign(units=parts, bundle=split["bundle"] + is_tail.cumsum())


def _spend(ranked: pd.DataFrame, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """(sku,) the orders, and whether a budget of the SKU stopped a bundle that reaches outside that budget."""
    skus = len(limits.cost)
    sku, units, grain, bundle = (ranked[name].to_numpy(np.int64) for name in ("sku", "units", "grain", "bundle"))
    if not len(limits.amounts):
        return np.bincount(sku, units, skus).astype(np.int64), np.zeros(skus, dtype=bool)
    edges = np.append(np.flatnonzero(np.diff(bundle, prepend=-1)), len(bundle))
    # A SKU is a group by itself too, and stands in for a style or a supplier that has no minimum.
    own = np.arange(skus)
    of_style = np.where(limits.style.applies > 0, skus + limits.style.group, own)
    of_supplier = np.where(limits.supplier.applies > 0, 2 * skus + limits.supplier.group, own)
    groups = np.stack([own, of_style, of_supplier], axis=1)
    scopes = (limits.scopes.indptr.astype(np.int64), limits.scopes.indices.astype(np.int64))
    return _walk(edges, sku, units, grain, limits.cost, groups, *scopes, limits.amounts + ROUNDING / 2)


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
    unspent: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    orders = np.zeros(len(cost), np.int64)
    is_in_the_way = np.zeros(len(cost), np.bool_)
    is_met = np.zeros(groups.size, np.bool_)  # by group: its minimum
    is_closed = np.zeros(groups.size, np.bool_)  # by group: a lot was passed over that its later lots depend on
    asked = np.zeros(len(unspent))
    for bundle in range(len(edges) - 1):
        lots = range(edges[bundle], edges[bundle + 1])
        total = 0.0
        share = 1.0  # of the bundle, that can be bought
        for lot in lots:
            row = sku[lot]
            total += units[lot] * cost[row]
            for group in groups[row]:
                share *= not is_closed[group]
            for budget in budgets[first_budget[row] : first_budget[row + 1]]:
                asked[budget] += units[lot] * cost[row]
                if asked[budget] > unspent[budget]:
                    share = min(share, max(unspent[budget], 0.0) / asked[budget])
        for lot in lots:
            row = sku[lot]
            for budget in budgets[first_budget[row] : first_budget[row + 1]]:
                is_in_the_way[row] |= unspent[budget] < asked[budget] < total - ROUNDING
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

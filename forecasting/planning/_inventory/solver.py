"""The best orders of small sets of SKUs that share a minimum or a budget, as mixed-integer programs for HiGHS."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
from scipy import optimize, sparse
from scipy.sparse import csgraph

from forecasting.planning._inventory.limits import ROUNDING, Limits
from forecasting.planning._inventory.lots import summed

# The work is bounded by counts, which give the same orders on any machine. The seconds are a last resort.
_MOST_PROGRAMS = 40
_MOST_LOTS = 4000  # of all programs together
_OPTIONS = {"node_limit": 500, "mip_rel_gap": 1e-6, "time_limit": 20}
_STDOUT, _STDERR = 1, 2


def improve(orders: np.ndarray, lots: pd.DataFrame, limits: Limits, alone: np.ndarray) -> np.ndarray:
    """Orders that are worth no less. `alone` has each SKU's own best order, which cannot be improved on."""
    part = _independent_parts(limits)
    part_of_lot = part[lots["sku"]]
    sizes = np.bincount(part_of_lot, minlength=len(part))
    unsettled = np.unique(part[orders != alone])
    unsettled = unsettled[np.argsort(sizes[unsettled], kind="stable")][:_MOST_PROGRAMS]
    for number in unsettled[sizes[unsettled].cumsum() <= _MOST_LOTS]:
        theirs = lots[part_of_lot == number]
        if (found := _solve(theirs, limits)) is None:
            continue
        tried = np.where(part == number, found, orders)
        if limits.hold(tried) and summed(theirs, "worth", tried).sum() > summed(theirs, "worth", orders).sum():
            orders = tried
    return orders


def _independent_parts(limits: Limits) -> np.ndarray:
    """(sku,) the same number for SKUs that a chain of minimums and budgets ties together."""
    minimums = [_members(each.group, len(each.least))[:, each.least > 0] for each in (limits.style, limits.supplier)]
    ties = sparse.hstack([*minimums, limits.scopes], format="csr")  # (sku, limit)
    _, part = csgraph.connected_components(sparse.block_array([[None, ties], [ties.T, None]]), directed=False)
    return pd.factorize(part[: ties.shape[0]])[0]


def _solve(lots: pd.DataFrame, limits: Limits) -> np.ndarray | None:
    """(sku,) orders for the SKUs of these lots, and 0 for others.

    The variables are the share that is bought of each lot, each SKU's packs, and whether each style and each supplier
    is ordered from. A SKU's first lot is bought whole or not at all.
    """
    skus, sku_of_lot = np.unique(lots["sku"], return_inverse=True)
    is_first = (lots["start"] == 0).to_numpy()
    of_sku = _members(sku_of_lot, len(skus))  # (lot, sku)
    first = (of_sku.T * is_first.astype(np.float64)).tocsr()  # (sku, lot)
    units = sparse.diags_array(limits.pack[skus].astype(np.float64))  # (sku, sku) from packs
    costs = (limits.scopes[skus].T * limits.cost[skus]).tocsr()  # (budget, sku)
    binds = np.diff(costs.indptr) > 0

    # Each row is the blocks of a matrix, by kind of variable, and then the upper bound of their product.
    rows = [
        ([of_sku.T * lots["units"].to_numpy(), -units, None, None], 0),
        ([-of_sku.T * lots["units"].to_numpy(), units, None, None], 0),
        ([sparse.eye_array(len(lots)) - of_sku @ first, None, None, None], 0),
        ([None, costs[binds] @ units, None, None], limits.amounts[binds] + ROUNDING / 2),
    ]
    for minimum, place in ((limits.style, 0), (limits.supplier, 1)):
        groups, group_of_sku = np.unique(minimum.group[skus], return_inverse=True)
        members = _members(group_of_sku, len(groups))  # (sku, group)
        least = sparse.diags_array(minimum.least[groups])
        rows.append(([first, None, *np.roll([-members, None], place)], 0))
        rows.append(([None, -(members.T * minimum.weight[skus]) @ units, *np.roll([least, None], place)], 0))
    matrix = sparse.block_array([blocks for blocks, _ in rows], format="csr")
    heights = [next(block.shape[0] for block in blocks if block is not None) for blocks, _ in rows]
    upper = np.concatenate([np.broadcast_to(bound, height) for (_, bound), height in zip(rows, heights, strict=True)])

    others = matrix.shape[1] - len(lots)
    packs = slice(len(lots), len(lots) + len(skus))
    highest = np.ones(matrix.shape[1])
    highest[packs] = np.bincount(sku_of_lot, lots["units"]) / limits.pack[skus]
    with _stdout_to_stderr():
        result = optimize.milp(
            np.append(-lots["worth"] / limits.cost[skus].mean().clip(min=ROUNDING), np.zeros(others)),
            constraints=optimize.LinearConstraint(matrix, ub=upper),
            integrality=np.append(is_first, np.ones(others)),
            bounds=optimize.Bounds(0, highest),
            options=dict(_OPTIONS),
        )
    if result.x is None:
        return None
    orders = np.zeros(len(limits.pack), np.int64)
    orders[skus] = np.rint(result.x[packs]) * limits.pack[skus]
    return orders


def _members(codes: np.ndarray, count: int) -> sparse.csr_array:
    """(row, code) 1 where the row has the code."""
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)), shape=(len(codes), count))


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """HiGHS now and then prints a line of its own debugging, which no option stops, and which would spoil JSON."""
    kept = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)  # C holds the line back when stdout is a pipe
        os.dup2(kept, _STDOUT)
        os.close(kept)

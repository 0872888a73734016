"""The orders of all SKUs together, under the minimums of styles and suppliers and under budgets."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecasting.planning._inventory.limits import Limits
from forecasting.planning._inventory.needs import Buyer
from forecasting.planning._inventory.ranking import buy_by_rank

_SLIGHT = 1e-4  # of a lot's cost: a worth that settles ties, and no choice of any weight
_LEAST_COST = 1e-6  # of a unit, so that a free one has a rank


class Allocation(NamedTuple):
    unbudgeted: np.ndarray  # (sku,) the orders under the minimums alone
    units: np.ndarray  # (sku,) the orders


def allocate(buyer: Buyer, alone: np.ndarray, lots: pd.DataFrame) -> Allocation:
    """`alone` has each SKU's own best order."""
    limits = buyer.limits
    if limits.hold(alone):
        return Allocation(alone, alone)
    lots = _with_worth(lots, buyer, alone)
    no_budgets = replace(limits, scopes=limits.scopes[:, :0], amounts=limits.amounts[:0])
    unbudgeted = alone if no_budgets.hold(alone) else _best(lots, no_budgets, alone)
    return Allocation(unbudgeted, unbudgeted if limits.hold(unbudgeted) else _best(lots, limits, alone))


def _best(lots: pd.DataFrame, limits: Limits, alone: np.ndarray) -> np.ndarray:
    from forecasting.planning._inventory.solver import improve  # SciPy's solvers are slow to import

    return improve(buy_by_rank(lots, limits), lots, limits, alone)


def _with_worth(lots: pd.DataFrame, buyer: Buyer, alone: np.ndarray) -> pd.DataFrame:
    """Adds each lot's `cost`, and the `worth` that is to be maximised.

    The worth is the gain, but above 0 for exactly the lots of the SKU's own best order, which for a service level
    need not be those that gain. Of other lots that lose alike, the one that leaves the least cover is worth most, so
    that the stock which fills a minimum follows the size curve.
    """
    sku = lots["sku"].to_numpy()
    end = (lots["start"] + lots["units"]).to_numpy()
    cost = lots["units"].to_numpy() * buyer.money.cost[sku].clip(min=_LEAST_COST)
    rate = lots["gain"].to_numpy() / cost
    supply = (buyer.stock.on_hand + buyer.stock.on_order)[sku] + end - lots["units"].to_numpy() / 2
    cover = supply / (supply + buyer.demand.mean.sum(axis=1)[sku])  # from 0 to 1
    wanted = np.maximum(rate, _SLIGHT * np.exp(rate.clip(max=0)))
    filling = rate.clip(max=0) - _SLIGHT * cover
    rate = pd.Series(np.where(end <= alone[sku], wanted, filling)).groupby(sku).cummin().to_numpy()
    kept = {name: lots[name].to_numpy() for name in ("sku", "start", "units", "grain")}
    return pd.DataFrame(kept | {"cost": cost, "worth": rate * cost, "rate": rate}, copy=False)

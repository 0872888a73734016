"""The work for one partition of whole styles. It needs nothing but the partition, so any worker can do it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting.planning._locations.shares import Shares
from forecasting.planning._locations.supply import Holdings, Terms


@dataclass(frozen=True, eq=False)
class Part:
    demand: Demand  # the chain's, for the partition's SKUs
    pairs: np.ndarray  # (pair,) rows among all the chain's pairs
    sku: np.ndarray  # (pair,) rows of `demand`, in order
    shares: Shares
    stock: tuple[Holdings, Terms] | None
    transfer_weeks: int


@dataclass(frozen=True, eq=False)
class PartResult:
    pairs: np.ndarray  # as in the part
    quantiles: np.ndarray  # (level, pair, horizon) float32
    moves: pd.DataFrame | None  # as from `plan_moves`, with rows among all the chain's pairs


def locate_part(part: Part) -> PartResult:
    quantiles = part.shares.split(part.demand.take(part.sku)).quantiles().astype(np.float32)
    if part.stock is None:
        return PartResult(part.pairs, quantiles, None)
    from forecasting.planning._locations.moves import plan_moves  # it imports Numba

    holdings, terms = part.stock
    moves = plan_moves(part.demand, terms, part.sku, part.shares, holdings, part.transfer_weeks)
    moves = moves.assign(sender=part.pairs[moves["sender"]], receiver=part.pairs[moves["receiver"]])
    return PartResult(part.pairs, quantiles, moves)

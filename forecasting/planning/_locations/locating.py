"""From the chain's demand to each location's forecast and the week's transfers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting._demand.tables import QUANTILES
from forecasting.data.grid import DECIMALS, ForecastGrid
from forecasting.data.partitions import partitions
from forecasting.planning._locations.families import Families
from forecasting.planning._locations.pairs import Pairs
from forecasting.planning._locations.parts import Part, PartResult, locate_part
from forecasting.planning._locations.shares import Shares
from forecasting.planning._locations.supply import Holdings, Terms
from forecasting.planning._locations.transfers import transfers_table
from forecasting.wording import named

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

PAIRS_IN_A_PART = 50_000  # on average
MapParts = Callable[[Callable[[Part], PartResult], Iterator[Part]], Iterable[PartResult]]


@dataclass(frozen=True, eq=False)
class Located:
    location_forecast: ForecastGrid | None = None  # where the sales have locations
    transfers: pd.DataFrame | None = None  # where the stock has them too
    warnings: tuple[str, ...] = ()


def locate(inputs: Inputs, demand: Demand, map_parts: MapParts = map) -> Located:
    """`demand` has a row for each SKU of the sales. `map_parts` may run the partitions anywhere, in any order."""
    if inputs.locations is None:
        return Located()
    families = Families.of(inputs.sales.attributes)
    listed = None if inputs.stock is None else inputs.stock.locations
    has_demand = demand.mean.sum(axis=1) > 0
    pairs = Pairs.of(inputs.locations, listed, inputs.options.warehouse, families.colorway, has_demand)
    shares, is_open = Shares.fit(pairs.history(inputs.locations), families)
    shares = shares.placed(pairs.sells)
    stock = None
    if inputs.stock is not None and listed is not None:
        holdings = Holdings.of(inputs, listed, pairs, is_open)
        stock = holdings, Terms.of(inputs, inputs.stock, pairs, holdings)

    quantiles = np.zeros((len(QUANTILES), len(pairs.sku), demand.horizon), np.float32)
    moves = []
    for result in map_parts(locate_part, _parts(inputs, demand, pairs, shares, stock)):
        quantiles[:, result.pairs] = result.quantiles
        moves.append(result.moves)

    mean = _in_shares(demand.mean.round(DECIMALS), pairs.sku, shares.share)
    transfers = None
    if stock is not None:
        rate = mean[:, inputs.options.transfer_weeks]
        transfers = transfers_table(inputs, pd.concat(moves), pairs, families.colorway, rate, stock)
    return Located(_grid(inputs, pairs, mean, quantiles), transfers, _closures(pairs, is_open))


def _parts(
    inputs: Inputs, demand: Demand, pairs: Pairs, shares: Shares, stock: tuple[Holdings, Terms] | None
) -> Iterator[Part]:
    size = max(PAIRS_IN_A_PART * len(demand.mean) // len(pairs.sku), 1)
    for skus in partitions(inputs.sales, size):
        rows = np.flatnonzero(np.isin(pairs.sku, skus))
        yield Part(
            demand=demand.take(skus),
            pairs=rows,
            sku=np.searchsorted(skus, pairs.sku[rows]),
            shares=shares.take(rows),
            stock=None if stock is None else (stock[0].take(rows), stock[1].take(skus)),
            transfer_weeks=inputs.options.transfer_weeks,
        )


def _in_shares(chain: np.ndarray, sku: np.ndarray, share: np.ndarray) -> np.ndarray:
    """(pair, horizon) Running sums are rounded, so that the published decimals add up to the chain's."""
    running = (pd.Series(share).groupby(sku).cumsum().to_numpy()[:, None] * chain[sku]).round(DECIMALS)
    running[1:] -= running[:-1] * (sku[1:] == sku[:-1])[:, None]
    return running


def _grid(inputs: Inputs, pairs: Pairs, mean: np.ndarray, quantiles: np.ndarray) -> ForecastGrid:
    locations = pd.DataFrame({"location": pairs.names[pairs.location]}, index=inputs.sales.skus[pairs.sku])
    columns = {"forecast": mean, **dict(zip(QUANTILES, quantiles, strict=True))}
    grid = ForecastGrid(locations, inputs.timeline.ahead, columns)
    return grid if pairs.sells.all() else grid.take(pairs.sells)


def _closures(pairs: Pairs, is_open: np.ndarray) -> tuple[str, ...]:
    closed = pairs.names[pairs.has_sold & ~is_open]
    if closed.empty:
        return ()
    return (
        f"Taken as closed, after too long without a sale: {named(closed)}. A closed shop is forecast at 0 and is "
        "sent nothing until it sells again. If it is open, check that the export has its sales.",
    )

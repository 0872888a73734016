"""Each SKU's possible orders, cut into lots that are bought one after another. No lot gains more a unit than the last.

A table of lots has a row for each, and a SKU's rows stand together in that order:

    sku     a row of the stock
    start   the units of the SKU's earlier lots
    units   its own
    grain   a part of the lot can be bought in multiples of this: the pack, or for a SKU's first lot the whole of it
    gain    expected from it
    sold    its units that are expected to sell before the next order arrives
"""

import numpy as np
import pandas as pd

from forecasting.planning._inventory.prospects import Prospects

_EQUAL_LOTS = 32  # up to a SKU's own best order
_PACKS_BEYOND = np.unique(np.ceil(1.1 ** np.arange(250))).astype(np.int64)  # that order, single at first


def cut_into_lots(
    skus: np.ndarray, prospects: Prospects, smallest: np.ndarray, pack: np.ndarray, best: np.ndarray, most: np.ndarray
) -> dict[str, np.ndarray]:
    """The columns of a table of lots, for orders of up to `most` units. One lot ends at `best`."""
    to_best = (best - smallest).clip(min=0)[:, None] // pack[:, None]  # packs after the smallest order
    to_most = (most - smallest).clip(min=0)[:, None] // pack[:, None]
    beyond = _PACKS_BEYOND[: np.searchsorted(_PACKS_BEYOND, (to_most - to_best).max()) + 1]
    packs = np.hstack([to_best * np.arange(_EQUAL_LOTS + 1) // _EQUAL_LOTS, np.minimum(to_best + beyond, to_most)])
    ends = (smallest[:, None] + pack[:, None] * packs) * (most > 0)[:, None]  # (sku, lot)

    units = np.diff(ends, prepend=0)
    columns = {
        "sku": np.broadcast_to(skus[:, None], ends.shape),
        "start": ends - units,
        "units": units,
        "grain": np.where(ends == units, units, pack[:, None]),
        "gain": np.diff(prospects.gain(ends), prepend=0),
        "sold": np.diff(prospects.total(prospects.sells_in_cycle, ends), prepend=0),
    }
    return {name: cells[units > 0] for name, cells in columns.items()}


def summed(lots: pd.DataFrame, column: str, orders: np.ndarray) -> np.ndarray:
    """(sku,) a column's sum over the units of these orders."""
    sku = lots["sku"].to_numpy()
    bought = ((orders[sku] - lots["start"].to_numpy()) / lots["units"].to_numpy()).clip(0, 1)
    return np.bincount(sku, lots[column].to_numpy() * bought, len(orders)).astype(np.float64)

"""Each colourway's shares by size.

A size's sales in a period are taken as its colourway's rate in that period times its share, where it was in stock. The
share is a product of factors for the shop, the category, the style and the colourway. Each is shrunk to 1 by as much
as its level's differences could be chance, so thin data leans on the levels above it.
"""

import numpy as np
import pandas as pd
from scipy import sparse, special

from forecasting.data._ordering import natural_order
from forecasting.data.panel import Panel
from forecasting.data.reading.names import role
from forecasting.planning._demand import DECIMALS

_YEARS_READ = 3
_ROUNDS = 4
_PRIOR_UNITS = np.geomspace(1, 1000, 13)  # the candidates for a level's shrinkage
_LATE_UNITS = 8.0  # that a size would have sold before its first sale, for it to count as added later
_MOST_CATEGORIES = 2
_SHARE_DECIMALS = 6
_TINY = 1e-9


def size_curves(panel: Panel, forecast: np.ndarray, emphasis: np.ndarray) -> pd.DataFrame | None:
    """None where the sales have no sizes.

    Args:
        panel: The sales.
        forecast: Each SKU's expected units. A colourway's sum is split by its curve.
        emphasis: Each SKU's factor on its share, for an end date or an override of that size.
    """
    if "size" not in panel.attributes or not (has_size := panel.attributes["size"].to_numpy() != "").any():
        return None
    panel = panel.take(has_size)
    keys = [name for name in ("style", "color", "size") if name in panel.attributes]
    row = _codes(panel.attributes, keys)  # a style, colour and size may be several SKUs, as in several stores
    table = panel.attributes.iloc[np.unique(row, return_index=True)[1]].reset_index(drop=True)
    colorway = _codes(table, keys[:-1])

    weights = _size_weights(panel, row, table, colorway)
    emphasised = weights * np.bincount(row, emphasis[has_size]) / np.bincount(row)
    weights = np.where(np.bincount(colorway, emphasised)[colorway] > 0, emphasised, weights)
    share = weights / np.bincount(colorway, weights)[colorway]
    expected = np.bincount(colorway[row], forecast[has_size])[colorway] * share
    table = table[keys].assign(forecast=expected.round(DECIMALS), share=_rounded(share, colorway))
    ranks = [pd.Index(natural_order(table[name].unique(), name == "size")).get_indexer(table[name]) for name in keys]
    return table.iloc[np.lexsort(ranks[::-1])].reset_index(drop=True)


def _codes(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    return table.groupby(names, sort=False).ngroup().to_numpy() if names else np.zeros(len(table), dtype=np.int64)


def _summing(codes: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes), dtype=np.float32), (codes, np.arange(len(codes)))))


def _size_weights(panel: Panel, row: np.ndarray, table: pd.DataFrame, colorway: np.ndarray) -> np.ndarray:
    """Each size's demand, in proportion to that of the others of its colourway."""
    sold, available = _evidence(panel, row, colorway)
    colorways = _summing(colorway)
    colorway_sold = colorways @ sold
    units = sold.sum(axis=1, dtype=np.float64)
    categories = [name for name in table if role(name) == "group" or name.casefold() in ("gender", "sex")]
    categories = sorted(categories, key=lambda name: table[name].nunique())[-_MOST_CATEGORIES:]
    parents = [[], *([name] for name in categories), *([["style"]] if {"style", "color"} <= set(table) else [])]
    levels = [*(_codes(table, [*names, "size"]) for names in parents), np.arange(len(table))]

    weights = np.ones(len(table))
    for _ in range(_ROUNDS):
        offered = colorways @ (available * weights[:, None].astype(np.float32))
        exposure = (available * (colorway_sold / (offered + _TINY))[colorway]).sum(axis=1, dtype=np.float64)
        weights = np.ones(len(table))
        for codes in levels:
            expected = weights * exposure
            # Each colourway keeps its total, whichever sizes it comes in.
            expected *= (np.bincount(colorway, units) / (np.bincount(colorway, expected) + _TINY))[colorway]
            weights *= _shrunk_ratio(np.bincount(codes, units), np.bincount(codes, expected))[codes]
    return weights


def _evidence(panel: Panel, row: np.ndarray, colorway: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(size, period): units sold, older ones counting less, and the share of the size's SKUs that were on offer."""
    year = panel.frequency.year
    read = slice(-_YEARS_READ * year, None)
    periods = np.arange(panel.periods)[read]
    units = (panel.units * panel.known)[:, read]
    # Many exports start a SKU's rows at its first sale, though it was on offer with the other sizes before that.
    before_launch = periods < panel.launch[:, None]
    family = (_summing(colorway[row]) @ units)[colorway[row]]
    later_share = units.sum(axis=1) / ((family * ~before_launch).sum(axis=1) + _TINY)
    came_later = later_share * (family * before_launch).sum(axis=1) >= _LATE_UNITS
    is_new = ~panel.observed.any(axis=1)
    on_offer = np.where(before_launch, ~(came_later | is_new)[:, None], panel.observed[:, read])
    if panel.in_stock is not None:
        on_offer &= panel.in_stock[:, read] | ~panel.observed[:, read]

    recency = (0.5 ** ((panel.periods - 1 - periods) / year)).astype(np.float32)
    sizes = _summing(row)
    return sizes @ (units * recency), sizes @ on_offer.astype(np.float32) / np.bincount(row)[:, None].astype(np.float32)


def _shrunk_ratio(sold: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The gamma-Poisson estimate of sold over expected, under the prior that explains all the groups best."""
    prior = _PRIOR_UNITS[:, None]
    likelihood = special.gammaln(sold + prior) - special.gammaln(prior)
    likelihood += prior * np.log(prior) - (sold + prior) * np.log(expected + prior)
    best = _PRIOR_UNITS[likelihood.sum(axis=1).argmax()]
    return (sold + best) / (expected + best)


def _rounded(share: np.ndarray, colorway: np.ndarray) -> np.ndarray:
    """Shares that still add up to 1."""
    running = pd.Series(share).groupby(colorway).cumsum().round(_SHARE_DECIMALS)
    return running.groupby(colorway).diff().fillna(running).round(_SHARE_DECIMALS).to_numpy()

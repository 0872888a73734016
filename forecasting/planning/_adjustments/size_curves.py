"""Each colourway's shares by size.

A size's sales in a period are taken as its colourway's rate in that period times its share, where it was in stock. The
share is a product of factors for the shop, the category, the style and the colourway. Each is shrunk to 1, so thin data
leans on the levels above it. How much, and how fast old sales lose weight, is chosen by predicting the latest sales
from those before them.
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from forecasting.data.ordering import natural_order
from forecasting.data.panel import Panel
from forecasting.data.reading.columns.names import role
from forecasting.planning._demand import DECIMALS

_YEARS_READ = 3
_ROUNDS = 3
_PRIOR_UNITS = (10, 3, 30, 100)  # at which a group's own sales count as much as its parent's curve
_HALF_LIVES = (1.0, np.inf, 0.25)  # years
_HELD_OUT = 0.25  # of the units, on which those settings are compared
_AVERAGED = 4  # of the best settings, since one comparison is noisy
_LATE_UNITS = 20.0  # that a size would have sold before its first sale, for it to count as added later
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
    panel = panel if has_size.all() else panel.take(has_size)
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
    categories = [name for name in table if role(name) == "group" or name.casefold() in ("gender", "sex")]
    categories = sorted(categories, key=lambda name: table[name].nunique())[-_MOST_CATEGORIES:]
    parents = [[], *([name] for name in categories), *([["style"]] if {"style", "color"} <= set(table) else [])]
    levels = [*(_codes(table, [*names, "size"]) for names in parents), np.arange(len(table))]

    by_period = sold.sum(axis=0).cumsum()
    cut = int(np.searchsorted(by_period, (1 - _HELD_OUT) * by_period[-1]))

    def fit(periods: int, prior: float, half_life: float) -> np.ndarray:
        years_ago = np.arange(periods, dtype=np.float32)[::-1] / panel.frequency.year
        weights = _fit(
            sold[:, :periods] * 0.5 ** (years_ago / half_life), available[:, :periods], colorway, levels, prior
        )
        return weights / np.bincount(colorway, weights)[colorway]

    was_selling = np.bincount(colorway, sold[:, :cut].sum(axis=1))[colorway] > 0

    def held_out_loss(setting: tuple[float, float]) -> float:
        shares = fit(cut, *setting)
        expected = shares * _exposure(sold[:, cut:], available[:, cut:], colorway, shares)
        return float(np.abs(expected - sold[:, cut:].sum(axis=1))[was_selling].sum())

    best = sorted(product(_PRIOR_UNITS, _HALF_LIVES), key=held_out_loss)[:_AVERAGED]
    return np.mean([fit(sold.shape[1], *setting) for setting in best], axis=0)


def _fit(
    sold: np.ndarray, available: np.ndarray, colorway: np.ndarray, levels: list[np.ndarray], prior: float
) -> np.ndarray:
    units = sold.sum(axis=1, dtype=np.float64)
    weights = np.ones(len(units))
    for _ in range(_ROUNDS):
        exposure = _exposure(sold, available, colorway, weights)
        weights = np.ones(len(units))
        for codes in levels:
            expected = weights * exposure
            # Each colourway keeps its total, whichever sizes it comes in.
            expected *= (np.bincount(colorway, units) / (np.bincount(colorway, expected) + _TINY))[colorway]
            weights *= ((np.bincount(codes, units) + prior) / (np.bincount(codes, expected) + prior))[codes]
    return weights


def _exposure(sold: np.ndarray, available: np.ndarray, colorway: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """What each size would have sold at a weight of 1: its colourway's rate, summed over the periods on offer."""
    colorways = _summing(colorway)
    offered = colorways @ (available * weights[:, None].astype(np.float32))
    rate = (colorways @ sold) / (offered + _TINY)
    return (available * rate[colorway]).sum(axis=1, dtype=np.float64)


def _evidence(panel: Panel, row: np.ndarray, colorway: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(size, period): units sold, and the share of the size's SKUs that were on offer."""
    read = slice(-_YEARS_READ * panel.frequency.year, None)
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

    sizes = _summing(row)
    return sizes @ units, sizes @ on_offer.astype(np.float32) / np.bincount(row)[:, None].astype(np.float32)


def _rounded(share: np.ndarray, colorway: np.ndarray) -> np.ndarray:
    """Shares that still add up to 1."""
    running = pd.Series(share).groupby(colorway).cumsum().round(_SHARE_DECIMALS)
    return running.groupby(colorway).diff().fillna(running).round(_SHARE_DECIMALS).to_numpy()

"""How a colourway's demand divides among its sizes.

A size's sales in a period are taken as its colourway's rate in that period times its weight, where it was on offer.
The weight is a product of factors for the shop, for each attribute and for the colourway itself. Each factor is shrunk
toward 1, so thin data leans on the levels above it.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from forecasting._features.effects import attribute_codes
from forecasting.data.groups import attribute_named
from forecasting.data.panel import Panel

_YEARS_READ = 3
_ROUNDS = 3
_PRIOR_UNITS = 20.0  # at which a group's own sales count as much as the levels above it
_HALF_LIFE = 1.0  # years
_LATE_UNITS = 20.0  # that a size would have sold before its first sale, for it to count as added later
_BULK = 4.0  # times its usual units, beyond which a size's period does not count
_TINY = 1e-9


def colorways(panel: Panel) -> np.ndarray:
    """(sku,) a number for the SKUs that differ only in size. With no sizes, each SKU has its own."""
    table = panel.attributes
    each = np.arange(len(table))
    if "size" not in table:
        return each
    # An attribute that is different for every SKU, such as a barcode, would keep the sizes apart.
    keys = [table[name] for name in table if name != "size" and not table[name].is_unique]
    is_alone = (table["size"] == "") | (table.get("style") == "")
    return table.groupby([*keys, np.where(is_alone, each, -1)], sort=False).ngroup().to_numpy()


def style_codes(panel: Panel) -> np.ndarray:
    """(sku,) a number for the SKUs that succeed or fail together. A colourway with no style is a style of its own."""
    if (name := attribute_named(panel, "style")) is None:
        return colorways(panel)
    style = panel.attributes[name]
    if (is_blank := style == "").any():
        style = style.mask(is_blank, colorways(panel))
    return pd.factorize(style)[0]


def group_sums(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(sku, ...) the sum over each SKU's group."""
    cells = (groups, np.arange(len(groups)))
    members = sparse.csr_array((np.ones(len(groups), np.float32), cells), (groups.max(initial=0) + 1, len(groups)))
    return (members @ values)[groups]


def split(units: np.ndarray, weights: np.ndarray, colorway: np.ndarray) -> np.ndarray:
    """(sku, period) each colourway's units, divided among its SKUs in proportion to their (sku, 1) weights."""
    return group_sums(units, colorway) * weights / (group_sums(weights, colorway) + _TINY)


def size_weights(panel: Panel, colorway: np.ndarray) -> np.ndarray:
    """(sku,) each size's demand, where that of an average size of its colourway is about 1."""
    weights = np.ones(len(colorway))
    if "size" not in panel.attributes:
        return weights
    read = slice(-_YEARS_READ * panel.frequency.year, None)
    offered = on_offer(panel, colorway)[:, read]
    years_ago = np.arange(offered.shape[1], dtype=np.float32)[::-1] / panel.frequency.year
    sold = _without_bulk_orders(panel.units[:, read] * offered, offered, colorway) * 0.5 ** (years_ago / _HALF_LIFE)
    units = sold.sum(axis=1, dtype=np.float64)
    colorway_sold = group_sums(sold, colorway)

    size = pd.factorize(panel.attributes["size"])[0]
    parents = [np.zeros_like(size), *attribute_codes(panel.attributes.drop(columns="size")), colorway]
    levels = [pd.factorize(parent * (size.max() + 1) + size)[0] for parent in parents]
    for _ in range(_ROUNDS):
        rate = colorway_sold / (group_sums(offered * weights[:, None].astype(np.float32), colorway) + _TINY)
        exposure = (offered * rate).sum(axis=1, dtype=np.float64)  # what each size would have sold at a weight of 1
        weights = np.ones(len(units))
        for codes in levels:
            expected = weights * exposure
            # Each colourway keeps its total, whichever sizes it comes in.
            expected *= group_sums(units, colorway) / (group_sums(expected, colorway) + _TINY)
            weights *= (group_sums(units, codes) + _PRIOR_UNITS) / (group_sums(expected, codes) + _PRIOR_UNITS)
    return weights


def _without_bulk_orders(units: np.ndarray, offered: np.ndarray, colorway: np.ndarray) -> np.ndarray:
    """No size sells many times what it usually does beside the other sizes, but by one customer's order."""
    others = (group_sums(units, colorway) - units) * offered
    usual = (units.sum(axis=1) / (others.sum(axis=1) + _TINY))[:, None] * (others + 1)
    return np.minimum(units, _BULK * (usual + 1))


def on_offer(panel: Panel, colorway: np.ndarray) -> np.ndarray:
    """(sku, period) the cells whose sales show demand.

    Many exports start a SKU's rows at its first sale, though it was on offer with the other sizes before that.
    """
    is_early = np.arange(panel.periods) < panel.launch[:, None]
    siblings = group_sums(panel.units, colorway)
    later_share = panel.units.sum(axis=1) / ((siblings * ~is_early).sum(axis=1) + _TINY)
    came_later = later_share * (siblings * is_early).sum(axis=1) >= _LATE_UNITS
    came_along = panel.observed.any(axis=1) & ~came_later
    siblings_show = group_sums(panel.usable.astype(np.float32), colorway) > 0
    return np.where(is_early, came_along[:, None] & siblings_show & (panel.known | ~panel.observed), panel.known)

"""The table of size curves: how each colourway's forecast divides among its sizes."""

import numpy as np
import pandas as pd

from forecasting._features.size_curves import colorways, group_sums, size_weights, split
from forecasting.data import partitions
from forecasting.data.ordering import natural_order
from forecasting.data.panel import Panel

_SKUS_AT_ONCE = 5000
_DECIMALS = 3
_SHARE_DECIMALS = 6


def size_curves(panel: Panel, forecast: np.ndarray) -> pd.DataFrame | None:
    """From each SKU's expected units; for a colourway with none, from its sales. None if the sales have no sizes."""
    if "size" not in panel.attributes or not (has_size := panel.attributes["size"].to_numpy() != "").any():
        return None
    keys = [name for name in ("style", "color", "size") if name in panel.attributes]
    by_sales = np.ones(len(forecast))
    for rows, part in partitions.split(panel, _SKUS_AT_ONCE):
        if not forecast[rows].all():
            colorway = colorways(part)
            sold = part.units.sum(axis=1, keepdims=True) + 1e-3
            by_sales[rows] = split(sold, size_weights(part, colorway)[:, None], colorway)[:, 0]
    table = panel.attributes[keys].assign(forecast=forecast, share=by_sales)[has_size]
    table = table.groupby(keys, as_index=False).sum()  # a style, colour and size may be several SKUs, as in stores
    ranks = [pd.Index(natural_order(table[name].unique(), name == "size")).get_indexer(table[name]) for name in keys]
    table = table.iloc[np.lexsort(ranks[::-1])].reset_index(drop=True)

    colorway = table.groupby(keys[:-1] or np.zeros(len(table))).ngroup().to_numpy()
    expected = table["forecast"].to_numpy()
    weights = np.where(group_sums(expected, colorway) > 0, expected, table["share"])
    # Rounding the running sum keeps the shares adding up to 1.
    running = pd.Series(weights / group_sums(weights, colorway)).groupby(colorway).cumsum().round(_SHARE_DECIMALS)
    share = running.groupby(colorway).diff().fillna(running).round(_SHARE_DECIMALS)
    return table.assign(forecast=expected.round(_DECIMALS), share=share)

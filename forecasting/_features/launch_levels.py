"""The level at which a product will launch, from the levels of products with the same attributes and price."""

import numpy as np
import pandas as pd

from forecasting._features.effects import attribute_codes, explain
from forecasting._features.launch_curves import Launches, likeliest_error
from forecasting._features.price_response import PriceResponse
from forecasting._features.size_curves import group_sums

_OFFSET = 0.1  # of the typical level, added before a logarithm is taken
_FOLDS = 4
_PRICE_BANDS = 5
_ESTABLISHED_STYLES = 2.0  # launches that the established products count for, in the scale and the error
_USUAL_ERROR = 0.7
_USUAL_STYLES = 3.0  # that the usual error counts for
_TINY = 1e-9


def launch_levels(launches: Launches) -> tuple[np.ndarray, float]:
    """(sku,) the level that each colourway's attributes lead one to expect, and its error as a share of it.

    The examples are earlier launches in their first quarter, and the established products in the last quarter.
    """
    panel = launches.panel
    first = np.unique(launches.colorway, return_index=True)[1]  # a SKU for each colourway
    recent = np.s_[:, -launches.quarter :]
    offered = launches.offered[recent].sum(axis=1) * launches.size_weight
    now = group_sums(np.column_stack([(panel.units * panel.known)[recent].sum(axis=1), offered]), launches.colorway)
    then = np.column_stack(list(map(launches.first_quarter, (launches.sold, launches.exposure * launches.curve))))
    is_young = launches.is_seen & (panel.periods - launches.launch < panel.frequency.year)
    lived = ((panel.periods - launches.launch) / launches.quarter).clip(max=1)

    # Each colourway has two rows: as a launch, and as an established product.
    sold, exposure = np.concatenate([then[first], now[first]]).T
    is_launch = np.repeat([1, 0], len(first))
    weights = np.concatenate([(launches.relevance * lived)[first], ((now[:, 0] > 0) & ~is_young)[first]])
    weights *= exposure > 0
    if not (weights * sold).any():
        return np.zeros(len(launches.colorway)), _USUAL_ERROR
    price = pd.Series(PriceResponse.of(panel, launches.ahead.shape[1]).regular_price[first])
    bands = np.ceil(_PRICE_BANDS * price.rank(pct=True)).to_numpy()
    codes = [np.tile(code, 2) for code in attribute_codes(panel.attributes.iloc[first].assign(_price_band=bands))]
    styles = np.tile(launches.styles[first], 2)
    guess = _guess(sold / (exposure + _TINY), weights, [is_launch, *codes], styles)

    # The scale and the error come from the launches, as far as there are any.
    launched = len(np.unique(styles[is_launch * weights > 0]))
    for kind, count in ((1, launched), (0, _ESTABLISHED_STYLES)):
        weights[is_launch == kind] *= count / (weights[is_launch == kind].sum() + _TINY)
    unseen = guess[1]
    scale = weights @ (sold / (exposure + _TINY)) / (weights @ unseen)
    error = likeliest_error(sold, scale * unseen * exposure, weights)
    error = float(np.average([error, _USUAL_ERROR], weights=[len(np.unique(styles[weights > 0])), _USUAL_STYLES]))
    return (scale * guess[0])[launches.colorway], error


def _guess(level: np.ndarray, weights: np.ndarray, codes: list[np.ndarray], styles: np.ndarray) -> np.ndarray:
    """(2, row): from all the examples, and without those of the row's own style, as a new style's guess must be."""
    offset = _OFFSET * np.median(level[weights * level > 0])
    logs = np.log(level + offset)[:, None]
    guess = np.tile(explain(logs, weights, codes)[:, 0], (2, 1))
    for fold in range(_FOLDS):
        held_out = styles % _FOLDS == fold
        if weights[~held_out].any():
            guess[1, held_out] = explain(logs, weights * ~held_out, codes)[held_out, 0]
    return np.maximum(np.exp(guess) - offset, offset / 10)

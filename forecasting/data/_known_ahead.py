"""What a backtest may know of a planned covariate in its held-out periods, without learning which of them sold."""

from enum import Enum

import numpy as np

_SAMPLE_SKUS = 5000
_NEARLY_ALWAYS = 0.9
_HARDLY_EVER = 0.05


class Blanks(Enum):
    """What the blank cells of a covariate stand for."""

    NO_SALE = "no sale"  # it comes from the sales themselves, as an average price paid does
    NOT_LISTED = "not listed"  # a figure that a SKU has for as long as it is on offer
    NOTHING = "nothing"  # a mark, such as a promotion's, that most periods lack


def meaning_of_blanks(values: np.ndarray, units: np.ndarray) -> Blanks:
    """Both are (sku, period). Only the periods between a SKU's first sale and its last are judged."""
    rows = slice(None, None, max(1, len(units) // _SAMPLE_SKUS))
    filled = ~np.isnan(values[rows])
    sold = units[rows] > 0
    on_offer = np.logical_or.accumulate(sold, axis=1) & np.logical_or.accumulate(sold[:, ::-1], axis=1)[:, ::-1]
    has_any = filled.any(axis=1, keepdims=True)
    sold, unsold = sold & has_any, on_offer & ~sold & has_any
    when_sold = filled[sold].mean() if sold.any() else 1.0
    when_unsold = filled[unsold].mean() if unsold.any() else when_sold
    if when_sold < _NEARLY_ALWAYS:
        return Blanks.NO_SALE if when_unsold < _HARDLY_EVER * when_sold else Blanks.NOTHING
    return Blanks.NO_SALE if when_unsold < when_sold / 2 else Blanks.NOT_LISTED


def known_ahead(values: np.ndarray, blanks: Blanks, origin: int, horizon: int) -> np.ndarray:
    """(sku, period) the `horizon` periods from `origin`, as far as the history goes, as a plan would have had them."""
    held_out = values[:, origin : origin + horizon]
    if blanks is Blanks.NO_SALE:
        # Filling the blanks would not do: each change of the value would still mark a period that sold.
        return np.full_like(held_out, np.nan)
    if blanks is Blanks.NOTHING:
        return held_out
    so_far = values[:, : origin + horizon]
    latest = np.maximum.accumulate(np.where(np.isnan(so_far), 0, np.arange(so_far.shape[1], dtype=np.int32)), axis=1)
    carried = np.take_along_axis(so_far, latest[:, origin:], axis=1)
    # The first value of a SKU that had none would give away its launch.
    is_listed = ~np.isnan(values[:, :origin]).all(axis=1, keepdims=True)
    return np.where(is_listed, carried, np.float32("nan"))

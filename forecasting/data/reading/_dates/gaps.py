"""When a period with no row at all means that nothing was sold."""

import numpy as np

_NEARBY = 8  # periods on either side of a gap that say how often there are sales
_LEAST_CHANCE = 0.002  # of such a gap anywhere in the history


def gaps_by_chance(sold: np.ndarray) -> np.ndarray:
    """(period,) the periods with no sale at all that are to be expected of so small a shop.

    `sold` is (slot, period): whether there was a sale on each weekday, or of each SKU.
    """
    periods = sold.shape[1]
    empty = ~sold.any(axis=0)
    edges = np.flatnonzero(np.diff(empty, prepend=False, append=False))
    by_chance = np.zeros(periods, bool)
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        nearby = np.hstack([sold[:, max(0, start - _NEARBY) : start], sold[:, stop : stop + _NEARBY]])
        rates = nearby.sum(axis=1) / (nearby.shape[1] + 1)
        log_chance = (stop - start) * np.log1p(-rates).sum()
        by_chance[start:stop] = log_chance + np.log(periods) > np.log(_LEAST_CHANCE)
    return by_chance

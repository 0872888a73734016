"""The table's own windows, from many origins, with what was sold after each."""

from collections.abc import Hashable
from threading import Lock
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from forecasting.data.panel import Panel
from forecasting.models._pretrained.features import FeatureBuilder
from forecasting.models._pretrained.history import Prices
from forecasting.models._pretrained.training_set import VOLUME_POWER
from forecasting.models._pretrained.windows import YEAR, Windows

_ORIGINS = 20
_SPAN = 3 * YEAR  # weeks over which they are spread
_LEAST_HISTORY = 6  # weeks before an origin
_LEAST_OUTCOME = 4  # weeks after it
_PANELS_KEPT = 6  # the origins of a standard run, its search and its refit, of 40 MB each


class PastWindows(NamedTuple):
    """Each array has a row for each window."""

    windows: Windows
    target: np.ndarray  # (window, week ahead) in scales; NaN where unknown
    weights: np.ndarray
    rows: np.ndarray  # the SKU
    origins: np.ndarray  # weeks of history

    def every(self, step: int) -> "PastWindows":
        windows, *others = self
        return PastWindows(Windows(*(each[::step] for each in windows)), *(each[::step] for each in others))


def _key(panel: Panel, horizon: int, count: int) -> Hashable:
    return panel.fingerprint, horizon, count


@cached(LRUCache(_PANELS_KEPT), _key, Lock())  # the trials of a search share them, and so do the groupings
def cut_windows(panel: Panel, horizon: int, count: int) -> PastWindows | None:
    """At most `count` windows. None if the table is too short to learn from."""
    weeks = panel.periods
    # A window with under a year behind it teaches little about a table that now has more.
    first = max(weeks - _SPAN, min(2 * weeks // 5, YEAR + _LEAST_OUTCOME), weeks // 3, _LEAST_HISTORY)
    last = weeks - _LEAST_OUTCOME
    origins = np.unique(np.linspace(first, last, _ORIGINS if first <= last else 0).astype(int))
    prices = Prices.of(panel, horizon)
    parts = []
    for origin in origins:
        builder = FeatureBuilder(panel.before(origin), horizon, -(-count // _ORIGINS), prices.before(origin, horizon))
        if len(rows := builder.sample):
            windows = builder.windows(rows)
            after = np.s_[rows, origin : origin + horizon]
            sold = np.where(panel.known[after], panel.units[after], np.float32(np.nan))
            target = np.pad(sold, ((0, 0), (0, horizon - sold.shape[1])), constant_values=np.nan)
            parts.append((*windows, target / windows.scale[:, None], rows, np.full(len(rows), origin)))
    if not parts:
        return None
    *arrays, target, rows, made_at = (np.concatenate(each) for each in zip(*parts, strict=True))
    windows = Windows(*arrays)
    return PastWindows(windows, target, windows.scale.astype(np.float64) ** VOLUME_POWER, rows, made_at)

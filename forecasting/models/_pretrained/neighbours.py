"""The SKUs whose sales rise and fall with a SKU's own. They show its season where no attribute does."""

import numpy as np
from scipy.ndimage import uniform_filter1d

_CANDIDATES = 256  # the best sellers
_SMOOTHING = 3  # weeks
_SHARPNESS = 9.0  # a neighbour's log weight for each unit of correlation
_TINY = np.float32(1e-6)


class Neighbours:
    def __init__(self, units: np.ndarray, usable: np.ndarray, shop_curve: np.ndarray) -> None:
        """`units` is (sku, week), and 0 where not `usable`."""
        self._units = units
        self._usable = usable
        self._shop_curve = shop_curve
        self._candidates = np.argsort(-units.sum(axis=1), kind="stable")[:_CANDIDATES]
        self._shapes, self._patterns = self._describe(self._candidates)
        self._on_sale = (usable[self._candidates] & self._shapes.any(axis=1, keepdims=True)).astype(np.float32)

    def _describe(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(row, week) sales on the scale of the shop's curve, and their departures from it as vectors of length 1."""
        units = self._units[rows]
        shop = self._shop_curve * self._usable[rows]
        shapes = units * (shop.sum(axis=1) / (units.sum(axis=1) + _TINY))[:, None]
        gaps = np.sqrt(shapes) - np.sqrt(shop)
        gaps -= self._usable[rows] * (gaps.sum(axis=1) / (self._usable[rows].sum(axis=1) + _TINY))[:, None]
        gaps = uniform_filter1d(gaps.astype(np.float32), _SMOOTHING, axis=1)
        return shapes, gaps / (np.linalg.norm(gaps, axis=1, keepdims=True) + _TINY)

    def fitted(self, rows: np.ndarray) -> np.ndarray:
        """(row, week) the other SKUs' weighted mean, at each row's level."""
        _, patterns = self._describe(rows)
        weights = np.exp(_SHARPNESS * patterns @ self._patterns.T) * (rows[:, None] != self._candidates)
        curve = (weights @ self._shapes + self._shop_curve) / (weights @ self._on_sale + 1)
        level = self._units[rows].sum(axis=1) / ((curve * self._usable[rows]).sum(axis=1) + _TINY)
        return (level[:, None] * curve).astype(np.float32)

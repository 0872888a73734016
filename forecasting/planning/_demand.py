"""A forecast as arrays, and the ways in which a planner's knowledge changes it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from forecasting.models.base import LEVELS
from forecasting.selection._spread import OF_NEW_SKUS, Spread

QUANTILES = ("p10", "p50", "p90")
DECIMALS = 3
_FEW_UNITS = 3.0  # below which whole quantiles are too coarse to be scaled
_USUAL_ERROR = 0.35  # of a period's expected units, as a share of them


@dataclass(eq=False)
class Demand:
    """Its arrays are its own, and are changed in place."""

    mean: np.ndarray  # (sku, horizon)
    quantiles: np.ndarray  # (3, sku, horizon)
    method: np.ndarray  # (sku,) as published
    whole: bool  # whether sales are counts, whose quantiles are whole numbers

    @classmethod
    def of(cls, table: pd.DataFrame, horizon: int, whole: bool) -> Demand:
        """From `Outlook.forecast`, which has each SKU's periods in turn."""
        numbers = np.stack([table[name].to_numpy(np.float64).reshape(-1, horizon) for name in ("forecast", *QUANTILES)])
        return cls(numbers[0], numbers[1:], table["method"].to_numpy()[::horizon].copy(), whole)

    def take(self, rows: np.ndarray) -> Demand:
        return Demand(self.mean[rows], self.quantiles[:, rows], self.method[rows], self.whole)

    def spreads(self, calibrated: Spread) -> list[tuple[np.ndarray, Spread]]:
        """Masks of the SKUs, each with the spread that applies to it."""
        is_new = np.char.startswith(self.method.astype(str), "new:")
        return [(~is_new, calibrated), (is_new, OF_NEW_SKUS)]

    def columns(self) -> dict[str, np.ndarray]:
        """As `Outlook.forecast` has them."""
        numbers = zip(("forecast", *QUANTILES), (self.mean, *self.quantiles), strict=True)
        columns = {name: values.ravel().round(DECIMALS) for name, values in numbers}
        return columns | {"method": self.method.repeat(self.mean.shape[1])}

    def move_to(self, mean: np.ndarray) -> None:
        """Give the cells these expected units. Their quantiles move in proportion."""
        moved = mean != self.mean
        before = self.mean[moved]
        after = mean[moved]
        quantiles = self.quantiles[:, moved] * after / np.where(before > 0, before, 1)
        coarse = (before == 0) | (self.whole & (before < _FEW_UNITS))
        quantiles[:, coarse] = count_quantiles(after[coarse], _USUAL_ERROR)
        self.quantiles[:, moved] = quantiles.round() if self.whole else quantiles
        self.mean = mean


def count_quantiles(mean: np.ndarray, error: np.ndarray | float) -> np.ndarray:
    """(3, ...) quantiles of a count whose expected value is itself uncertain, by `error` as a share of it."""
    size = 1 / np.square(error)
    return np.stack([stats.nbinom.ppf(level, size, size / (size + mean)) for level in LEVELS])


def in_proportion(units: np.ndarray, factor: np.ndarray, whole: bool) -> np.ndarray:
    """(sku, period) sales times a factor. Counts stay whole, and what one period loses to rounding the next gains."""
    scaled = units.astype(np.float64) * factor
    return np.diff(scaled.cumsum(axis=1).round(), axis=1, prepend=0) if whole else scaled

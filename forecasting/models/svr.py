"""Support vector regression over all SKUs, direct to each period ahead, on a sample of bounded size."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVR

from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.errors import ShortHistoryError, UsageError
from forecasting.models.base import Context, Forecast, Model
from forecasting.models.history import first_usable, require_periods, unserved, without_gaps
from forecasting.models.recipe import Recipe

_LEAST = 4  # periods of a SKU before an origin
_SPANS = (1, 4, 13, 52)
_MOST_ROWS = 50_000
_CHUNK = 2048
_LARGEST_RATIO = 10


@dataclass(frozen=True)
class SvrSettings:
    rows: int = 4000  # the cost grows with its square
    c: float = 1.0
    epsilon: float = 0.05
    gamma: float = 0.5

    def __post_init__(self) -> None:
        if not 1 <= self.rows <= _MOST_ROWS or min(self.c, self.gamma) <= 0 or self.epsilon < 0:
            raise UsageError(f"svr needs 1 to {_MOST_ROWS} rows, c and gamma above 0, and epsilon at least 0.")


def _features(panel: Panel, sku: np.ndarray, origin: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(row, feature) from the periods before `origin`, about period `origin + step`; and each row's scale."""
    sums = np.pad(np.cumsum(without_gaps(panel), axis=1), ((0, 0), (1, 0)))
    first = first_usable(panel)[sku]
    season = panel.frequency.season

    def mean(start: np.ndarray, stop: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
        start = start.clip(first, origin)
        stop = stop.clip(first, origin)
        return np.where(stop > start, (sums[sku, stop] - sums[sku, start]) / np.maximum(stop - start, 1), otherwise)

    levels = [mean(origin - span, origin, 0.0) for span in _SPANS]
    scale = (levels[-2] + levels[-1]) / 2
    like = origin + step % season - season  # the latest period at the same point of the season
    seasonal = [mean(like - reach, like + reach + 1, scale) for reach in (0, 2)]
    ratios = np.stack([*levels, *seasonal], axis=1) / np.where(scale > 0, scale, 1)[:, None]
    return np.column_stack([np.log1p(ratios), np.log1p(step) / 4]), scale


class SupportVectors(Model):
    def __init__(self, recipe: Recipe, arrays: dict[str, np.ndarray]) -> None:
        self.recipe = recipe
        self.arrays = arrays

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        settings = recipe.configure(SvrSettings)
        random = np.random.default_rng(recipe.seed)
        require_periods(recipe.model, panel, _LEAST + recipe.horizon)
        age = np.arange(panel.periods) - first_usable(panel)[:, None]
        cells = np.flatnonzero(panel.usable & (age >= _LEAST))
        if not len(cells):
            raise ShortHistoryError(f"svr needs a SKU with {_LEAST + 1} {panel.frequency.value}s since its first sale.")
        sku, period = np.divmod(random.choice(cells, min(settings.rows, len(cells) * recipe.horizon)), panel.periods)
        step = random.integers(np.minimum(recipe.horizon, age[sku, period] - _LEAST + 1))
        features, scale = _features(panel, sku, period - step, step)
        ratio = np.minimum(panel.units[sku, period] / np.where(scale > 0, scale, 1), _LARGEST_RATIO)
        machine = SVR(C=settings.c, epsilon=settings.epsilon, gamma=settings.gamma)
        machine.random_state = 0  # without one, it draws an unused seed from numpy's global generator
        machine.fit(features, ratio)
        arrays = {"vectors": machine.support_vectors_, "weights": machine.dual_coef_[0], "offset": machine.intercept_}
        return cls(recipe, arrays)

    def predict(self, panel: Panel) -> Forecast:
        horizon = self.recipe.horizon
        gamma = self.recipe.configure(SvrSettings).gamma
        served = np.flatnonzero(panel.usable.sum(axis=1) >= _LEAST)
        sku = np.repeat(served, horizon)
        step = np.tile(np.arange(horizon), len(served))
        features, scale = _features(panel, sku, np.full(len(sku), panel.periods), step)
        ratio = np.full(len(sku), self.arrays["offset"][0])
        if len(self.arrays["vectors"]):  # there are none when every target lies within epsilon of one value
            for start in range(0, len(sku), _CHUNK):
                likeness = rbf_kernel(features[start : start + _CHUNK], self.arrays["vectors"], gamma)
                ratio[start : start + _CHUNK] += likeness @ self.arrays["weights"]
        mean = unserved(panel, horizon)
        mean[sku, step] = ratio * scale
        return Forecast(mean)

    def state(self) -> State:
        return State(arrays=self.arrays)

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        return cls(recipe, state.arrays)

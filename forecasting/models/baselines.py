"""Forecasts that learn nothing: the rivals to beat, and the fallbacks."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.models.base import LEVELS, Context, Forecast, Model
from forecasting.models.recipe import Recipe


@dataclass(frozen=True)
class BaselineSettings:
    window: int = 13


class Rule(Model):
    """A model that works everything out from the panel it is asked about, and so has nothing to store."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        return cls(recipe)

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        return cls(recipe)


def latest_usable(panel: Panel, window: int) -> np.ndarray:
    """A mask of each SKU's last `window` usable periods, which reaches back past blanks and stock-outs."""
    remaining = np.cumsum(panel.usable[:, ::-1], axis=1, dtype=np.int32)[:, ::-1]
    return panel.usable & (remaining <= window)


def recent_mean(panel: Panel, window: int = 13) -> np.ndarray:
    """Each SKU's mean over its last usable periods; 0 where it has none."""
    mask = latest_usable(panel, window)
    return (panel.units * mask).sum(axis=1, dtype=np.float64) / np.maximum(mask.sum(axis=1), 1)


def completed(forecast: Forecast | None, history: Panel, horizon: int = 0) -> Forecast:
    """The forecast, with the 13-week average for the SKUs that it leaves out."""
    if forecast is not None and not np.isnan(forecast.mean).any():
        return forecast
    average = recent_mean(history)[:, None]
    if forecast is None:
        return Forecast(np.repeat(average, horizon, axis=1))
    quantiles = (
        None if forecast.quantiles is None else np.where(np.isnan(forecast.quantiles), average, forecast.quantiles)
    )
    return Forecast(np.where(np.isnan(forecast.mean), average, forecast.mean), quantiles)


class MovingAverage(Rule):
    def predict(self, panel: Panel) -> Forecast:
        level = recent_mean(panel, self.recipe.configure(BaselineSettings).window)
        return Forecast(np.repeat(level[:, None], self.recipe.horizon, axis=1))


class MovingMedian(Rule):
    def predict(self, panel: Panel) -> Forecast:
        window = self.recipe.configure(BaselineSettings).window
        mask = latest_usable(panel, window)
        ordered = np.sort(np.where(mask, panel.units, np.inf), axis=1)[:, :window]
        ordered[np.isinf(ordered)] = 0
        position = np.outer(np.maximum(mask.sum(axis=1) - 1, 0), LEVELS)  # (sku, level)
        low, high = (np.take_along_axis(ordered, side(position).astype(int), axis=1) for side in (np.floor, np.ceil))
        quantiles = np.repeat((low + (high - low) * (position % 1)).T[:, :, None], self.recipe.horizon, axis=2)
        return Forecast(quantiles[1], quantiles)


class SeasonalNaive(Rule):
    """Where last season's period is unknown, the recent mean stands in."""

    def predict(self, panel: Panel) -> Forecast:
        season = panel.frequency.season
        source = panel.periods - season + np.arange(self.recipe.horizon) % season
        there = panel.usable[:, source.clip(min=0)] & (source >= 0)
        level = recent_mean(panel, self.recipe.configure(BaselineSettings).window)
        return Forecast(np.where(there, panel.units[:, source.clip(min=0)], level[:, None]))

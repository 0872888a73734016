"""Amazon's Chronos-2 as it comes: a pretrained rival that sees each SKU's sales and nothing else."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.models.base import LEVELS, Context, Forecast
from forecasting.models.baselines import Rule
from forecasting.models.recipe import Recipe

_HUB_NAME = "amazon/chronos-2"
_FOLDER_VARIABLE = "CHRONOS_2_FOLDER"  # not a setting, since a stored model must not hold one machine's path
_YEARS_READ = 5
# It gives no expected value, so these quantiles are averaged.
_MEAN_LEVELS = np.linspace(0.05, 0.95, 19).round(2).tolist()


@dataclass(frozen=True)
class _Settings:
    """It has none."""


class Chronos(Rule):
    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        recipe.configure(_Settings)
        return cls(recipe)

    def predict(self, panel: Panel) -> Forecast:
        pipeline = _pipeline(os.environ.get(_FOLDER_VARIABLE))
        demand = panel.demand[:, -_YEARS_READ * panel.frequency.year :]
        served = ~np.isnan(demand).all(axis=1)
        quantiles = np.full((len(demand), self.recipe.horizon, len(_MEAN_LEVELS)), np.nan, np.float32)
        quantiles[panel.never_sold] = 0
        if served.any():
            found, _ = pipeline.predict_quantiles(demand[served, None], self.recipe.horizon, _MEAN_LEVELS)
            quantiles[served] = np.concatenate(found).clip(min=0)
        published = [quantiles[:, :, _MEAN_LEVELS.index(level)] for level in LEVELS]
        return Forecast(quantiles.mean(axis=2), np.stack(published))


@cache
def _pipeline(folder: str | None) -> Any:
    from chronos import Chronos2Pipeline

    if folder and not Path(folder, "config.json").is_file():
        raise UsageError(f"{_FOLDER_VARIABLE} is {folder}, which holds no Chronos-2 model: it has no config.json.")
    try:
        return Chronos2Pipeline.from_pretrained(folder or _HUB_NAME)
    except (OSError, ValueError) as error:
        place = folder or f"the Hugging Face hub ({_HUB_NAME})"
        raise UsageError(
            f"Chronos-2 could not be loaded from {place}. Check the connection, or copy the model into a folder and "
            f"set {_FOLDER_VARIABLE} to that. The cause: {str(error).splitlines()[0]}"
        ) from error

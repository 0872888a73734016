"""Bass diffusion: a launch rises as buyers imitate one another, and falls as the market is used up."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import least_squares

from forecasting.data.panel import Panel
from forecasting.models.base import Context, Forecast
from forecasting.models.baselines import Rule
from forecasting.models.history import forecast_each, require_periods
from forecasting.models.recipe import Recipe

_LEAST = 4  # one period more than the curve has parameters
_LOWEST = np.log([1e-5, 1e-4])  # innovation and imitation, per period
_HIGHEST = np.log([0.5, 1.5])
_STARTS = np.stack(np.meshgrid(*np.linspace(_LOWEST, _HIGHEST, 14)[1:-1].T), axis=-1).reshape(-1, 2)


@dataclass(frozen=True)
class BassSettings:
    """It has none."""


def adoption(innovation: float, imitation: float, periods: int) -> np.ndarray:
    """The share of the market that buys in each period after the launch."""
    decay = np.exp(-(innovation + imitation) * np.arange(periods + 1))
    yet_to_buy = (innovation + imitation) * decay / (innovation + imitation * decay)
    return -np.diff(yet_to_buy)


class Bass(Rule):
    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        recipe.configure(BassSettings)
        require_periods(recipe.model, panel, _LEAST)
        return cls(recipe)

    def predict(self, panel: Panel) -> Forecast:
        return Forecast(forecast_each(panel, self.recipe.horizon, _LEAST, self._extend))

    def _extend(self, series: np.ndarray, usable: np.ndarray) -> np.ndarray:
        ages = np.flatnonzero(usable)
        peak = series.max()
        sales = series[ages] / peak

        def curve(log_rates: np.ndarray) -> np.ndarray:
            innovation, imitation = np.exp(log_rates)
            shares = adoption(innovation, imitation, len(series) + self.recipe.horizon)
            return shares * (shares[ages] @ sales) / (shares[ages] @ shares[ages])  # the best market size

        def errors(log_rates: np.ndarray) -> np.ndarray:
            return curve(log_rates)[ages] - sales

        start = min(_STARTS, key=lambda log_rates: np.square(errors(log_rates)).sum())
        return peak * curve(least_squares(errors, start, bounds=(_LOWEST, _HIGHEST), max_nfev=30).x)[len(series) :]

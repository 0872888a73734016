"""The one number by which trials, groupings, champions and challengers are compared."""

import math

import numpy as np

from forecasting.evaluation.metrics import total_wape, wape
from forecasting.models.base import Forecast


def selection_score(actual: np.ndarray, forecast: Forecast) -> float:
    """The geometric mean of the median's weekly WAPE and the WAPE of the expected totals, in percent."""
    return math.sqrt(wape(actual=actual, forecast=forecast.median) * total_wape(actual=actual, forecast=forecast.mean))


def stacked(forecasts: list[Forecast]) -> Forecast:
    """The forecasts of several origins, one under the other."""
    quantiles = [forecast.quantiles for forecast in forecasts if forecast.quantiles is not None]
    mean = np.concatenate([forecast.mean for forecast in forecasts])
    return Forecast(mean, np.concatenate(quantiles, axis=1) if len(quantiles) == len(forecasts) else None)

"""Synthetic sales with a known pattern, for tests of the learnt models and the race."""

import numpy as np

from forecasting.selection.options import RaceOptions
from tests.forecasting.tables import table

TINY = RaceOptions(effort="quick", horizon=8, trials=2, steps=10, origins=2)


def seasonal_demand(skus=12, weeks=130):
    """Style A peaks in summer and style B in winter, at levels from 20 to 200 a week."""
    phase = np.pi * (np.arange(skus) % 2)[:, None]
    return np.geomspace(20, 200, skus)[:, None] * (1 + 0.6 * np.sin(2 * np.pi * np.arange(weeks) / 52 + phase))


def sold(demand, seed=0):
    return np.random.default_rng(seed).poisson(demand).astype(float)


def apparel(units):
    rows = np.arange(len(units))
    return table(units, style=np.array(["A", "B"])[rows % 2], size=np.array(["S", "M", "L"])[rows % 3])


def seasonal_panel(skus=12, weeks=130):
    return apparel(sold(seasonal_demand(skus, weeks)))


def error(forecast, truth):
    return np.abs(forecast - truth).sum() / truth.sum()

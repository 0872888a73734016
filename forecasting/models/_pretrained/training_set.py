"""Windows with known outcomes, cut from simulated shops."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from forecasting.models._pretrained.features import FeatureBuilder, salience
from forecasting.models._pretrained.history import Prices
from forecasting.models._pretrained.windows import LARGEST, YEAR, Windows
from forecasting.simulation.tables import simulated_table
from forecasting.training.series import mean

WINDOWS_PER_SHOP = 8  # they share the shop's luck, so more shops teach more than more windows do
VOLUME_POWER = 0.4  # a window's weight is its scale to this power
_SAMPLE_SIZE = 64  # SKUs that speak for the shop
_MOST_WEIGHT = 10.0
_LEAST_ROUGHNESS = 0.08
_SALIENCES = (0.25, 1.0)  # of a window with no clear event, and of one with
_EVENT_WEIGHTS = (0.8, 1.1)
_CALM_EVENT_WEIGHTS = (0.6, 3.5)


class TrainingSet(NamedTuple):
    sales: np.ndarray
    profiles: np.ndarray
    channels: np.ndarray
    facts: np.ndarray
    lift: np.ndarray  # (window, week ahead) the plan's
    target: np.ndarray  # (window, week ahead) in scales; NaN where unknown
    expected: np.ndarray  # the same before noise, from which the expected value is learnt with fewer examples
    weight: np.ndarray  # (window,)


def simulated_training_set(seeds: Iterable[int], horizon: int) -> TrainingSet:
    """Half precision, since very many are kept."""
    shops = [examples for seed in seeds if (examples := _from_shop(seed, horizon)) is not None]
    return TrainingSet(*(np.concatenate(arrays, dtype=np.float16) for arrays in zip(*shops, strict=True)))


def window_weights(windows: Windows) -> np.ndarray:
    """(window,) of one shop. Errors are judged against its roughness, so a smooth shop counts as much as a noisy one.

    The weights see only the past: otherwise they would bias the forecast.
    """
    last_year = windows.sales[:, -YEAR:]
    roughness = 0.7 * mean(np.abs(np.diff(last_year)).ravel(), 1.0) + 0.3 * mean(np.abs(last_year - 1).ravel(), 1.0)
    return (windows.scale / windows.scale.mean()) ** VOLUME_POWER / (_LEAST_ROUGHNESS + roughness)


def _from_shop(seed: int, horizon: int) -> TrainingSet | None:
    table = simulated_table(seed, horizon)
    if not (table.history.units * table.history.usable).any():
        return None
    prices = Prices(table.discount, table.lift, np.full((len(table.sold), 1), table.lift is not None))
    builder = FeatureBuilder(table.history, horizon, _SAMPLE_SIZE, prices)
    rows = builder.sample[:WINDOWS_PER_SHOP]
    windows = builder.windows(rows)
    target, expected = (
        (each[rows] / windows.scale[:, None]).clip(max=LARGEST) for each in (table.sold, table.expected)
    )
    # A shop has few closures and new levels, which would otherwise be learnt slowly.
    stands_out = table.is_calm and table.history.periods > 1.5 * YEAR
    emphasis = np.interp(salience(windows), _SALIENCES, _CALM_EVENT_WEIGHTS if stands_out else _EVENT_WEIGHTS)
    weights = (window_weights(windows) * emphasis).clip(max=_MOST_WEIGHT)
    return TrainingSet(*windows[:4], windows.lift, target, expected, weights)

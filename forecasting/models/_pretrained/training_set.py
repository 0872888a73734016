"""Windows with known outcomes, cut from simulated shops."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecasting.data.panel import Panel
from forecasting.models._pretrained.features import LARGEST, FeatureBuilder
from forecasting.simulation import simulate_shop
from forecasting.training.series import mean

WINDOWS_PER_SHOP = 24
_HISTORIES = ((8, 26), (26, 52), (52, 78), (78, 130), (130, 200), (200, 260))  # weeks
_HISTORY_SHARES = (0.08, 0.15, 0.14, 0.25, 0.26, 0.12)
_SHORTEST_SIMULATED = 90  # weeks; a shorter table is the end of a longer story


class TrainingSet(NamedTuple):
    sales: np.ndarray
    profiles: np.ndarray
    channels: np.ndarray
    facts: np.ndarray
    target: np.ndarray  # (window, week ahead) in scales; NaN where unknown
    weight: np.ndarray  # (window,)


def simulated_table(seed: int, horizon: int) -> tuple[Panel, np.ndarray]:
    """A shop's history, of any length from 8 weeks to 5 years, and the demand that followed; NaN where unknown."""
    random = np.random.default_rng([seed, horizon])
    weeks = int(random.integers(*_HISTORIES[random.choice(len(_HISTORIES), p=_HISTORY_SHARES)]))
    origin = max(weeks, _SHORTEST_SIMULATED)
    shop = simulate_shop(seed, origin + horizon)
    history = shop.before(origin, horizon if random.random() < 0.7 else int(random.integers(horizon)))
    kept = np.s_[:, origin - weeks :]
    history = replace(
        history,
        units=history.units[kept],
        observed=history.observed[kept],
        dates=history.dates[origin - weeks :],
        covariates={name: values[kept] for name, values in history.covariates.items()},
        in_stock=None if history.in_stock is None else history.in_stock[kept],
    )
    return history, np.where(shop.known, shop.units, np.float32(np.nan))[:, origin:]


def simulated_training_set(seeds: range, horizon: int) -> TrainingSet:
    """Half precision, since very many are kept."""
    shops = [examples for seed in seeds if (examples := _from_shop(seed, horizon)) is not None]
    return TrainingSet(*(np.concatenate(arrays, dtype=np.float16) for arrays in zip(*shops, strict=True)))


def _from_shop(seed: int, horizon: int) -> TrainingSet | None:
    history, outcome = simulated_table(seed, horizon)
    if not (history.units * history.usable).any():
        return None
    builder = FeatureBuilder(history, horizon, WINDOWS_PER_SHOP)
    rows = builder.sample
    windows = builder.windows(rows)
    target = (outcome[rows] / windows.scale[:, None]).clip(max=LARGEST)
    # Errors are judged against what a shop allows, so a smooth one counts for as much as a noisy one.
    # The weights see only the past: otherwise they would bias the forecast.
    roughness = mean(np.abs(windows.sales[:, -52:] - 1).ravel(), 1.0)
    volume = (windows.scale / windows.scale.mean()) ** 0.4
    return TrainingSet(*windows[:4], target, volume / (0.12 + roughness))

"""Windows with known outcomes, cut from simulated shops."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecasting.data.panel import Panel
from forecasting.models._pretrained.features import LARGEST, FeatureBuilder, salience
from forecasting.models._pretrained.relatives import YEAR
from forecasting.simulation._chance import Chance
from forecasting.simulation._shop import simulate
from forecasting.training.series import mean

WINDOWS_PER_SHOP = 24
_HISTORIES = ((8, 26), (26, 52), (52, 78), (78, 130), (130, 200), (200, 260))  # weeks
_HISTORY_SHARES = (0.08, 0.15, 0.14, 0.25, 0.26, 0.12)
_SHORTEST_SIMULATED = 90  # weeks; a shorter table is the end of a longer story
_AFTERMATH = (3, 52)  # weeks; late in it, the horizon holds the turning point's anniversary
_AFTERMATH_SHARE = 0.55
_VOLUME_POWER = 0.4
_LEAST_ROUGHNESS = 0.12
_DRILL_WEIGHTS = (0.55, 1.8)  # of a window with no clear event, and of one with
_RESTLESS_EVERY = 3
_FULL_PLANS = 0.7  # the share of plans that reach the end of the horizon


class TrainingSet(NamedTuple):
    sales: np.ndarray
    profiles: np.ndarray
    channels: np.ndarray
    facts: np.ndarray
    target: np.ndarray  # (window, week ahead) in scales; NaN where unknown
    expected: np.ndarray  # the same before noise, from which the expected value is learnt with fewer examples
    weight: np.ndarray  # (window,)


class Table(NamedTuple):
    """What a forecaster has, and what followed: (sku, week ahead), NaN where unknown."""

    history: Panel
    sold: np.ndarray
    expected: np.ndarray


def simulated_table(seed: int, horizon: int) -> Table:
    """A shop's history, of any length from 8 weeks to 5 years."""
    random = np.random.default_rng([seed, horizon])
    weeks = int(random.integers(*_HISTORIES[random.choice(len(_HISTORIES), p=_HISTORY_SHARES)]))
    origin = max(weeks, _SHORTEST_SIMULATED)
    shop = simulate(seed, origin + horizon)
    # A shop has few turning points, and the weeks after one have most to teach.
    aftermaths = [week + int(random.integers(*_AFTERMATH)) for week in shop.turning_points]
    if (
        aftermaths := [week for week in aftermaths if origin // 2 < week < origin]
    ) and random.random() < _AFTERMATH_SHARE:
        origin = max(aftermaths)

    planned = horizon if random.random() < _FULL_PLANS else int(random.integers(horizon))
    history = _from_week(shop.panel.before(origin, planned), max(origin - weeks, 0))
    after = np.s_[:, origin : origin + horizon]
    known = np.where(shop.panel.known[after], np.float32(1), np.nan)
    return Table(history, shop.panel.units[after] * known, shop.expected[after] * known)


def _from_week(panel: Panel, first: int) -> Panel:
    return replace(
        panel,
        units=panel.units[:, first:],
        observed=panel.observed[:, first:],
        dates=panel.dates[first:],
        covariates={name: values[:, first:] for name, values in panel.covariates.items()},
        in_stock=None if panel.in_stock is None else panel.in_stock[:, first:],
    )


def simulated_training_set(seeds: Iterable[int], horizon: int, drill: bool = False) -> TrainingSet:
    """Half precision, since very many are kept. In a drill, the windows after a clear event count most."""
    shops = [examples for seed in seeds if (examples := _from_shop(seed, horizon, drill)) is not None]
    return TrainingSet(*(np.concatenate(arrays, dtype=np.float16) for arrays in zip(*shops, strict=True)))


def drill_seeds(seeds: range) -> list[int]:
    """About half of them: all the calm shops, in which events stand out, and some of the others."""
    return [seed for seed in seeds if seed % _RESTLESS_EVERY == 0 or Chance(seed, 1).calm]


def _from_shop(seed: int, horizon: int, drill: bool) -> TrainingSet | None:
    history, sold, expected = simulated_table(seed, horizon)
    if not (history.units * history.usable).any():
        return None
    builder = FeatureBuilder(history, horizon, WINDOWS_PER_SHOP)
    rows = builder.sample
    windows = builder.windows(rows)
    target, expected = ((units[rows] / windows.scale[:, None]).clip(max=LARGEST) for units in (sold, expected))
    # Errors are judged against what a shop allows, so a smooth one counts for as much as a noisy one.
    # The weights see only the past: otherwise they would bias the forecast.
    last_year = windows.sales[:, -YEAR:]
    weights = (windows.scale / windows.scale.mean()) ** _VOLUME_POWER
    if drill:
        roughness = mean(np.abs(np.diff(last_year)).ravel(), 1.0)
        weights *= np.interp(salience(windows), (0, 1), _DRILL_WEIGHTS)
    else:
        roughness = mean(np.abs(last_year - 1).ravel(), 1.0)
    return TrainingSet(*windows[:4], target, expected, weights / (_LEAST_ROUGHNESS + roughness))

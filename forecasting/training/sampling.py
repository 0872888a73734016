"""Which windows to learn from, and how much each counts."""

from dataclasses import dataclass

import numpy as np

from forecasting.data.panel import Panel
from forecasting.errors import ShortHistoryError
from forecasting.training.examples import Describer, Examples, Inputs
from forecasting.training.series import SPANS

LEAST_HISTORY = 4  # usable periods before a window's origin
LEAST_PERIODS = 12
LEAST_TO_SERVE = 6
_MOST_SKUS = 8000
_LARGEST_SHARE = 0.1  # of the weight, for any one SKU of a large table
_FIRST_YEAR = 0.25  # a window that cannot see a whole year back teaches less about forecasts that can


@dataclass(frozen=True)
class Draw:
    rows: np.ndarray
    origins: np.ndarray
    weights: np.ndarray  # mean 1


def _thin(weights: np.ndarray, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Keep about `count` items, the heavy ones first, with weights that make up for those left out."""
    kept = np.flatnonzero(weights > 0)
    if len(kept) <= count:
        return kept, weights[kept]
    priority = weights[kept] / (1 - random.random(len(kept)))
    threshold = np.partition(priority, -count - 1)[-count - 1]
    kept = kept[priority > threshold]
    return kept, np.maximum(weights[kept], threshold)


def _without_giants(weights: np.ndarray) -> np.ndarray:
    """(sku, origin) weights in which no SKU, however much it sells, teaches the model all that it knows."""
    totals = capped = weights.sum(axis=1)
    share = max(_LARGEST_SHARE, 2 / max(int(np.count_nonzero(totals)), 1))
    for _ in range(30):
        capped = np.minimum(capped, share * capped.sum())
    return weights * (capped / np.where(totals > 0, totals, 1))[:, None]


def draw_windows(panel: Panel, horizon: int, count: int, volume_power: float, half_life: float, seed: int) -> Draw:
    """Windows weighted by sales volume and by recency (`half_life` is in years).

    A window may start before a launch and end after the panel does: the loss masks those periods, so that
    short histories and the newest periods are learnt from too.
    """
    random = np.random.default_rng(seed)
    volume = (panel.units.sum(axis=1, dtype=np.float64) / panel.periods) ** volume_power
    rows, shares = _thin(volume * (panel.launch < panel.periods), _MOST_SKUS, random)
    usable = panel.usable[rows]
    start = np.zeros((len(rows), 1))
    seen = np.hstack([start, usable.cumsum(axis=1)])
    sold = np.hstack([start, (panel.units[rows] * usable).cumsum(axis=1, dtype=np.float64)])
    origins = np.arange(panel.periods)

    def mean_before(span: int) -> np.ndarray:
        first = (origins - span).clip(min=0)
        return (sold[:, origins] - sold[:, first]) / np.maximum(seen[:, origins] - seen[:, first], 1)

    year = panel.frequency.year
    level = 0.45 * (mean_before(year // 4) + mean_before(year)) + 0.1 * mean_before(panel.periods)
    targets = seen[:, (origins + horizon).clip(max=panel.periods)] - seen[:, origins]
    weights = level**volume_power * (shares / volume[rows])[:, None]
    weights *= (seen[:, origins] >= LEAST_HISTORY) * (targets > 0) * 0.5 ** (origins[::-1] / (half_life * year))
    weights *= mean_before(SPANS[panel.frequency][-1]) > 0  # with no sale in its lookback, a window has no scale
    weights[:, :year] *= _FIRST_YEAR
    cells, weights = _thin(_without_giants(weights).ravel(), count, random)
    if panel.periods < LEAST_PERIODS or not len(cells):
        raise ShortHistoryError(
            f"Learning needs {LEAST_PERIODS} {panel.frequency}s and a SKU that has been selling for "
            f"{LEAST_HISTORY + 1}; the table has {panel.periods} {panel.frequency}s."
        )
    return Draw(rows[cells // panel.periods], cells % panel.periods, (weights / weights.mean()).astype(np.float32))


@dataclass(frozen=True)
class Lesson:
    """The training examples of one panel."""

    inputs: Inputs
    draw: Draw
    examples: Examples


_last_lesson: dict[tuple[object, ...], Lesson] = {}


def prepare_lesson(panel: Panel, horizon: int, count: int, volume_power: float, half_life: float, seed: int) -> Lesson:
    """The last lesson is kept, as the trials, groupings and trees of one origin all learn from the same one."""
    key = (panel.fingerprint, horizon, count, volume_power, half_life, seed)
    if (lesson := _last_lesson.get(key)) is None:
        _last_lesson.clear()
        draw = draw_windows(panel, horizon, count, volume_power, half_life, seed)
        inputs = Inputs.choose(panel)
        examples = Describer(panel, horizon, inputs).examples(draw.rows, draw.origins)
        lesson = _last_lesson[key] = Lesson(inputs, draw, examples)
    return lesson


def servable(panel: Panel) -> np.ndarray:
    """The SKUs with enough history for a learnt model."""
    return panel.usable.sum(axis=1) >= LEAST_TO_SERVE

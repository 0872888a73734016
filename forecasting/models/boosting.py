"""LightGBM over all SKUs. The trees learn the ratio of sales to a plain seasonal forecast, directly for each step."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from forecasting._features.price_response import PriceResponse
from forecasting.archive import State, as_array
from forecasting.data.panel import Panel
from forecasting.errors import ShortHistoryError, TrainingError
from forecasting.models.base import Context, Forecast, Model
from forecasting.models.priced import priced
from forecasting.models.recipe import Recipe
from forecasting.training.examples import SEASON_SOURCES, Describer, Examples, Inputs
from forecasting.training.priors import distance
from forecasting.training.sampling import prepare_lesson, servable

if TYPE_CHECKING:
    from lightgbm import Booster

_WEEKLY: dict[str, dict[str, Any]] = {
    "mean": {"objective": "tweedie", "tweedie_variance_power": 1.2},
    "median": {"objective": "l1"},
}
_TOTAL = {"objective": "huber", "alpha": 0.15, "num_leaves": 15, "min_data_in_leaf": 40, "feature_fraction": 0.4}
_RATE_TIMES_TREES = 9.6
_LEAST_LEVEL = 0.05  # of the window's scale, so that a ratio to the plain forecast stays finite
_ENOUGH_ORIGINS = 24


@dataclass(frozen=True)
class BoostingSettings:
    steps: int = 300  # as the networks count them; five steps make two trees
    leaves: int = 12
    feature_share: float = 0.25
    windows: int = 12_000
    rows_per_window: int = 5
    volume_power: float = 0.75
    half_life: float = 2.0


def load_lightgbm() -> ModuleType:
    """Its wheels do not hold OpenMP, which a Mac lacks. A TrainingError lets a blend go on without this member."""
    try:
        import lightgbm
    except OSError:
        command = "brew install libomp" if sys.platform == "darwin" else "apt-get install libgomp1"
        raise TrainingError(f"LightGBM does not load on this machine. It needs OpenMP: {command}") from None
    return lightgbm


class _Table:
    """Examples as rows of features: one for a window and step, or one for a window's steps together."""

    def __init__(self, examples: Examples) -> None:
        lifts = examples.lifts
        levels = examples.levels + _LEAST_LEVEL
        near, far = (levels @ examples.leaning.T).T[:, :, None]
        log_plain = np.log(near + (far - near) * distance(lifts.shape[2])) + examples.trust @ lifts
        seasons = lifts[:, : 5 * SEASON_SOURCES].reshape(len(lifts), SEASON_SOURCES, 5, -1)
        indices = seasons.sum(axis=2)
        swells = seasons[:, :, 2] + seasons[:, :, 4]
        self.plain = np.exp(log_plain)  # (window, horizon)
        self.past = np.hstack([examples.summary, np.log(levels / levels.mean(axis=1, keepdims=True))])
        self.ahead = np.hstack(
            [examples.ahead, lifts, indices, swells, indices.mean(axis=1)[:, None], log_plain[:, None]]
        )

    def by_step(self, windows: np.ndarray, steps: np.ndarray) -> np.ndarray:
        return np.hstack([self.past[windows], self.ahead[windows, :, steps]])

    def by_window(self, known: np.ndarray) -> np.ndarray:
        shares = (known / known.sum(axis=1, keepdims=True)).astype(np.float32)
        return np.hstack([self.past, (self.ahead @ shares[:, :, None])[:, :, 0]])


def _worth_learning(known: np.ndarray, periods: int) -> np.ndarray:
    """Drops the far steps of a short table. They all fall on its last periods, whose luck would pass for a trend.

    A window with no nearer step keeps its own.
    """
    near = known & (np.arange(known.shape[1]) < max(periods // 3, periods - _ENOUGH_ORIGINS))
    return np.where(near.any(axis=1, keepdims=True), near, known)


@dataclass(eq=False)
class Boosting(Model):
    """Its p10 and p90 repeat its median: it has no view of the spread."""

    recipe: Recipe
    inputs: Inputs
    boosters: dict[str, Booster]
    design = 2

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        settings = recipe.configure(BoostingSettings)
        lightgbm = load_lightgbm()
        baseline = PriceResponse.of(panel, recipe.horizon).baseline(panel)
        training_set = prepare_lesson(
            baseline, recipe.horizon, settings.windows, settings.volume_power, settings.half_life, recipe.seed
        )
        table = _Table(training_set.examples)
        target = training_set.examples.target
        weights = training_set.draw.weights
        known = _worth_learning(~np.isnan(target), panel.periods)
        cells = np.random.default_rng(recipe.seed).permutation(np.flatnonzero(known))
        cell = np.divmod(np.sort(cells[: settings.windows * settings.rows_per_window]), recipe.horizon)
        if (target[cell] > 0).sum() < 2:
            raise ShortHistoryError("lightgbm needs a SKU that sold twice after its first four periods.")
        trees = max(1, settings.steps * 2 // 5)
        parameters: dict[str, Any] = {
            "learning_rate": min(_RATE_TIMES_TREES / trees, 0.2),
            "num_leaves": settings.leaves,
            "min_data_in_leaf": int(np.clip(len(cell[0]) / 200, 20, 300)),
            "feature_fraction": settings.feature_share,
            "extra_trees": True,
            "max_bin": 63,
            "bin_construct_sample_cnt": 10_000,
            "feature_pre_filter": False,
            "force_col_wise": True,
            "deterministic": True,
            "num_threads": 1,
            "seed": recipe.seed,
            "verbose": -1,
        }
        plain = table.plain[cell]
        rows = lightgbm.Dataset(
            table.by_step(*cell), target[cell] / plain, weight=weights[cell[0]] * plain, params=parameters
        )
        boosters = {name: lightgbm.train(parameters | loss, rows, trees) for name, loss in _WEEKLY.items()}
        plain = (table.plain * known).sum(axis=1)
        ratio = target.sum(axis=1, where=known) / plain
        rows = lightgbm.Dataset(
            table.by_window(known), ratio, weight=weights * plain / recipe.horizon, params=parameters
        )
        boosters["total"] = lightgbm.train(parameters | _TOTAL, rows, trees * 5 // 3)
        return cls(recipe, training_set.inputs, boosters)

    def predict(self, panel: Panel) -> Forecast:
        return priced(self._predict_baseline, panel, self.recipe.horizon)

    def _predict_baseline(self, panel: Panel) -> Forecast:
        return self._predict_windows(Describer(panel, self.recipe.horizon, self.inputs))

    def _predict_windows(self, describer: Describer) -> Forecast:
        panel, horizon = describer.panel, self.recipe.horizon
        values = np.full((2, len(panel.skus), horizon), np.nan, dtype=np.float32)
        for rows, examples in describer.latest(np.flatnonzero(servable(panel))):
            table = _Table(examples)
            features = table.by_step(*np.divmod(np.arange(len(rows) * horizon), horizon))
            mean, median = (self._ratios(name, features).reshape(-1, horizon) * table.plain for name in _WEEKLY)
            total = self._ratios("total", table.by_window(np.ones_like(mean))).clip(min=0) * table.plain.sum(axis=1)
            # The weeks keep their shape, and their sum meets the trees that forecast it directly half way.
            mean *= ((1 + total / mean.sum(axis=1)) / 2)[:, None]
            values[:, rows] = np.stack([mean, median]) * examples.scale[:, None]
        values[:, panel.never_sold] = 0
        return Forecast(values[0], values[[1, 1, 1]])

    def _ratios(self, name: str, features: np.ndarray) -> np.ndarray:
        return np.asarray(self.boosters[name].predict(features, num_threads=1))

    def state(self) -> State:
        texts = {name: as_array(booster.model_to_string().encode()) for name, booster in self.boosters.items()}
        return State({"inputs": self.inputs.to_dict()}, texts)

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        lightgbm = load_lightgbm()
        boosters = {name: lightgbm.Booster(model_str=text.tobytes().decode()) for name, text in state.arrays.items()}
        return cls(recipe, Inputs.from_dict(state.values["inputs"]), boosters)

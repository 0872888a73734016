"""LightGBM over all SKUs, with one row for each window and step ahead."""

from dataclasses import dataclass
from typing import Self

import lightgbm
import numpy as np

from forecasting.archive import State, as_array
from forecasting.data.panel import Panel
from forecasting.errors import ShortHistoryError
from forecasting.models.base import Context, Forecast, Model
from forecasting.models.recipe import Recipe
from forecasting.training.features import SEASON_SOURCES, Describer, Examples, Inputs
from forecasting.training.sampling import prepare_lesson, servable

_OBJECTIVES = {"mean": {"objective": "tweedie", "tweedie_variance_power": 1.2}, "median": {"objective": "l1"}}
_RATE_TIMES_TREES = 9.6


@dataclass(frozen=True)
class BoostingSettings:
    steps: int = 300  # as the networks count them; five steps make two trees
    leaves: int = 31
    least_leaf: int = 100
    feature_share: float = 0.4
    windows: int = 12_000
    rows_per_window: int = 5
    volume_power: float = 0.75
    half_life: float = 2.0


def _table(examples: Examples, windows: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows' features, and a plain forecast for each. The trees learn the ratio of sales to that forecast."""
    lifts, levels = examples.lifts[windows, :, steps], examples.levels + 0.05
    seasons = lifts[:, : 5 * SEASON_SOURCES].reshape(len(windows), SEASON_SOURCES, 5)
    indices, swells = seasons.sum(axis=2), seasons[:, :, 2] + seasons[:, :, 4]
    level = levels.mean(axis=1, keepdims=True)
    others = lifts[:, 5 * SEASON_SOURCES :] @ examples.trust[5 * SEASON_SOURCES :]
    plain = np.log(level[windows, 0]) + 0.15 * indices.sum(axis=1) + 0.05 * swells.sum(axis=1) + others
    past = np.hstack([examples.summary, np.log(levels / level)])[windows]
    columns = [past, examples.ahead[windows, :, steps], lifts, indices, swells, indices.mean(axis=1), plain]
    return np.column_stack(columns), np.exp(plain)


@dataclass(eq=False)
class Boosting(Model):
    """Its p10 and p90 repeat its median: it has no view of the spread."""

    recipe: Recipe
    inputs: Inputs
    boosters: dict[str, lightgbm.Booster]

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        settings = recipe.configure(BoostingSettings)
        lesson = prepare_lesson(
            panel, recipe.horizon, settings.windows, settings.volume_power, settings.half_life, recipe.seed
        )
        examples = lesson.examples
        cells = np.flatnonzero(~np.isnan(examples.target))
        cells = np.random.default_rng(recipe.seed).permutation(cells)[: settings.windows * settings.rows_per_window]
        windows, steps = np.divmod(np.sort(cells), recipe.horizon)
        features, plain = _table(examples, windows, steps)
        target = examples.target[windows, steps]
        if (target > 0).sum() < 2:
            raise ShortHistoryError("lightgbm needs a SKU that sold twice after its first four periods.")
        trees = max(1, settings.steps * 2 // 5)
        parameters = {
            "learning_rate": min(_RATE_TIMES_TREES / trees, 0.2),
            "num_leaves": settings.leaves,
            "min_data_in_leaf": settings.least_leaf,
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
        rows = lightgbm.Dataset(
            features, target / plain, weight=lesson.draw.weights[windows] * plain, params=parameters
        )
        boosters = {name: lightgbm.train(parameters | loss, rows, trees) for name, loss in _OBJECTIVES.items()}
        return cls(recipe, lesson.inputs, boosters)

    def predict(self, panel: Panel) -> Forecast:
        horizon = self.recipe.horizon
        values = np.full((2, len(panel.skus), horizon), np.nan, dtype=np.float32)
        for rows, examples in Describer(panel, horizon, self.inputs).latest(np.flatnonzero(servable(panel))):
            features, plain = _table(examples, *np.divmod(np.arange(len(rows) * horizon), horizon))
            for output, name in zip(values, _OBJECTIVES, strict=True):
                scaled = self.boosters[name].predict(features, num_threads=1) * plain
                output[rows] = scaled.reshape(-1, horizon) * examples.scale[:, None]
        values[:, panel.never_sold] = 0
        return Forecast(values[0], values[[1, 1, 1]])

    def state(self) -> State:
        texts = {name: as_array(booster.model_to_string().encode()) for name, booster in self.boosters.items()}
        return State({"inputs": self.inputs.to_dict()}, texts)

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        boosters = {name: lightgbm.Booster(model_str=text.tobytes().decode()) for name, text in state.arrays.items()}
        return cls(recipe, Inputs.from_dict(state.values["inputs"]), boosters)

"""Backtests as tables for people."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from forecasting.evaluation import metrics
from forecasting.evaluation.backtest import Fold
from forecasting.models.base import Forecast
from forecasting.models.baselines import completed
from forecasting.models.recipe import Recipe
from forecasting.selection.results import Evidence
from forecasting.selection.scoring import selection_score, stacked

NEVER_FITTED = "is not on the leaderboard"
_LEADERBOARD = (
    *("model", "grouping", "wape", "mean_sku_wape", "total_wape", "mae", "bias", "score", "weight", "selected"),
    *("rmse", "mape", "correlation", "psfa", "fallback_skus", "unsold_skus"),
)
_BACKTEST = ("origin", "sku", "week", "horizon", "actual", "forecast", "p10", "p50", "p90", "patchtsdd")


def gather(
    folds: Sequence[Fold],
    recipes: Sequence[Recipe],
    blend: tuple[Recipe, list[Forecast]] | None,
    weights: Mapping[Recipe, float],
    notes: Sequence[str],
) -> Evidence:
    """`blend` is the chosen one with its forecast at each origin. `weights` has its members, its PatchTSDD first."""
    notes = [*notes, *_problems(folds, recipes)]
    origins = tuple(fold.history.future_dates(1)[0] for fold in folds)
    rows = []
    by_horizon = []
    entries: list[tuple[Recipe, Sequence[Forecast | None]]] = [blend] if blend else []
    entries += [(recipe, [fold.forecasts.get(recipe) for fold in folds]) for recipe in recipes]
    actual = np.concatenate([fold.actual for fold in folds]) if folds else np.empty((0, 0))
    for recipe, found in entries:
        if all(forecast is None for forecast in found):
            continue
        forecast = stacked(
            [completed(each, fold.history, recipe.horizon) for each, fold in zip(found, folds, strict=True)]
        )
        names = {"model": recipe.model, "grouping": recipe.grouping}
        chosen = blend is not None and recipe == blend[0]
        left_out = len(folds[-1].actual) if found[-1] is None else int(np.isnan(found[-1].mean).any(axis=1).sum())
        standing = {"weight": weights.get(recipe, np.nan), "selected": chosen or recipe in weights}
        rows.append({**names, **_errors(folds, actual, forecast), **standing, "fallback_skus": left_out})
        by_horizon += [names | errors for errors in _by_horizon(actual, forecast)]
    leaderboard = pd.DataFrame(rows, columns=list(_LEADERBOARD)).sort_values("score", kind="stable", ignore_index=True)
    coverage = pd.DataFrame(columns=["horizon", "below_p10", "above_p90"])
    newest = pd.DataFrame(columns=list(_BACKTEST))
    if blend and folds:
        coverage = _coverage(actual, stacked(blend[1]))
        newest = _cells(folds[-1], blend[1][-1], folds[-1].forecasts.get(next(iter(weights))))
    horizons = pd.DataFrame(by_horizon, columns=["model", "grouping", "horizon", "wape", "bias"])
    return Evidence(leaderboard, horizons, coverage, newest, origins, tuple(notes))


def _problems(folds: Sequence[Fold], recipes: Sequence[Recipe]) -> list[str]:
    notes = {}
    for recipe in recipes:
        if problems := [fold.problems[recipe] for fold in folds if recipe in fold.problems]:
            outcome = NEVER_FITTED if len(problems) == len(folds) else "scores as the 13-week average there"
            notes[recipe.model] = (
                f"{recipe.model} could not be fitted at {len(problems)} of {len(folds)} origins "
                f"and {outcome}. {problems[-1]}"
            )
    return list(notes.values())


def _errors(folds: Sequence[Fold], actual: np.ndarray, forecast: Forecast) -> dict[str, float]:
    of_median = (metrics.wape, metrics.mean_sku_wape, metrics.mae, metrics.mape)
    of_mean = (metrics.total_wape, metrics.bias, metrics.rmse, metrics.correlation)
    parts = np.split(forecast.median, np.cumsum([len(fold.actual) for fold in folds])[:-1])
    return {
        **{metric.__name__: metric(actual=actual, forecast=forecast.median) for metric in of_median},
        **{metric.__name__: metric(actual=actual, forecast=forecast.mean) for metric in of_mean},
        "psfa": float(
            np.mean([metrics.psfa(actual=f.actual, forecast=part) for f, part in zip(folds, parts, strict=True)])
        ),
        "score": selection_score(actual, forecast),
        "unsold_skus": int(metrics.unsold(actual=folds[-1].actual).sum()),
    }


def _scored_steps(actual: np.ndarray) -> np.ndarray:
    return np.flatnonzero((actual > 0).any(axis=0))


def _by_horizon(actual: np.ndarray, forecast: Forecast) -> list[dict[str, float]]:
    return [
        {
            "horizon": step + 1,
            "wape": metrics.wape(actual=actual[:, [step]], forecast=forecast.median[:, [step]]),
            "bias": metrics.bias(actual=actual[:, [step]], forecast=forecast.mean[:, [step]]),
        }
        for step in _scored_steps(actual)
    ]


def _coverage(actual: np.ndarray, forecast: Forecast) -> pd.DataFrame:
    assert forecast.quantiles is not None
    steps = _scored_steps(actual)
    (low, _, high) = forecast.quantiles
    cells = (~np.isnan(actual)).sum(axis=0)[steps] / 100
    below, above = (outside.sum(axis=0)[steps] / cells for outside in (actual < low, actual > high))
    return pd.DataFrame({"horizon": steps + 1, "below_p10": below, "above_p90": above})


def _cells(fold: Fold, blend: Forecast, network: Forecast | None) -> pd.DataFrame:
    assert blend.quantiles is not None
    skus, horizon = fold.actual.shape
    weeks = fold.history.future_dates(horizon)
    keys = (weeks[0], fold.history.skus.repeat(horizon), np.tile(weeks, skus), np.tile(np.arange(1, horizon + 1), skus))
    own = np.full_like(blend.mean, np.nan) if network is None else network.mean
    numbers = [values.ravel() for values in (fold.actual, blend.mean, *blend.quantiles, own)]
    return pd.DataFrame(dict(zip(_BACKTEST, [*keys, *numbers], strict=True)))

"""Rolling-origin backtests: each recipe is fitted on a panel cut at the origin, and scored on what came after."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.jobs import Runner, fit_all, run_here
from forecasting.models.recipe import Recipe
from forecasting.training.sampling import LEAST_PERIODS


@dataclass(frozen=True, eq=False)
class Fold:
    history: Panel  # cut at the origin, with the SKUs that were known by then
    actual: np.ndarray  # (sku, horizon); NaN where unknown, out of stock or past the panel's end
    forecasts: Mapping[Recipe, Forecast]  # of the recipes that could be fitted
    problems: Mapping[Recipe, str]  # of the others

    @property
    def origin(self) -> int:
        return self.history.periods

    @property
    def horizons_scored(self) -> float:
        """The share of the horizon whose sales are known."""
        return float((~np.isnan(self.actual)).any(axis=0).mean())

    def seen_before(self, origin: int) -> "Fold":
        """What a forecaster at that later origin knew of how this one turned out."""
        return replace(self, actual=seen_before(self.actual, origin - self.origin))


def seen_before(actual: np.ndarray, step: int) -> np.ndarray:
    """(sku, horizon) the sales of the steps before this one, and NaN from it on."""
    return np.where(np.arange(actual.shape[1]) < step, actual, np.float32(np.nan))


def choose_origins(panel: Panel, horizon: int, count: int) -> list[int]:
    """Up to `count` origins, oldest first, as the number of periods before each.

    They lie on a calendar grid, half a horizon apart, so that next week's run finds the same ones and reuses their
    fits. The newest has at least that half to be scored on. A short table gets a finer grid.
    """
    step = max(horizon // 2, 1)
    while step > 1 and panel.periods < 5 * step:
        step //= 2
    least = max(LEAST_PERIODS, min(panel.periods // 2, panel.frequency.year // 2))
    first = panel.frequency.ordinal(panel.dates[0])
    origins = [origin for origin in range(least, panel.periods - step + 1) if (first + origin) % step == 0]
    sold = panel.known & (panel.units > 0)
    scored = [at for at in origins if sold[panel.launch < at, at : at + horizon].any()]
    return scored[-count:] if count else []


def cut(panel: Panel, origin: int, horizon: int) -> tuple[Panel, np.ndarray]:
    """The history that a forecaster had at the origin, and the sales that followed."""
    rows = np.flatnonzero(panel.observed[:, :origin].any(axis=1))
    after = slice(origin, origin + horizon)
    sold = np.where(panel.known[rows, after], panel.units[rows, after], np.float32(np.nan))
    actual = np.pad(sold, ((0, 0), (0, horizon - sold.shape[1])), constant_values=np.nan)
    # Whether a SKU with nothing but zeros is listed often depends on its selling later, so it is not scored.
    actual[panel.launch[rows] >= origin] = np.nan
    return panel.before(origin, horizon).take(rows), actual


def backtest(panel: Panel, recipes: Sequence[Recipe], origins: Sequence[int], run: Runner = run_here) -> list[Fold]:
    cuts = [cut(panel, origin, recipes[0].horizon) for origin in origins]
    fitted = fit_all(recipes, [history for history, _ in cuts], run, "backtest")
    return [
        Fold(
            history,
            actual,
            {recipe: fit.forecast for recipe, fit in fits.items() if fit.forecast is not None},
            {recipe: fit.problem for recipe, fit in fits.items() if fit.problem is not None},
        )
        for (history, actual), fits in zip(cuts, fitted, strict=True)
    ]

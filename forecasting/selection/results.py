"""What the steps of a run hand to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting._demand.tables import QUANTILES
from forecasting._ensemble.mixing import as_demand
from forecasting.data.grid import ForecastGrid
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.recipe import Recipe


@dataclass(frozen=True, eq=False)
class Tuning:
    """PatchTSDD's searched settings. `Tuning(settings)` reuses those of an earlier search."""

    settings: Mapping[str, Any]
    # number, state (complete, pruned, failed), score (lower is better), then a column per searched setting
    trials: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verdict:
    """Which recipe is published, and why. Scores are selection scores: lower is better."""

    outcome: Literal["first", "promoted", "kept", "unchanged", "barred"]
    reason: str
    recipe: Recipe
    challenger_score: float | None = None
    champion_score: float | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """Backtest results. They took part in selection, so they are selection scores and not accuracy.

    Errors are in percent of units sold. Every table is empty where the history allows no backtest.
    """

    # model, grouping, wape (of the median), mean_sku_wape, total_wape, mae, bias, score, weight, selected;
    # best first. The published forecast is the row with model "blend", the 13-week average "moving-average".
    leaderboard: pd.DataFrame
    by_horizon: pd.DataFrame  # model, grouping, horizon, wape, bias
    coverage: pd.DataFrame  # horizon, below_p10, above_p90: percent of the blend's backtest cells
    # the blend's backtest forecasts: origin (first forecast week), sku, week, horizon, actual (NaN if unknown),
    # forecast, p10, p50, p90, patchtsdd. Only the newest origin.
    backtest: pd.DataFrame
    origins: tuple[pd.Timestamp, ...]  # each origin's first forecast week
    notes: tuple[str, ...] = ()


class Blended(NamedTuple):
    """A fitted blend's forecast, as arrays."""

    demand: Demand
    network: np.ndarray  # (sku, horizon) the expected units of PatchTSDD alone; NaN where it has none


@dataclass(frozen=True, eq=False)
class Outlook:
    """A fitted blend's forecast, as the tables that are published."""

    # sku, its attributes, week, horizon, forecast, p10, p50, p90, patchtsdd, method
    # `method` is "blend", or starts with "fallback:" (short history), "new:" (no history) or "zero:" (not selling).
    forecast: pd.DataFrame
    # level ("total" or an attribute), group ("all" for the total), period ("week" or "all"), week (of a period
    # "all": the first), horizon (of a period "all": the last), forecast, p10, p50, p90
    totals: pd.DataFrame
    demand: Demand | None = None  # the distribution that both tables come from

    def blended(self, panel: Panel) -> Blended:
        """As arrays again. `panel` has the SKUs of the table."""
        grid = ForecastGrid.of(self.forecast)
        demand = self.demand
        if demand is None:
            forecast = Forecast(grid["forecast"], np.stack([grid[name] for name in QUANTILES]))
            demand = replace(as_demand(forecast, panel), mean=grid["forecast"], method=grid["method"])
        return Blended(demand, grid["patchtsdd"])

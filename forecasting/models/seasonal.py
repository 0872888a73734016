"""Earlier years as a forecast. It errs differently from the learnt models, which is its worth in the blend."""

from dataclasses import dataclass

import numpy as np

from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.baselines import Rule, recent_mean
from forecasting.models.priced import priced
from forecasting.training.series import SPANS, log_ratio, mean, paired, smooth

_SEASON_WEIGHTS = (1.0, 0.4, 0.16)  # last season first
_PAIRS_TO_BELIEVE = 4
_GROWTH_KEPT = 0.5  # of the last month's gain on those seasons
_FADE = 0.95  # of that gain, with each period


@dataclass(frozen=True)
class SeasonalSettings:
    """It has none."""


class SeasonalAverage(Rule):
    """Where no earlier season is known, the recent mean stands in."""

    design = 2

    def predict(self, panel: Panel) -> Forecast:
        return priced(self._predict_baseline, panel, self.recipe.horizon)

    def _predict_baseline(self, panel: Panel) -> Forecast:
        self.recipe.configure(SeasonalSettings)
        season = panel.frequency.season
        month = SPANS[panel.frequency][1]
        lookback = season * len(_SEASON_WEIGHTS) + month
        sales = panel.demand[:, -lookback:]
        sales = np.pad(sales, ((0, 0), (lookback - sales.shape[1], 0)), constant_values=np.nan)

        def usual(values: np.ndarray, steps: np.ndarray) -> np.ndarray:
            earlier = np.stack(
                [values[:, lookback - season * (back + 1) + steps] for back in range(len(_SEASON_WEIGHTS))]
            )
            weights = np.reshape(_SEASON_WEIGHTS, (-1, 1, 1)) * ~np.isnan(earlier)
            total = weights.sum(axis=0)
            return (np.nan_to_num(earlier) * weights).sum(axis=0) / np.where(total > 0, total, np.nan)

        steps = np.arange(self.recipe.horizon)
        # Neighbouring weeks are alike; neighbouring days and months are not.
        ahead = usual(smooth(sales, season // 52), steps % season)
        now = sales[:, -month:]
        then = usual(sales, np.arange(-month, 0))
        pairs = (~np.isnan(now + then)).sum(axis=1)
        growth = log_ratio(mean(paired(now, then)), mean(paired(then, now)), 0.1 * mean(sales[:, -season:], 0.0) + 0.3)
        ahead *= np.exp(np.outer(_GROWTH_KEPT * growth * pairs / (pairs + 2), _FADE**steps))
        return Forecast(np.where(np.isnan(ahead), recent_mean(panel)[:, None], ahead))


def repeats(panel: Panel) -> np.ndarray:
    """For each SKU, from 0 to 1: how much of its last season's swing the season before foretold."""
    season = panel.frequency.season
    sales = panel.demand[:, -2 * season :]
    then, now = np.split(np.pad(sales, ((0, 0), (2 * season - sales.shape[1], 0)), constant_values=np.nan), 2, axis=1)
    pairs = (~np.isnan(now + then)).sum(axis=1)
    missed = mean(np.square(now - then), 1.0)
    swing = mean(paired(np.square(now - mean(now)[:, None]), then), 0.0)
    return (1 - missed / np.maximum(swing, 1e-9)).clip(min=0) * pairs / (pairs + _PAIRS_TO_BELIEVE)

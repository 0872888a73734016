"""The launch curve as a model of its own, with a plain rule for the established SKUs."""

from typing import ClassVar

import numpy as np

from forecasting._demand import Demand
from forecasting._features.launch_curves import Launches
from forecasting._features.launch_levels import launch_levels
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.baselines import BaselineSettings, Rule, SeasonalNaive, recent_mean


class SimilarSkus(Rule):
    """Established SKUs get the mean of their recent level and last season's sales. The others follow launches."""

    design: ClassVar[int] = 2

    def predict(self, panel: Panel) -> Forecast:
        window = self.recipe.configure(BaselineSettings).window
        mean = (recent_mean(panel, window)[:, None] + SeasonalNaive(self.recipe).predict(panel).mean) / 2
        history = panel.usable.sum(axis=1)
        rows = np.flatnonzero((history < min(window, history.max())) & ~panel.never_sold)
        whole = bool((panel.units % 1 == 0).all())
        launches = Launches.of(panel, mean, whole)
        errors = np.full(len(mean), launches.weekly_error)
        if len(rows):
            level, error = launch_levels(launches)
            mean[rows], error_left = launches.follow(rows, level[rows, None] * launches.curve, error)
            errors[rows] = np.hypot(errors[rows], error_left)
        return Forecast(mean, Demand.of(mean, errors[:, None], whole=whole).quantiles())

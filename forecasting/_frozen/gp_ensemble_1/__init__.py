"""The ensemble of Gaussian processes that had a response to the plan of its own."""

import numpy as np

from forecasting._frozen.plan_effects.plans import latest_values, measure_drivers, plan_effects
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.gp_ensemble.kernels import REACH
from forecasting.models.gp_ensemble.model import ProcessEnsemble


class Stored(ProcessEnsemble):
    design = 1

    def predict(self, panel: Panel) -> Forecast:
        return self._predict_baseline(panel)

    def _extend(self, panel: Panel, sales: np.ndarray, level: np.ndarray, attributes: list[str]) -> np.ndarray:
        horizon = self.recipe.horizon
        lifts = np.ones((len(sales), panel.periods + horizon), dtype=np.float32)
        if drivers := measure_drivers(panel):
            read = min(panel.periods, REACH)
            with_typos = np.where(np.isnan(sales), np.float32(np.nan), panel.units)[:, -read:]
            values = latest_values(panel, drivers, read, horizon)
            lifts[:, -read - horizon :] = np.exp(plan_effects(drivers, values, with_typos / level[:, None]).effect)
        past, ahead = np.split(lifts, [panel.periods], axis=1)
        return super()._extend(panel, sales / past, level, attributes) * ahead

"""What a plan means for a SKU that has too little history to show its own response to prices and promotions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from forecasting._features.effects import explain
from forecasting._frozen.plan_effects import plans
from forecasting.data.panel import Panel
from forecasting.training.series import mean

_YEARS_READ = 2


@dataclass(frozen=True)
class Planned:
    lifts: np.ndarray  # (sku, recent + horizon): the factor by which each period's covariates move sales
    terms: np.ndarray  # (sku, driver): each covariate's mean over the horizon, in spreads

    @classmethod
    def read(cls, panel: Panel, weights: np.ndarray, codes: list[np.ndarray], recent: int, horizon: int) -> Planned:
        """A SKU of weight 0 is taken to respond as do those that share its attributes."""
        if not (drivers := plans.measure_drivers(panel)):
            return cls(np.ones((len(weights), recent + horizon)), np.zeros((len(weights), 0)))
        read = min(panel.periods, _YEARS_READ * panel.frequency.year)
        values = plans.latest_values(panel, drivers, read, horizon)
        sales = panel.demand[:, -read:]
        usual = plans.usual_values(values, sales)
        for number, driver in enumerate(drivers):
            own = usual[:, number]
            shown = weights * ~np.isnan(own)
            alike = explain(np.nan_to_num(own)[:, None], shown, codes)[:, 0] if shown.any() else np.zeros(len(own))
            # A new SKU's price is its own. But a plan may list only the weeks of a promotion, which are not its usual.
            fresh = mean(values[:, number, read:], alike) if driver.logged else alike
            usual[:, number] = np.where(np.isnan(own), fresh, own)

        changes = plans.departures(values, usual)
        responses = plans.own_responses(drivers, changes, sales / (mean(sales, 0.0)[:, None] + 1e-6))
        responses = np.where(weights[:, None] > 0, responses, explain(responses, weights, codes))
        lifts = np.exp(plans.log_effect(responses, changes[:, :, -recent - horizon :]))
        return cls(lifts, usual + changes[:, :, read:].mean(axis=2))

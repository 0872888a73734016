"""The steps on the demand of a model simple enough that every figure can be worked out by hand."""

import numpy as np

from forecasting._demand import Demand
from forecasting.planning._adjustments.steps import adjust, model_input
from tests.forecasting.planning.shops import HORIZON, planned


def average(panel, horizon=HORIZON):
    """The mean of the last 13 usable weeks. A new SKU sells 100 in its first week, and 5 fewer in each after it."""
    is_new = ~panel.observed.any(axis=1)
    recent = panel.usable & (panel.usable[:, ::-1].cumsum(axis=1)[:, ::-1] <= 13)
    level = (panel.units * recent).sum(axis=1) / recent.sum(axis=1).clip(min=1)
    mean = np.where(is_new[:, None], (100.0 - 5 * np.arange(horizon)).clip(min=0), level[:, None])
    return Demand.of(mean, 0.2, panel.skus).labelled(is_new, "new: similar-skus")


class Run:
    def __init__(self, folder, sales=None, horizon=HORIZON, model=average, **files):
        self.planning = planned(folder, sales, horizon, **files)
        self.adjusted = adjust(self.planning, model(model_input(self.planning), horizon))
        self.demand = self.adjusted.demand
        self.warnings = " ".join([*self.planning.warnings, *self.adjusted.warnings])

    def row(self, sku):
        return self.planning.sales.skus.get_loc(sku)

    def __getitem__(self, sku):
        return self.demand.mean[self.row(sku)].round(3)

    def method(self, sku):
        return self.demand.method[self.row(sku)]

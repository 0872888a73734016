"""Demand for the SKUs that have sold too little for the models: the new, and those in their first weeks."""

import numpy as np

from forecasting._demand import Demand
from forecasting._features.launch_curves import Launches
from forecasting._features.launch_levels import launch_levels
from forecasting._features.size_curves import group_sums, split
from forecasting.data.panel import Panel
from forecasting.training.sampling import servable

NEW = "new: similar-skus"
YOUNG = "fallback: similar-skus"
_MODELS_SHARE = 0.5  # of a young SKU's forecast, where the models have one
SHARED_BY_STYLE = 0.7  # of the variance of a launch's level


def with_cold_starts(demand: Demand, panel: Panel) -> Demand:
    """New and young SKUs follow the launch curve. A size that joins a colourway follows the sizes that it joins."""
    is_cold = ~servable(panel) & ~panel.never_sold
    if not is_cold.any():
        return demand
    launches = Launches.of(panel, demand.mean * ~is_cold[:, None], demand.whole)
    rows = np.flatnonzero(is_cold)
    colorway = launches.colorway[rows]
    weight = launches.size_weight
    level, error = launch_levels(launches)
    mean, error_left = launches.follow(rows, level[rows, None] * launches.curve, error)

    is_served = servable(panel) & demand.mean.any(axis=1)
    served_weight = group_sums(weight * is_served, launches.colorway)[rows]
    joins = served_weight > 0
    siblings = group_sums(demand.mean * is_served[:, None], launches.colorway)[rows]
    mean[joins] = siblings[joins] * (weight[rows][joins] / served_weight[joins])[:, None]
    error_left[joins] = np.minimum(error_left[joins], error)

    is_new = panel.launch[rows] == panel.periods
    of_models = _MODELS_SHARE * (demand.mean[rows].any(axis=1) & ~is_new)[:, None]
    mean = split(of_models * demand.mean[rows] + (1 - of_models) * mean, weight[rows], colorway)
    cold = launched(launches, rows, mean, error_left)
    return demand.with_rows(rows, cold).labelled(rows, np.where(is_new, NEW, YOUNG))


def launched(launches: Launches, rows: np.ndarray, mean: np.ndarray, error: np.ndarray) -> Demand:
    """The demand of SKUs on the launch curve. Most of its error lasts, and is shared within the style."""
    is_unsold = launches.launch[rows] == launches.panel.periods
    certain = np.zeros_like(mean)
    certain[:, 0] = launches.first_unit * is_unsold / group_sums(np.ones(len(rows)), launches.colorway[rows])
    certain = split(certain, launches.size_weight[rows], launches.colorway[rows]) * mean.any(axis=1, keepdims=True)
    uncertain = np.divide(mean, mean + certain, out=np.ones_like(mean), where=mean > 0)
    demand = Demand.of(mean + certain, launches.weekly_error * uncertain, lasting_share=0)
    return demand.widen(error[:, None] * uncertain, by_style=SHARED_BY_STYLE)

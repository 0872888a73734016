"""Demand for the SKUs that have sold too little for the models: the new, and those in their first weeks."""

import numpy as np

from forecasting._demand import Demand
from forecasting._features.launch_curves import Launches
from forecasting._features.launch_levels import launch_levels
from forecasting._features.size_curves import group_sums
from forecasting.data.panel import Panel
from forecasting.training.sampling import servable

NEW = "new: similar-skus"
YOUNG = "fallback: similar-skus"
SHARED_BY_STYLE = 0.7  # of the variance of a launch's level


def with_cold_starts(demand: Demand, panel: Panel) -> Demand:
    """New and young SKUs follow the launch curve. A size that joins a colourway follows the sizes that it joins."""
    is_cold = ~servable(panel) & ~panel.never_sold
    if not is_cold.any():
        return demand
    launches = Launches.of(panel, demand.mean * ~is_cold[:, None], demand.whole)
    rows = np.flatnonzero(is_cold)
    weight = launches.size_weight
    level, error = launch_levels(launches)
    mean, error_left = launches.follow(rows, level[rows, None] * launches.curve, error)

    is_served = servable(panel) & demand.mean.any(axis=1)
    served_weight = group_sums(weight * is_served, launches.colorway)[rows]
    joins = served_weight > 0
    siblings = group_sums(demand.mean * is_served[:, None], launches.colorway)[rows]
    mean[joins] = siblings[joins] * (weight[rows][joins] / served_weight[joins])[:, None]

    is_new = panel.launch[rows] == panel.periods
    cold = launched(launches, rows, mean, error_left)
    return demand.with_rows(rows, cold).labelled(rows, np.where(is_new, NEW, YOUNG))


def launched(launches: Launches, rows: np.ndarray, mean: np.ndarray, error: np.ndarray) -> Demand:
    """The demand of SKUs on the launch curve. Most of its error lasts, and is shared within the style."""
    whole_mean = mean + _first_units(launches, rows, mean)
    uncertain = np.divide(mean, whole_mean, out=np.ones_like(mean), where=mean > 0)
    # A period's error multiplies a level that is itself in doubt.
    weekly = launches.weekly_error * np.hypot(1, error[:, None])
    demand = Demand.of(whole_mean, weekly * uncertain, lasting_share=0)
    return demand.widen(error[:, None] * uncertain, by_style=SHARED_BY_STYLE)


def postponed(demand: Demand, launches: Launches, delay: np.ndarray) -> Demand:
    """With launches that come (sku,) periods later, and so meet the season and the prices of those periods."""
    rows = np.flatnonzero(delay)
    later = demand.take(rows)
    first_units = np.minimum(_first_units(launches, rows, later.mean), later.mean)
    first_units = later.with_mean(first_units).shift(delay[rows]).mean
    conditions = launches.ahead[rows]
    change = conditions / later.with_mean(conditions).shift(delay[rows]).mean.clip(min=1e-6)
    later = later.shift(delay[rows])
    return demand.with_rows(rows, later.with_mean(first_units + (later.mean - first_units) * change))


def _first_units(launches: Launches, rows: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """(row, horizon) each SKU's share of the sale that launches its colourway."""
    is_unsold = launches.launch[rows] == launches.panel.periods
    share = mean[:, 0] / (group_sums(mean[:, 0], launches.colorway[rows]) + 1e-9)
    return np.outer(launches.first_unit * is_unsold * share, np.arange(mean.shape[1]) == 0)

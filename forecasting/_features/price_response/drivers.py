"""Covariates that have a plan and are not prices, such as a promotion flag, on one scale."""

import numpy as np

from forecasting.data.panel import Panel
from forecasting.training.series import mean

_MOST_MOVES = 3  # a value counts as at most this many typical moves from the usual one


def planned_drivers(panel: Panel, horizon: int, has_prices: bool) -> list[np.ndarray]:
    """Each is (sku, period + horizon), in typical moves from its usual value, and NaN where unknown."""
    taken = panel.roles.columns.values() if has_prices else [panel.roles.cost]
    drivers = []
    for name in sorted(panel.plan.keys() - set(taken)):
        ahead = panel.plan[name][:, :horizon]
        values = np.hstack([panel.covariates[name], ahead], dtype=np.float32)
        values = np.pad(values, ((0, 0), (0, horizon - ahead.shape[1])), constant_values=np.nan)
        if (moves := _in_moves(values, panel.usable)) is not None:
            drivers.append(moves)
    return drivers


def _in_moves(values: np.ndarray, usable: np.ndarray) -> np.ndarray | None:
    """None if it has never changed. What is always above 0, like a rival's price, counts by its relative changes."""
    periods = usable.shape[1]
    known = usable & ~np.isnan(values[:, :periods])
    if not known.any():
        return None
    if (values[:, :periods][known] > 0).all():
        values = np.log(np.where(values > 0, values, np.nan))
        usual = mean(np.where(known, values[:, :periods], np.nan), mean(values[:, periods:]))[:, None]
    else:
        usual = np.median(values[:, :periods][known])  # for a flag, that it is off
    change = values - usual
    squares = np.square(change[:, :periods][known], dtype=np.float64)
    if squares.max() < 1e-8:
        return None
    move = np.sqrt(np.square(squares).sum() / squares.sum())  # 1 for a flag, however seldom it is set
    return (change / move).clip(-_MOST_MOVES, _MOST_MOVES).astype(np.float32)

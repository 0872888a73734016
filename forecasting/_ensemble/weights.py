"""The members' weights: a prior, which backtests move by as much as their evidence allows."""

from collections.abc import Sequence

import numpy as np

from forecasting.evaluation.backtest import Fold
from forecasting.evaluation.metrics import total_wape, wape
from forecasting.models.baselines import completed
from forecasting.models.recipe import Recipe

_PRIOR = {"patchtsdd": 0.27, "gp-ensemble": 0.54, "lightgbm": 0.19}
_PRIOR_OF_FIRST_WEEKS = {"patchtsdd": 0.27, "moving-average": 0.54}  # until the processes have enough to run on
_PRIOR_OF_OTHERS = 0.002  # a plain rule must be far better than the learnt models to get any weight
_LEARNING_RATE = 1.5  # the log of a weight falls by this much for each horizon of evidence and log unit of error
_LEAST_WEIGHT = 0.02
_TINY = 1e-6


def fit_weights(members: Sequence[Recipe], folds: Sequence[Fold], first_weeks: bool = False) -> np.ndarray:
    """(2, member): for the expected units by the error of each SKU's total, and for the median by the weekly error."""
    prior = _PRIOR_OF_FIRST_WEEKS if first_weeks else _PRIOR
    logs = np.log(np.tile([prior.get(member.model, _PRIOR_OF_OTHERS) for member in members], (2, 1)))
    for fold in folds:
        if not np.nansum(fold.actual):
            continue
        forecasts = [completed(fold.forecasts.get(member), fold.history, member.horizon) for member in members]
        errors = [
            [total_wape(actual=fold.actual, forecast=forecast.mean) for forecast in forecasts],
            [wape(actual=fold.actual, forecast=forecast.median) for forecast in forecasts],
        ]
        logs -= _LEARNING_RATE * fold.horizons_scored * np.log(np.array(errors) + _TINY)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights[weights < _LEAST_WEIGHT * weights.sum(axis=1, keepdims=True)] = 0
    return weights / weights.sum(axis=1, keepdims=True)

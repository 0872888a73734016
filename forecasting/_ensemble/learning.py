"""An ensemble from backtests."""

from collections.abc import Sequence

from forecasting._ensemble.ensemble import Ensemble
from forecasting._ensemble.weights import fit_weights
from forecasting.evaluation.backtest import Fold
from forecasting.models.base import Forecast
from forecasting.models.recipe import Recipe


def learn(members: Sequence[Recipe], folds: Sequence[Fold]) -> Ensemble:
    return Ensemble(members[0].horizon, fit_weights(members, folds))


def walk_forward(members: Sequence[Recipe], folds: Sequence[Fold]) -> list[Forecast]:
    """The blend's forecast at each origin, by an ensemble that was learnt from earlier periods alone."""
    forecasts = []
    for number, fold in enumerate(folds):
        ensemble = learn(members, [earlier.seen_before(fold.origin) for earlier in folds[:number]])
        demand = ensemble.demand(fold.history, [fold.forecasts.get(member) for member in members])
        forecasts.append(Forecast(demand.mean, demand.quantiles()))
    return forecasts

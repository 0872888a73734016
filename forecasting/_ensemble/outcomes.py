"""PatchTSDD's forecasts from past origins, beside what was then sold. The ranges are calibrated on them."""

from collections.abc import Sequence

import numpy as np

from forecasting._ensemble.calibration import Outcome
from forecasting._ensemble.mixing import as_demand
from forecasting.data.panel import Panel
from forecasting.data.partitions import sample
from forecasting.evaluation.backtest import Fold, cut
from forecasting.models.base import Forecast
from forecasting.models.jobs import Job, Runner
from forecasting.models.recipe import Recipe

_SKUS = 200  # about so many are forecast from each origin
_FIRST_ORIGIN = 6
_WEEKS_SPANNED = 96  # by the origins, where the sales are long enough


def of_shipped_network(recipe: Recipe, panel: Panel, count: int, run: Runner) -> list[Outcome]:
    """The shipped weights have seen no real sales, so any past week is an honest origin, and needs no fit."""
    if not count:
        return []
    panel = sample(panel, _SKUS)
    step = max(min(panel.periods, _WEEKS_SPANNED) // count, 1)
    first = panel.frequency.ordinal(panel.dates[0])
    origins = [origin for origin in range(_FIRST_ORIGIN, panel.periods - 1) if (first + origin) % step == 0]
    cuts = [cut(panel, origin, recipe.horizon) for origin in origins[-count:]]
    cuts = [(history, actual) for history, actual in cuts if np.nansum(actual)]
    fits = run([Job(recipe, history, purpose="calibrate", is_zero_shot=True) for history, _ in cuts])
    made = zip(cuts, fits, strict=True)
    return [_outcome(history, fit.forecast, actual) for (history, actual), fit in made if fit.forecast]


def of_backtests(recipe: Recipe, folds: Sequence[Fold]) -> list[Outcome]:
    """For sales that the shipped weights cannot forecast, such as days or months."""
    return [_outcome(fold.history, fold.forecasts[recipe], fold.actual) for fold in folds if recipe in fold.forecasts]


def _outcome(history: Panel, forecast: Forecast, actual: np.ndarray) -> Outcome:
    is_served = ~np.isnan(forecast.mean).any(axis=1)
    served = Forecast(forecast.mean[is_served], np.asarray(forecast.quantiles)[:, is_served])
    return Outcome(history.periods, as_demand(served, history.take(is_served)), actual[is_served])

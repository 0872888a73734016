"""A Gaussian process over time per SKU: a wandering level, a season and noise, in proportions that SKUs share."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, ExpSineSquared, Kernel, Matern, WhiteKernel

from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.models.base import LEVELS, Context, Forecast, Model
from forecasting.models.history import first_usable, require_periods, unserved, without_gaps
from forecasting.models.recipe import Recipe

_LEAST = 8
_LONGEST = 1000


@dataclass(frozen=True)
class ProcessSettings:
    history: int = 156  # the cost grows with its cube
    skus: int = 64  # how many the kernel is learnt from

    def __post_init__(self) -> None:
        if not _LEAST <= self.history <= _LONGEST or self.skus < 1:
            raise UsageError(f"gaussian-process needs a history of {_LEAST} to {_LONGEST} periods, and 1 SKU or more.")


def _kernel(season: int) -> Kernel:
    share = (1e-3, 10.0)  # of a SKU's variance
    level = ConstantKernel(0.3, share) * Matern(20.0, (2.0, 500.0), nu=0.5)
    cycle = ConstantKernel(0.3, share) * ExpSineSquared(0.5, season, (0.05, 5.0), "fixed")
    return level + cycle + WhiteKernel(0.4, share)


class GaussianProcess(Model):
    def __init__(self, recipe: Recipe, theta: np.ndarray) -> None:
        self.recipe = recipe
        self.theta = theta  # the logarithms of the kernel's parameters

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        settings = recipe.configure(ProcessSettings)
        kernel = _kernel(panel.frequency.season)
        require_periods(recipe.model, panel, _LEAST)
        ages = panel.periods - first_usable(panel)
        span = int(min(settings.history, np.median(ages[ages >= _LEAST]))) if ages.max() >= _LEAST else _LEAST
        series = without_gaps(panel)[ages >= span, -span:]
        series = np.random.default_rng(recipe.seed).permutation(series[np.ptp(series, axis=1) > 0])[: settings.skus]
        if len(series):
            # Each SKU is one output of a single process, so one factorisation serves them all.
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                process = GaussianProcessRegressor(kernel, normalize_y=True)
                kernel = process.fit(np.arange(span)[:, None], series.T).kernel_
        return cls(recipe, kernel.theta)

    def predict(self, panel: Panel) -> Forecast:
        history = self.recipe.configure(ProcessSettings).history
        horizon = self.recipe.horizon
        kernel = _kernel(panel.frequency.season).clone_with_theta(self.theta)
        ahead = panel.periods + np.arange(horizon)[:, None]
        mean = unserved(panel, horizon)
        spread = unserved(panel, horizon)
        for row in np.flatnonzero(panel.usable.sum(axis=1) >= _LEAST):
            periods = np.flatnonzero(panel.usable[row])[-history:]
            sales = panel.units[row, periods].astype(np.float64)
            centre = sales.mean()
            size = sales.std()
            process = GaussianProcessRegressor(kernel, optimizer=None)
            process.fit(periods[:, None], (sales - centre) / (size or 1))
            expected, deviation = process.predict(ahead, return_std=True)
            mean[row] = centre + size * expected
            spread[row] = size * deviation
        return Forecast(mean, mean + ndtri(LEVELS)[:, None, None] * spread)

    def state(self) -> State:
        return State(arrays={"theta": self.theta})

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        return cls(recipe, state.arrays["theta"])

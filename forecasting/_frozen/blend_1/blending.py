"""Weights for the members of a blend, fitted on backtests and held near a prior."""

from collections.abc import Sequence

import numpy as np

from forecasting.models.base import Forecast
from forecasting.models.baselines import completed
from forecasting.models.recipe import Recipe

# Where PatchTSDD is not pretrained: (expected value, median).
# The learnt models are better nearly everywhere; a rule has to earn its weight.
_PRIOR = {
    "gp-ensemble": (0.68, 0.68),
    "patchtsdd": (0.14, 0.13),
    "lightgbm": (0.16, 0.17),
    "seasonal-average": (0.02, 0.0),
    "moving-median": (0.0, 0.02),
}
_OTHERS = (0.01, 0.0)
# Toward the prior, for the expected value and for the median: the relative error that a unit of squared distance must
# save, on one origin's evidence. It is strong because weights fitted freely do worse on the weeks that follow.
_SHRINKAGES = (4.0, 1.0)
_BEYOND_LUCK = 0.4  # a share of the error that, saved on one origin, shows the prior to be wrong for this table
_LOOSENING = 20  # of the shrinkage, once the prior is shown to be wrong
_LEAST_WEIGHT = 0.01
_ROUNDS = 60
_LONGER = 1.5  # the step after a gain
_SHORTER = 3
_LEAST_STEP = 1e-3

__all__ = ["completed", "fit_weights", "prior_weights"]


def prior_weights(members: Sequence[Recipe]) -> np.ndarray:
    """(2, member): for the expected value, and for the median."""
    weights = np.array([_PRIOR.get(member.model, _OTHERS) for member in members]).T + 1e-9
    return weights / weights.sum(axis=1, keepdims=True)


def fit_weights(prior: np.ndarray, forecasts: Sequence[Forecast], actual: np.ndarray, origins: float) -> np.ndarray:
    """The expected values are weighted for the error of each SKU's total, and the medians for the weekly error.

    `origins` is the evidence in whole horizons. Weeks, not SKUs, are what is scarce: all SKUs share each week's luck.
    """
    if not origins or not np.nansum(actual):
        return prior
    weights = []
    for start, (guesses, sold), shrinkage in zip(prior, _problems(forecasts, actual), _SHRINKAGES, strict=True):
        loose = _descend(start, guesses, sold, shrinkage / origins / _LOOSENING)
        before, after = (np.abs(guesses @ shares - sold).sum() for shares in (start, loose))
        decisive = after < before * _beyond_luck(origins)
        weights.append(loose if decisive else _descend(start, guesses, sold, shrinkage / origins))
    return np.stack(weights)


def _held_weights(prior: np.ndarray, forecasts: Sequence[Forecast], actual: np.ndarray, origins: float) -> np.ndarray:
    """`fit_weights`, but always held near the prior."""
    if not origins or not np.nansum(actual):
        return prior
    problems = zip(prior, _problems(forecasts, actual), _SHRINKAGES, strict=True)
    return np.stack(
        [_descend(start, guesses, sold, shrinkage / origins) for start, (guesses, sold), shrinkage in problems]
    )


def _beyond_luck(origins: float) -> float:
    """The ratio of errors below which a gain on so much evidence is not luck."""
    return float(1 - _BEYOND_LUCK / np.sqrt(origins))


def _problems(forecasts: Sequence[Forecast], actual: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The members' forecasts, (case, member), and what was sold: of each SKU's total, and of each week."""
    known = ~np.isnan(actual)
    totals = np.stack([(forecast.mean * known).sum(axis=1) for forecast in forecasts], axis=1)
    medians = np.stack([forecast.median[known] for forecast in forecasts], axis=1)
    return [(totals, np.nansum(actual, axis=1)), (medians, actual[known])]


def _descend(prior: np.ndarray, forecasts: np.ndarray, actual: np.ndarray, shrinkage: float) -> np.ndarray:
    """Projected gradient descent on the relative absolute error plus the squared distance from the prior."""
    forecasts = forecasts.astype(np.float64)
    actual = actual.astype(np.float64)

    def cost(weights: np.ndarray) -> float:
        return np.abs(forecasts @ weights - actual).sum() / unit + shrinkage * np.square(weights - prior).sum()

    unit = np.abs(forecasts @ prior - actual).sum() + 1e-9
    weights = prior
    step = 1.0
    best = cost(weights)
    for _ in range(_ROUNDS):
        gradient = np.sign(forecasts @ weights - actual) @ forecasts / unit + 2 * shrinkage * (weights - prior)
        moved = _onto_simplex(weights - step * gradient)
        if (value := cost(moved)) < best:
            weights = moved
            best = value
            step *= _LONGER
        else:
            step /= _SHORTER
        if step < _LEAST_STEP:
            break
    weights = np.where(weights >= _LEAST_WEIGHT, weights, 0)
    return weights / weights.sum()


def _onto_simplex(point: np.ndarray) -> np.ndarray:
    excess = (np.cumsum(np.sort(point)[::-1]) - 1) / np.arange(1, len(point) + 1)
    return np.maximum(point - excess.max(), 0)

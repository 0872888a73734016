"""How far a SKU's sales stray from its forecast, in one period and summed over many. Backtests calibrate it.

A period's sales are negative binomial. Their variance is counting noise, which no two periods share, plus a forecast
error, which persists: a level that is wrong in one week is wrong in the next.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy import optimize, special

from forecasting.models.base import LEVELS

KEY = "sku"  # of `Combiner.common`; no attribute can have this name
WIDTH_IN_DEVIATIONS = 2.563  # from p10 to p90 of a normal distribution
_TINY = 1e-3  # expected units that count as none
_BUSY = 1.0  # expected units a period, from which a SKU's total is calibrated apart from the slow sellers'
_MOST_ROWS = 4000
_PRIOR_ORIGINS = 0.75
_PRIOR_ROWS = 20
# A few large misses inflate a fitted variance, so most busy SKUs fall nearer than a normal distribution's 1.28.
_PRIOR_SCORES = {"slow": (-1.28, 0.0, 1.28), "busy": (-1.1, 0.0, 1.1)}
_MOST_SCORE = 4.5
_PERSISTENCES = np.linspace(0, 0.95, 20)
_ORDER_CYCLES = (1 / 4, 1 / 2, 1)  # shares of the nearer periods
_SERVICE_LEVELS = np.array([[0.8], [0.9], [0.95]])
_LOG_BOUNDS = [(-7.0, 7.0), (-4.0, 2.0), (-7.0, 1.0)]  # of lumpiness, band and level


@dataclass(frozen=True)
class Spread:
    """The defaults stand where there is no backtest."""

    lumpiness: float = 0.3  # counting noise beyond Poisson's, as a multiple of the mean
    band: float = 1.0  # forecast error, as a multiple of the variance beyond Poisson's that p10 and p90 imply
    level: float = 0.04  # further forecast error, as a multiple of the squared mean
    persistence: float = 0.4  # correlation of the forecast error between periods
    # The normal scores at which a total's p10, p50 and p90 are read off its gamma distribution
    slow_low: float = -1.28
    slow_median: float = 0.0
    slow_high: float = 1.28
    busy_low: float = -1.28
    busy_median: float = 0.0
    busy_high: float = 1.28

    @classmethod
    def stored_in(cls, common: Mapping[str, Sequence[float]]) -> Spread:
        return cls(*common.get(KEY, ()))

    def variances(self, mean: np.ndarray, quantiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each period's counting noise and forecast error."""
        implied = np.square((quantiles[2] - quantiles[0]) / WIDTH_IN_DEVIATIONS)
        error = self.band * np.maximum(implied - mean, 0) + self.level * np.square(mean)
        return (1 + self.lumpiness) * mean, error

    def total_variance(self, mean: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        noise, error = self.variances(mean, quantiles)
        together = np.square(np.sqrt(error).sum(axis=1))
        return noise.sum(axis=1) + self.persistence * together + (1 - self.persistence) * error.sum(axis=1)

    def total_quantiles(self, mean: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        """(3, sku): p10, p50 and p90 of each SKU's sum over the periods."""
        total = mean.sum(axis=1)
        shape = _gamma_shape(total, self.total_variance(mean, quantiles))
        slow = [[self.slow_low], [self.slow_median], [self.slow_high]]
        busy = [[self.busy_low], [self.busy_median], [self.busy_high]]
        scores = np.sort(np.where(total >= _BUSY * mean.shape[1], busy, slow), axis=0)
        return special.gammaincinv(shape, special.ndtr(scores)) / shape * total


# Backtests hold no SKU that has never sold. Most of such a SKU's error is in its level, which all periods share.
OF_NEW_SKUS = Spread(persistence=0.75)


def fit_spread(mean: np.ndarray, quantiles: np.ndarray, actual: np.ndarray, origins: float) -> Spread:
    """From backtest rows, (row, horizon), in which `actual` is NaN where it is unknown."""
    known = ~np.isnan(actual) & (mean > _TINY)
    rows = np.flatnonzero(known.any(axis=1))
    if not len(rows):
        return Spread()
    rows = rows[:: -(-len(rows) // _MOST_ROWS)]
    known = known[rows]
    mean = np.where(known, mean[rows], 0).astype(np.float64)
    quantiles = np.where(known, quantiles[:, rows], 0).astype(np.float64)
    actual = np.where(known, actual[rows], 0).astype(np.float64)

    # Orders look at the nearer periods, so those set the variances. The whole horizon then sets the totals' scores.
    near = slice(0, -(-mean.shape[1] // 2))
    weight = _weight(origins, len(rows))
    spread = _fit_variances(mean[:, near], quantiles[:, :, near], actual[:, near], weight)
    spread = _fit_persistence(spread, mean[:, near], quantiles[:, :, near], actual[:, near], weight)
    return _fit_scores(spread, mean, quantiles, actual, origins)


def _weight(origins: float, rows: int) -> float:
    """Of the backtests against the defaults. SKUs of one origin share their luck, so origins count as well as rows."""
    return origins / (origins + _PRIOR_ORIGINS) * rows / (rows + _PRIOR_ROWS)


def _fit_variances(mean: np.ndarray, quantiles: np.ndarray, actual: np.ndarray, weight: float) -> Spread:
    cells = mean > 0
    mean = mean[cells]
    quantiles = quantiles[:, cells]
    actual = actual[cells]
    prior = np.array(astuple(Spread())[: len(_LOG_BOUNDS)])

    def loss(logs: np.ndarray) -> float:
        noise, error = Spread(*np.exp(logs)).variances(mean, quantiles)
        return _log_loss(mean, noise + error, actual)

    best = optimize.minimize(loss, np.log(prior), method="L-BFGS-B", bounds=_LOG_BOUNDS, options={"ftol": 1e-5})
    return Spread(*(weight * np.exp(best.x) + (1 - weight) * prior).tolist())


def _fit_persistence(
    spread: Spread, mean: np.ndarray, quantiles: np.ndarray, actual: np.ndarray, weight: float
) -> Spread:
    """By the quantiles at which orders are placed. A likelihood would let a few large misses widen every order."""
    if not ((mean > 0).sum(axis=1) > 1).any():
        return spread
    losses = np.zeros(len(_PERSISTENCES))
    for share in _ORDER_CYCLES:
        cycle = np.s_[..., : math.ceil(share * mean.shape[1])]
        apart = replace(spread, persistence=0).total_variance(mean[cycle], quantiles[cycle])
        together = replace(spread, persistence=1).total_variance(mean[cycle], quantiles[cycle])
        total = mean[cycle].sum(axis=1)
        sold = actual[cycle].sum(axis=1)
        total *= sold.sum() / max(total.sum(), _TINY)  # a miss that all SKUs shared was that season's luck
        pinballs = np.array([_pinball(total, apart + each * (together - apart), sold) for each in _PERSISTENCES])
        losses += pinballs / max(pinballs.min(), _TINY)
    best = float(_PERSISTENCES[np.argmin(losses)])
    return replace(spread, persistence=weight * best + (1 - weight) * spread.persistence)


def _fit_scores(spread: Spread, mean: np.ndarray, quantiles: np.ndarray, actual: np.ndarray, origins: float) -> Spread:
    total = mean.sum(axis=1)
    sold = actual.sum(axis=1)
    shape = _gamma_shape(total, spread.total_variance(mean, quantiles))
    # A count stands for the half unit on either side of it.
    jitter = np.random.default_rng(0).uniform(np.where(sold > 0, -0.5, 0), 0.5)
    chance = special.gammainc(shape, shape * np.maximum(sold + jitter, 0) / total)
    scores = special.ndtri(chance).clip(-_MOST_SCORE, _MOST_SCORE)
    is_busy = total >= _BUSY * (mean > 0).sum(axis=1)
    fitted = {}
    for speed, rows in (("slow", ~is_busy), ("busy", is_busy)):
        if rows.any():
            weight = _weight(origins, int(rows.sum()))
            found = np.quantile(scores[rows], LEVELS)
            if speed == "busy":
                # A shift that all SKUs shared was that season's luck, and does not come again. The width does.
                found -= np.median(scores[rows])
            shrunk = weight * found + (1 - weight) * np.array(_PRIOR_SCORES[speed])
            for side, score in zip(("low", "median", "high"), shrunk.tolist(), strict=True):
                fitted[f"{speed}_{side}"] = score
    return replace(spread, **fitted)


def _gamma_shape(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.square(np.maximum(mean, _TINY)) / np.maximum(variance, _TINY)


def _pinball(mean: np.ndarray, variance: np.ndarray, actual: np.ndarray) -> float:
    """At the usual service levels, of gamma quantiles as Wilson and Hilferty approximate them."""
    cube_root_variance = 1 / (9 * _gamma_shape(mean, variance))
    cube_root = 1 - cube_root_variance + special.ndtri(_SERVICE_LEVELS) * np.sqrt(cube_root_variance)
    miss = actual - mean * cube_root.clip(min=0) ** 3
    losses = np.maximum(_SERVICE_LEVELS * miss, (_SERVICE_LEVELS - 1) * miss)
    return float((losses / np.sqrt(1 + mean)).sum())  # so that the few largest sellers do not decide alone


def _log_loss(mean: np.ndarray, variance: np.ndarray, actual: np.ndarray) -> float:
    """The mean negative log likelihood under a negative binomial."""
    size = np.square(mean) / (variance - mean)
    success = mean / variance
    likelihood = special.gammaln(actual + size) - special.gammaln(size)
    likelihood += size * np.log(success) + actual * np.log1p(-success)
    return float((special.gammaln(actual + 1) - likelihood).sum() / max(len(mean), 1))

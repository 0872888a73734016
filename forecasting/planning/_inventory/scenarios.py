"""Scenarios of demand, period by period, in which a SKU that runs high in one period tends to run high in the next.

Every SKU meets the same quasi-random scenarios, so its order depends on nothing but its own forecast and stock.
"""

from functools import cache

import numpy as np
from scipy import special, stats

SCENARIOS = 1024
CORRELATIONS = np.linspace(0, 0.95, 20)
_CHANCES = (np.arange(SCENARIOS) + 0.5) / SCENARIOS
_COUNTS = 64  # up to which demand is counted exactly; a gamma distribution stands in beyond
_TAIL_DEVIATIONS = 8
_LOG_SHAPES = np.linspace(np.log(1e-2), np.log(1e4), 600)


@cache
def scenario_ranks(correlation: int, periods: int) -> np.ndarray:
    """(period, scenario): how each scenario's demand ranks in each period, at that one of CORRELATIONS."""
    points = stats.qmc.Sobol(periods + 1, rng=0).random(SCENARIOS)
    shared, *own = special.ndtri(points.T)
    scores = np.sqrt(CORRELATIONS[correlation]) * shared + np.sqrt(1 - CORRELATIONS[correlation]) * np.array(own)
    return scores.argsort(axis=1).argsort(axis=1)


def ranked_demand(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """(sku, scenario): one period's negative binomial demand, from the lowest scenario to the highest."""
    demand = np.zeros((len(mean), SCENARIOS), dtype=np.float32)
    is_large = mean + _TAIL_DEVIATIONS * np.sqrt(variance) > _COUNTS
    is_small = ~is_large & (mean > 0)
    demand[is_small] = _counted(mean[is_small], variance[is_small])
    shape = np.searchsorted(_LOG_SHAPES, np.log(np.square(mean[is_large]) / variance[is_large]))
    demand[is_large] = np.rint(_gamma_table()[shape.clip(max=len(_LOG_SHAPES) - 1)] * mean[is_large, None])
    return demand


def _counted(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    failure = (1 - mean / variance).clip(min=1e-6)[:, None]
    size = mean[:, None] * (1 - failure) / failure
    counts = np.arange(_COUNTS)
    ratios = np.hstack([np.exp(size * np.log1p(-failure)), (size + counts) * failure / (counts + 1)])
    at_most = ratios.cumprod(axis=1).cumsum(axis=1)  # (sku, count)
    # Demand rises by one at each scenario whose chance is the first to pass one of these.
    rises = np.rint(at_most * SCENARIOS).astype(np.int64).clip(max=SCENARIOS)
    rises += (SCENARIOS + 1) * np.arange(len(mean))[:, None]
    steps = np.bincount(rises.ravel(), minlength=len(mean) * (SCENARIOS + 1)).reshape(-1, SCENARIOS + 1)
    return steps[:, :-1].cumsum(axis=1)


@cache
def _gamma_table() -> np.ndarray:
    """(shape, scenario): quantiles of gamma distributions with a mean of 1."""
    shapes = np.exp(_LOG_SHAPES)[:, None]
    return (special.gammaincinv(shapes, _CHANCES) / shapes).astype(np.float32)

"""Scenarios of demand: a Gaussian copula of the shop's, the style's and the SKU's errors, then Poisson counts.

Every random draw is a row of one fixed table, picked by a hash of whose error it is and of the period. Every later step
is an inverse distribution function. So the scenarios are the same in any process or partition, and rise with the mean.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numba
import numpy as np
from scipy import special

from forecasting._demand.pearson import SKEWS, standard_quantile

if TYPE_CHECKING:
    from forecasting._demand.demand import Demand

_DRAWS = 1021  # rows of the table; a prime
_MOST_SCORE = 5.0
_SCORES = np.linspace(-_MOST_SCORE, _MOST_SCORE, 201)
_SCORES_PER_UNIT = (len(_SCORES) - 1) / (2 * _MOST_SCORE)
_FEW_UNITS = 12.0  # below which a Poisson quantile is counted out, and above which a series gives it
_MOST_COUNTED = 60
_SKEW_THAT_HALVES_CORRELATION = 18**0.5
_LASTING, _WEEKLY, _COUNTING = 0, 1, 2  # streams of draws


def draw(demand: Demand, scenarios: int, periods: int | None, counted: bool) -> np.ndarray:
    """(sku, period, scenario) float32."""
    first = np.s_[:, :periods]
    error = demand.error[first]
    skew = demand.skew[first]
    lasting = np.divide(demand.lasting[first], error, out=np.zeros_like(error), where=error > 0) ** 2
    units = np.zeros((*error.shape, scenarios), np.float32)
    cells = (demand.mean[first], error, _copula_share(lasting, skew), np.interp(skew, SKEWS, np.arange(len(SKEWS))))
    _fill(
        units,
        np.array(cells, dtype=np.float64),
        np.ascontiguousarray(demand.shared, dtype=np.float64),
        np.stack([np.zeros_like(demand.keys), demand.style_keys, demand.keys], axis=1),
        *_draws(scenarios),
        _quantile_table(),
        counted,
    )
    return units


def _copula_share(share: np.ndarray, skew: np.ndarray) -> np.ndarray:
    """The correlation of normal scores that gives skewed rates the correlation `share`, to the second order."""
    linear = 1 / (1 + (skew / _SKEW_THAT_HALVES_CORRELATION) ** 2)
    return (2 * share / (linear + np.sqrt(linear**2 + 4 * (1 - linear) * share))).clip(0, 1)


@lru_cache(maxsize=4)
def _draws(scenarios: int) -> tuple[np.ndarray, np.ndarray]:
    """(draw, 2 * scenario) normal scores, and their chances. A row is evenly spread chances, shuffled, and twice
    over, so that it can be read from any place."""
    chances = np.tile((np.arange(scenarios) + 0.5) / scenarios, (_DRAWS, 1))
    chances = np.tile(np.random.default_rng(0).permuted(chances, axis=1), 2)
    return special.ndtri(chances).astype(np.float32), chances.astype(np.float32)


@cache
def _quantile_table() -> np.ndarray:
    """(skew, score)"""
    return np.stack([standard_quantile(level) for level in special.ndtr(_SCORES)], axis=1).astype(np.float32)


@numba.njit(cache=True)
def _pick(table: np.ndarray, key: np.uint64, stream: int, period: int) -> np.ndarray:
    """(scenario,) The hash is SplitMix64's."""
    bits = key + np.uint64(3 * period + stream + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    number = np.int64(bits >> np.uint64(16))
    scenarios = table.shape[1] // 2
    start = number // _DRAWS % scenarios
    return table[number % _DRAWS, start : start + scenarios]


@numba.njit(cache=True, fastmath=True)
def _mix(mixed: np.ndarray, scores: np.ndarray, keys: np.ndarray, shares: np.ndarray, stream: int, period: int) -> None:
    """One kind of error: the shop's, the style's and the SKU's own, by their shares of its variance."""
    shop = _pick(scores, keys[0], stream, period)
    style = _pick(scores, keys[1], stream, period)
    own = _pick(scores, keys[2], stream, period)
    of_shop = math.sqrt(shares[0])
    of_style = math.sqrt(shares[1])
    of_own = math.sqrt(max(1 - shares[0] - shares[1], 0))
    for scenario in range(len(mixed)):
        mixed[scenario] = of_shop * shop[scenario] + of_style * style[scenario] + of_own * own[scenario]


@numba.njit(cache=True, fastmath=True)
def _poisson(rate: float, chance: float, score: float) -> float:
    if rate >= _FEW_UNITS:
        root = math.sqrt(rate)
        return max(np.floor(rate + root * score + (2 + score**2) / 6 - (2 * score + score**3) / (72 * root)), 0.0)
    if chance <= 1 - rate:
        return 0.0
    exactly = at_most = math.exp(-rate)
    count = 0
    while at_most < chance and count < _MOST_COUNTED:
        count += 1
        exactly *= rate / count
        at_most += exactly
    return float(count)


@numba.njit(cache=True, fastmath=True)
def _fill(
    units: np.ndarray,
    cells: np.ndarray,
    shared: np.ndarray,
    keys: np.ndarray,
    scores: np.ndarray,
    chances: np.ndarray,
    table: np.ndarray,
    counted: bool,
) -> None:
    skus, periods, scenarios = units.shape
    lasting = np.empty(scenarios, np.float32)
    weekly = np.empty(scenarios, np.float32)
    for sku in range(skus):
        _mix(lasting, scores, keys[sku], shared[sku, _LASTING], _LASTING, 0)
        for period in range(periods):
            mean, error, lasting_share, skew = cells[:, sku, period]
            if mean <= 0:
                continue
            _mix(weekly, scores, keys[sku], shared[sku, _WEEKLY], _WEEKLY, period)
            of_lasting = math.sqrt(lasting_share)
            of_weekly = math.sqrt(1 - lasting_share)
            quantiles = table[round(skew)]
            rates = units[sku, period]
            total = 0.0
            for scenario in range(scenarios):
                score = of_lasting * lasting[scenario] + of_weekly * weekly[scenario]
                place = min(max((score + _MOST_SCORE) * _SCORES_PER_UNIT, 0.0), len(quantiles) - 1.001)
                below = int(place)
                standard = quantiles[below] + (place - below) * (quantiles[below + 1] - quantiles[below])
                rates[scenario] = max(1 + error * standard, 1e-9)
                total += rates[scenario]
            rates *= np.float32(mean * scenarios / total)
            if counted:
                own_chances = _pick(chances, keys[sku, 2], _COUNTING, period)
                own_scores = _pick(scores, keys[sku, 2], _COUNTING, period)
                for scenario in range(scenarios):
                    rates[scenario] = _poisson(rates[scenario], own_chances[scenario], own_scores[scenario])

"""How busy each location is now, beside the others, and whether it is open."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from forecasting.planning._locations.history import ratio

_HALF_LIVES = (8.0, 2.0, 4.0, 16.0, 52.0)  # periods; the first wins a tie
_SCORED_AHEAD = 4  # periods over which a half-life is judged
_CLOSING_CHANCE = 0.01  # a silence that an open shop would have less often than this is a closure
_BUSY_VARIANCE = 0.2  # of a location's traffic from one period to the next, relative to its square
_LEAST_SILENCE = 2  # periods; a shop that was shut for the last one alone is expected back
_ROUNDS = 10
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Traffic:
    level: np.ndarray  # (location,) in proportion to its sales of a SKU that it carries; 0 if it is closed
    was_open: np.ndarray  # (location, period)

    @classmethod
    def fit(cls, sold: np.ndarray, reach: np.ndarray) -> Traffic:
        """From (location, period) the units sold, and those that its range would sell at a traffic of 1."""
        has_sold = sold > 0
        has_opened = np.logical_or.accumulate(has_sold, axis=1)
        sells_later = np.logical_or.accumulate(has_sold[:, ::-1], axis=1)[:, ::-1]
        usual, reach = _balanced(sold, reach, has_opened & sells_later)
        was_open = has_opened & ~_closures(~has_sold, usual[:, None] * reach)

        # A period of heavy discounts says no more about a location's traffic than any other.
        weight = ratio(was_open, sold.sum(axis=0))
        sold, reach = sold * weight, reach * weight
        levels = [_smoothed(sold, reach, half_life) for half_life in _HALF_LIVES]
        level = min(levels, key=lambda level: _loss(level, sold, reach))[:, -1]
        return cls(np.maximum(level, _TINY) * was_open[:, -_LEAST_SILENCE:].any(axis=1), was_open)


def _balanced(sold: np.ndarray, reach: np.ndarray, is_open: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each location's usual traffic, and the reach on one scale for all periods, whichever locations were open."""
    reach = reach.astype(np.float64)
    for _ in range(_ROUNDS):
        usual = ratio(sold.sum(axis=1), (reach * is_open).sum(axis=1))
        reach = reach * ratio(sold.sum(axis=0), usual @ (reach * is_open))
    return usual, reach


def _closures(is_silent: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """(location, period) the runs with no sale that are too long for chance, by the negative binomial."""
    starts_a_run = np.diff(is_silent, axis=1, prepend=False) & is_silent
    runs = starts_a_run.cumsum().reshape(is_silent.shape) * is_silent  # numbered from 1
    surprise = np.log1p(_BUSY_VARIANCE * expected) / _BUSY_VARIANCE
    return is_silent & (np.bincount(runs.ravel(), surprise.ravel())[runs] > -np.log(_CLOSING_CHANCE))


def _smoothed(sold: np.ndarray, reach: np.ndarray, half_life: float) -> np.ndarray:
    """(location, period) the traffic as it was known after each period."""
    periods = np.arange(sold.shape[1])
    weights = np.triu(0.5 ** (np.abs(periods - periods[:, None]) / half_life))
    return ratio(sold @ weights, reach @ weights)


def _loss(level: np.ndarray, sold: np.ndarray, reach: np.ndarray) -> float:
    """Of the locations' shares in the periods that followed: the multinomial's negative log-likelihood."""
    loss = 0.0
    for ahead in range(1, _SCORED_AHEAD + 1):
        expected = level[:, :-ahead] * reach[:, ahead:]
        share = ratio(expected, expected.sum(axis=0))
        loss -= special.xlogy(sold[:, ahead:] * (share > 0), share).sum()
    return loss

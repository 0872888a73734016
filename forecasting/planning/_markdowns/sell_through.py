"""How much of a colourway's stock is sold, as a function of its demand.

Each size sells until it runs out, and the demand for it is then lost. So the function flattens early for a broken run.
Demand is measured in multiples of what is expected by the end date at today's price.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import betainc

_OCTAVES = (-5, 6)  # the multiples of demand run from 1/32 to 64
_KNOTS = 34  # at which sales are worked out
_POINTS = 265  # to which a spline fills them in
_LEAST_VARIANCE = 0.01  # of a size's rate, relative; with less, the bend would be too sharp for the knots
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class SellThrough:
    """(colourway, point) sales per multiple of demand, which is smooth and flat toward no demand."""

    units: np.ndarray
    at_list_price: np.ndarray
    at_salvage: np.ndarray

    @classmethod
    def of(
        cls, mean: np.ndarray, variance: np.ndarray, supply: np.ndarray, worth: np.ndarray, starts: np.ndarray
    ) -> SellThrough:
        """`mean`, the relative `variance` of its rate, and `supply` are (sku,). `worth` is (2, sku): list and salvage.

        `starts` has the first SKU of each colourway.
        """
        multiples = np.logspace(*_OCTAVES, _KNOTS, base=2)
        sold = np.zeros((len(mean), _KNOTS))
        sells = (mean > 0) & (supply > 0)
        sold[sells] = expected_sales(mean[sells, None] * multiples, variance[sells, None], supply[sells, None])
        sums = (np.add.reduceat(sold * np.reshape(each, (-1, 1)), starts) for each in (1, *worth))
        return cls(*(_filled_in(total / multiples) for total in sums))


def at(multiples: np.ndarray, *curves: np.ndarray) -> list[np.ndarray]:
    """The sales of each of some curves of a SellThrough, at (colourway, ...) multiples of demand."""
    multiples = np.minimum(multiples, 2.0 ** _OCTAVES[1])
    octaves = np.log2(np.maximum(multiples, 2.0 ** _OCTAVES[0])) - _OCTAVES[0]
    position = octaves * ((_POINTS - 1) / (_OCTAVES[1] - _OCTAVES[0]))
    below = np.minimum(position.astype(np.intp), _POINTS - 2)
    share = position - below
    below += _POINTS * np.arange(len(multiples)).reshape(-1, *[1] * (multiples.ndim - 1))
    return [multiples * (curve.take(below) * (1 - share) + curve.take(below + 1) * share) for curve in curves]


def expected_sales(mean: np.ndarray, variance: np.ndarray, supply: np.ndarray) -> np.ndarray:
    """The mean of min(demand, supply), for negative binomial demand whose rate has this relative variance."""
    shape = 1 / np.maximum(variance, _LEAST_VARIANCE)
    chance = shape / (shape + mean)
    lasts = betainc(shape, supply, chance)  # the chance that demand is under the supply
    within = betainc(shape + 1, np.maximum(supply - 1, _TINY), chance)  # the share of the mean that comes from there
    return mean * within + supply * (1 - lasts)


def _filled_in(knots: np.ndarray) -> np.ndarray:
    return np.exp(np.log(knots + _TINY) @ _spline()) * knots.any(axis=1, keepdims=True)


@cache
def _spline() -> np.ndarray:
    """(knot, point) a spline is linear in its knots."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(np.linspace(0, 1, _KNOTS), np.eye(_KNOTS), axis=1)(np.linspace(0, 1, _POINTS))

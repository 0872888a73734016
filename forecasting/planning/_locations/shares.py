"""Each location's share of a SKU's demand, and how wrong that share may be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from forecasting._demand import Demand
from forecasting.planning._locations.affinity import Shrinkage, levels
from forecasting.planning._locations.families import Families
from forecasting.planning._locations.history import History, ratio
from forecasting.planning._locations.rows import Rows
from forecasting.planning._locations.traffic import Traffic

_SAMPLED_PAIRS = 30_000  # about as many as the shrinkage and the errors are fitted on
_HELD_OUT = 0.25  # of the periods, on which the errors are measured
# Variances relative to the square of the mean, where a short history cannot show them
_USUAL_DRIFT = 0.05
_USUAL_WEEKLY = 0.1
_USUAL_WEIGHT = 100.0  # that they have, in squared units
_TYPICAL_VARIANCE = 0.25  # sets how soon a fast seller stops counting for more in the measurement


@dataclass(frozen=True, eq=False)
class Shares(Rows):
    share: np.ndarray  # (pair,) adds up to 1 over a SKU's locations
    lasting: np.ndarray  # (pair,) the deviation of the share's error that stays, as a share of the share
    weekly: np.ndarray  # (pair,) that of the error which is new in each period

    @classmethod
    def fit(cls, history: History, families: Families) -> tuple[Shares, np.ndarray]:
        """The shares, and (location,) whether each is open."""
        sample = history.take(_whole_styles(families.style[history.sku]))
        shrinkage = Shrinkage.fit(sample, families)
        drift, weekly = _unexplained_variances(sample, families, shrinkage)
        affinity, variance, traffic = _estimate(history, families, shrinkage)
        share = _shares(history.sku, affinity * traffic.level[history.location], affinity)
        lasting = _of_a_share(history.sku, share, variance + drift)
        return cls(share, np.sqrt(lasting), np.sqrt(_of_a_share(history.sku, share, weekly))), traffic.level > 0

    def placed(self, where: np.ndarray) -> Shares:
        """Among more pairs, of which `where` marks these. The others get no share."""
        values = np.zeros((3, len(where)))
        values[:, where] = self.share, self.lasting, self.weekly
        return Shares(*values)

    def split(self, demand: Demand) -> Demand:
        """Each pair's demand, from the chain's demand for its SKU, whose errors it keeps."""
        scaled = demand.scale(self.share[:, None])
        return scaled.widen(self.lasting[:, None]).widen(self.weekly[:, None], lasting=False)


def _estimate(history: History, families: Families, shrinkage: Shrinkage) -> tuple[np.ndarray, np.ndarray, Traffic]:
    """The second pass knows how much of a SKU's demand was hidden where it was out of stock."""
    groups = levels(history, families)
    affinity = np.ones(len(history.sku))
    for _ in range(2):
        exposure, reach = history.exposure(affinity)
        affinity, variance = shrinkage.affinity(history.sold, exposure, groups)
        del exposure
    return affinity, variance, Traffic.fit(history.by_location(history.sold), reach)


def _shares(sku: np.ndarray, weight: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """The fallback serves a SKU whose locations have all closed, since the chain's forecast must go somewhere."""
    weight = np.where(np.bincount(sku, weight)[sku] > 0, weight, fallback)
    return weight / np.bincount(sku, weight)[sku]


def _of_a_share(sku: np.ndarray, share: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    """The relative variance of a share, from those of the weights. A SKU's only location has no error of its own."""
    own = share**2 * variance
    return ((1 - share) ** 2 * variance + np.bincount(sku, own)[sku] - own).clip(min=0)


def _whole_styles(style: np.ndarray) -> np.ndarray:
    every = -(-len(style) // _SAMPLED_PAIRS)
    return np.flatnonzero(style % every == style[0] % every)


def _unexplained_variances(history: History, families: Families, shrinkage: Shrinkage) -> tuple[float, float]:
    """By the method of moments on the last periods: the lasting variance beyond the posterior's, and the weekly one."""
    cut = round((1 - _HELD_OUT) * history.periods)
    affinity, variance, traffic = _estimate(history.during(slice(cut)), families, shrinkage)
    later = history.during(slice(cut, None))
    share = _shares(history.sku, affinity * traffic.level[history.location], affinity)

    is_counted = (traffic.level > 0)[:, None] & (later.by_location(later.sold) > 0)
    offered = share[:, None] * later.on_offer * is_counted[later.location]  # (pair, period)
    offered = ratio(offered, later.by_sku(offered)[later.sku])
    sold = later.sold * (offered > 0)
    total = later.by_sku(sold)[later.sku]
    expected = offered * total
    miss = sold - expected
    weight = 1 / (1 + _TYPICAL_VARIANCE * expected.sum(axis=1)) ** 2
    per_variance = _of_a_share(history.sku, share, 1.0)

    def measured(products: np.ndarray, squares: np.ndarray, known: np.ndarray, usual: float) -> float:
        excess = weight @ (products - squares * known) + _USUAL_WEIGHT * usual
        return max(float(excess / (weight @ (squares * per_variance) + _USUAL_WEIGHT)), 0.0)

    # Misses in different periods have only the lasting error in common.
    of_misses, of_expected = (cells.sum(axis=1) ** 2 - (cells**2).sum(axis=1) for cells in (miss, expected))
    drift = measured(of_misses, of_expected, _of_a_share(history.sku, share, variance), _USUAL_DRIFT)
    beyond_chance = (miss**2 - expected * (1 - offered)).sum(axis=1)
    squares = (total * (total - 1).clip(min=0) * offered**2).sum(axis=1)
    return drift, measured(beyond_chance, squares, _of_a_share(history.sku, share, variance + drift), _USUAL_WEEKLY)

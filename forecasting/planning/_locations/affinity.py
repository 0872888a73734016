"""How much more or less of a SKU a location sells than its traffic explains.

The affinity is a product of factors: the location's for the category, the size, the style, the colourway and the SKU.
Each has a gamma prior around 1, so thin data leans on the levels above it. The priors' strengths, and how fast old
sales lose weight, are chosen by predicting later sales from earlier ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from forecasting.planning._locations.families import Families, codes
from forecasting.planning._locations.history import History, ratio, recency

# Units at which a group's own sales count as much as the levels above it, before the data says otherwise
_USUAL_PRIORS = (10.0, 20.0, 10.0, 10.0, 20.0)  # category, size, style, colourway, SKU
_USUAL_HALF_LIFE = 16.0  # periods
_MOST_DEPARTURE = 3.0  # from those, as a logarithm
_CUTS = (0.4, 0.55, 0.7, 0.85)  # shares of the history, after each of which the next stretch is predicted
_MOST_TRIALS = 120
_ROUNDS = 3


@dataclass(frozen=True)
class Shrinkage:
    priors: tuple[float, ...] = _USUAL_PRIORS
    half_life: float = _USUAL_HALF_LIFE

    @classmethod
    def fit(cls, history: History, families: Families) -> Shrinkage:
        from scipy import optimize

        groups = levels(history, families)
        exposure, _ = history.exposure(np.ones(len(history.sku)))
        edges = sorted({round(cut * history.periods) for cut in (*_CUTS, 1)} - {0})
        stretches = [
            (start, history.sold[:, start:end].sum(axis=1), exposure[:, start:end].sum(axis=1))
            for start, end in pairwise(edges)
        ]

        def departed(by: np.ndarray) -> Shrinkage:
            *priors, half_life = (np.exp(by) * (*_USUAL_PRIORS, _USUAL_HALF_LIFE)).tolist()
            return cls(tuple(priors), half_life)

        def loss(departure: np.ndarray) -> float:
            """The multinomial's negative log-likelihood, and a normal prior on the departure."""
            total = departure @ departure / 2
            for start, sold, exposed in stretches:
                affinity, _ = departed(departure).affinity(history.sold[:, :start], exposure[:, :start], groups)
                expected = affinity * exposed
                share = ratio(expected, np.bincount(history.sku, expected)[history.sku])
                total -= special.xlogy(sold * (share > 0), share).sum()
            return float(total)

        usual = np.zeros(len(_USUAL_PRIORS) + 1)
        bounds = [(-_MOST_DEPARTURE, _MOST_DEPARTURE)] * len(usual)
        options = {"maxfun": _MOST_TRIALS, "eps": 0.01, "ftol": 1e-6}
        return departed(optimize.minimize(loss, usual, method="L-BFGS-B", bounds=bounds, options=options).x)

    def affinity(
        self, sold: np.ndarray, exposure: np.ndarray, groups: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """From (pair, period) arrays: (pair,) the affinity, and its variance relative to its square."""
        weights = recency(sold.shape[1], self.half_life)
        units, exposed = (sold @ weights).astype(np.float64), (exposure @ weights).astype(np.float64)
        shapes = [prior + np.bincount(group, units) for prior, group in zip(self.priors, groups, strict=True)]
        factors = np.ones((len(groups), len(units)))
        affinity = np.ones(len(units))
        for _ in range(_ROUNDS):
            for prior, shape, group, factor in zip(self.priors, shapes, groups, factors, strict=True):
                affinity /= factor
                factor[:] = (shape / (prior + np.bincount(group, exposed * affinity)))[group]
                affinity *= factor
        return affinity, np.sum([1 / shape[group] for shape, group in zip(shapes, groups, strict=True)], axis=0)


def levels(history: History, families: Families) -> list[np.ndarray]:
    """(pair,) for each level, the pair's group."""
    kinds = (families.category, families.size, families.style, families.colorway)
    return [*(codes(history.location, kind[history.sku]) for kind in kinds), np.arange(len(history.sku))]

"""How a SKU's response differs from the shop's: a sum of random effects, of its category, its style and so on."""

from __future__ import annotations

import numpy as np

from forecasting._features.effects import attribute_codes
from forecasting.data.panel import Panel

_MOST_ATTRIBUTES = 8
_VARIETY = 0.3  # how far a SKU's response is expected to lie from the shop's, as a share of it
_GROUPS_OF_BELIEF = 2.0  # that expectation counts as much as this many groups with a clear response
_SWEEPS = 2
_TINY = 1e-6


def groupings(panel: Panel) -> list[np.ndarray]:
    """(sku,) codes for each attribute that some SKUs share, the coarsest first, and then for the SKU itself."""
    table = panel.attributes.drop(columns=list(panel.roles.columns.values()), errors="ignore")
    return [*attribute_codes(table)[:_MOST_ATTRIBUTES], np.arange(len(table))]


class RandomEffects:
    """Those of one driver. Each attribute's variance is estimated too, so one that explains nothing moves nothing."""

    def __init__(self, codes: list[np.ndarray], rows: np.ndarray) -> None:
        """Only `rows` give evidence. Every SKU gets the effects of its groups."""
        self._codes = codes
        self._of_rows = [code[rows] for code in codes]
        self._effects = [np.zeros(code.max() + 1) for code in codes]
        self._doubts = [np.zeros(code.max() + 1) for code in codes]  # the posterior variances
        self._inflation = np.ones(len(codes))  # each attribute's variance, over the expected one

    def update(self, slope: np.ndarray, curvature: np.ndarray, shop: float) -> np.ndarray:
        """Take a Newton step, from each row's slope and curvature of the log likelihood. Returns each row's change."""
        expected = (_VARIETY * shop) ** 2 / len(self._codes) + _TINY
        change = np.zeros(len(slope))
        for _ in range(_SWEEPS):
            for number, (code, effect) in enumerate(zip(self._of_rows, self._effects, strict=True)):
                variance = expected * self._inflation[number]
                doubt = 1 / (np.bincount(code, curvature, len(effect)) + 1 / variance)
                step = doubt * (np.bincount(code, slope - curvature * change, len(effect)) - effect / variance)
                effect += step
                change += step[code]
                clear_groups = (1 - doubt / variance).sum()  # MacKay's update of a variance
                spread = np.square(effect).sum() / expected
                self._inflation[number] = (spread + _GROUPS_OF_BELIEF) / (clear_groups + _GROUPS_OF_BELIEF)
                self._doubts[number] = doubt
        return change

    def means(self) -> np.ndarray:
        """(sku,)"""
        return np.sum([effect[code] for effect, code in zip(self._effects, self._codes, strict=True)], axis=0)

    def variances(self) -> np.ndarray:
        """(sku,)"""
        return np.sum([doubt[code] for doubt, code in zip(self._doubts, self._codes, strict=True)], axis=0)

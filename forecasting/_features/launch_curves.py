"""The launch curve: what a product sells at each age, as the shop's earlier launches show it.

    units = the colourway's level x the size's weight x the curve at its age x the conditions of the period

Conditions are the season and the price. A colourway is launched with the first sale of any of its sizes.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import gammaln

from forecasting._features.price_response import PriceResponse
from forecasting._features.seasons import seasons, smoothed
from forecasting._features.size_curves import colorways, group_sums, on_offer, size_weights, style_codes
from forecasting.data.panel import Panel

_UNLIKELY_SILENCE = 1.5  # units that a product should have sold before its first sale, for that sale to be its launch
_HALF_LIFE = 0.6  # years after which a launch counts half
_SAME_SEASON_WEIGHT = 2.0  # of a launch at this time of year, against one half a year off
_FLAT_STYLES = 1.0  # launches that are taken to have sold evenly, before the shop's own are counted
_ROUNDS = 4
_ERRORS = np.geomspace(0.1, 2, 25)  # that are tried
_DRIFT = 0.35  # by which a launch's later level differs from its first, as a share of it
_ODD_START = 4.0  # by which a launch's first period may differ from those after it
_USUAL_WEEKLY_ERROR = 0.3
_PRIOR_CELLS = 30.0  # at which the shop's own weekly error counts as much as the usual one
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Launches:
    """Every SKU's sales by its colourway's age. One that has not sold is launched in the first forecast period."""

    panel: Panel
    colorway: np.ndarray  # (sku,)
    size_weight: np.ndarray  # (sku,)
    launch: np.ndarray  # (sku,) the period of its colourway's
    conditions: np.ndarray  # (sku, period + horizon) what the season and the price multiply sales by
    offered: np.ndarray  # (sku, period) the conditions where the sales show demand, and elsewhere 0
    first_unit: float  # a launch is dated by a sale, so that one unit is certain, and says nothing about the level

    @classmethod
    def of(cls, panel: Panel, forecast: np.ndarray, whole: bool) -> Launches:
        """`forecast` is (sku, horizon). Those of the SKUs that always sell show the coming season."""
        colorway = colorways(panel)
        launch = pd.Series(panel.launch).groupby(colorway).transform("min").to_numpy()
        response = PriceResponse.of(panel, forecast.shape[1])
        lifts = np.concatenate([response.past, response.ahead], axis=1)
        conditions = lifts * seasons(panel, forecast, lifts)
        offered = on_offer(panel, colorway) * conditions[:, : panel.periods]
        return cls(panel, colorway, size_weights(panel, colorway), launch, conditions, offered, float(whole))

    @property
    def quarter(self) -> int:
        return self.panel.frequency.year // 4

    @property
    def ahead(self) -> np.ndarray:
        """(sku, horizon) the conditions."""
        return self.conditions[:, self.panel.periods :]

    @cached_property
    def sold(self) -> np.ndarray:
        """(sku, age) units, less the first."""
        sold = self._by_age(self.panel.units * (self.offered > 0))
        sold[:, 0] -= self.first_unit * sold[:, 0] / (group_sums(sold[:, 0], self.colorway) + _TINY)
        return sold.clip(min=0)

    @cached_property
    def exposure(self) -> np.ndarray:
        """(sku, age) what it would have sold with a level and a curve of 1."""
        return self._by_age(self.offered) * self.size_weight[:, None]

    def _by_age(self, cells: np.ndarray) -> np.ndarray:
        periods = self.launch[:, None] + np.arange(2 * self.quarter + self.ahead.shape[1])
        found = np.take_along_axis(cells, periods.clip(max=self.panel.periods - 1), axis=1)
        return found * (periods < self.panel.periods)

    def first_quarter(self, by_age: np.ndarray) -> np.ndarray:
        """(sku,) the colourway's sum."""
        return group_sums(by_age[:, : self.quarter].sum(axis=1, dtype=np.float64), self.colorway)

    def level(self, curve: np.ndarray) -> np.ndarray:
        """(sku,) the colourway's, from its first quarter."""
        return self.first_quarter(self.sold) / (self.first_quarter(self.exposure * curve) + _TINY)

    @cached_property
    def is_seen(self) -> np.ndarray:
        """(sku,) whether the first sale was a launch, and not a slow seller's first since the table began."""
        periods = (self.panel.periods - self.launch).clip(1, self.quarter)
        units = self.first_quarter(self._by_age(self.panel.units))
        return self.launch * units / periods >= _UNLIKELY_SILENCE

    @cached_property
    def relevance(self) -> np.ndarray:
        """(sku,) how much its launch says about one made now: most if it is recent, and of this time of year."""
        years_ago = (self.panel.periods - self.launch) / self.panel.frequency.year
        season = _SAME_SEASON_WEIGHT ** (np.cos(2 * np.pi * years_ago) / 2 - 0.5)
        return self.is_seen * season * 0.5 ** (years_ago / _HALF_LIFE)

    @cached_property
    def styles(self) -> np.ndarray:
        return style_codes(self.panel)

    @cached_property
    def curve(self) -> np.ndarray:
        """(age,) averaging 1 over the first quarter. Ages that few launches have reached follow the age before."""
        ages = self.sold.shape[1]
        reached = np.array([len(np.unique(self.styles[self.is_seen & lived])) for lived in self.exposure.T > 0])
        curve = np.ones(ages)
        for _ in range(_ROUNDS):
            expected = (self.relevance * self.level(curve)) @ self.exposure
            found = self.relevance @ self.sold / (expected + _TINY)
            found[1:] = smoothed(found[1:])  # the first is often short
            trust = (expected > 0) * reached / (reached + _FLAT_STYLES)
            for age in range(ages):
                curve[age] = trust[age] * found[age] + (1 - trust[age]) * (curve[age - 1] if age else 1)
            curve = curve.clip(min=_TINY) / curve[: self.quarter].clip(min=_TINY).mean()
        return curve

    @cached_property
    def weekly_error(self) -> float:
        """By how much a period's sales differ from the launch's own level, beyond counting noise."""
        expected = self.level(self.curve)[:, None] * self.exposure * self.curve
        cells = self.is_seen[:, None] & (expected > 0) & (np.arange(len(self.curve)) < self.quarter)
        error = likeliest_error(self.sold[cells], expected[cells], np.sqrt(expected[cells]))
        return float(np.average([error, _USUAL_WEEKLY_ERROR], weights=[cells.sum(), _PRIOR_CELLS]))

    def follow(self, rows: np.ndarray, paths: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray]:
        """Carry SKUs on from their present age, at a level that their own sales have corrected.

        Args:
            rows: SKUs of the panel.
            paths: (row, age) the units expected of an average size, before anything was sold.
            error: That of their level, as a share of it.

        Returns:
            (row, horizon) the expected units, and (row,) the error that is left in their level.
        """
        age = self.panel.periods - self.launch[rows]
        sold = group_sums(self.sold[rows], self.colorway[rows])
        expected = group_sums(paths * self.exposure[rows], self.colorway[rows])
        # The first period may hold an opening order or only a few days, so it is kept near what later ones imply.
        implied = expected[:, 0] * sold[:, 1:].sum(axis=1) / (expected[:, 1:].sum(axis=1) + _TINY)
        held = sold[:, 0].clip(implied / _ODD_START, _ODD_START * implied + self.first_unit)
        sold[:, 0] = np.where(expected[:, 1:].any(axis=1), held, sold[:, 0])

        # A gamma prior on the level allows for counting noise, and the power for the periods' own errors.
        prior_units = self.first_unit / error**2 + _TINY
        units = sold.sum(axis=1) + prior_units
        noise = np.log1p(self.weekly_error**2) / np.maximum(age, 1)
        factor = (units / (expected.sum(axis=1) + prior_units)) ** (error**2 / (error**2 + noise))
        left = np.hypot(np.sqrt(self.first_unit / units + noise).clip(max=error), _DRIFT)

        ages = (age[:, None] + np.arange(self.ahead.shape[1])).clip(max=paths.shape[1] - 1)
        mean = (factor * self.size_weight[rows])[:, None] * np.take_along_axis(paths, ages, axis=1) * self.ahead[rows]
        return mean, np.where(age > 0, left, error)


def likeliest_error(sold: np.ndarray, expected: np.ndarray, weights: np.ndarray) -> float:
    """The error of the rate, as a share of it, under which these units are most likely as negative binomial counts."""
    shape = 1 / _ERRORS[:, None] ** 2
    chance = shape / (shape + expected + _TINY)
    logs = gammaln(sold + shape) - gammaln(shape) + shape * np.log(chance) + sold * np.log1p(-chance + _TINY)
    return float(_ERRORS[(logs @ weights).argmax()])

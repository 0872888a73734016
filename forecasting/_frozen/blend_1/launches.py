"""Forecasts for new SKUs from what earlier launches sold at the same age.

Where styles are short-lived, what the others sell today says nothing about a new one: most of them are over.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from forecasting._features.effects import attribute_codes, explain
from forecasting._frozen.plan_effects.planned import Planned
from forecasting.data.panel import Panel
from forecasting.models.base import LEVELS
from forecasting.training.series import SPANS

_UNLIKELY_SILENCE = 5.0  # units that a SKU should have sold before its first sale, for that sale to be its launch
_FADED = 0.25  # of its first quarter's rate of sale
_FADED_SHARES = (0.25, 0.6)  # of launches' volume, between which an assortment goes from lasting to short-lived
_YOUNG_SHARES = (0.03, 0.15)  # of the shop's units, between which launches come to matter
_PRIOR_LAUNCHES = 2.0  # styles that are taken to have lasted, before the table's own are counted
_HALF_LIFE = 1.0  # years after which a launch counts half
_SAME_SEASON_WEIGHT = 3.0  # of a launch at this time of year, against one half a year off
_OFFSET = 0.2  # of the typical size, added before a logarithm is taken
_FOLDS = 5
_ROUNDS = 5
_SMOOTHING = 3  # periods of age
_MOST_LAUNCHES = 20_000
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Launches:
    """The SKUs whose launch the sales show, and that have been on sale for a month."""

    panel: Panel
    rows: np.ndarray

    @classmethod
    def of(cls, panel: Panel) -> Launches:
        month, quarter = SPANS[panel.frequency][1:3]
        rows = np.flatnonzero((panel.launch > 0) & (panel.launch <= panel.periods - month))
        rows = rows[:: len(rows) // _MOST_LAUNCHES + 1]
        first_rate = np.nanmean(_by_age(panel, rows, quarter), axis=1)
        return cls(panel, rows[panel.launch[rows] * first_rate >= _UNLIKELY_SILENCE])

    def short_lived(self) -> float:
        """From 0, where launches go on selling or there are none, to 1, where most of them fade."""
        panel = self.panel
        month, quarter = SPANS[panel.frequency][1:3]
        rows = self.rows[panel.launch[self.rows] < panel.periods - quarter - month]
        if not len(rows):
            return 0.0
        first_rate = np.nanmean(_by_age(panel, rows, quarter), axis=1)
        faded = panel.units[rows, -month:].mean(axis=1) < _FADED * first_rate
        styles = len(np.unique(_styles(panel)[rows]))
        share = np.average(faded, weights=first_rate) * styles / (styles + _PRIOR_LAUNCHES)
        return float(np.interp(share, _FADED_SHARES, (0, 1)) * np.interp(self._young_share(), _YOUNG_SHARES, (0, 1)))

    def _young_share(self) -> float:
        """The share of last year's units that launches sold in their first year. A few one-offs make no fashion."""
        panel = self.panel
        year = panel.frequency.year
        periods = np.arange(panel.periods)[-year:]
        is_young = periods - panel.launch[self.rows, None] < year
        return float((panel.units[self.rows, -year:] * is_young).sum() / (panel.units[:, -year:].sum() + _TINY))

    def forecast(self, new: np.ndarray, horizon: int) -> np.ndarray:
        """(mean and quantiles, new SKU, horizon), for a launch in the first period. `new` is a mask."""
        sold = _by_age(self.panel, self.rows, horizon)
        lived = ~np.isnan(sold)
        weights = self._relevance()
        curve = _age_curve(sold, weights)
        exposure = (curve * lived).sum(axis=1)
        size = np.nansum(sold, axis=1) / (exposure + _TINY)
        weights = weights * exposure / curve.sum()  # a launch that has sold for a month has shown little of its size

        every_weight = np.zeros(len(new))
        every_weight[self.rows] = weights
        codes = attribute_codes(self.panel.attributes)
        guess = self._sizes_by_attributes(size, every_weight, codes)
        multiples = sold / (guess[self.rows, None] * curve + _TINY)
        spread = np.stack([_quantiles_near(multiples, weights, age) for age in range(horizon)], axis=1)

        lifts = Planned.read(self.panel, every_weight, codes, 0, horizon).lifts[new]
        lifts /= np.average(lifts, axis=1, weights=curve)[:, None]  # the curve already holds the usual promotions
        mean = guess[new, None] * curve * lifts
        return np.concatenate([mean[None], mean * spread[:, None]])

    def _relevance(self) -> np.ndarray:
        years_ago = (self.panel.periods - self.panel.launch[self.rows]) / self.panel.frequency.year
        season = _SAME_SEASON_WEIGHT ** (np.cos(2 * np.pi * years_ago) / 2)
        return season * 0.5 ** (years_ago / _HALF_LIFE)

    def _sizes_by_attributes(self, size: np.ndarray, weights: np.ndarray, codes: list[np.ndarray]) -> np.ndarray:
        """(sku,). A launch's own is fitted without its style, as a new style's must be."""
        offset = _OFFSET * np.median(size)
        logs = np.zeros((len(weights), 1))
        logs[self.rows, 0] = np.log(size + offset)
        guess = explain(logs, weights, codes)[:, 0]
        folds = np.full(len(weights), -1)
        folds[self.rows] = pd.factorize(_styles(self.panel)[self.rows])[0] % _FOLDS
        for fold in range(folds.max() + 1 if folds.max() else 0):
            guess[folds == fold] = explain(logs, weights * (folds != fold), codes)[folds == fold, 0]
        guess = np.maximum(np.exp(guess) - offset, offset / 10)
        # The mean of a logarithm understates the mean.
        return guess * np.average(size, weights=weights[self.rows]) / np.average(guess, weights=weights)


def _by_age(panel: Panel, rows: np.ndarray, ages: int) -> np.ndarray:
    """(row, age) units; NaN at ages not yet reached. The launch period itself is always known."""
    periods = panel.launch[rows, None] + np.arange(ages)
    cells = (rows[:, None], periods.clip(max=panel.periods - 1))
    # A stock-out is counted as it sold, since short lives end in one.
    lived = (periods < panel.periods) & (panel.observed[cells] | (np.arange(ages) == 0))
    return np.where(lived, panel.units[cells], np.nan)


def _styles(panel: Panel) -> np.ndarray:
    """(sku,) a number for the SKUs that were launched as one."""
    return pd.factorize(panel.attributes["style"])[0] if "style" in panel.attributes else np.arange(len(panel.skus))


def _age_curve(sold: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(age,) sales as a launch's size times this curve. Past the oldest age seen, it stays where it was."""
    lived = ~np.isnan(sold) * weights[:, None]
    units = np.nan_to_num(sold) * weights[:, None]
    seen = lived.any(axis=0)
    curve = np.ones(sold.shape[1])
    for _ in range(_ROUNDS):
        size = units.sum(axis=1) / (lived @ curve + _TINY)
        curve = units.sum(axis=0) / (size @ lived + _TINY)
    curve = np.interp(np.arange(len(curve)), np.flatnonzero(seen), curve[seen])
    curve[1:] = ndimage.uniform_filter1d(curve[1:], _SMOOTHING, mode="nearest")  # the first period is often short
    return curve.clip(min=0)


def _quantiles_near(multiples: np.ndarray, weights: np.ndarray, age: int) -> np.ndarray:
    """The quantiles of sales over forecast at about this age, or at the oldest that any launch has reached."""
    age = min(age, np.flatnonzero(~np.isnan(multiples).all(axis=0))[-1])
    near = multiples[:, max(age - 1, 0) : age + 2]
    if np.isnan(near).all():
        near = multiples
    lived = ~np.isnan(near)
    return np.quantile(near[lived], LEVELS, weights=(weights[:, None] * lived)[lived], method="inverted_cdf")

"""A product's sales by its age, moved to another launch date and into that date's season."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage, sparse

from forecasting.data.panel import Panel
from forecasting.planning._demand import Demand

_RAMP = 6  # periods in which a lasting product reaches its level
_PRIOR_RAMP_UNITS = 10.0  # at which a like's own ramp counts as much as a flat one
_SMOOTHING = 3  # periods
_UNLIKELY_SILENCE = 5.0  # units that a product should have sold before its first sale, for that sale to be its launch
_FEWEST_STEADY_SKUS = 3
_LEAST_STEADY_SHARE = 0.2  # of all sales, for the SKUs that always sell to show the shop's season
_MOST_SEASON = 3.0  # by which the season may raise or lower a curve
_WITHDRAWN = 4  # periods without a sale, after which a short life is over
_MOST_STRETCH = 2.0  # of a short life, to fill a longer one that is planned
_MOST_EXTENSION = 5.0  # by which a planned life may raise a period's forecast
_MOST_LIVES = 500  # earlier ones from which that is worked out


class LaunchCurves:
    """Curves are those of a SKU's colourway, whose sizes launch together and are less noisy in sum."""

    def __init__(self, panel: Panel, forecast: np.ndarray | None = None) -> None:
        self._panel = panel
        self._forecast = np.zeros((len(panel.skus), 0)) if forecast is None else forecast.copy()
        self._family = np.arange(len(panel.skus))
        if "style" in panel.attributes:
            keys = panel.attributes.filter(["style", "color"]).copy()
            keys["alone"] = np.where(keys["style"] == "", self._family, -1)
            self._family = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
        self._members = sparse.csr_array((np.ones(len(self._family)), (self._family, np.arange(len(self._family)))))
        self._sold = self._members @ panel.units  # (family, period)
        self._launch = (self._sold > 0).argmax(axis=1)

    @cached_property
    def last_sale(self) -> np.ndarray:
        return self._panel.periods - 1 - (self._panel.units[:, ::-1] > 0).argmax(axis=1)

    @cached_property
    def is_short_lived(self) -> np.ndarray:
        """(sku,) whether the history shows the launch, and less than a year of sales after it."""
        return self._is_short[self._family]

    @cached_property
    def _life(self) -> np.ndarray:
        """(family,) periods from the first sale to the last."""
        return self._panel.periods - (self._sold[:, ::-1] > 0).argmax(axis=1) - self._launch

    @cached_property
    def _is_short(self) -> np.ndarray:
        return self._launch_is_seen & (self._life < self._panel.frequency.year)

    @cached_property
    def _is_over(self) -> np.ndarray:
        return self._is_short & (self._launch + self._life + _WITHDRAWN <= self._panel.periods)

    @cached_property
    def _launch_is_seen(self) -> np.ndarray:
        early = np.arange(self._panel.periods) < self._launch[:, None] + _RAMP
        return self._launch * (self._sold * early).sum(axis=1) / _RAMP >= _UNLIKELY_SILENCE

    @cached_property
    def season(self) -> np.ndarray:
        """(period,) through the horizon: the sales of the SKUs that sold in every quarter; flat if those are few."""
        panel = self._panel
        quarter = panel.frequency.year // 4
        starts = np.arange(0, max(panel.periods - quarter, 0) + 1, quarter)
        steady = (np.add.reduceat(panel.units, starts, axis=1) > 0).all(axis=1) & self._forecast.any(axis=1)
        share = panel.units[steady].sum() / max(panel.units.sum(), 1)
        if steady.sum() < _FEWEST_STEADY_SKUS or share < _LEAST_STEADY_SHARE:
            return np.ones(panel.periods + self._forecast.shape[1])
        return _smoothed(self._path(np.flatnonzero(steady)))

    def by_age(self, like: int, start: int, planned_life: int = 0) -> np.ndarray:
        """(period,) through the horizon: what the like would sell, had it been launched in the period `start`.

        A like that was withdrawn sooner than `planned_life` periods fades that much more slowly.
        """
        family = self._family[like]
        rows = np.flatnonzero(self._family == family)
        life = self._path(rows)[self._launch[family] :]
        lived = int(self._life[family]) if self._is_over[family] else len(life)
        life[1:lived] = _smoothed(life[1:lived])  # the first period is often a short one
        share = _share(self._panel.take(rows), rows == like)
        ages = np.arange(len(self.season)) - start
        source = _slowed(ages, life[:lived], planned_life) if self._is_over[family] else ages
        source = source.clip(0, len(life) - 1)
        season = self.change_of_season(self._launch[family] + source, np.arange(len(ages)))
        return np.where(ages >= 0, share * life[source] * season, 0)

    def extension(self, planned_life: int, ages: int) -> np.ndarray:
        """(age,) what earlier launches would have sold had none been withdrawn this soon, over what they did sell.

        It is 1 where most launches last.
        """
        units = self._sold.sum(axis=1)
        if 2 * units[self._is_over].sum() <= units[self._launch_is_seen].sum():
            return np.ones(ages)
        families = np.flatnonzero(self._is_over)
        steps = np.arange(ages)
        sold, extended = np.zeros((2, ages))
        for family in families[:: -(-len(families) // _MOST_LIVES)]:
            life = self._sold[family, self._launch[family] :][: self._life[family]]
            padded = np.pad(life, (0, ages))
            sold += padded[steps]
            extended += padded[_slowed(steps, life, planned_life)]
        return np.divide(extended, sold, out=np.ones(ages), where=sold > 0).clip(1, _MOST_EXTENSION)

    def ramp(self, like: int, start: int) -> np.ndarray:
        """(period,) through the horizon: the share of its settled level that the like sold at each age."""
        family = self._family[like]
        ramp = np.ones(len(self.season))
        first = self._launch[family]
        if self._launch_is_seen[family] and first + 2 * _RAMP <= self._panel.periods:
            early = slice(first, first + 2 * _RAMP)
            path = self._path(np.flatnonzero(self._family == family))[early]
            path = path * self.change_of_season(np.arange(early.start, early.stop), np.array([first]))
            settled = path[_RAMP:].mean()
            shape = (path[:_RAMP] + _PRIOR_RAMP_UNITS) / (settled + _PRIOR_RAMP_UNITS)
            ramp[start : start + _RAMP] = shape[: len(ramp[start:])]
        return ramp

    def change_of_season(self, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        before = self.season[source]
        after = self.season[target]
        return np.divide(after, before, out=np.ones(len(source)), where=before > 0).clip(1 / _MOST_SEASON, _MOST_SEASON)

    def _path(self, rows: np.ndarray) -> np.ndarray:
        """The rows' demand and then their forecast, added up. Periods out of stock or in events are interpolated."""
        part = self._panel.take(rows)
        before_launch = np.arange(part.periods) < part.launch[:, None]
        demand = pd.DataFrame(np.where(before_launch, 0, part.demand).T).interpolate(limit_direction="both")
        return np.concatenate([demand.sum(axis=1).to_numpy(np.float64), self._forecast[rows].sum(axis=0)])


def _share(family: Panel, is_like: np.ndarray) -> float:
    """The like's share of its family's sales, over the periods in which all were in stock if there are any."""
    units = family.units
    if family.in_stock is not None and units[:, family.in_stock.all(axis=0)].any():
        units = units[:, family.in_stock.all(axis=0)]
    return float(units[is_like].sum() / units.sum())


def _slowed(ages: np.ndarray, life: np.ndarray, planned_life: int) -> np.ndarray:
    """The age in `life` that stands for each age in a longer one. The rise to the peak takes as long in both."""
    peak = int(life.argmax())
    stretch = np.clip((planned_life - peak) / (len(life) - peak), 1, _MOST_STRETCH)
    return np.where(ages <= peak, ages, peak + (ages - peak) / stretch).astype(np.int64)


def _smoothed(path: np.ndarray) -> np.ndarray:
    return ndimage.uniform_filter1d(path, _SMOOTHING, mode="nearest").clip(min=0)


def with_earlier_plan(panel: Panel, delay: np.ndarray) -> Panel:
    """The model launches a new SKU at once, so it must see the plan of each SKU `delay` periods early."""
    plan = {}
    for name, ahead in panel.plan.items():
        padded = np.pad(ahead, ((0, 0), (0, int(delay.max()))), constant_values=np.nan)
        plan[name] = np.take_along_axis(padded, np.arange(ahead.shape[1]) + delay[:, None], axis=1)
    return replace(panel, plan=plan) if delay.any() else panel


def postpone(demand: Demand, delay: np.ndarray, panel: Panel) -> None:
    """Move each SKU's forecast `delay` periods later, and into the season of its new dates."""
    if not delay.any():
        return
    curves = LaunchCurves(panel, demand.mean)
    steps = np.arange(demand.mean.shape[1])
    season = np.ones_like(demand.mean)
    for periods in np.unique(delay[delay > 0]):
        rows = delay == periods
        source = (steps - periods).clip(min=0)
        demand.mean[rows] = demand.mean[rows][:, source]
        demand.quantiles[:, rows] = demand.quantiles[:, rows][:, :, source]
        season[rows] = curves.change_of_season(panel.periods + source, panel.periods + steps)
    demand.move_to(demand.mean * season)


def extend_lives(demand: Demand, planned_life: np.ndarray, panel: Panel) -> None:
    """The model's forecast for a new SKU allows for an early withdrawal. An end date rules that out.

    `planned_life` has the periods of each such SKU, and 0 for the others. Each is still launched at once.
    """
    if not planned_life.any():
        return
    curves = LaunchCurves(panel)
    factors = np.ones_like(demand.mean)
    for periods in np.unique(planned_life[planned_life > 0]):
        factors[planned_life == periods] = curves.extension(int(periods), factors.shape[1])
    demand.move_to(demand.mean * factors)

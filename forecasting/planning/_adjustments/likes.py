"""What a SKU takes over from its like, until its own sales speak.

From a lasting product it takes the history, so that the model carries on the level and the season. From a short-lived
one it takes the sales at the same age, as that product's recent weeks say nothing about a launch.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from forecasting.data.panel import Panel
from forecasting.data.reading._dates.dates import NO_DAY
from forecasting.planning._adjustments.launch_curves import LaunchCurves
from forecasting.planning._adjustments.life_cycles import LifeCycles
from forecasting.planning._demand import Demand, count_quantiles, in_proportion
from forecasting.planning._timeline import Timeline

NEW = "new: like"
YOUNG = "fallback: like"
_HANDOVER = 4  # periods between a like's last sale and a SKU's first, within which the SKU is its successor
_OWN_PERIODS = 13  # of a SKU's own sales, after which a launch curve has no more weight
_LEVEL_ERROR = 0.4  # of a planner's like_percent, as a share of the demand
_PERIOD_ERROR = 0.3  # of one period's demand around its level, beyond counting noise
_UNLIKELY_SILENCE = 6.0  # units that a like should have sold since its last sale, for it to count as withdrawn


@dataclass(frozen=True, eq=False)
class Likes:
    panel: Panel  # what the model forecasts from: the history, with that of lasting likes filled in
    cycles: LifeCycles
    timeline: Timeline
    own: Panel
    by_age: np.ndarray  # (sku,) whether the SKU follows its like's launch curve, rather than its history

    @classmethod
    def of(cls, own: Panel, cycles: LifeCycles, timeline: Timeline, whole: bool) -> Likes:
        panel = own
        by_age = np.zeros(len(own.skus), dtype=bool)
        generations = cycles.generations()
        for generation in range(1, generations.max() + 1):
            rows = np.flatnonzero(generations == generation)
            likes = cycles.like[rows]
            curves = LaunchCurves(panel)
            is_successor = (cycles.launch[rows] == NO_DAY) & (own.launch[rows] - curves.last_sale[likes] <= _HANDOVER)
            is_unsold = panel.launch[likes] == panel.periods
            by_age[rows] = is_unsold | (curves.is_short_lived[likes] & ~is_successor)
            panel = _with_history(panel, rows[~by_age[rows]], cycles, timeline, whole)
        return cls(panel, cycles, timeline, own, by_age)

    def apply(self, demand: Demand) -> None:
        """Set the forecast of each SKU that has a like. End dates come later, so a like lends its whole horizon."""
        generations = self.cycles.generations()
        if not generations.any():
            return
        curves = LaunchCurves(self.panel, demand.mean)
        planned_start = self.timeline.sold + self.timeline.step(self.cycles.launch).clip(min=0)
        start = np.where(self.own.launch < self.own.periods, self.own.launch, planned_start)
        planned_life = self.cycles.planned_life(start, self.timeline)
        for sku in np.argsort(generations, kind="stable")[(generations == 0).sum() :]:
            if self.by_age[sku]:
                self._follow_curve(sku, int(start[sku]), int(planned_life[sku]), curves, demand)
            else:
                self._follow_history(sku, int(start[sku]), curves, demand)

    def _follow_curve(self, sku: int, start: int, planned_life: int, curves: LaunchCurves, demand: Demand) -> None:
        like = self.cycles.like[sku]
        share = self.cycles.share[sku]
        sold = self.timeline.sold
        while self.panel.launch[like] == sold:  # itself still to be launched, so its own like lends the curve
            share *= self.cycles.share[like]
            like = self.cycles.like[like]
        counted = self.own.usable[sku]
        periods = int(counted.sum())
        if periods >= _OWN_PERIODS:
            return
        path = share * curves.by_age(like, start, planned_life)
        factor, weight = _own_level(self.own.units[sku] @ counted, path[:sold] @ counted, periods)
        borrowed = factor * path[sold:]
        error = np.hypot(_LEVEL_ERROR * np.sqrt(1 - weight), _PERIOD_ERROR)
        of_model = np.square(periods / _OWN_PERIODS)
        demand.mean[sku] = of_model * demand.mean[sku] + (1 - of_model) * borrowed
        demand.quantiles[:, sku] = count_quantiles(demand.mean[sku], error)
        demand.method[sku] = YOUNG if periods else NEW

    def _follow_history(self, sku: int, start: int, curves: LaunchCurves, demand: Demand) -> None:
        like = self.cycles.like[sku]
        sold = self.timeline.sold
        if start < sold:
            return
        is_planned = any(np.isfinite(ahead[[sku, like]]).any() for ahead in self.own.plan.values())
        if not is_planned and self.panel.observed[sku, -1]:
            demand.mean[sku] = self.cycles.share[sku] * demand.mean[like]
        if self.cycles.launch[sku] != NO_DAY:
            demand.mean[sku] *= curves.ramp(like, start)[sold:]
        demand.quantiles[:, sku] = count_quantiles(demand.mean[sku], np.hypot(_LEVEL_ERROR, _PERIOD_ERROR))
        demand.method[sku] = NEW


def _own_level(sold: np.ndarray, expected: np.ndarray, periods: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """The factor by which own sales correct what the like predicts, and their weight in it."""
    expected = np.maximum(expected, np.finfo(np.float32).eps)
    noise = 1 / expected + _PERIOD_ERROR**2 / np.maximum(periods, 1)
    weight = _LEVEL_ERROR**2 / (_LEVEL_ERROR**2 + noise)
    return 1 + weight * (sold / expected - 1), weight


def _with_history(panel: Panel, rows: np.ndarray, cycles: LifeCycles, timeline: Timeline, whole: bool) -> Panel:
    """The panel in which these SKUs have their likes' sales before their own first."""
    likes = cycles.like[rows]
    lenders = panel.take(likes)
    periods = np.arange(panel.periods)
    lives = periods <= _last_period(lenders, cycles.end[likes], timeline)[:, None]
    before = periods < panel.launch[rows, None]

    # Where both sell side by side, their ratio corrects the planner's percentage. A hand-over says nothing about it.
    side_by_side = panel.usable[rows] & lenders.usable & lives[:, -1:]
    own_units = (panel.units[rows] * side_by_side).sum(axis=1)
    expected = cycles.share[rows] * (lenders.units * side_by_side).sum(axis=1)
    factor, _ = _own_level(own_units, expected, side_by_side.sum(axis=1))
    factor = np.where(expected > 0, factor, 1) * cycles.share[rows]

    def joined(values: np.ndarray, lent: np.ndarray) -> np.ndarray:
        values = values.copy()
        values[rows] = np.where(before, lent, values[rows])
        return values

    return replace(
        panel,
        units=joined(panel.units, in_proportion(lenders.units * lives, factor[:, None], whole)),
        observed=joined(panel.observed, lenders.observed & lives),
        covariates={name: joined(values, values[likes]) for name, values in panel.covariates.items()},
        in_stock=None if panel.in_stock is None else joined(panel.in_stock, panel.in_stock[likes]),
    )


def _last_period(likes: Panel, end: np.ndarray, timeline: Timeline) -> np.ndarray:
    """The last period whose sales show each like's demand. The zeros after a withdrawal do not."""
    year = likes.frequency.year
    periods = np.arange(likes.periods)
    last_sale = likes.periods - 1 - (likes.units[:, ::-1] > 0).argmax(axis=1)
    silent = likes.usable & (periods > last_sale[:, None])
    before = likes.usable & ~silent & (periods > last_sale[:, None] - year // 4)
    missed = silent.sum(axis=1) * (likes.units * before).sum(axis=1) / before.sum(axis=1).clip(min=1)
    # A product that was as silent a year ago is only out of season.
    missed_by_last_year = (likes.units[:, : max(likes.periods - year, 0)] * silent[:, year:]).sum(axis=1)
    has_last_year = likes.launch <= last_sale - year
    missed = np.where(has_last_year, np.minimum(missed, missed_by_last_year), missed)
    last = np.where(missed >= _UNLIKELY_SILENCE, last_sale, likes.periods)
    return np.where(end == NO_DAY, last, np.minimum(last, timeline.sold + timeline.step(end)))

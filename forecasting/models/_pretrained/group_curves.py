"""What a SKU's groups sold: by week, by age, and at the same age a year ago."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from forecasting.data.groups import attribute_named
from forecasting.data.panel import Panel
from forecasting.models._pretrained.windows import YEAR

_SHRINKAGE = 2.0  # units' worth of the wider group's curve, which keeps a slow group's from being noise
_ROWS_TO_JUDGE = 2000
_MOST_COLUMNS_JUDGED = 24
_GONE_AFTER = 30  # silent weeks, after which a SKU's zeros no longer count toward a season
_TAIL = 8  # weeks after its last sale in which they still do
_AGE_BANDS = (9, 22, 40, 66)  # weeks
_OLDEST = 3 * YEAR
_TINY = np.float32(1e-6)


class Grouping:
    """One way to group the SKUs."""

    def __init__(self, codes: np.ndarray) -> None:
        self.codes = codes
        self.sizes = np.bincount(codes)
        starts = np.concatenate([[0], self.sizes.cumsum()])
        self._members = sparse.csr_array((np.ones(len(codes), np.float32), np.argsort(codes, kind="stable"), starts))

    def sum(self, values: np.ndarray) -> np.ndarray:
        return self._members @ values


@dataclass(frozen=True)
class Curve:
    """Sales fitted as a SKU's level times its group's curve, so that launches and stock-outs do not move the curve."""

    grouping: Grouping
    shape: np.ndarray  # (group, week); the wider group's where none of this one was on sale
    seen: np.ndarray  # (group, week) bool
    level: np.ndarray  # (sku,)

    def fitted(self, rows: np.ndarray) -> np.ndarray:
        return self.level[rows, None] * self.shape[self.grouping.codes[rows]]

    def is_seen(self, rows: np.ndarray) -> np.ndarray:
        return self.seen[self.grouping.codes[rows]]


@dataclass(frozen=True)
class GroupCurves:
    """A grouping that the sales lack repeats the next wider one."""

    colourway: Curve
    style: Curve  # outside apparel, the attribute that says most about a SKU
    category: Curve  # the attribute that says most after that
    assortment: Curve


def find_group_curves(units: np.ndarray, usable: np.ndarray, panel: Panel) -> GroupCurves:
    """`units` is (sku, week), and 0 where not `usable`."""
    weeks = np.arange(units.shape[1])
    last_sale = ((units > 0) * weeks).max(axis=1, keepdims=True)
    gone = (weeks[-1] - last_sale >= _GONE_AFTER) & (weeks > last_sale + _TAIL)
    # Large sellers count for more than small ones, but not in proportion.
    weights = (1 + units.sum(axis=1) / usable.sum(axis=1).clip(min=1)).astype(np.float32)[:, None] ** -0.5
    fit = _Fitter(units * weights, (usable & ~gone).astype(np.float32), weights[:, 0])

    assortment = fit.curve(Grouping(np.zeros(len(units), int)), None)
    groupings = {name: Grouping(pd.factorize(values)[0].clip(min=0)) for name, values in panel.attributes.items()}
    groupings = {name: grouping for name, grouping in groupings.items() if 1 < len(grouping.sizes) < len(units)}
    names = (attribute_named(panel, kind) for kind in ("style", "color", "size"))
    style_name, color_name, size_name = (name if name in groupings else None for name in names)
    ranked = fit.most_telling(groupings, assortment)
    family = style_name or next(iter(ranked), None)
    if family is None:
        return GroupCurves(assortment, assortment, assortment, assortment)

    widest = len(groupings[family].sizes) if style_name else len(units)
    wider = next((name for name in ranked if name != family and len(groupings[name].sizes) < widest), None)
    category = assortment if wider is None else fit.curve(groupings[wider], assortment)
    style = fit.curve(groupings[family], category)
    if not (style_name and color_name and size_name):
        return GroupCurves(style, style, category, assortment)
    pairs = groupings[style_name].codes * len(groupings[color_name].sizes) + groupings[color_name].codes
    return GroupCurves(fit.curve(Grouping(pd.factorize(pairs)[0]), style), style, category, assortment)


@dataclass(frozen=True)
class _Fitter:
    units: np.ndarray  # (sku, week), times the SKU's weight
    on_sale: np.ndarray  # (sku, week) 1 or 0
    weights: np.ndarray  # (sku,)

    def curve(self, grouping: Grouping, parent: Curve | None, rounds: int = 2) -> Curve:
        totals = self.units.sum(axis=1)
        prior = np.ones((1, self.units.shape[1]), np.float32)
        if parent is not None:
            a_member = np.zeros(len(grouping.sizes), int)
            a_member[grouping.codes] = np.arange(len(grouping.codes))
            nested = (parent.grouping.codes[a_member][grouping.codes] == parent.grouping.codes).all()
            prior = (
                parent.shape[parent.grouping.codes[a_member]] if nested else parent.shape.mean(axis=0, keepdims=True)
            )
        sold = grouping.sum(self.units)
        shape = np.broadcast_to(prior, sold.shape)
        shrinkage = np.float32(_SHRINKAGE) * min(1.0, self.units.mean() * 4) + _TINY
        for _ in range(rounds):
            level = totals / ((shape[grouping.codes] * self.on_sale).sum(axis=1) + _TINY)
            exposure = grouping.sum(level[:, None] * self.on_sale)
            shape = (sold + shrinkage * prior) / (exposure + shrinkage)
        level = totals / ((shape[grouping.codes] * self.on_sale).sum(axis=1) + _TINY)
        return Curve(grouping, shape, exposure > 0, level / self.weights)

    def most_telling(self, groupings: dict[str, Grouping], assortment: Curve) -> list[str]:
        """The attributes, by how well a SKU's fellows explain its ups and downs. The best comes first."""
        names = list(groupings)[:_MOST_COLUMNS_JUDGED]
        if len(names) < 2:
            return names
        rows = np.argsort(-self.units.sum(axis=1), kind="stable")[:_ROWS_TO_JUDGE]
        recent = np.s_[rows, -2 * YEAR :]
        units = self.units[recent]
        expected = assortment.shape[0, -2 * YEAR :] * self.on_sale[recent]
        expected *= units.sum(axis=1, keepdims=True) / (expected.sum(axis=1, keepdims=True) + _TINY)
        shrinkage = expected.mean() + _TINY

        def error(name: str) -> float:
            grouping = Grouping(groupings[name].codes[rows])
            lift = (grouping.sum(units)[grouping.codes] - units + shrinkage) / (
                grouping.sum(expected)[grouping.codes] - expected + shrinkage
            )
            return float(np.abs(units - expected * lift).sum())

        return sorted(names, key=error)


def by_age(units: np.ndarray, usable: np.ndarray, launch: np.ndarray) -> np.ndarray:
    """(age,) what a usual launch sells in each week of its life; NaN at ages that none has reached.

    `launch` is each SKU's first column, and at most 0 where the sales do not show its launch.
    """
    rows = np.flatnonzero((launch > 0) & (launch < units.shape[1]))
    columns = launch[rows, None] + np.arange(_OLDEST)
    cells = rows[:, None], columns.clip(max=units.shape[1] - 1)
    lived = (usable[cells] & (columns < units.shape[1])).astype(np.float32)
    if not lived.any():
        return np.full(_OLDEST, np.nan, np.float32)
    fit = _Fitter(units[cells] * lived, lived, np.ones(len(rows), np.float32))
    curve = fit.curve(Grouping(np.zeros(len(rows), int)), None, rounds=3)
    return np.where(curve.seen[0], curve.shape[0] * curve.level.mean(), np.nan)


def age_band(age: np.ndarray) -> np.ndarray:
    return np.searchsorted(_AGE_BANDS, age, side="right")


def cohorts(units: np.ndarray, usable: np.ndarray, age: np.ndarray) -> np.ndarray:
    """(age band, week) the mean sales of the SKUs that were in each band a year ago; NaN where there are none."""
    then = age - YEAR
    members = (age_band(then) == np.arange(len(_AGE_BANDS) + 1)[:, None]) & (then > 0)
    members &= units[:, -2 * YEAR : -YEAR].any(axis=1)
    counts = members.astype(np.float32) @ usable.astype(np.float32)
    return np.where(counts > 0, members.astype(np.float32) @ units / counts.clip(min=1), np.nan)

"""A SKU's relatives, and what they sold: by week, by age, and at the same age a year ago."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

YEAR = 52
_APPAREL = (("style", "스타일"), ("color", "colour", "색상", "컬러"), ("size", "사이즈"))
_SHRINKAGE = 2.0  # units' worth of the wider group's curve, which keeps a slow group's from being noise
_ROWS_TO_JUDGE = 2000
_MOST_COLUMNS_JUDGED = 24
_GONE_AFTER = 30  # silent weeks, after which a SKU's zeros no longer count toward a season
_TAIL = 8  # weeks after its last sale in which they still do
_AGE_BANDS = (9, 22, 40, 66)  # weeks
_OLDEST = 3 * YEAR
_TINY = np.float32(1e-6)


class Tier:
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

    tier: Tier
    shape: np.ndarray  # (group, week); the wider group's where none of this one was on sale
    seen: np.ndarray  # (group, week) bool
    level: np.ndarray  # (sku,)

    def fitted(self, rows: np.ndarray) -> np.ndarray:
        return self.level[rows, None] * self.shape[self.tier.codes[rows]]


@dataclass(frozen=True)
class Relatives:
    """A tier that the sales lack repeats the next wider one."""

    colourway: Curve
    style: Curve  # outside apparel, the attribute that says most about a SKU
    category: Curve  # the attribute that says most after that
    assortment: Curve


def find_relatives(units: np.ndarray, usable: np.ndarray, attributes: pd.DataFrame) -> Relatives:
    """`units` is (sku, week), and 0 where not `usable`."""
    weeks = np.arange(units.shape[1])
    last_sale = ((units > 0) * weeks).max(axis=1, keepdims=True)
    gone = (weeks[-1] - last_sale >= _GONE_AFTER) & (weeks > last_sale + _TAIL)
    # Large sellers count for more than small ones, but not in proportion.
    weights = (1 + units.sum(axis=1) / usable.sum(axis=1).clip(min=1)).astype(np.float32)[:, None] ** -0.5
    fit = _Fitter(units * weights, (usable & ~gone).astype(np.float32), weights[:, 0])

    assortment = fit.curve(Tier(np.zeros(len(units), int)), None)
    tiers = {name: Tier(pd.factorize(attributes[name])[0].clip(min=0)) for name in attributes[:0]}
    tiers = {name: tier for name, tier in tiers.items() if 1 < len(tier.sizes) < len(units)}
    style_name, color_name, size_name = (
        next((name for name in tiers if name.casefold() in spellings), None) for spellings in _APPAREL
    )
    ranked = fit.most_telling(tiers, assortment)
    family = style_name or next(iter(ranked), None)
    if family is None:
        return Relatives(assortment, assortment, assortment, assortment)

    widest = len(tiers[family].sizes) if style_name else len(units)
    wider = next((name for name in ranked if name != family and len(tiers[name].sizes) < widest), None)
    category = assortment if wider is None else fit.curve(tiers[wider], assortment)
    style = fit.curve(tiers[family], category)
    if not (style_name and color_name and size_name):
        return Relatives(style, style, category, assortment)
    pairs = tiers[style_name].codes * len(tiers[color_name].sizes) + tiers[color_name].codes
    return Relatives(fit.curve(Tier(pd.factorize(pairs)[0]), style), style, category, assortment)


@dataclass(frozen=True)
class _Fitter:
    units: np.ndarray  # (sku, week), times the SKU's weight
    on_sale: np.ndarray  # (sku, week) 1 or 0
    weights: np.ndarray  # (sku,)

    def curve(self, tier: Tier, parent: Curve | None, rounds: int = 2) -> Curve:
        totals = self.units.sum(axis=1)
        prior = np.ones((1, self.units.shape[1]), np.float32)
        if parent is not None:
            a_member = np.zeros(len(tier.sizes), int)
            a_member[tier.codes] = np.arange(len(tier.codes))
            nested = (parent.tier.codes[a_member][tier.codes] == parent.tier.codes).all()
            prior = parent.shape[parent.tier.codes[a_member]] if nested else parent.shape.mean(axis=0, keepdims=True)
        sold = tier.sum(self.units)
        shape = np.broadcast_to(prior, sold.shape)
        shrinkage = np.float32(_SHRINKAGE) * min(1.0, self.units.mean() * 4) + _TINY
        for _ in range(rounds):
            level = totals / ((shape[tier.codes] * self.on_sale).sum(axis=1) + _TINY)
            exposure = tier.sum(level[:, None] * self.on_sale)
            shape = (sold + shrinkage * prior) / (exposure + shrinkage)
        level = totals / ((shape[tier.codes] * self.on_sale).sum(axis=1) + _TINY)
        return Curve(tier, shape, exposure > 0, level / self.weights)

    def most_telling(self, tiers: dict[str, Tier], assortment: Curve) -> list[str]:
        """The attributes, by how well a SKU's fellows explain its ups and downs. The best comes first."""
        names = list(tiers)[:_MOST_COLUMNS_JUDGED]
        if len(names) < 2:
            return names
        rows = np.argsort(-self.units.sum(axis=1), kind="stable")[:_ROWS_TO_JUDGE]
        recent = np.s_[rows, -2 * YEAR :]
        units = self.units[recent]
        expected = assortment.shape[0, -2 * YEAR :] * self.on_sale[recent]
        expected *= units.sum(axis=1, keepdims=True) / (expected.sum(axis=1, keepdims=True) + _TINY)
        shrinkage = expected.mean() + _TINY

        def error(name: str) -> float:
            tier = Tier(tiers[name].codes[rows])
            lift = (tier.sum(units)[tier.codes] - units + shrinkage) / (
                tier.sum(expected)[tier.codes] - expected + shrinkage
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
    curve = fit.curve(Tier(np.zeros(len(rows), int)), None, rounds=3)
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

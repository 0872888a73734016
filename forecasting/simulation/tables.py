"""Simulated shops as a forecaster meets them: a history of any length, and what followed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecasting.data.panel import Panel
from forecasting.simulation._shop import Shop, simulate

_HISTORIES = ((6, 26), (26, 52), (52, 78), (78, 130), (130, 200), (200, 260))  # weeks
_HISTORY_SHARES = (0.12, 0.17, 0.15, 0.23, 0.21, 0.12)
_SHORTEST_SIMULATED = 40  # weeks; a shorter table is the end of a longer story
_AFTERMATH = (3, 48)  # weeks; late in it, the horizon holds the turning point's anniversary
_AFTERMATH_SHARE = 0.7
_LEAST_BEFORE_AFTERMATH = 104  # weeks, which show that the turning point is no season
_PRICED_SHARE = 0.55
_MISLEADING_PRICES = 0.3
_PLANNED_SHARE = 0.22
_FULL_PLANS = 0.85  # the share of plans that reach the end of the horizon


class Table(NamedTuple):
    """What a forecaster has, and what followed."""

    history: Panel  # without covariates
    discount: np.ndarray | None  # (sku, week) the share off the regular price; None if the export has no prices
    lift: np.ndarray | None  # (sku, week and week ahead) an estimate of the plan's effect; None with no plan
    sold: np.ndarray  # (sku, week ahead); NaN where unknown
    expected: np.ndarray  # the same before noise
    is_calm: bool  # whether demand hardly drifts, so that an event stands out


def simulated_table(seed: int, horizon: int) -> Table:
    """A shop's history, of any length from 6 weeks to 5 years."""
    random = np.random.default_rng([seed, horizon])
    weeks = int(random.integers(*_HISTORIES[random.choice(len(_HISTORIES), p=_HISTORY_SHARES)]))
    origin = max(weeks, _SHORTEST_SIMULATED)
    shop = simulate(seed, origin + horizon, with_covariates=False)
    # A shop has few turning points, and the weeks after one have most to teach.
    aftermaths = [week + int(random.integers(*_AFTERMATH)) for week in shop.turning_points]
    aftermaths = [week for week in aftermaths if _LEAST_BEFORE_AFTERMATH < week < origin]
    if aftermaths and random.random() < _AFTERMATH_SHARE:
        origin = max(aftermaths)

    panel = shop.panel
    past = slice(max(origin - weeks, 0), origin)
    history = replace(
        panel,
        units=panel.units[:, past],
        observed=panel.observed[:, past],
        dates=panel.dates[past],
        in_stock=None if panel.in_stock is None else panel.in_stock[:, past],
    )
    is_planned = random.random() < _PLANNED_SHARE
    is_priced = random.random() < (0.8 if is_planned else _PRICED_SHARE)
    discount = _recorded_discount(shop.discount[:, past], history.units, random) if is_priced else None
    lift = _estimated_lift(shop, past, horizon, random) if is_planned else None

    after = np.s_[:, origin : origin + horizon]
    known = np.where(panel.known[after], np.float32(1), np.nan)
    return Table(history, discount, lift, panel.units[after] * known, shop.expected[after] * known, shop.is_calm)


def _recorded_discount(discount: np.ndarray, units: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Most tills know a price only in weeks with a sale, and as an average. The last one known is carried forward."""
    if random.random() < _MISLEADING_PRICES:  # they drift, or fall with the size of an order
        drift = random.standard_normal(discount.shape, np.float32).cumsum(axis=1) * random.uniform(0, 0.02)
        large_orders = units / (units + 2 * units.mean(axis=1, keepdims=True) + 1e-6) * random.uniform(0, 0.35)
        discount = (discount + drift - drift.min(axis=1, keepdims=True) + large_orders).clip(max=0.9)
    if random.random() < 0.35:
        return discount
    wobble = random.choice([0, 0.02, 0.07]) * random.standard_normal(discount.shape, np.float32)
    last_sale = np.maximum.accumulate((units > 0) * np.arange(units.shape[1]), axis=1)
    return np.take_along_axis((discount + wobble).clip(max=0.9) * (units > 0), last_sale, axis=1)


def _estimated_lift(shop: Shop, past: slice, horizon: int, random: np.random.Generator) -> np.ndarray:
    """The true lift, with an error in the shop's response and in each SKU's. Past the plan's end it is the mean."""
    error = random.lognormal(0, 0.15) * random.lognormal(0, 0.12, (len(shop.lift), 1))
    lift = shop.lift[:, past.start : past.stop + horizon] ** error
    if random.random() > _FULL_PLANS:
        lift[:, -int(random.integers(1, horizon + 1)) :] = lift[:, :-horizon].mean(axis=1, keepdims=True)
    return lift.astype(np.float32)

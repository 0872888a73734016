"""What a SKU takes over from its like, until its own sales speak.

From a lasting product it takes the history, so that the model carries on the level and the season. From a short-lived
one it takes the sales at the same age, as that product's recent weeks say nothing about a launch.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from forecasting._demand import Demand
from forecasting._ensemble.cold_start import SHARED_BY_STYLE, launched, postponed
from forecasting._features.launch_curves import Launches
from forecasting._features.price_response import PriceResponse
from forecasting._features.size_curves import group_sums, split
from forecasting.data.calendar import NO_DAY
from forecasting.data.panel import Panel
from forecasting.planning._adjustments.change import Change
from forecasting.planning._adjustments.events import in_proportion
from forecasting.planning._adjustments.life_cycles import NO_LIKE
from forecasting.planning._adjustments.silences import sudden_silence

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

NEW = "new: like"
YOUNG = "fallback: like"
_HANDOVER = 4  # periods between a like's last sale and a SKU's first, within which the SKU is its successor
_LEVEL_ERROR = 0.4  # of a planner's like_percent, as a share of the demand
_PERIOD_ERROR = 0.3  # of one period's demand around its level, beyond counting noise
_CURVE_UNITS = 3.0  # in a period, at which a like's own sales count as much as the shop's launch curve


class _Likes(NamedTuple):
    """An entry for each SKU that has a like."""

    rows: np.ndarray
    like: np.ndarray  # the first in its chain that has sold
    share: np.ndarray
    by_age: np.ndarray  # whether it follows that one's launch, rather than its history


def _resolved(inputs: Inputs, panel: Panel) -> _Likes:
    cycles = inputs.life_cycles
    horizon = inputs.timeline.horizon
    rows = np.flatnonzero(cycles.like != NO_LIKE)
    like = cycles.like[rows]
    share = cycles.share[rows]
    while (unsold := (panel.launch[like] == panel.periods) & (cycles.like[like] != NO_LIKE)).any():
        share[unsold] *= cycles.share[like[unsold]]
        like[unsold] = cycles.like[like[unsold]]
    last_sale = panel.periods - 1 - (panel.units[like, ::-1] > 0).argmax(axis=1)
    is_successor = (cycles.launch[rows] == NO_DAY) & (panel.launch[rows] - last_sale <= _HANDOVER)
    is_short_lived = (last_sale - panel.launch[like] < panel.frequency.year) & (cycles.like[like] == NO_LIKE)
    by_age = is_short_lived & ~is_successor
    if by_age.any():
        by_age &= Launches.of(panel, np.zeros((len(panel.skus), horizon)), whole=True).is_seen[like]
    return _Likes(rows, like, share, by_age)


def with_lent_history(inputs: Inputs, panel: Panel) -> Panel:
    """The panel in which each SKU with a lasting like has that like's sales before its own first."""
    likes = _resolved(inputs, panel)
    generations = inputs.life_cycles.generations()[likes.rows]
    for generation in np.unique(generations[~likes.by_age]):
        lent = ~likes.by_age & (generations == generation)
        panel = _lend(inputs, panel, likes.rows[lent], likes.like[lent], likes.share[lent])
    return panel


def _lives(inputs: Inputs, lenders: Panel, likes: np.ndarray) -> np.ndarray:
    """(like, period) whether it was still on sale. The zeros after a withdrawal are not demand."""
    end = inputs.life_cycles.end[likes, None]
    has_ended = (end != NO_DAY) & (np.arange(lenders.periods) > inputs.timeline.sold + inputs.timeline.step(end))
    return ~has_ended & ~sudden_silence(lenders)


def _lend(inputs: Inputs, panel: Panel, rows: np.ndarray, likes: np.ndarray, share: np.ndarray) -> Panel:
    lenders = panel.take(likes)
    periods = np.arange(panel.periods)
    lives = _lives(inputs, lenders, likes)

    # Where both sell side by side, their ratio corrects the planner's percentage. A hand-over says nothing about it.
    together = panel.usable[rows] & lenders.usable & lives[:, -1:]
    expected = share * (lenders.units * together).sum(axis=1)
    sold = (panel.units[rows] * together).sum(axis=1)
    noise = 1 + expected * _PERIOD_ERROR**2 / together.sum(axis=1).clip(min=1)
    factor = share * (noise + sold * _LEVEL_ERROR**2) / (noise + expected * _LEVEL_ERROR**2)
    factor[panel.launch[rows] == panel.periods] = 1  # the forecast is scaled instead, which rounds nothing

    def joined(values: np.ndarray, lent: np.ndarray) -> np.ndarray:
        values = values.copy()
        values[rows] = np.where(periods < panel.launch[rows, None], lent, values[rows])
        return values

    return replace(
        panel,
        units=joined(panel.units, in_proportion(lenders.units * lives, factor[:, None], inputs.whole)),
        observed=joined(panel.observed, lenders.observed & lives),
        covariates={name: joined(values, values[likes]) for name, values in panel.covariates.items()},
        in_stock=None if panel.in_stock is None else joined(panel.in_stock, panel.in_stock[likes]),
    )


def follow_likes(inputs: Inputs, demand: Demand) -> Change:
    """For the first quarter of a SKU's own sales. Where the like is a style, the size curve splits the units."""
    cycles = inputs.life_cycles
    panel = inputs.without_silences
    likes = _resolved(inputs, panel)
    own_share = panel.usable[likes.rows].sum(axis=1) / (panel.frequency.year // 4)
    if (own_share >= 1).all():
        return Change(demand)
    launches = Launches.of(panel, demand.mean, demand.whole)
    rows, like, share, by_age = (values[own_share < 1] for values in likes)
    own_share = own_share[own_share < 1, None]
    is_new = panel.launch[rows] == panel.periods

    lent = rows[is_new & ~by_age]
    mean = _as_its_like(inputs, panel, demand, lent, like[is_new & ~by_age]) * share[is_new & ~by_age, None]
    scaled = demand.take(lent).with_mean(mean).widen(_LEVEL_ERROR, by_style=SHARED_BY_STYLE)
    demand = demand.with_rows(lent, scaled).labelled(lent, NEW)
    if by_age.any():
        aged = rows[by_age]
        paths = _paths(launches, like[by_age], cycles.end[aged] != NO_DAY)
        mean, error = launches.follow(aged, paths * (share[by_age] / launches.size_weight[aged])[:, None], _LEVEL_ERROR)
        mean += own_share[by_age] ** 2 * (demand.mean[aged] - mean)
        methods = np.where(is_new[by_age], NEW, YOUNG)
        demand = demand.with_rows(aged, launched(launches, aged, mean, error)).labelled(aged, methods)

    if len(sized := rows[cycles.like_is_style[rows]]):
        mean = demand.mean.copy()
        weights = launches.size_weight[sized] * cycles.percent[sized]
        mean[sized] = split(mean[sized], weights[:, None], launches.colorway[sized])
        demand = demand.with_mean(mean)
    return Change(demand, {row: cycles.describe_like(row, panel) for row in rows})


def _as_its_like(inputs: Inputs, panel: Panel, demand: Demand, rows: np.ndarray, likes: np.ndarray) -> np.ndarray:
    """(row, horizon) the like's forecast at this SKU's prices. A withdrawn like has none, and its history is used."""
    mean = demand.mean[likes]
    if panel.plan and len(rows):
        lifts = PriceResponse.of(with_lent_history(inputs, panel), demand.horizon).ahead
        mean = mean * lifts[rows] / lifts[likes]
    return np.where(_lives(inputs, panel.take(likes), likes)[:, -1:], mean, demand.mean[rows])


def start_at_launch(inputs: Inputs, demand: Demand) -> Change:
    """A SKU on a launch curve was launched at once. This moves it to its date, and to the season and prices then."""
    delay = inputs.timeline.step(inputs.life_cycles.launch).clip(min=0)
    if not delay.any():
        return Change(demand)
    panel = inputs.without_silences
    likes = _resolved(inputs, panel)
    delay[panel.launch < panel.periods] = 0
    delay[likes.rows[~likes.by_age]] = 0
    return Change(postponed(demand, Launches.of(panel, demand.mean, demand.whole), delay) if delay.any() else demand)


def _paths(launches: Launches, likes: np.ndarray, has_end: np.ndarray) -> np.ndarray:
    """(like, age) its units at each age. The launch curve stands in where they are few or unknown.

    A SKU with an end date is on sale until then, so the zeros after its like's withdrawal do not apply to it.
    """
    sold = group_sums(launches.sold, launches.colorway)[likes]
    was_on_sale = sold[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    exposure = group_sums(launches.exposure, launches.colorway)[likes] * (was_on_sale | ~has_end[:, None])
    usual = launches.level(launches.curve)[likes, None] * launches.curve
    return launches.size_weight[likes, None] * usual * (sold + _CURVE_UNITS) / (usual * exposure + _CURVE_UNITS)

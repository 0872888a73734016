"""The discount to set now, given that it can be deepened later, when the sales in between have brought news.

A path is one discount now and the same or a deeper one from a later period. Each discount now is valued by the best
path that follows it, chosen apart for each kind of news. A deep cut cannot be taken back after good news, so it is
advised only where waiting costs more than the news is worth.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from forecasting.planning._markdowns.sell_through import SellThrough, at

NO_STEP = -1
_NEWS = 5  # levels of demand that the coming sales may point to
_RESPONSES = 3  # elasticities that may be the true one
_SWITCHES = np.array([0.0, 0.2, 0.4, 0.6, 0.8])  # when to deepen, as shares of the way from the first chance to the end
_FIRST_CHANCE = 1  # periods for which a discount is held at least
_LEAST_GAIN = 0.001  # of the sales with no change, at list prices; a smaller one is not worth new price tags
_CELLS_AT_ONCE = 400_000
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Colorways:
    """Arrays have a row for each colourway."""

    ladder: np.ndarray  # (colourway, step) shares off the list price, rising from today's
    elasticity: np.ndarray
    elasticity_error: np.ndarray
    passed: np.ndarray  # (colourway, period) the share of its demand that comes before each period
    periods: np.ndarray  # in which it can still sell, within the horizon
    news: np.ndarray  # the relative variance of its demand that the coming sales will reveal
    supply: np.ndarray
    salvage: np.ndarray  # what all its supply is worth if none is sold
    sell_through: SellThrough


@dataclass(frozen=True, eq=False)
class Advice:
    """Each is (colourway,). The outcomes are those of the advised path, and of keeping today's discount."""

    now: np.ndarray  # a step of the ladder
    then: np.ndarray  # a step, or NO_STEP
    when: np.ndarray  # the period from which it applies
    left: np.ndarray
    left_without: np.ndarray
    revenue: np.ndarray  # with the salvage of what is left
    revenue_without: np.ndarray


def advise(colorways: Colorways) -> Advice:
    count, steps = colorways.ladder.shape
    cells = steps * (steps + 1) // 2 * len(_SWITCHES) * _NEWS * _RESPONSES
    size = max(_CELLS_AT_ONCE // cells, 1)
    parts = [_advise(_take(colorways, slice(first, first + size))) for first in range(0, count, size)]
    return Advice(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Advice)))


def _take(colorways: Colorways, rows: slice) -> Colorways:
    arrays = {name: values[rows] for name, values in vars(colorways).items() if isinstance(values, np.ndarray)}
    curves = {name: values[rows] for name, values in vars(colorways.sell_through).items()}
    return Colorways(**arrays, sell_through=SellThrough(**curves))


def _advise(colorways: Colorways) -> Advice:
    ladder, curves = colorways.ladder, colorways.sell_through
    rows = np.arange(len(ladder))
    first, second = np.triu_indices(ladder.shape[1])  # (pair,) the steps of a path; the first pair keeps today's
    last = colorways.periods[:, None] - 1
    switches = np.minimum(_FIRST_CHANCE + _SWITCHES * (last + 1 - _FIRST_CHANCE), last).round().clip(min=0).astype(int)
    passed = np.where(switches > 0, np.take_along_axis(colorways.passed, switches, axis=1), 1)[:, None, :, None, None]

    rates, of_news, of_response = _rates(colorways)
    early = rates[:, :, None] * passed  # (colourway, step, switch, news, response) multiples of demand
    whole = early[:, first] + rates[:, second, None] * (1 - passed)  # (colourway, pair, switch, news, response)
    (sold_early,) = (sold @ of_response for sold in at(early, curves.at_list_price))
    sold, saved = (sold @ of_response for sold in at(whole, curves.at_list_price, curves.at_salvage))
    paid = 1 - ladder[:, :, None, None]
    revenue = (paid[:, first] - paid[:, second]) * sold_early[:, first] + paid[:, second] * sold
    revenue += colorways.salvage[:, None, None, None] - saved  # (colourway, pair, switch, news)

    starts = np.flatnonzero(first == second)
    planned = revenue @ of_news  # (colourway, pair, switch) when the news is not heeded
    heeded = np.maximum.reduceat(revenue.max(axis=2), starts, axis=1) @ of_news  # (colourway, step)
    without = planned[:, 0, 0]
    margin = _LEAST_GAIN * (sold[:, 0, 0] @ of_news)[:, None] + _TINY
    pays = np.maximum.reduceat(planned.max(axis=2), starts, axis=1) >= without[:, None]
    now = _first_of_the_best(np.where(pays, heeded, -np.inf), margin)

    # Among paths that earn about the same, the shallowest and then the latest.
    follows = np.where((first == now[:, None])[:, :, None] & (planned >= without[:, None, None]), planned, -np.inf)
    pair, switch = np.divmod(_first_of_the_best(follows[:, :, ::-1].reshape(len(rows), -1), margin), len(_SWITCHES))
    switch = len(_SWITCHES) - 1 - switch

    def left(multiples: np.ndarray) -> np.ndarray:
        return (colorways.supply - at(multiples, curves.units)[0] @ of_response @ of_news).clip(min=0)

    return Advice(
        now=now,
        then=np.where(ladder[rows, second[pair]] > ladder[rows, now], second[pair], NO_STEP),
        when=switches[rows, switch],
        left=left(whole[rows, pair, switch]),
        left_without=left(whole[:, 0, 0]),
        revenue=planned[rows, pair, switch],
        revenue_without=without,
    )


def _rates(colorways: Colorways) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(colourway, step, news, response) multiples of the demand at today's price, and the chances of the last two."""
    (news, of_news), (response, of_response) = (hermegauss(count) for count in (_NEWS, _RESPONSES))
    of_news, of_response = of_news / of_news.sum(), of_response / of_response.sum()
    level = np.exp(np.sqrt(np.log1p(colorways.news))[:, None] * news)
    level /= (level @ of_news)[:, None]
    elasticity = (colorways.elasticity[:, None] + colorways.elasticity_error[:, None] * response).clip(min=0)
    cut = np.log((1 - colorways.ladder[:, :1]) / (1 - colorways.ladder))
    lift = np.exp(cut[:, :, None] * elasticity[:, None])
    # On average it is the lift that the forecast would give to the same price in the plan.
    lift *= (np.exp(cut * colorways.elasticity[:, None]) / (lift @ of_response))[:, :, None]
    return lift[:, :, None] * level[:, None, :, None], of_news, of_response


def _first_of_the_best(values: np.ndarray, margin: np.ndarray) -> np.ndarray:
    return (values >= values.max(axis=1, keepdims=True) - margin).argmax(axis=1)

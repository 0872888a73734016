"""The price to expect where the plan gives none: a markdown stays, and a promotion gives way to the usual mix."""

import numpy as np

from forecasting._features.price_response.prices import Prices, last_known
from forecasting.data.panel import Panel
from forecasting.training.series import SPANS

_REDUCED = 0.05  # a smaller cut is the regular price
_AGES = (1, 3, 5)  # periods on end at a reduced price, at which a SKU passes from one state to the next
_KEPT_A_PERIOD = (0.9, 0.5, 1.0, 1.0)  # by state, until the shop's own prices show otherwise; the first is not reduced
_BELIEF = 0.5  # in that, as a sum of squared cuts: ten periods at 20 % off
_MOST_ROWS = 500
_MOST_PERIODS = 156


def kept_ahead(panel: Panel, prices: Prices) -> np.ndarray:
    """(sku, horizon) how much of the latest cut's distance from the SKU's usual one is expected to remain.

    It is the slope of later cuts on earlier ones, in this shop, for SKUs in the same state.
    """
    cut = prices.filled_cut
    rows = np.argsort(-panel.units[:, -_MOST_PERIODS:].sum(axis=1), kind="stable")[:_MOST_ROWS]
    known = (panel.usable[rows] & ~np.isnan(prices.cut[rows]))[:, -_MOST_PERIODS:].astype(np.float32)
    curves = _slopes(cut[rows, -_MOST_PERIODS:], known, SPANS[panel.frequency][-1])

    seen = last_known(prices.cut)[:, -1]
    before = (seen[:, None] + np.arange(1 - _AGES[-1], 1)).clip(min=0)
    state = _states(np.take_along_axis(cut, before, axis=1))[:, -1]
    lags = (panel.periods - seen)[:, None] + np.arange(prices.planned.shape[1])
    return curves[state[:, None], lags.clip(max=curves.shape[1] - 1)].astype(np.float32)


def _states(cut: np.ndarray) -> np.ndarray:
    periods = np.arange(cut.shape[1])
    last_regular = np.maximum.accumulate(np.where(cut > _REDUCED, -1, periods), axis=1)
    return np.searchsorted(_AGES, periods - last_regular, side="right")


def _slopes(cut: np.ndarray, known: np.ndarray, year: int) -> np.ndarray:
    """(state, lag) for lags from 0 to half a year. None rises with the lag."""
    periods = np.arange(cut.shape[1])
    lag = periods - periods[:, None]  # (earlier, later)
    last_year = ((lag >= 0) & (lag < year)).astype(np.float32)
    usual = (cut * known) @ last_year / np.maximum(known @ last_year, 1)
    states = _states(cut)
    lags = np.arange(year // 2 + 1)
    curves = []
    for state, kept in enumerate(_KEPT_A_PERIOD):
        distance = (cut - usual) * known * (states == state)
        products = distance.T @ (cut * known) - (distance * usual).T @ known
        squares = np.square(distance).T @ known
        above, below = (np.bincount(lag[lag >= 0], sums[lag >= 0], len(lags))[lags] for sums in (products, squares))
        curves.append((above + _BELIEF * kept**lags) / (below + _BELIEF))
    return np.minimum.accumulate(np.clip(curves, 0, 1), axis=1)

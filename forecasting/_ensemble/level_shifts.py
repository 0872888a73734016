"""After new stores or lost listings, every model drifts back toward the old level. A clear step is kept instead."""

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting._features.price_response import PriceResponse
from forecasting._features.size_curves import group_sums
from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel

_YEAR = Frequency.WEEK.year
_AGES = np.arange(6, 36)  # weeks since a step, that are tried
_EXPLAINED = (0.55, 0.75)  # shares of a year's variation, between which a step goes from doubtful to clear
_STEPS = (0.3, 1.4)  # in log sales; a larger one is a launch, an end or a stock-out
_LATEST = 4  # weeks
_MOST_DRIFT = 1 / 3  # of the step
_LEAST_CONFIRMED = 0.5  # of the step, that must show against the year before last too
_LEAST_WEEKLY_UNITS = 3


def with_level_shifts(demand: Demand, panel: Panel) -> Demand:
    """A style that has clearly stepped to a new multiple of last year's sales is forecast to stay at that multiple."""
    if panel.frequency is not Frequency.WEEK or panel.periods < 2 * _YEAR or demand.horizon > _YEAR // 2:
        return demand
    styles = pd.factorize(demand.style_keys)[0]
    response = PriceResponse.of(panel, demand.horizon)
    baseline = panel.demand / response.past
    sales = group_sums(baseline[:, -2 * _YEAR :], styles)
    is_steady = (sales >= _LEAST_WEEKLY_UNITS).all(axis=1)  # and so on sale, and in stock, for two years
    if not is_steady.any():
        return demand
    last_year, this_year = np.split(np.log(sales[is_steady]), 2, axis=1)
    on_last_year = this_year - last_year
    step, age, explained = _best_step(on_last_year)
    clearness = np.interp(explained, _EXPLAINED, (0, 1)) * (np.abs(step) > _STEPS[0]) * (np.abs(step) < _STEPS[1])

    # Last year's weeks are lifted by the growth since the step. Those after the step have had it already.
    is_since = np.arange(_YEAR) >= _YEAR - age[:, None]
    growth = on_last_year.mean(axis=1, where=is_since)
    ahead = np.exp(this_year + growth[:, None] * ~is_since)[:, : demand.horizon].sum(axis=1)
    # A fade goes on falling, and a closure is over. Only after a step are the latest weeks still at the new level.
    latest = on_last_year[:, -_LATEST:].mean(axis=1)
    clearness *= np.abs(latest - growth) < _MOST_DRIFT * np.abs(step)
    if panel.periods >= 3 * _YEAR:
        # The step may be last year's own, such as a closure. Then the year before that shows none.
        year_before = np.log(group_sums(baseline[:, -3 * _YEAR : -2 * _YEAR], styles)[is_steady].clip(min=1))
        gaps = this_year - year_before
        confirmed = gaps.mean(axis=1, where=is_since) - gaps.mean(axis=1, where=~is_since)
        clearness *= ~(confirmed / np.where(step == 0, 1, step) < _LEAST_CONFIRMED)
    forecast = group_sums((demand.mean / response.ahead).sum(axis=1), styles)[is_steady]
    factor = np.ones(len(styles))
    factor[is_steady] = np.divide(ahead, forecast, out=np.ones_like(ahead), where=forecast > 0) ** clearness
    return demand.scale(factor[:, None])


def _best_step(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(row,) the one change of level that fits a year best: its size, its age, and the share that it explains."""
    centred = logs - logs.mean(axis=1, keepdims=True)
    excess = centred[:, ::-1].cumsum(axis=1)[:, _AGES - 1]
    balance = _AGES * (_YEAR - _AGES) / _YEAR
    best = (excess**2 / balance).argmax(axis=1)
    step = excess[np.arange(len(logs)), best] / balance[best]
    return step, _AGES[best], step**2 * balance[best] / ((centred**2).sum(axis=1) + 1e-9)

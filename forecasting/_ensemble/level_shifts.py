"""After new stores or listings, every model drifts back toward the old level. A clear step up is kept instead."""

import numpy as np

from forecasting._demand import Demand
from forecasting._features.price_response import PriceResponse
from forecasting._features.size_curves import group_sums, style_codes
from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.training.series import best_step

_YEAR = Frequency.WEEK.year
_AGES = (6, 35)  # weeks since a step
_EXPLAINED = (0.55, 0.75)  # shares of a year's variation, between which a step goes from doubtful to clear
_STEPS = (0.3, 1.4)  # in log sales; a larger one is a launch
_LATEST = 4  # weeks
_MOST_DRIFT = 1 / 3  # of the step
_LEAST_CONFIRMED = 0.5  # of the step, that must show against the year before last too
_LEAST_WEEKLY_UNITS = 3


def with_level_shifts(demand: Demand, panel: Panel) -> Demand:
    """A style that has clearly stepped up to a new multiple of last year's sales is forecast to stay there."""
    if panel.frequency is not Frequency.WEEK or panel.periods < 2 * _YEAR or demand.horizon > _YEAR // 2:
        return demand
    styles = style_codes(panel)
    response = PriceResponse.of(panel, demand.horizon)
    baseline = panel.demand / response.past
    sales = group_sums(baseline[:, -2 * _YEAR :], styles)
    is_steady = (sales >= _LEAST_WEEKLY_UNITS).all(axis=1)  # and so on sale, and in stock, for two years
    if not is_steady.any():
        return demand
    last_year, this_year = np.split(np.log(sales[is_steady]), 2, axis=1)
    on_last_year = this_year - last_year
    step, explained, since = best_step(on_last_year)
    age = since + 1
    clearness = np.interp(explained, _EXPLAINED, (0, 1)) * (step > _STEPS[0]) * (step < _STEPS[1])
    clearness *= (age >= _AGES[0]) & (age <= _AGES[1])

    # Last year's weeks are lifted by the growth since the step. Those after the step have had it already.
    is_since = np.arange(_YEAR) >= _YEAR - age[:, None]
    growth = on_last_year.mean(axis=1, where=is_since)
    ahead = np.exp(this_year + growth[:, None] * ~is_since)[:, : demand.horizon].sum(axis=1)
    # Growth goes on, and a panic is over. Only after a step are the latest weeks still at the new level.
    latest = on_last_year[:, -_LATEST:].mean(axis=1)
    clearness *= np.abs(latest - growth) < _MOST_DRIFT * step
    if panel.periods >= 3 * _YEAR:
        # The step may be last year's own, such as a closure. Then the year before that shows none.
        year_before = np.log(group_sums(baseline[:, -3 * _YEAR : -2 * _YEAR], styles)[is_steady].clip(min=1))
        gaps = this_year - year_before
        confirmed = gaps.mean(axis=1, where=is_since) - gaps.mean(axis=1, where=~is_since)
        clearness *= confirmed >= _LEAST_CONFIRMED * step
    forecast = group_sums((demand.mean / response.ahead).sum(axis=1), styles)[is_steady]
    factor = np.ones(len(styles))
    factor[is_steady] = np.divide(ahead, forecast, out=np.ones_like(ahead), where=forecast > 0) ** clearness
    return demand.scale(factor[:, None])

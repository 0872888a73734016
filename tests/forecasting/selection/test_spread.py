import numpy as np
import pytest

from forecasting.planning._demand import count_quantiles
from forecasting.selection._spread import Spread, fit_spread


def backtest(seed, level_error, weekly_error, rows=1500):
    random = np.random.default_rng(seed)
    mean = random.lognormal(2, 1, (rows, 1)) * np.ones(24)
    level = random.gamma(1 / level_error**2, level_error**2, (rows, 1))
    actual = random.poisson(mean * level * random.gamma(1 / weekly_error**2, weekly_error**2, mean.shape))
    return mean, count_quantiles(mean[:, :1], np.hypot(level_error, weekly_error)) * np.ones(24), actual.astype(float)


@pytest.mark.parametrize("errors", [(0.5, 0.1), (0.1, 0.5)], ids=["a wrong level", "weekly noise"])
def test_backtests_teach_how_far_totals_stray_where_weeks_look_alike(errors):
    spread = fit_spread(*backtest(0, *errors), origins=20)
    mean, quantiles, actual = backtest(1, *errors)
    low, _, high = spread.total_quantiles(mean, quantiles)
    sold = actual.sum(axis=1)
    assert ((sold < low).mean(), (sold > high).mean()) == pytest.approx((0.1, 0.1), abs=0.03)


def test_a_lucky_season_in_the_backtest_does_not_shift_the_next_range():
    mean, quantiles, actual = backtest(0, 0.3, 0.3)
    spread = fit_spread(mean, quantiles, (1.3 * actual).round(), origins=20)
    mean, quantiles, actual = backtest(1, 0.3, 0.3)
    low, median, _ = spread.total_quantiles(mean, quantiles)
    assert (actual.sum(axis=1) < low).mean() < 0.15
    assert median.sum() == pytest.approx(actual.sum(), rel=0.08)


def test_without_a_backtest_the_defaults_stand_and_no_forecast_has_no_range():
    mean, quantiles, actual = backtest(0, 0.3, 0.3, rows=3)
    assert fit_spread(mean, quantiles, actual * np.nan, 0) == Spread() == Spread.stored_in({"total": [0.1, 0.1]})
    assert not Spread().total_quantiles(0 * mean, 0 * quantiles).any()

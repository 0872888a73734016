"""What the blend's three main members must all make of their inputs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forecasting import Panel, Recipe
from forecasting.errors import ShortHistoryError
from tests.forecasting.panels import apparel, error, seasonal_demand, sold

pytestmark = pytest.mark.parametrize("name", ["patchtsdd", "lightgbm", "gp-ensemble"])


def forecast(name, panel, horizon=12):
    settings = {"steps": 80, "windows": 1500} | ({"members": 1} if name == "patchtsdd" else {})
    return Recipe(name, {} if name == "gp-ensemble" else settings, horizon=horizon).fit(panel).predict(panel)


def test_opposite_seasons_are_learnt(name):
    demand = seasonal_demand(weeks=142)
    assert error(forecast(name, apparel(sold(demand[:, :130]))).mean, demand[:, 130:]) < 0.08


def test_weeks_out_of_stock_are_not_learnt_as_no_demand(name):
    in_stock = np.random.default_rng(1).random((12, 80)) > 0.3
    in_stock[:, -3:] = False
    panel = apparel(sold(np.full((12, 80), 50)) * in_stock)
    assert forecast(name, replace(panel, in_stock=in_stock)).mean.mean() == pytest.approx(50, rel=0.05)
    assert forecast(name, panel).mean.mean() < 42


def promoted():
    promotion = (np.random.default_rng(2).random((12, 92)) < 0.2).astype(np.float32)
    demand = 40 * (1 + 2 * promotion)
    return replace(apparel(sold(demand)), covariates={"promotion": promotion}), demand[:, 80:]


def test_a_planned_promotion_lifts_its_week(name):
    panel, truth = promoted()
    planned = replace(panel, plan={"promotion": np.empty((12, 0), np.float32)}).before(80, 12)
    assert error(forecast(name, planned).mean, truth) < 0.1


def test_with_no_plan_future_promotions_are_unknown(name):
    panel, truth = promoted()
    assert error(forecast(name, panel.before(80, 12)).mean, truth) > 0.3


def test_a_country_moves_the_peak_with_lunar_new_year(name):
    dates = pd.date_range("2020-01-06", periods=217, freq="7D")
    peaks = (
        dates.searchsorted(pd.to_datetime(["2020-01-25", "2021-02-12", "2022-02-01", "2023-01-22", "2024-02-10"])) - 2
    )
    demand = np.full((12, 217), 50.0)
    demand[:, peaks] = 200
    panel = apparel(sold(demand)).before(205)
    assert forecast(name, replace(panel, country="KR")).mean.sum(axis=0).argmax() == peaks[-1] - 205
    assert forecast(name, panel).mean.sum(axis=0).argmax() != peaks[-1] - 205


def test_too_short_a_table_says_how_many_weeks_are_needed(name):
    with pytest.raises(ShortHistoryError, match="needs 12 weeks"):
        forecast(name, Panel.from_array(np.ones((3, 9))))


@pytest.mark.parametrize("silent_from", [20, 150])
def test_one_relaunch_or_wild_week_does_not_spoil_the_other_skus(name, silent_from):
    units = sold(np.full((12, 220), 50))
    units[0, silent_from:200], units[0, 200:] = 0, 1e6
    assert error(forecast(name, apparel(units)).mean[1:], np.full((11, 12), 50)) < 0.12

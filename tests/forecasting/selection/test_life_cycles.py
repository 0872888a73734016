"""What the blend knows of retail before any backtest. The sales are synthetic, and their true mean is known."""

import numpy as np
import pytest

from forecasting._ensemble.ensemble import Ensemble
from forecasting._ensemble.weights import fit_weights
from forecasting.selection import lineup
from forecasting.selection.options import RaceOptions
from tests.forecasting.panels import sold
from tests.forecasting.tables import table

HORIZON = 24
WEEKS = 165
SIZES = 4
OPTIONS = RaceOptions("quick", group_by=(), steps=30)
AHEAD = np.arange(-WEEKS, HORIZON)  # 0 is the first forecast week


def steady(styles=16):
    levels = np.random.default_rng(7).uniform(12, 45, (styles * SIZES, 1))
    return levels * (1 + 0.3 * np.sin(2 * np.pi * AHEAD / 52))


def shop(demand):
    """NaN demand is a week before the launch."""
    past = demand[:, :WEEKS]
    rows = np.arange(len(demand))
    return table(np.where(np.isnan(past), np.nan, sold(np.nan_to_num(past))), style=rows // SIZES, size=rows % SIZES)


def members(panel):
    return [lineup.shipped_network(panel, HORIZON), *lineup.rivals(OPTIONS)]


def forecast(demand):
    panel = shop(demand)
    recipes = members(panel)
    forecasts = [recipe.fit(panel).predict(panel) for recipe in recipes]
    return Ensemble(HORIZON, fit_weights(recipes, [])).demand(panel, forecasts).mean


def over_the_truth(found, demand, rows=slice(None), weeks=slice(None)):
    return found[rows, weeks].sum() / demand[rows, WEEKS:][:, weeks].sum()


def passing_styles():
    """A style every fourth week, each selling most in its first weeks and gone after 20. The last is not launched."""
    launches = np.arange(-160, 1, 4).repeat(SIZES)[:, None]
    age = AHEAD - launches
    return np.where(age < 0, np.nan, 60 * np.exp(-age.clip(0) / 8) * (age < 20))


def test_where_styles_pass_a_new_one_sells_as_earlier_launches_did_and_dead_ones_stay_dead():
    demand = passing_styles()
    found = forecast(demand)
    assert over_the_truth(found, demand, slice(-SIZES, None)) == pytest.approx(1, abs=0.2)
    assert over_the_truth(found, demand, slice(-2 * SIZES, -SIZES)) == pytest.approx(1, abs=0.4)
    assert found[: -10 * SIZES].sum() < 0.05 * found.sum()


def test_among_basics_a_fading_style_does_not_climb_back_and_a_cleared_one_ends():
    demand = steady()
    usual = demand[:SIZES, WEEKS:].sum()
    demand[:SIZES] *= 0.93 ** (AHEAD + 24).clip(0)
    demand[SIZES : 2 * SIZES] *= np.select([AHEAD < -12, AHEAD < -8], [1, 2.5], 0)
    found = forecast(demand)
    assert found[:SIZES].sum() < 0.25 * usual
    assert found[SIZES : 2 * SIZES].sum() < 0.15 * usual
    assert over_the_truth(found, demand, slice(2 * SIZES, None)) == pytest.approx(1, abs=0.1)


def test_new_stores_are_a_new_level():
    demand = steady() * np.where(AHEAD >= -20, 1.8, 1)
    assert over_the_truth(forecast(demand), demand) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("factor", [0.2, 2.5], ids=["closure", "panic"])
def test_an_odd_spell_last_year_is_not_the_season(factor):
    demand = steady() * np.where((AHEAD >= -46) & (AHEAD < -39), factor, 1)
    assert over_the_truth(forecast(demand), demand, weeks=slice(6, 13)) == pytest.approx(1, abs=0.2)

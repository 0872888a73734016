"""Prices, from the columns of a table to each model's forecast."""

import builtins
from functools import cache

import numpy as np
import pandas as pd
import pytest

from forecasting import Recipe, read_sales
from forecasting.models.jobs import Job
from forecasting.planning import read_planning
from tests.forecasting.panels import seasonal_panel, sold

WEEKS = pd.date_range("2023-01-02", periods=70, freq="7D")
AHEAD = WEEKS[-1] + pd.to_timedelta(7 * np.arange(1, 5), "D")
SKUS = pd.DataFrame({"sku": [f"{style}-{size}" for style in "ABCD" for size in "SM"], "style": np.repeat([*"ABCD"], 2)})
DISCOUNT = np.random.default_rng(0).choice([0, 0.15, 0.3], (4, len(WEEKS)), p=[0.8, 0.1, 0.1]).repeat(2, axis=0)
DISCOUNT[:2, -5:] = 0.4
UNITS = sold(30 * (1 - DISCOUNT) ** -2)
PRICE = 50 * (1 - DISCOUNT)
MODELS = {
    "gp-ensemble": {"kernels": 16},
    "lightgbm": {"steps": 30, "windows": 300},
    "seasonal-average": {},
    "blend": {"effort": "instant"},
}


def sales(units=UNITS, **columns):
    cells = {name: np.broadcast_to(values, units.shape).ravel() for name, values in {"units": units, **columns}.items()}
    return SKUS.merge(pd.DataFrame({"week": WEEKS}), how="cross").assign(**cells)


def planned(price, table=None):
    plan = SKUS[["sku"]].merge(pd.DataFrame({"week": AHEAD, "price": price}), how="cross")
    return read_planning(sales(price=PRICE) if table is None else table, len(AHEAD), plan=plan).history


@cache
def fitted(name):
    return Recipe(name, MODELS[name], horizon=len(AHEAD)).fit(planned(50))


@pytest.mark.parametrize("name", MODELS)
def test_a_deeper_discount_forecasts_more_units(name):
    means = np.array([fitted(name).predict(planned([50, price, 50, 50])).mean[:, 1] for price in (60, 50, 45, 40, 10)])
    assert (np.diff(means, axis=0) > 0).all()
    assert means[3].sum() / means[1].sum() == pytest.approx(0.8**-2, rel=0.05)


@pytest.mark.parametrize(
    "columns",
    [
        {"price": PRICE, "item_prediscount_price": np.where(np.arange(len(WEEKS)) > 9, 50, 49.9)},
        {"Preis": PRICE},
        {"판매가": 1000 * PRICE},
        {"price": 1000 * PRICE, "discount_amount": 50_000 * DISCOUNT},
        {"price": PRICE, "competitor_price": PRICE[::-1]},
    ],
    ids=["list price by another name", "in German", "in Korean", "discount as an amount", "a rival's price"],
)
@pytest.mark.parametrize("name", ["gp-ensemble", "blend"])
def test_how_prices_are_spelt_changes_no_forecast(name, columns):
    expected = fitted(name).predict(read_sales(sales(price=PRICE))).mean
    np.testing.assert_allclose(fitted(name).predict(read_sales(sales(**columns))).mean, expected, rtol=0.02)


def test_missing_prices_do_not_tell_a_backtest_which_weeks_will_sell():
    def backtest(seed):
        units = np.hstack([sold(np.full((8, 60), 0.7)), sold(np.full((8, 10), 0.7), seed)])
        panel = planned(50, sales(units, price=np.where(units > 0, PRICE, np.nan)))
        return fitted("gp-ensemble").predict(panel.before(60, len(AHEAD))).mean

    np.testing.assert_array_equal(backtest(seed=1), backtest(seed=2))


@pytest.fixture
def without_openmp(monkeypatch):
    load = builtins.__import__

    def failing(name, *args, **kwargs):
        if name == "lightgbm":
            raise OSError("dlopen(lib_lightgbm.dylib): Library not loaded: @rpath/libomp.dylib")
        return load(name, *args, **kwargs)

    monkeypatch.setattr(builtins, "__import__", failing)


def test_without_openmp_lightgbm_gives_the_remedy_as_its_problem(without_openmp):
    assert "It needs OpenMP" in Job(Recipe("lightgbm", horizon=4), seasonal_panel()).run().problem

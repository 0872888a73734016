"""Each model learns a pattern, as shown against the best flat forecast there is, chosen in hindsight."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.models.recipe import Recipe

HORIZON = 12
SMALL = {"lookback": 24, "steps": 120, "batch_size": 32, "learning_rate": 1e-2}


def forecast_of(name, settings, panel):
    past = panel.before(panel.periods - HORIZON)
    return Recipe(name, settings, horizon=HORIZON).fit(past).predict(past)


def error_of(name, settings, panel):
    return np.abs(forecast_of(name, settings, panel).mean - panel.units[:, -HORIZON:]).mean()


def flat_error(panel):
    actual = panel.units[:, -HORIZON:]
    return np.abs(actual - np.median(actual, axis=1, keepdims=True)).mean()


def monthly(units, attributes=None):
    return Panel.from_array(units, "2010-01-01", attributes, Frequency.MONTH)


def seasons(skus=6, noise=0.02):
    random = np.random.default_rng(0)
    cycle = 1 + 0.5 * np.sin(2 * np.pi * (np.arange(96) + 5 * np.arange(skus)[:, None]) / 12)
    return monthly(random.uniform(50, 150, (skus, 1)) * cycle * random.normal(1, noise, cycle.shape))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("cnn-lstm", SMALL),
        ("seq2seq-attention", SMALL),
        ("category-transformer", SMALL | {"learning_rate": 3e-3}),
        ("dlinear", SMALL),
        ("wnn", {"steps": 100}),
        ("awnn", {"steps": 100}),
        ("svr", {"rows": 500}),
        ("gaussian-process", {}),
        ("ets", {"form": "ANA"}),
        ("theta", {}),
        ("arima", {"order": [1, 0, 0], "seasonal_order": [0, 1, 1], "log": True}),
    ],
)
def test_a_season_is_learnt(name, settings):
    if name == "dlinear":
        pytest.importorskip("neuralforecast")
    assert error_of(name, settings, seasons()) < 0.35 * flat_error(seasons())


def test_the_style_transformer_continues_rises_and_falls():
    slopes = np.array([[-2], [-1], [1], [2]])
    panel = monthly(200 + slopes * np.arange(72) + np.random.default_rng(0).normal(0, 0.3, (4, 72)))
    assert error_of("style-transformer", SMALL | {"steps": 200}, panel) < 0.5 * flat_error(panel)


@pytest.mark.parametrize("name", ["wnn", "awnn"])
def test_a_wavelet_network_learns_what_differencing_alone_leaves(name):
    """A cycle of five months is not the season, so it survives both differences."""
    time = np.arange(120)
    panel = monthly(100 + 30 * np.sin(2 * np.pi * time / 5) + np.random.default_rng(0).normal(0, 0.3, (3, 120)))
    assert error_of(name, {"steps": 1}, panel) > flat_error(panel)
    assert error_of(name, {"steps": 400}, panel) < 0.35 * flat_error(panel)


def test_the_category_transformer_tells_equal_windows_apart_by_their_category():
    """Both kinds end on eight months at 50. After such a spell, one kind has always risen and the other fallen."""
    spell = np.arange(128 + HORIZON) % 20
    units = np.array([np.select([spell < 8, spell < 14], [50, then], 100 - then) for then in (90, 90, 10, 10)])
    kinds = pd.DataFrame({"kind": list("aabb")}, index=pd.Index(list("pqrs"), name="sku"))
    panel, settings = monthly(units, kinds), SMALL | {"lookback": 8, "steps": 250, "width": 16, "dropout": 0.0}
    assert error_of("category-transformer", settings, panel) < 0.5 * flat_error(panel)
    assert error_of("category-transformer", settings, replace(panel, attributes=kinds[[]])) > 0.9 * flat_error(panel)


def test_bass_foresees_the_peak_and_fall_of_a_launch_through_a_stock_out():
    sold, sales = 0.0, []
    for _ in range(24 * 100):  # Bass's differential equation, in small steps
        sales.append((0.01 + 0.3 * sold / 5000) * (5000 - sold) / 100)
        sold += sales[-1]
    units = np.r_[np.zeros(7), np.reshape(sales, (24, 100)).sum(axis=1)[:22]][None]
    units[0, 12] = np.nan
    panel = Panel.from_array(units)
    assert np.nanargmax(units) >= panel.periods - HORIZON
    assert error_of("bass", {}, panel) < 0.05 * flat_error(panel)


def test_the_gaussian_process_s_interval_covers_about_four_fifths():
    panel = seasons(skus=30, noise=0.15)
    low, _, high = forecast_of("gaussian-process", {}, panel).quantiles
    actual = panel.units[:, -HORIZON:]
    assert 0.72 < ((low <= actual) & (actual <= high)).mean() < 0.9


@pytest.mark.parametrize("name", ["croston", "imapa"])
def test_intermittent_demand_is_forecast_at_its_rate(name):
    panel = Panel.from_array(np.tile([8, 0, 0, 0], (1, 60)))
    np.testing.assert_allclose(forecast_of(name, {}, panel).mean, 2, rtol=0.1)

"""The parts of the papers' models that can be checked against values worked out by other means."""

import logging
import os

import numpy as np
import pandas as pd
import pytest
import torch
from statsmodels.tsa.statespace.sarimax import SARIMAX

from forecasting.data.panel import Panel
from forecasting.errors import TrainingError, UsageError
from forecasting.models.history import forecast_each, without_gaps
from forecasting.models.least_squares_arima import LeastSquaresArima
from forecasting.models.recipe import Recipe
from forecasting.models.style_transformer import extended_trend
from forecasting.models.wavelet import Wavelet

PANEL = Panel.from_array(np.random.default_rng(0).poisson(20, (3, 140)))


def test_a_gap_takes_the_mean_of_the_periods_before_it():
    panel = Panel.from_array(np.array([[0, 2, 4, np.nan, 9, np.nan]]))
    np.testing.assert_allclose(without_gaps(panel), [[0, 2, 4, 3, 9, 5]])


def test_a_forecast_that_runs_away_is_withheld():
    panel = Panel.from_array(np.array([[1, 2, 3], [100, 200, 300]]))
    mean = forecast_each(panel, 2, 3, lambda series, usable: np.array([5, 500]))
    np.testing.assert_array_equal(mean, [[np.nan, np.nan], [5, 500]])


def test_least_squares_arima_agrees_with_statsmodels():
    shocks = np.random.default_rng(0).normal(size=600)
    series = 50 + np.cumsum(shocks[4:] + 0.6 * shocks[:-4])
    ours = LeastSquaresArima([0, 1, 0], [0, 0, 1], 4).forecast(series, 6)
    theirs = SARIMAX(series, order=(0, 1, 0), seasonal_order=(0, 0, 1, 4)).fit(disp=False)
    np.testing.assert_allclose(ours["mean"], theirs.forecast(6), atol=0.05)
    np.testing.assert_allclose(ours["fitted"][-50:], theirs.fittedvalues[-50:], atol=0.05)
    assert np.isnan(ours["fitted"][0])  # it would equal the first value, and leak it to AWNN


def test_the_wavelet_is_the_slope_of_a_gaussian():
    x = torch.linspace(-3, 3, 13, requires_grad=True)
    (slope,) = torch.autograd.grad(torch.exp(-(x**2) / 2).sum(), x)
    torch.testing.assert_close(Wavelet()(x), slope)


def test_the_style_decoder_starts_from_the_window_s_regression_line():
    window = np.array([3.0, 1, 4, 1, 5, 9, 2, 6], dtype=np.float32)
    line = np.polyval(np.polyfit(np.arange(8), window, 1), np.arange(8, 11))
    np.testing.assert_allclose(extended_trend(torch.tensor(window)[None], 3)[0], line, rtol=1e-5)


@pytest.mark.parametrize(("name", "weights"), [("wnn-paper", 3 * 3 + 3 + 3 + 1), ("awnn-paper", 4 * 9 + 9 + 9 + 1)])
def test_the_wavelet_presets_have_the_paper_s_shapes(name, weights):
    model = Recipe(name, {"steps": 1}).fit(PANEL)
    assert sum(array.size for array in model.state().arrays.values()) == weights


def test_the_category_transformer_serves_a_category_it_never_saw():
    def coloured(colors):
        return Panel.from_array(PANEL.units, attributes=pd.DataFrame({"color": colors}, index=PANEL.skus))

    model = Recipe("category-transformer", {"steps": 2}).fit(coloured(["red", "red", "blue"]))
    seen, unseen = (model.predict(coloured(["red", "red", last])).mean for last in ("blue", "green"))
    np.testing.assert_array_equal(seen[:2], unseen[:2])
    assert np.isfinite(unseen).all()
    assert not np.array_equal(seen[2], unseen[2])


def test_a_borrowed_network_says_nothing_and_leaves_nothing(tmp_path, monkeypatch, capfd, caplog):
    pytest.importorskip("neuralforecast")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("lightning_fabric"), "propagate", True)
    caplog.set_level(logging.INFO)
    environment = dict(os.environ)
    Recipe("lstm", {"steps": 2}).fit(PANEL).predict(PANEL)
    assert (capfd.readouterr(), caplog.messages) == (("", ""), [])
    assert not list(tmp_path.iterdir())
    assert not {name for name in os.environ.keys() - environment.keys() if name.startswith("PL_")}


def test_a_network_that_diverges_is_a_training_error():
    with pytest.raises(TrainingError, match="NaN"):
        Recipe("cnn-lstm", {"steps": 10, "learning_rate": 1e30}).fit(PANEL)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("cnn-lstm", {"width": 0}),
        ("cnn-lstm", {"steps": 2.5}),
        ("cnn-lstm", {"learning_rate": "fast"}),
        ("cnn-lstm", {"lookback": 3}),
        ("cnn-lstm", {"validation": 1}),
        ("category-transformer", {"width": 30}),
        ("style-transformer", {"width": 6}),
        ("wnn", {"lags": 0}),
        ("awnn", {"order": [1, 1]}),
        ("arima", {"seasonal_order": [1, 0, 1]}),
        ("ets", {"form": "XYZ"}),
        ("svr", {"rows": 10**6}),
        ("gaussian-process", {"history": 10**6}),
    ],
)
def test_a_setting_that_cannot_work_is_refused_by_name(name, settings):
    with pytest.raises(UsageError, match=next(iter(settings))):
        Recipe(name, settings).fit(PANEL)

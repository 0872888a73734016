"""The pretrained PatchTSDD as a model. tests/forecasting/selection/test_life_cycles.py has what it knows of retail."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from forecasting import Panel, Recipe
from forecasting.data.calendar import Frequency
from forecasting.models._pretrained import model as pretrained
from forecasting.models._pretrained.retraining import encode_history, retrain
from forecasting.models.patchtsdd.config import Config
from forecasting.models.saving import pack_model, unpack_model
from tests.forecasting.panels import apparel, error, seasonal_demand, seasonal_panel, sold

RECIPE = Recipe("patchtsdd", {"pretrained": True, "retraining": 0.5, "steps": 25, "windows": 1000}, horizon=8)
FROZEN = RECIPE.with_settings(retraining=0.0)
PANEL = seasonal_panel()


def predicted(recipe, panel=PANEL):
    return recipe.fit(panel).predict(panel).mean


@pytest.fixture(scope="module")
def model():
    return RECIPE.fit(PANEL)


def test_it_forecasts_a_season_with_no_training():
    demand = seasonal_demand(weeks=154)
    assert error(predicted(replace(FROZEN, horizon=24), apparel(sold(demand[:, :130]))), demand[:, 130:]) < 0.1


def test_without_retraining_the_table_that_it_was_fitted_on_plays_no_part():
    other = apparel(sold(np.full((12, 40), 3)))
    np.testing.assert_array_equal(FROZEN.fit(other).predict(PANEL).mean, predicted(FROZEN))


def test_the_share_of_retraining_is_how_far_the_weights_move(model):
    shipped = FROZEN.fit(PANEL).last_layers
    whole_way = RECIPE.with_settings(retraining=1.0).fit(PANEL).last_layers - shipped
    assert whole_way.any()
    torch.testing.assert_close(model.last_layers - shipped, whole_way / 2)


@pytest.mark.parametrize(
    "change",
    [{"patch": 8}, {"patch": 26}, {"alpha": 0.2}, {"delta": 0.5}, {"autoencoder": False}, {"time_stamps": False}],
    ids=str,
)
def test_each_searched_setting_and_each_part_changes_the_forecast(model, change):
    changed = predicted(RECIPE.with_settings(**change))
    assert np.isfinite(changed).all()
    assert not np.array_equal(changed, model.predict(PANEL).mean)


def test_retraining_does_not_take_a_doubling_last_year_for_growth():
    demand = np.full((24, 184), 30.0) * np.where(np.arange(184) >= 118, 2, 1)
    recipe = replace(RECIPE, horizon=24).with_settings(retraining=1.0, steps=300)
    assert predicted(recipe, apparel(sold(demand[:, :160]))).mean() == pytest.approx(60, rel=0.25)


def test_a_size_learns_from_the_other_sizes_of_its_style():
    units = sold(np.full((12, 60), 8))
    rising = units.copy()
    rising[2::2, -10:] *= 3  # the rest of the first SKU's style
    assert predicted(FROZEN, apparel(rising))[0].sum() > 1.02 * predicted(FROZEN, apparel(units))[0].sum()


def test_group_models_are_the_same_with_the_parent_given_or_refitted_and_save_alone():
    by_size = replace(RECIPE, grouping="size")
    parent = by_size.model_class().parent(by_size).fit(PANEL)
    grouped = by_size.fit(PANEL, start=unpack_model(pack_model(parent)))
    np.testing.assert_array_equal(grouped.predict(PANEL).mean, predicted(by_size))

    alone = unpack_model(pack_model(grouped.group_models()["M"])).predict(PANEL).mean
    own = (PANEL.attributes["size"] == "M").to_numpy()
    np.testing.assert_allclose(alone[own], grouped.predict(PANEL).mean[own], rtol=1e-4)
    assert np.isnan(alone[~own]).all()


def test_a_stored_model_keeps_its_numbers_when_the_shipped_weights_are_remade(model, monkeypatch):
    stored = pack_model(model)
    remade = {name: values / 2 for name, values in pretrained.shipped_weights().items()}
    monkeypatch.setattr(pretrained, "shipped_weights", lambda: remade)
    np.testing.assert_array_equal(unpack_model(stored).predict(PANEL).mean, model.predict(PANEL).mean)


def test_daily_sales_get_a_network_trained_from_nothing():
    daily = Panel.from_array(sold(np.full((4, 90), 20)), frequency=Frequency.DAY)
    assert not isinstance(RECIPE.fit(daily), pretrained.Pretrained)


class Operations(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.names = []

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        self.names.append(function.__name__)
        return function(*args, **(kwargs or {}))


def test_a_step_of_retraining_is_few_operations_and_reads_nothing_back(model):
    def operations(steps):
        config = Config(steps=5 * steps, windows=500, dilate_weight=0)
        encoded = encode_history(model.network, PANEL, 8, config, 0)
        with Operations() as seen:
            retrain(model.last_layers, encoded, np.zeros(12, int), config, 0)
        return seen.names

    once, twice = operations(1), operations(2)
    assert len(twice) - len(once) < 300
    assert twice.count("_local_scalar_dense.default") == once.count("_local_scalar_dense.default")

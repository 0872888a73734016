"""The pretrained PatchTSDD as a model. tests/forecasting/selection/test_life_cycles.py has what it knows of retail."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from forecasting import Panel, Recipe
from forecasting.data.calendar import Frequency
from forecasting.models._pretrained import model as pretrained
from forecasting.models._pretrained.features import FeatureBuilder
from forecasting.models._pretrained.group_layers import fit_group_layers
from forecasting.models._pretrained.network import Network
from forecasting.models._pretrained.past_windows import cut_windows
from forecasting.models._pretrained.reading import Inputs, forecast
from forecasting.models._pretrained.retraining import retrain
from forecasting.models.patchtsdd.config import Config
from forecasting.models.saving import pack_model, unpack_model
from tests.forecasting.panels import apparel, error, seasonal_demand, sold

RECIPE = Recipe("patchtsdd", {"pretrained": True, "retraining": 1.0, "steps": 30, "windows": 1000}, horizon=8)
FROZEN = RECIPE.with_settings(retraining=0.0)


def alternating(weeks=120, since=0, until=None):
    """Each SKU sells in every third week alone. No simulated shop does, so there is something to learn."""
    week = np.arange(weeks)
    beat = np.where((week + np.arange(12)[:, None]) % 3 == 0, 2.6, 0.2)
    return sold(30 * np.where((week >= since) & (week < (until or weeks)), beat, 1))


PANEL = apparel(alternating())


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


def test_the_forecast_is_the_mean_of_the_two_networks():
    both = FROZEN.fit(PANEL)
    first = replace(both, companion=both.network)
    second = replace(both, network=both.companion, last_layers=both.companion.last_layer().detach()[None])
    one, other = (each.predict(PANEL).mean for each in (first, second))
    assert not np.allclose(one, other)
    np.testing.assert_allclose(both.predict(PANEL).mean, (one + other) / 2, rtol=1e-4)


def moves(recipe, panel=PANEL):
    """How far each array of weights is from the shipped one."""
    shipped = pretrained.shipped_weights()
    return {name: values - shipped[name] for name, values in recipe.fit(panel).network.arrays().items()}


def test_the_setting_retraining_scales_how_far_the_weights_move():
    whole_way, half_way = (moves(RECIPE.with_settings(retraining=share))["last.bias"] for share in (1.0, 0.5))
    assert np.abs(half_way).sum() == pytest.approx(np.abs(whole_way).sum() / 2, rel=0.3)
    assert whole_way.any()


@pytest.mark.parametrize(
    ("depth", "moved"),
    [("last", [True, False, False]), ("head", [True, True, False]), ("all", [True, True, True])],
)
def test_the_setting_depth_says_which_layers_move(depth, moved):
    found = moves(RECIPE.with_settings(depth=depth))
    assert [found[name].any() for name in ("last.weight", "weigh.weight", "layers.0.widen.weight")] == moved


def shipped_networks():
    return Network.of(pretrained.shipped_weights()), Network.of(pretrained.companion_weights())


def after_retraining(factor_of, **settings):
    """Each network's forecast for the slow SKUs and for the fast ones, over that before the targets were scaled."""
    past = cut_windows(apparel(sold(np.repeat([[30], [300]], 6, axis=0) * np.ones(120))), 8, 240)
    inputs = Inputs.of(past.windows, torch.device("cpu"))
    is_slow = past.rows < 6
    networks = shipped_networks()
    target = past.target * factor_of(past, is_slow).astype(np.float32)[:, None]
    retrain(networks, past._replace(target=target), Config(**settings), 0)
    with torch.no_grad():
        pairs = zip(networks, shipped_networks(), strict=True)
        ratios = [(forecast(new, inputs, Config()) / forecast(old, inputs, Config()))[:, 0] for new, old in pairs]
    return np.array([[ratio[is_slow].mean(), ratio[~is_slow].mean()] for ratio in ratios])


def test_both_networks_learn_a_miss_that_some_skus_show_at_every_origin():
    slow, fast = after_retraining(lambda past, is_slow: np.where(is_slow, 1.3, 1)).T
    assert (slow / fast > 1.1).all()


def test_a_surprise_to_the_whole_shop_is_not_learnt():
    assert after_retraining(lambda past, is_slow: np.full(len(is_slow), 1.4)) == pytest.approx(1, abs=0.08)


def test_what_one_half_of_the_origins_teaches_is_dropped_if_the_other_half_contradicts_it():
    def contradicting(past, is_slow):
        return np.where(is_slow, np.where(past.origins < np.median(past.origins), 1.3, 1 / 1.3), 1)

    assert after_retraining(contradicting, depth="last") == pytest.approx(1)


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
    recipe = replace(RECIPE, horizon=24).with_settings(steps=100)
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
    monkeypatch.setattr(pretrained, "companion_weights", lambda: remade)
    np.testing.assert_array_equal(unpack_model(stored).predict(PANEL).mean, model.predict(PANEL).mean)


def test_daily_sales_get_a_network_trained_from_nothing():
    daily = Panel.from_array(sold(np.full((4, 90), 20)), frequency=Frequency.DAY)
    assert not isinstance(RECIPE.fit(daily), pretrained.Pretrained)


def test_a_lower_planned_price_never_forecasts_fewer_units():
    price = np.where(np.random.default_rng(0).random((12, 120)) < 0.15, 8, 10).astype(np.float32)
    panel = replace(apparel(sold(30 * (price / 10) ** -2)), covariates={"price": price})
    plans = (replace(panel, plan={"price": np.full((12, 8), each, np.float32)}) for each in (12, 10, 9.9, 5))
    forecasts = np.array([predicted(FROZEN, plan) for plan in plans])
    assert (np.diff(forecasts, axis=0) > 0).all()
    assert forecasts[-1].mean() == pytest.approx(120, rel=0.25)


def test_a_program_that_works_in_double_precision_gets_the_same_forecast(model):
    stored = pack_model(model)
    torch.set_default_dtype(torch.float64)
    try:
        found = unpack_model(stored).predict(PANEL).mean
    finally:
        torch.set_default_dtype(torch.float32)
    np.testing.assert_array_equal(found, model.predict(PANEL).mean)


class OneDevice(TorchDispatchMode):
    """Refuses what a GPU would: an operation on tensors of two devices. `meta` itself lets some of those through."""

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        tensors = [each for each in tree_leaves((args, kwargs)) if isinstance(each, torch.Tensor) and each.ndim]
        assert len({each.device for each in tensors}) <= 1, function
        return function(*args, **(kwargs or {}))


def test_retraining_and_forecasting_leave_no_tensor_on_the_host_and_read_nothing_back():
    """A tensor on `meta` has no values, so a step that waited for one would fail."""
    meta = torch.device("meta")
    config = Config(steps=1)
    network, companion = (each.to(meta) for each in shipped_networks())
    past = cut_windows(PANEL, 2, 40)
    windows = FeatureBuilder(PANEL, 2).windows(np.arange(2))
    with OneDevice():
        retrain((network, companion), past, config, 0)
        layers, _ = fit_group_layers(network, past, np.arange(12) % 2, 2, config, 0)
        found = forecast(network, Inputs.of(windows, meta), config, layers)
    assert (found.device, found.shape) == (meta, (2, 4, 2))

from dataclasses import replace

import numpy as np
import pytest
import torch

from forecasting import Recipe
from forecasting.errors import TrainingError, UsageError
from forecasting.models.jobs import Job
from forecasting.models.patchtsdd.config import Config
from forecasting.models.patchtsdd.fitting import fit_autoencoder, fit_network, pick_windows, to_batch
from forecasting.models.patchtsdd.network import Network, Sizes
from forecasting.models.saving import pack_model, unpack_model
from forecasting.training.sampling import prepare_lesson
from tests.forecasting.panels import apparel, seasonal_demand, seasonal_panel, sold

RECIPE = Recipe("patchtsdd", {"steps": 10, "members": 2, "windows": 500}, horizon=8)
PANEL = seasonal_panel()


@pytest.fixture(scope="module")
def model():
    return RECIPE.fit(PANEL)


@pytest.mark.parametrize(
    "change",
    [{"patch": 7}, {"alpha": 0.2}, {"delta": 0.5}, {"dilate_weight": 0}]
    + [{part: False} for part in ("autoencoder", "time_stamps", "encoder", "curves", "last_year")],
    ids=str,
)
def test_each_searched_setting_and_each_part_changes_the_forecast(model, change):
    changed = RECIPE.with_settings(**change).fit(PANEL).predict(PANEL).mean
    assert np.isfinite(changed).all()
    assert not np.array_equal(changed, model.predict(PANEL).mean)


def test_group_models_are_the_same_with_the_parent_given_or_refitted(model):
    by_style = replace(RECIPE, grouping="style")
    started = by_style.fit(PANEL, start=unpack_model(pack_model(model))).predict(PANEL).mean
    np.testing.assert_array_equal(started, by_style.fit(PANEL).predict(PANEL).mean)
    assert not np.array_equal(started, model.predict(PANEL).mean)


def test_a_group_model_saves_alone_and_serves_its_own_skus(model):
    grouped = replace(RECIPE, grouping="size").fit(PANEL, start=model)
    assert set(grouped.group_models()) == {"S", "M", "L"}
    alone = unpack_model(pack_model(grouped.group_models()["M"])).predict(PANEL).mean
    own = (PANEL.attributes["size"] == "M").to_numpy()
    np.testing.assert_array_equal(alone[own], grouped.predict(PANEL).mean[own])
    assert np.isnan(alone[~own]).all()


def test_a_loss_that_turns_nan_gives_no_model():
    wild = RECIPE.with_settings(learning_rate=1e30)
    with pytest.raises(TrainingError, match="NaN"):
        wild.fit(PANEL)
    assert Job(wild, PANEL).run().model is None


def test_an_unknown_setting_is_named():
    with pytest.raises(UsageError, match="no setting 'pach'"):
        RECIPE.with_settings(pach=4).fit(PANEL)


def test_both_stages_train_wholly_on_the_given_device():
    meta, config = torch.device("meta"), Config(steps=2, members=2)
    examples = prepare_lesson(PANEL, 4, 200, 0.75, 2.0, 0).examples
    autoencoder = fit_autoencoder(examples, config, 0, meta)
    windows = to_batch(examples, autoencoder, config, meta)
    network = Network(config, Sizes.of(windows, examples), 2).to(meta)
    curve = fit_network(network, windows, examples.target, np.zeros((2, 2, 8), dtype=np.int64), 1e-3, 0)
    assert curve.is_meta
    assert all(weights.grad.is_meta for weights in network.parameters())


def test_windows_are_drawn_in_proportion_to_their_weights():
    picks = pick_windows(np.array([1.0, 0.0, 3.0]), (100, 4), np.random.default_rng(0))
    assert np.bincount(picks.ravel()).tolist() == [100, 0, 300]


def test_the_quantiles_hold_four_in_five_weeks():
    units = sold(seasonal_demand(skus=60, weeks=138))
    panel = apparel(units[:, :130])
    low, _, high = RECIPE.with_settings(steps=300, members=1, windows=4000).fit(panel).predict(panel).quantiles
    assert 0.7 < ((low <= units[:, 130:]) & (units[:, 130:] <= high)).mean() < 0.92

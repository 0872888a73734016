from dataclasses import asdict

import numpy as np
import pytest
import torch

from forecasting import Recipe
from forecasting.errors import TrainingError, UsageError
from forecasting.evaluation.metrics import wape
from forecasting.models.patchtsdd_paper.config import PaperSettings
from forecasting.models.patchtsdd_paper.layers import Dropout, Network, Patches, attend, with_noise
from forecasting.models.patchtsdd_paper.model import Stages, sku_scales
from forecasting.models.saving import pack_model, unpack_model
from forecasting.training.windows import Windows
from tests.forecasting.tables import table

WAVES = np.arange(1, 7)[:, None] ** 3 * (10 + 8 * np.sin(2 * np.pi * (np.arange(88) + np.arange(6)[:, None]) / 12))
PANEL = table(WAVES[:, :80])
ABLATIONS = [{part: False} for part in ("autoencoder", "revin", "time_stamps", "patches", "encoder")] + [
    {"loss": "mse"}
]


def fit(panel=PANEL, seed=0, **settings):
    return Recipe("patchtsdd-paper", {"steps": 2, "batch_size": 32} | settings, horizon=8, seed=seed).fit(panel, "cpu")


@pytest.fixture(scope="module")
def model():
    return fit()


def test_the_defaults_are_the_papers():
    paper = {"lookback": 24, "delta": 0.1, "alpha": 0.7, "gamma": 0.05, "learning_rate": 1e-3, "batch_size": 128}
    paper |= {"epochs": 500, "steps": None, "validation": 0.15, "loss": "dilate"}
    assert paper.items() <= asdict(Recipe("patchtsdd-paper").configure(PaperSettings)).items()


@pytest.mark.parametrize(("patch", "stride", "count"), [(8, 4, 6), (7, 5, 5), (24, 2, 2), (1, 1, 25)])
def test_patches_are_counted_as_in_patchtst(patch, stride, count):
    assert Patches(PaperSettings(patch=patch, stride=stride))(torch.zeros(3, 24, 16)).shape == (3, count, 16)


def test_noise_is_added_in_proportion_to_the_windows_mean():
    noisy = with_noise(torch.tensor([[10.0], [1000.0], [0.0]]).expand(3, 20_000), delta=0.1)
    assert noisy.mean(dim=1).tolist() == pytest.approx([10, 1000, 0], rel=0.01)
    assert noisy.std(dim=1).tolist() == pytest.approx([1, 100, 0], rel=0.05)


@pytest.mark.parametrize("tokens", [6, 24])
def test_attention_and_its_gradient_are_those_of_the_softmax_of_scaled_products(tokens):
    projected = torch.randn(5, tokens, 3, 2, 4, generator=torch.Generator().manual_seed(0), requires_grad=True)
    query, key, value = projected.unbind(2)
    weights = (torch.einsum("bqhd,bkhd->bhqk", query, key) / 2).softmax(dim=3)
    found, plain = attend(projected), torch.einsum("bhqk,bkhd->bqhd", weights, value).flatten(2)
    torch.testing.assert_close(found, plain)
    torch.testing.assert_close(attend(projected.detach()), plain)
    torch.testing.assert_close(*(torch.autograd.grad(each.square().sum(), projected) for each in (found, plain)))


def test_embedding_the_periods_within_the_patches_is_the_same_as_embedding_them_first():
    patches = Patches(PaperSettings()).eval()
    periods, embedding = torch.rand(3, 24, 5), torch.rand(16, 5)
    torch.testing.assert_close(patches(periods, embedding), patches(periods @ embedding.T))


def test_dropout_drops_its_share_and_keeps_the_mean_in_training_alone():
    ones = torch.ones(50_001, 4)
    dropped = Dropout(0.3)(ones)
    assert (dropped == 0).float().mean(dim=0).tolist() == pytest.approx([0.3] * 4, abs=0.015)
    assert dropped.mean().item() == pytest.approx(1, abs=0.015)
    assert torch.equal(Dropout(0.3).eval()(ones), ones)


def test_revin_carries_a_windows_level_and_spread_into_its_forecast():
    network = Network(PaperSettings(autoencoder=False), 8).eval()
    windows, stamps = torch.randn(4, 24), torch.rand(4, 24, 2)
    torch.testing.assert_close(network(5 * windows + 3, stamps), 5 * network(windows, stamps) + 3, rtol=0, atol=2e-3)


def test_it_learns_a_wave_that_a_flat_forecast_cannot():
    mean = fit(steps=120, layers=1, learning_rate=5e-3).predict(PANEL).mean
    flat = np.repeat(WAVES.mean(axis=1, keepdims=True), 8, axis=1)
    assert wape(actual=WAVES[:, 80:], forecast=mean) < 0.5 * wape(actual=WAVES[:, 80:], forecast=flat)


@pytest.mark.parametrize("change", [*ABLATIONS, {"delta": 0.9}, {"alpha": 0.1}, {"repeats": 2}, {"seed": 1}], ids=str)
def test_each_switch_changes_the_forecast_and_survives_saving(model, change):
    changed = fit(**change)
    mean = changed.predict(PANEL).mean
    assert np.isfinite(mean).all() and not np.array_equal(mean, model.predict(PANEL).mean)
    assert np.array_equal(unpack_model(pack_model(changed)).predict(PANEL).mean, mean)


def test_the_autoencoder_is_frozen_while_the_forecaster_learns(model):
    ours, theirs = (each.networks[0] for each in (model, fit(loss="mse")))
    torch.testing.assert_close(ours.autoencoder.state_dict(), theirs.autoencoder.state_dict(), rtol=0, atol=0)
    assert not torch.equal(ours.head.weight, theirs.head.weight)


def test_the_same_seed_gives_the_same_forecast(model):
    assert np.array_equal(fit().predict(PANEL).mean, model.predict(PANEL).mean)


def test_a_short_sku_gets_no_forecast_and_one_that_never_sold_gets_zero(model):
    units = WAVES[:, :80].copy()
    units[0, :-23], units[1], units[2], units[3, :-24] = 0, np.nan, 0, 0
    mean = model.predict(table(units)).mean
    assert np.isnan(mean[:2]).all() and not mean[2].any() and (mean[3] > 0).any()
    np.testing.assert_allclose(mean[4:], model.predict(PANEL).mean[4:], rtol=1e-4)


def test_a_single_window_is_enough_to_train():
    panel = table(WAVES[:1, :32])
    assert np.isfinite(fit(panel).predict(panel).mean).all()


def test_a_loss_that_turns_nan_gives_no_model():
    with pytest.raises(TrainingError, match="NaN"):
        fit(learning_rate=1e30, steps=4)


@pytest.mark.parametrize("setting", [{"loss": "l1"}, {"patch": 25}, {"heads": 3}, {"steps": 0}, {"alpha": 2}], ids=str)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(UsageError, match=next(iter(setting))):
        fit(**setting)


def test_both_stages_stay_on_their_device():
    meta, settings = torch.device("meta"), PaperSettings(layers=1)
    stages = Stages(Network(settings, 4).to(meta), settings, sku_scales(PANEL, meta))
    batch = Windows.cut(PANEL, 24, 4, meta)[torch.arange(5, device=meta)]
    (stages.denoising_loss(batch) + stages.forecasting_loss(batch)).backward()
    assert {weight.grad.device for weight in stages.network.parameters()} == {meta}
    assert stages.forecast(batch).device == meta

"""The hub and the library are stand-ins. The stand-in's forecast is the number in its weights' file."""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.models import _chronos
from forecasting.models.base import Context
from forecasting.models.recipe import Recipe

PANEL = Panel.from_array([[3, 5, 4, 4]])
RECIPE = Recipe("chronos-2", horizon=2)


@pytest.fixture
def hub(tmp_path, monkeypatch):
    hub = SimpleNamespace(commits=[])

    def publish(level):
        (folder := tmp_path / f"commit{level}").mkdir()
        (folder / "config.json").write_text("{}")
        (folder / "model.safetensors").write_text(str(level))
        hub.commits.append(folder)
        _chronos._weights.cache_clear()

    def snapshot_download(name, revision, allow_patterns):
        if not hub.commits:
            raise OSError("We couldn't connect.\nA long explanation follows.")
        return str(tmp_path / revision if revision else hub.commits[-1])

    def from_pretrained(folder):
        level = float(Path(folder, "model.safetensors").read_text())
        return SimpleNamespace(
            predict_quantiles=lambda _, horizon, levels: ([np.full((1, horizon, len(levels)), level)], None)
        )

    library = SimpleNamespace(Chronos2Pipeline=SimpleNamespace(from_pretrained=from_pretrained))
    monkeypatch.setitem(sys.modules, "chronos", library)
    monkeypatch.setitem(sys.modules, "huggingface_hub", SimpleNamespace(snapshot_download=snapshot_download))
    monkeypatch.delenv("CHRONOS_2_FOLDER", raising=False)
    hub.publish = publish
    _chronos._weights.cache_clear()
    yield hub
    _chronos._weights.cache_clear()


def fitted():
    return _chronos.Chronos.fit(RECIPE, PANEL, Context())


def level_of(state):
    return _chronos.Chronos.restore(RECIPE, state).predict(PANEL).mean[0, 0]


def test_a_stored_model_keeps_its_numbers_when_the_hub_moves_on(hub):
    hub.publish(1)
    stored = fitted().state()
    hub.publish(2)
    assert (level_of(stored), level_of(fitted().state())) == (1, 2)


def test_a_folder_with_other_weights_is_refused_and_a_copy_is_taken(hub, monkeypatch):
    hub.publish(1)
    stored = fitted().state()
    hub.publish(2)
    monkeypatch.setenv("CHRONOS_2_FOLDER", str(hub.commits[1]))
    with pytest.raises(UsageError, match=r"other numbers.*revision commit1"):
        level_of(stored)
    monkeypatch.setenv("CHRONOS_2_FOLDER", str(hub.commits[0]))
    assert level_of(stored) == 1


def test_a_model_that_was_stored_with_no_revision_still_opens(hub):
    hub.publish(1)
    assert level_of(_chronos.State()) == 1


def test_without_the_download_it_says_how_to_use_a_folder(hub):
    with pytest.raises(UsageError, match=r"Hugging Face hub.*CHRONOS_2_FOLDER.*couldn't connect\.$"):
        fitted()


def test_a_folder_with_no_model_is_named(hub, tmp_path, monkeypatch):
    monkeypatch.setenv("CHRONOS_2_FOLDER", str(tmp_path))
    with pytest.raises(UsageError, match="holds no Chronos-2 model"):
        fitted()

"""Amazon's Chronos-2 as it comes: a pretrained rival that sees each SKU's sales and nothing else."""

import hashlib
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.models.base import LEVELS, Context, Forecast
from forecasting.models.baselines import Rule
from forecasting.models.recipe import Recipe

_HUB_NAME = "amazon/chronos-2"
_FOLDER_VARIABLE = "CHRONOS_2_FOLDER"  # not a setting, since a stored model must not hold one machine's path
_FILES = ["config.json", "*.safetensors"]
_YEARS_READ = 5
# It gives no expected value, so these quantiles are averaged.
_MEAN_LEVELS = np.linspace(0.05, 0.95, 19).round(2).tolist()


@dataclass(frozen=True)
class _Settings:
    """It has none."""


class _Weights(NamedTuple):
    folder: str
    revision: str | None  # the hub's commit; None for a folder of the user's
    checksum: str


class Chronos(Rule):
    """It stores which weights it had, since the hub's newest may change. One stored by 0.2 takes the newest."""

    revision: str | None = None
    checksum: str | None = None

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        recipe.configure(_Settings)
        model = cls(recipe)
        _, model.revision, model.checksum = _weights(os.environ.get(_FOLDER_VARIABLE), None)
        return model

    def state(self) -> State:
        return State({"revision": self.revision, "checksum": self.checksum})

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        model = cls(recipe)
        model.revision = state.values.get("revision")
        model.checksum = state.values.get("checksum")
        return model

    def predict(self, panel: Panel) -> Forecast:
        weights = _weights(os.environ.get(_FOLDER_VARIABLE), self.revision)
        if self.checksum not in (None, weights.checksum):
            wanted = f"revision {self.revision} of {_HUB_NAME}" if self.revision else "the folder that it was made with"
            raise UsageError(
                f"The Chronos-2 in {weights.folder} is not the one that this model was made with, so it would give "
                f"other numbers. Set {_FOLDER_VARIABLE} to a copy of {wanted}."
            )
        pipeline = _pipeline(weights.folder)
        demand = panel.demand[:, -_YEARS_READ * panel.frequency.year :]
        served = ~np.isnan(demand).all(axis=1)
        quantiles = np.full((len(demand), self.recipe.horizon, len(_MEAN_LEVELS)), np.nan, np.float32)
        quantiles[panel.never_sold] = 0
        if served.any():
            found, _ = pipeline.predict_quantiles(demand[served, None], self.recipe.horizon, _MEAN_LEVELS)
            quantiles[served] = np.concatenate(found).clip(min=0)
        published = [quantiles[:, :, _MEAN_LEVELS.index(level)] for level in LEVELS]
        return Forecast(quantiles.mean(axis=2), np.stack(published))


@cache
def _weights(folder: str | None, revision: str | None) -> _Weights:
    """Those in the folder, or else the hub's at that revision, or else its newest."""
    place = Path(folder or _download(revision))
    if not (place / "config.json").is_file():
        raise UsageError(f"{_FOLDER_VARIABLE} is {place}, which holds no Chronos-2 model: it has no config.json.")
    digest = hashlib.sha256()
    for path in (path for pattern in _FILES for path in sorted(place.glob(pattern))):
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return _Weights(str(place), None if folder else place.name, digest.hexdigest())


def _download(revision: str | None) -> str:
    """Gives a folder that is named for the commit."""
    from huggingface_hub import snapshot_download

    try:
        return snapshot_download(_HUB_NAME, revision=revision, allow_patterns=_FILES)
    except Exception as error:  # the hub's client and its HTTP library have no common kind of error
        raise _not_loaded(f"the Hugging Face hub ({_HUB_NAME})", error) from error


@cache
def _pipeline(folder: str) -> Any:
    from chronos import Chronos2Pipeline

    try:
        return Chronos2Pipeline.from_pretrained(folder)
    except (OSError, ValueError) as error:
        raise _not_loaded(folder, error) from error


def _not_loaded(place: str, error: Exception) -> UsageError:
    cause = str(error).partition("\n")[0]
    return UsageError(
        f"Chronos-2 could not be loaded from {place}. Check the connection, or copy the model into a folder and "
        f"set {_FOLDER_VARIABLE} to that. The cause: {cause}"
    )

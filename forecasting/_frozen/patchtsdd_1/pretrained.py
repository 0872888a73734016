"""The first pretrained PatchTSDD: its weights, and a last layer for each group."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import torch
from torch import Tensor

from forecasting._frozen.patchtsdd_1.features import FeatureBuilder
from forecasting._frozen.patchtsdd_1.network import Batch, Network, add_noise, conclude, from_log, log_sales
from forecasting._frozen.patchtsdd_1.odd_spells import without_odd_spells
from forecasting.archive import State
from forecasting.data.groups import ALL, Groups
from forecasting.data.panel import Panel
from forecasting.models.base import LEVELS, Context, Forecast, Model
from forecasting.models.isolation import isolated
from forecasting.models.patchtsdd.config import Config
from forecasting.models.recipe import Recipe
from forecasting.training.devices import resolve_device


@dataclass(eq=False)
class Pretrained(Model):
    """It holds its own copy of the pretrained weights, so that it gives the same numbers after those are remade."""

    recipe: Recipe
    network: Network
    last_layers: Tensor  # (group, input and bias, output)
    groups: Groups
    only: int | None = None  # the one group that this model serves, if it was split from the others
    fits_groups: ClassVar[bool] = True

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        raise TypeError("A stored design only forecasts. `Recipe.fit` trains the current one.")

    def predict(self, panel: Panel) -> Forecast:
        return self.predict_on("cpu", panel)

    @isolated()
    @torch.no_grad()
    def predict_on(self, device: str, panel: Panel) -> Forecast:
        config = self.recipe.configure(Config)
        horizon = self.recipe.horizon
        panel = without_odd_spells(panel)
        place = resolve_device(device)
        network = self.network if place.type == "cpu" else deepcopy(self.network).to(place)
        last_layers = self.last_layers.to(place)

        member = self.groups.of(panel)
        held = np.ones(len(member), bool) if self.only is None else member == self.only
        values = np.full((len(member), 1 + len(LEVELS), horizon), np.nan, np.float32)
        values[held & panel.never_sold] = 0
        sold = (panel.usable & (panel.units > 0)).any(axis=1)
        for rows, windows in FeatureBuilder(panel, horizon).chunks(np.flatnonzero(held & sold)):
            batch = Batch(*(torch.from_numpy(array).to(place) for array in windows[: len(Batch._fields)]))
            logs = log_sales(batch.sales)
            denoised = network.denoise(logs) if config.autoencoder else logs
            encoding = network.read(batch, denoised, config.patch, config.time_stamps).first(horizon)
            output = conclude(encoding, last_layers[member[rows]])
            scaled = torch.cat([output.mean[:, None], output.quantiles], dim=1)
            values[rows] = scaled.numpy(force=True) * windows.scale[:, None, None]
        return Forecast(values[:, 0], values[:, 1:].swapaxes(0, 1))

    def group_models(self) -> dict[str, Model]:
        if self.recipe.grouping == ALL:
            return {}
        held = range(len(self.groups.names)) if self.only is None else [self.only]
        return {self.groups.names[group]: replace(self, only=group) for group in held}

    @torch.no_grad()
    def denoise(self, panel: Panel, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows' last windows, in units: with training noise added, and as the autoencoder rebuilds that."""
        windows = FeatureBuilder(replace(panel, plan={}), self.recipe.horizon).windows(rows)
        generator = torch.Generator().manual_seed(self.recipe.seed)
        noisy = add_noise(torch.from_numpy(windows.sales), self.recipe.configure(Config).delta, generator)
        rebuilt = from_log(self.network.denoise(log_sales(noisy)))
        return noisy.numpy() * windows.scale[:, None], rebuilt.numpy() * windows.scale[:, None]

    def state(self) -> State:
        # The shipped weights are in half precision, so this loses nothing.
        weights = {name: values.half().numpy() for name, values in self.network.state_dict().items()}
        parts = {"pretrained": State(arrays=weights), "groups": self.groups.state()}
        return State({"design": self.design, "only": self.only}, {"last_layers": self.last_layers.numpy()}, parts)

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        network = _network(state.parts["pretrained"].arrays)
        groups = Groups.restore(state.parts["groups"])
        return cls(recipe, network, torch.tensor(state.arrays["last_layers"]), groups, state.values["only"])


def _network(weights: Mapping[str, np.ndarray]) -> Network:
    with torch.random.fork_rng(devices=[]):  # the caller's random numbers stay as they were
        network = Network().float()
    network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    return network

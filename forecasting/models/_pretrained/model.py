"""The pretrained PatchTSDD behind the model interface: one for all SKUs, or one per group started from that."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import torch
from torch import Tensor

from forecasting.archive import State
from forecasting.data.groups import ALL, Groups, assign_groups
from forecasting.data.panel import Panel
from forecasting.errors import HemcastError, TrainingError
from forecasting.models._pretrained.features import FeatureBuilder
from forecasting.models._pretrained.network import Network, add_noise, conclude, from_log, log_sales
from forecasting.models._pretrained.odd_spells import without_odd_spells
from forecasting.models._pretrained.retraining import encode_history, retrain, to_batch
from forecasting.models._pretrained.weights import shipped_weights
from forecasting.models.base import LEVELS, Context, Forecast, Model
from forecasting.models.patchtsdd.config import Config
from forecasting.models.recipe import Recipe
from forecasting.training.devices import resolve_device

_DESIGN = 1  # of the windows and the network; a stored model means nothing with any other
_CURVE_POINTS = 30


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
    def parent(cls, recipe: Recipe) -> Recipe | None:
        """Every grouping and every share of retraining starts from the fully retrained model for all."""
        whole = replace(recipe, grouping=ALL).with_settings(retraining=1.0)
        share = recipe.configure(Config).retraining
        return None if share == 0 or (share == 1 and recipe.grouping == ALL) else whole

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        config = recipe.configure(Config)
        network = _network(shipped_weights())
        groups = assign_groups(panel, recipe.grouping, recipe.seed)
        shipped = network.last_layer().detach()
        model = cls(recipe, network, shipped.repeat(len(groups.names), 1, 1), groups)
        if not config.retraining:
            return model

        if (parent := cls.parent(recipe)) is None:
            model._retrain(panel, context.device)
            return model
        start = context.start
        if not isinstance(start, cls) or start.recipe != parent:
            start = cls.fit(parent, panel, context)
        model.last_layers = start.last_layers.repeat(len(groups.names), 1, 1)
        model.losses = start.losses
        if recipe.grouping != ALL:
            model._retrain(panel, context.device)
        model.last_layers = shipped.lerp(model.last_layers, config.retraining)
        return model

    def _retrain(self, panel: Panel, device_name: str) -> None:
        recipe = self.recipe
        config = recipe.configure(Config)
        device = resolve_device(device_name)
        encoded = encode_history(
            self.network.to(device), without_odd_spells(panel), recipe.horizon, config, recipe.seed
        )
        self.network.cpu()
        if encoded is None:
            return
        layers, curve = retrain(self.last_layers.to(device), encoded, self.groups.of(panel), config, recipe.seed)
        self.last_layers = layers.cpu()
        if not self.last_layers.isfinite().all():
            raise TrainingError(f"The loss of {recipe.label} turned NaN.")
        self.losses = [float(part.mean()) for part in np.array_split(curve, min(len(curve), _CURVE_POINTS))]

    def predict(self, panel: Panel) -> Forecast:
        return self.predict_on("cpu", panel)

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
            batch = to_batch(windows, place)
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
        return State({"design": _DESIGN, "only": self.only}, {"last_layers": self.last_layers.numpy()}, parts)

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        if state.values["design"] != _DESIGN:
            raise HemcastError("This PatchTSDD was stored by a later hemcast. Upgrade hemcast to load it.")
        network = _network(state.parts["pretrained"].arrays)
        groups = Groups.restore(state.parts["groups"])
        return cls(recipe, network, torch.tensor(state.arrays["last_layers"]), groups, state.values["only"])


def _network(weights: Mapping[str, np.ndarray]) -> Network:
    with torch.random.fork_rng(devices=[]):  # the caller's random numbers stay as they were
        network = Network()
    network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    return network

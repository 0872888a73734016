"""The pretrained PatchTSDD behind the model interface: one for all SKUs, or one per group started from that."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import torch
from torch import Tensor

from forecasting.archive import State
from forecasting.data.groups import ALL, Groups, assign_groups
from forecasting.data.panel import Panel
from forecasting.errors import TrainingError
from forecasting.models._pretrained.features import FeatureBuilder
from forecasting.models._pretrained.group_layers import fit_group_layers
from forecasting.models._pretrained.history import Prices
from forecasting.models._pretrained.network import Network, add_noise, from_log, log_sales
from forecasting.models._pretrained.past_windows import cut_windows
from forecasting.models._pretrained.reading import Inputs, forecast
from forecasting.models._pretrained.retraining import retrain
from forecasting.models._pretrained.weights import companion_weights, shipped_weights
from forecasting.models.base import LEVELS, Context, Forecast, Model
from forecasting.models.isolation import isolated
from forecasting.models.patchtsdd.config import Config
from forecasting.models.recipe import Recipe
from forecasting.training.devices import resolve_device

_WINDOWS_SHARE = 1 / 8  # of the setting `windows`, which is sized for a network that starts from nothing
_CURVE_POINTS = 30
# Weeks of sales between which retraining comes into force. Within one year, a season cannot be told from a lesson.
_WEEKS_TO_RETRAIN = (52, 72)


@dataclass(eq=False)
class Pretrained(Model):
    """The mean of two networks' forecasts. They were trained apart, so their errors partly cancel.

    It holds its own copy of their weights, so that it gives the same numbers after the shipped ones are remade.
    """

    recipe: Recipe
    network: Network
    companion: Network  # it has one last layer for all groups
    last_layers: Tensor  # (group, input and bias, output)
    groups: Groups
    only: int | None = None  # the one group that this model serves, if it was split from the others
    fits_groups: ClassVar[bool] = True
    design: ClassVar[int] = 2

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        config = recipe.configure(Config)
        groups = assign_groups(panel, recipe.grouping, recipe.seed)
        if recipe.grouping == ALL:
            network, companion = Network.of(shipped_weights()), Network.of(companion_weights())
        else:
            parent = replace(recipe, grouping=ALL)
            start = context.start
            if not isinstance(start, cls) or start.recipe != parent:
                start = cls.fit(parent, panel, context)
            network, companion = deepcopy(start.network), start.companion
        last_layers = network.last_layer().detach().repeat(len(groups.names), 1, 1)
        model = cls(recipe, network, companion, last_layers, groups)
        if recipe.grouping == ALL:
            config = replace(config, retraining=config.retraining * np.interp(panel.periods, _WEEKS_TO_RETRAIN, (0, 1)))
        if config.retraining:
            model._retrain(panel, config, resolve_device(context.device))
        return model

    def _retrain(self, panel: Panel, config: Config, device: torch.device) -> None:
        recipe = self.recipe
        past = cut_windows(panel, recipe.horizon, max(int(config.windows * _WINDOWS_SHARE), 1))
        if past is None:
            return
        network = self.network.to(device)
        if recipe.grouping == ALL:
            curve = retrain((network, self.companion.to(device)), past, config, recipe.seed)
            network.half().float()  # as it is stored
            self.companion.half().float().cpu()
            layers = network.last_layer().detach()[None]
        else:
            member = self.groups.of(panel)
            layers, curve = fit_group_layers(network, past, member, len(self.groups.names), config, recipe.seed)
        network.cpu()
        self.last_layers = layers.cpu()
        learnt = (self.last_layers, *network.parameters(), *self.companion.parameters())
        if not all(weights.isfinite().all() for weights in learnt):
            raise TrainingError(f"The loss of {recipe.label} turned NaN.")
        if len(curve):
            self.losses = [float(part.mean()) for part in curve.cpu().tensor_split(min(len(curve), _CURVE_POINTS))]

    def predict(self, panel: Panel) -> Forecast:
        return self.predict_on("cpu", panel)

    @isolated()
    @torch.no_grad()
    def predict_on(self, device: str, panel: Panel) -> Forecast:
        config = self.recipe.configure(Config)
        horizon = self.recipe.horizon
        place = resolve_device(device)
        network, companion = (
            each if place.type == "cpu" else deepcopy(each).to(place) for each in (self.network, self.companion)
        )
        last_layers = self.last_layers.to(place)

        member = self.groups.of(panel)
        held = np.ones(len(member), bool) if self.only is None else member == self.only
        values = np.full((len(member), 1 + len(LEVELS), horizon), np.nan, np.float32)
        values[held & panel.never_sold] = 0
        sold = (panel.usable & (panel.units > 0)).any(axis=1)
        for rows, windows in FeatureBuilder(panel, horizon).chunks(np.flatnonzero(held & sold)):
            inputs = Inputs.of(windows, place)
            own = forecast(network, inputs, config, last_layers[member[rows]])
            scaled = (own + forecast(companion, inputs, config)) / 2
            values[rows] = scaled.numpy(force=True) * windows.scale[:, None, None]
        return Forecast(values[:, 0], values[:, 1:].swapaxes(0, 1))

    def group_models(self) -> dict[str, Model]:
        if self.recipe.grouping == ALL:
            return {}
        held = range(len(self.groups.names)) if self.only is None else [self.only]
        return {self.groups.names[group]: replace(self, only=group) for group in held}

    @isolated()
    @torch.no_grad()
    def denoise(self, panel: Panel, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows' last windows, in units: with training noise added, and as the autoencoder rebuilds that."""
        windows = FeatureBuilder(panel, self.recipe.horizon, prices=Prices()).windows(rows)
        generator = torch.Generator().manual_seed(self.recipe.seed)
        noisy = add_noise(torch.from_numpy(windows.sales), self.recipe.configure(Config).delta, generator)
        rebuilt = from_log(self.network.denoise(log_sales(noisy)))
        return noisy.numpy() * windows.scale[:, None], rebuilt.numpy() * windows.scale[:, None]

    def state(self) -> State:
        parts = {"pretrained": _state(self.network), "companion": _state(self.companion), "groups": self.groups.state()}
        return State({"only": self.only}, {"last_layers": self.last_layers.numpy()}, parts)

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        network, companion = (Network.of(state.parts[name].arrays) for name in ("pretrained", "companion"))
        groups = Groups.restore(state.parts["groups"])
        return cls(recipe, network, companion, torch.tensor(state.arrays["last_layers"]), groups, state.values["only"])


def _state(network: Network) -> State:
    """The weights were rounded to half precision when they were made, so this loses nothing."""
    return State(arrays={name: values.astype(np.float16) for name, values in network.arrays().items()})

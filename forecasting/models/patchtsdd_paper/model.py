"""Training in the paper's two stages, and forecasting."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import mse_loss

from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.losses import dilate
from forecasting.models.base import Context, Forecast, Model
from forecasting.models.patchtsdd_paper.config import PaperSettings
from forecasting.models.patchtsdd_paper.layers import Network, with_noise
from forecasting.models.recipe import Recipe
from forecasting.training.devices import resolve_device
from forecasting.training.loop import load_weights, predict_latest, seeded, train, weights_of
from forecasting.training.windows import Batch, Windows


def sku_scales(panel: Panel, device: torch.device) -> Tensor:
    """(sku, 1) root mean squares. DILATE's soft minimum saturates on raw units, so the network works in these."""
    squares = np.square(panel.units, dtype=np.float64).sum(axis=1, where=panel.usable)
    scales = np.sqrt(squares / panel.usable.sum(axis=1).clip(min=1))
    return torch.tensor(np.where(scales > 0, scales, 1)[:, None], dtype=torch.float32, device=device)


@dataclass(frozen=True, eq=False)
class Stages:
    """A network applied to batches in raw units: the loss of each stage of training, and the forecast."""

    network: Network
    settings: PaperSettings
    scales: Tensor

    def denoising_loss(self, batch: Batch) -> Tensor:
        clean = batch.past / self.scales[batch.rows]
        return mse_loss(self.network.autoencoder(with_noise(clean, self.settings.delta)), clean)

    def forecasting_loss(self, batch: Batch) -> Tensor:
        scale = self.scales[batch.rows]
        prediction = self.network(batch.past / scale, batch.stamps)
        target = batch.future / scale
        if self.settings.loss == "mse":
            return mse_loss(prediction, target)
        return dilate(prediction, target, self.settings.alpha, self.settings.gamma)

    def forecast(self, batch: Batch) -> Tensor:
        scale = self.scales[batch.rows]
        return self.network(batch.past / scale, batch.stamps) * scale


class PaperPatchTSDD(Model):
    """It gives no quantiles, and a row of NaN for a SKU with less than a lookback since its first sale."""

    def __init__(self, recipe: Recipe, networks: list[Network]) -> None:
        self.recipe = recipe
        self.settings = recipe.configure(PaperSettings)
        self.networks = networks

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        settings = recipe.configure(PaperSettings)
        device = resolve_device(context.device)
        training, validation = Windows.cut(panel, settings.lookback, recipe.horizon, device).split(settings.validation)
        scales = sku_scales(panel, device)
        networks = []
        curves = []
        with seeded(recipe.seed):
            for _ in range(settings.repeats):
                network = Network(settings, recipe.horizon).to(device)
                stages = Stages(network, settings, scales)
                if settings.autoencoder:
                    train(network.autoencoder, stages.denoising_loss, training, settings.schedule, validation)
                    network.autoencoder.requires_grad_(False)
                curves.append(train(network, stages.forecasting_loss, training, settings.schedule, validation))
                networks.append(network)
        model = cls(recipe, networks)
        model.losses = np.mean(curves, axis=0).tolist()
        return model

    def predict(self, panel: Panel) -> Forecast:
        device = self.networks[0].head.weight.device
        windows = Windows.latest(panel, self.settings.lookback, device)
        scales = sku_scales(panel, device)
        stages = [Stages(network, self.settings, scales) for network in self.networks]
        mean = np.mean([predict_latest(each.forecast, windows, self.recipe.horizon) for each in stages], axis=0)
        mean[panel.known.any(axis=1) & (panel.launch == panel.periods)] = 0  # on sale, and never sold
        return Forecast(mean)

    def state(self) -> State:
        return State(parts={str(number): State(arrays=weights_of(each)) for number, each in enumerate(self.networks)})

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        with seeded(recipe.seed):  # new layers draw random weights, which must not disturb the caller's generator
            networks = [Network(recipe.configure(PaperSettings), recipe.horizon) for _ in state.parts]
        for network, part in zip(networks, state.parts.values(), strict=True):
            load_weights(network, part.arrays)
        return cls(recipe, networks)

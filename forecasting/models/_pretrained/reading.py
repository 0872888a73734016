"""Runs the network on windows that lie on its device."""

from typing import NamedTuple, Self

import torch
from torch import Tensor

from forecasting.models._pretrained.network import Batch, Encoding, Network, add_noise, conclude, log_sales
from forecasting.models._pretrained.windows import Windows
from forecasting.models.patchtsdd.config import Config


class Inputs(NamedTuple):
    batch: Batch
    lift: Tensor  # (window, week ahead) the plan's

    @classmethod
    def of(cls, windows: Windows, device: torch.device) -> Self:
        *batch, lift = (torch.from_numpy(each).to(device) for each in (*windows[: len(Batch._fields)], windows.lift))
        return cls(Batch(*batch), lift)

    def take(self, windows: Tensor | slice) -> "Inputs":
        return Inputs(Batch(*(each[windows] for each in self.batch)), self.lift[windows])


def encode(network: Network, batch: Batch, config: Config, noise: torch.Generator | None = None) -> Encoding:
    """With `noise`, as in training, the autoencoder is given noisy sales."""
    denoised = log_sales(batch.sales)
    if config.autoencoder:
        noisy = denoised if noise is None else log_sales(add_noise(batch.sales, config.delta, noise))
        denoised = network.denoise(noisy)
    return network.read(batch, denoised, config.patch, config.time_stamps)


def forecast(network: Network, inputs: Inputs, config: Config, last_layers: Tensor | None = None) -> Tensor:
    """(window, mean and then quantiles, week ahead) in scales."""
    layers = network.last_layer()[None] if last_layers is None else last_layers
    output = conclude(encode(network, inputs.batch, config), layers).times(inputs.lift)
    return torch.cat([output.mean[:, None], output.quantiles], dim=1)

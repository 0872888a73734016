"""The two training stages. All windows lie on the device, and a batch is an index into them."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from forecasting.models.patchtsdd.config import Config
from forecasting.models.patchtsdd.layers import Autoencoder, initialise
from forecasting.models.patchtsdd.network import Batch, Network
from forecasting.models.patchtsdd.objective import objective
from forecasting.training.examples import SEASON_SOURCES, Examples

_WEIGHT_DECAY = 0.05
_WARM_UP = 0.15
_AUTOENCODER_BATCH = 128
_STAMPS = slice(2, 4)  # channels of `Examples.past`
_CURVES = slice(4, 7)


def pick_windows(weights: np.ndarray, shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """Window numbers drawn by weight, so that the loss needs no weights and no step is spent on what hardly counts."""
    bounds = np.cumsum(weights, dtype=np.float64)
    count = int(np.prod(shape))
    evenly = np.searchsorted(bounds, (np.arange(count) + random.random()) / count * bounds[-1], side="right")
    return random.permutation(evenly.clip(max=len(weights) - 1)).reshape(shape)


def add_noise(windows: Tensor, delta: float, random: torch.Generator | None) -> Tensor:
    """The paper's noise: normal, with delta times the window's mean as its spread."""
    return windows + delta * windows.mean(dim=1, keepdim=True) * torch.empty_like(windows).normal_(generator=random)


def to_batch(examples: Examples, autoencoder: Autoencoder, config: Config, device: torch.device) -> Batch:
    """The raw window stays beside the denoised one, as the autoencoder smooths away the peaks of a season."""
    past, summary, ahead, levels, lifts = (
        torch.from_numpy(getattr(examples, name)).to(device) for name in Batch._fields
    )
    with torch.no_grad():
        denoised = autoencoder(past[:, :, 0]) if config.autoencoder else past[:, :, 0]
    past = torch.cat([past, denoised[:, :, None]], dim=2)
    if not config.time_stamps:
        past[:, :, _STAMPS] = 0
    if not config.curves:
        past[:, :, _CURVES] = 0
    if not (config.curves and config.last_year):
        lifts = lifts.clone()
        lifts[:, 5 * config.last_year : 5 * SEASON_SOURCES] = 0
    return Batch(past, summary, torch.cat([ahead.transpose(1, 2), lifts.transpose(1, 2)], dim=2), levels, lifts)


def fit_autoencoder(examples: Examples, config: Config, seed: int, device: torch.device) -> Autoencoder:
    autoencoder = Autoencoder(examples.past.shape[1])
    initialise(autoencoder, seed)
    autoencoder.to(device)
    if config.autoencoder:
        clean = torch.from_numpy(examples.past[:, :, 0].copy()).to(device)
        random = _generator(seed, device)
        shape = (-(-config.steps // 2), _AUTOENCODER_BATCH)
        picks = torch.from_numpy(pick_windows(np.ones(len(clean)), shape, np.random.default_rng(seed))).to(device)

        def loss(step: int) -> Tensor:
            windows = clean.index_select(0, picks[step])
            return functional.mse_loss(autoencoder(add_noise(windows, config.delta, random)), windows)

        _descend(autoencoder, loss, len(picks), 2e-2)
    return autoencoder.requires_grad_(False)


def fit_network(
    network: Network, windows: Batch, target: np.ndarray, picks: np.ndarray, learning_rate: float, seed: int
) -> Tensor:
    """Train each member on its own windows: `picks` is (step, member, batch). Returns each step's loss."""
    device = windows.past.device
    known = torch.from_numpy(~np.isnan(target)).to(device, torch.float32)
    tensors = (*windows, torch.from_numpy(np.nan_to_num(target)).to(device), known)
    order = torch.from_numpy(picks).to(device).flatten(1)
    random = _generator(seed, device)

    def loss(step: int) -> Tensor:
        *batch, sales, there = (each.index_select(0, order[step]).unflatten(0, picks.shape[1:]) for each in tensors)
        return objective(network(Batch(*batch), random), sales, there, network.config)

    return _descend(network, loss, len(picks), learning_rate)


def _generator(seed: int, device: torch.device) -> torch.Generator | None:
    """A generator of the fit's own, so that fits in threads do not disturb each other."""
    return None if device.type == "meta" else torch.Generator(device).manual_seed(seed)


def _descend(network: nn.Module, loss: Callable[[int], Tensor], steps: int, peak: float) -> Tensor:
    """AdamW under one cycle of the learning rate. Nothing here waits for the device."""
    weights = list(network.parameters())
    optimiser = torch.optim.AdamW(weights, peak, weight_decay=_WEIGHT_DECAY, fused=not weights[0].is_meta)
    progress = (np.arange(steps) + 0.5) / steps
    rates = peak * (1 - np.cos(np.pi * np.interp(progress, [0, _WARM_UP, 1], [0.1, 1, 0]))) / 2
    curve = []
    network.train()
    for step, rate in enumerate(rates.tolist()):
        optimiser.param_groups[0]["lr"] = rate
        value = loss(step)
        optimiser.zero_grad()
        value.backward()
        optimiser.step()
        curve.append(value.detach())
    network.eval()
    return torch.stack(curve)

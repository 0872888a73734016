"""Weekly retraining, by cross-fitting.

A table has many SKUs but few independent weeks, and a network soon learns their luck by heart. So one of the two
networks trains on the later origins, and the other on the earlier ones. Each keeps what it has learnt only as far as
it also forecasts better from the origins that it has not seen.
"""

from copy import deepcopy

import numpy as np
import torch
from torch import Tensor

from forecasting.models._pretrained.adam import Adam
from forecasting.models._pretrained.lessons import Lessons, forecast_all, training_loss
from forecasting.models._pretrained.network import Network, Output, conclude
from forecasting.models._pretrained.objective import forecast_loss
from forecasting.models._pretrained.past_windows import PastWindows
from forecasting.models._pretrained.precision import mixed_precision
from forecasting.models._pretrained.reading import Inputs, encode
from forecasting.models.patchtsdd.config import Config

_STEPS_SHARE = 1 / 15  # for each network, of the setting `steps`, which is sized for a network that starts from nothing
_BATCH = 48
_RATES = {"last": 1.2e-2, "head": 2e-3, "all": 5e-4}
_LAYERS = {"last": ("last",), "head": ("last", "weigh", "query", "key", "from_", "step"), "all": ("",)}
_SHARES = 11  # that are tried, from 0 to 1
_CAUTION = 0.5  # standard errors that a gain must outweigh
_INDEPENDENT_AFTER = 13  # weeks between origins
_LEAST_ORIGINS = 4


def retrain(networks: tuple[Network, Network], past: PastWindows, config: Config, seed: int) -> Tensor:
    """Move the networks' weights, on their device. Gives the training curve. Nothing here waits for the device."""
    device = networks[0].step.device
    origins = np.unique(past.origins)
    if len(origins) < _LEAST_ORIGINS:
        return torch.zeros(0, device=device)
    inputs = Inputs.of(past.windows, device)
    middle = int(np.searchsorted(past.origins, origins[len(origins) // 2]))
    earlier, later = slice(0, middle), slice(middle, None)
    folds = [(networks[0], later, earlier), (networks[1], earlier, later)]
    before = torch.cat([forecast_all(network, inputs.take(unseen), config) for network, _, unseen in folds])
    lessons = Lessons.of(past, inputs, before)

    curves = []
    for network, seen, unseen in folds:
        trained = deepcopy(network)
        curves.append(_train(trained, lessons, _picks(past, seen, config, seed), config, seed))
        share = config.retraining * _supported_share(trained, lessons, unseen, past.origins[unseen], config)
        with torch.no_grad():
            for shipped, moved in zip(network.parameters(), trained.parameters(), strict=True):
                shipped.add_(share * (moved - shipped))
    return torch.stack(curves).mean(dim=0)


def _picks(past: PastWindows, half: slice, config: Config, seed: int) -> np.ndarray:
    """(step, window) drawn by weight, so that the loss needs none."""
    steps = max(round(config.steps * _STEPS_SHARE), 1)
    weights = past.weights[half]
    random = np.random.default_rng([seed, half.start])
    return half.start + random.choice(len(weights), (steps, _BATCH), p=weights / weights.sum())


def _train(network: Network, lessons: Lessons, picks: np.ndarray, config: Config, seed: int) -> Tensor:
    device = network.step.device
    for name, weights in network.named_parameters():
        weights.requires_grad_(name.startswith(_LAYERS[config.depth]))
    optimiser = Adam([weights for weights in network.parameters() if weights.requires_grad])
    noise = torch.Generator().manual_seed(seed)
    curve = []
    for step, windows in enumerate(torch.from_numpy(picks).to(device)):
        inputs = lessons.inputs.take(windows)
        with mixed_precision(device):
            encoding = encode(network, inputs.batch, config, noise)
        output = conclude(encoding, network.last_layer()[None]).times(inputs.lift)
        loss = training_loss(output, lessons.target[windows], config)
        optimiser.descend(loss, _RATES[config.depth] * (1 - step / len(picks)))
        curve.append(loss.detach())
    return torch.stack(curve)


def _supported_share(trained: Network, lessons: Lessons, unseen: slice, origins: np.ndarray, config: Config) -> Tensor:
    """From 0 to 1: the mix of the forecasts before and after training that is surest to gain at the unseen origins."""
    after = forecast_all(trained, lessons.inputs.take(unseen), config)
    shares = torch.linspace(0, 1, _SHARES, device=after.device)
    mixes = (lessons.before[unseen].lerp(after, share) for share in shares)
    losses = torch.stack([forecast_loss(Output(mix[:, 0], mix[:, 1:]), lessons.target[unseen]) for mix in mixes])

    count = len(np.unique(origins))
    own = slice(-count, None) if unseen.start else slice(count)
    by_origin = losses @ lessons.membership[unseen, own]  # (share, origin)
    change = (by_origin - by_origin[0]) / by_origin[0].mean()
    independent = min(np.ptp(origins) / _INDEPENDENT_AFTER + 1, count)
    error = change.std(dim=1) / independent**0.5
    return (change.mean(dim=1) + _CAUTION * error).argmin() / (_SHARES - 1)

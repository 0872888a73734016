"""A last layer for each style, colour or size, which goes on from that of the network for all."""

import numpy as np
import torch
from torch import Tensor

from forecasting.models._pretrained.adam import Adam
from forecasting.models._pretrained.features import ROWS_AT_ONCE
from forecasting.models._pretrained.lessons import Lessons, training_loss
from forecasting.models._pretrained.network import Encoding, Network, conclude
from forecasting.models._pretrained.past_windows import PastWindows
from forecasting.models._pretrained.precision import mixed_precision
from forecasting.models._pretrained.reading import Inputs, encode
from forecasting.models.patchtsdd.config import Config

_STEPS_SHARE = 1 / 15  # of the setting `steps`
_THINNING = 2  # one window in so many is enough for a single layer
_BATCH = 96
_LEAST_GROUP_BATCH = 12
_RATE = 0.004
_L2_WEIGHT = 0.1  # the cost of a unit of squared distance from the start


def fit_group_layers(
    network: Network, past: PastWindows, member: np.ndarray, groups: int, config: Config, seed: int
) -> tuple[Tensor, Tensor]:
    """(group, input and bias, output) and the training curve. `member` is each SKU's group.

    The groups' moves add up to nothing, since what they have in common is for the network for all to learn.
    """
    device = network.step.device
    steps = max(round(config.steps * _STEPS_SHARE), 1)
    past = past.every(_THINNING)
    inputs = Inputs.of(past.windows, device)
    with torch.no_grad():
        start = network.last_layer()[None]
        with mixed_precision(device):
            chunks = (inputs.take(np.s_[at : at + ROWS_AT_ONCE]) for at in range(0, len(past.rows), ROWS_AT_ONCE))
            parts = [encode(network, chunk.batch, config) for chunk in chunks]
        encoding = Encoding(*map(torch.cat, zip(*parts, strict=True)))
        lessons = Lessons.of(past, inputs, conclude(encoding, start).times(inputs.lift).mean[:, None])

    moves = torch.zeros((groups, *start.shape[1:]), device=device, requires_grad=True)
    optimiser = Adam([moves])
    picks = _picks(past, member, groups, steps, np.random.default_rng([seed, groups]))
    curve = []
    for step, windows in enumerate(torch.from_numpy(picks).to(device)):
        layers = start + moves - moves.mean(dim=0)
        output = conclude(Encoding(*(part[windows] for part in encoding)), layers).times(inputs.lift[windows])
        loss = training_loss(output, lessons.target[windows], config)
        optimiser.descend(loss + _L2_WEIGHT * moves.square().sum(), _RATE * (1 - step / steps))
        curve.append(loss.detach())
    return (start + config.retraining * (moves - moves.mean(dim=0))).detach(), torch.stack(curve)


def _picks(past: PastWindows, member: np.ndarray, groups: int, steps: int, random: np.random.Generator) -> np.ndarray:
    """(step, window): in each step, as many windows of the first group as of the second, and so on."""
    shape = (steps, max(_BATCH // groups, _LEAST_GROUP_BATCH))
    picks = []
    for group in range(groups):
        is_own = member[past.rows] == group
        # A group too young or too slow to have a window learns from everyone's.
        weights = past.weights * is_own if is_own.any() else past.weights
        picks.append(random.choice(len(weights), shape, p=weights / weights.sum()))
    return np.concatenate(picks, axis=1)

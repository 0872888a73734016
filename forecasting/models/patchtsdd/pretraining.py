"""Pretraining. All the shops are simulated first, and every step draws from all of them.

A network that goes through a few thousand shops at a time learns their luck by heart, and forecasts others less well.
"""

import logging
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from forecasting.errors import TrainingError
from forecasting.models._pretrained.checkpoints import resume, save_checkpoint
from forecasting.models._pretrained.muon import Muon
from forecasting.models._pretrained.network import Batch, Network, add_noise, conclude, log_sales
from forecasting.models._pretrained.objective import forecast_loss, shape_loss
from forecasting.models._pretrained.precision import mixed_precision
from forecasting.models._pretrained.training_set import TrainingSet, simulated_training_set
from forecasting.models._pretrained.weights import read_weights, save_weights
from forecasting.models._pretrained.windows import LONG_HORIZON, PATCHES, SHORT_HORIZON

_log = logging.getLogger(__name__)

_FIRST_SHOP = 1_000_000  # lower seeds are left for tests and benchmarks, which the network must not have seen
_SHOPS_PER_SEED = 100_000_000
_BATCH = 192
_LONG_EVERY = 12  # one step in so many, and one shop, has the long horizon
_PATCH_SHARES = (0.08, 0.8, 0.12)
_MATRIX_RATE = 0.008
_OTHER_RATE = 0.003
_WARM_UP = 0.02  # shares of all steps
_COOL_DOWN = 0.8
_ALPHA = 0.7
_DELTA = 0.1
_DILATE_WEIGHT = 0.02
_DILATE_WINDOWS = 32  # of each batch
_DENOISING_WEIGHT = 0.1


@dataclass(frozen=True)
class Schedule:
    """The same schedule gives the same weights on the same kind of processor, however often it is interrupted."""

    rounds: int = 120  # a checkpoint is written after each
    shops: int = 800  # for each round
    steps: int = 120  # in a round
    seed: int = 0
    order: int = 0  # a seed for the order in which the windows are drawn
    pace: float = 1.0  # a factor on the learning rates
    start: str | None = None  # a file of weights to go on from
    autoencoder: bool = True
    time_stamps: bool = True
    dilate: bool = True


def pretrain(schedule: Schedule, out: Path, checkpoint: Path, device: torch.device) -> None:
    """Write the weights to `out`. Goes on from `checkpoint` if it exists, and writes it after every round."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(schedule.seed)
        network = Network() if schedule.start is None else Network.of(read_weights(Path(schedule.start)))
    network.to(device)
    optimisers = _optimisers(network)
    description = str(asdict(schedule))
    done = resume(checkpoint, description, network, optimisers) if checkpoint.exists() else 0
    _log.info("Simulating %d shops", schedule.rounds * schedule.shops)
    pool = [_simulate(schedule, number) for number in range(schedule.rounds)]
    began = time.monotonic()
    for number in range(done, schedule.rounds):
        loss = _train_round(network, optimisers, pool, schedule, number)
        if not np.isfinite(loss):
            raise TrainingError(f"The loss turned NaN in round {number + 1}. {checkpoint} holds the round before.")
        save_checkpoint(checkpoint, description, number + 1, network, optimisers)
        minutes_left = (time.monotonic() - began) / (number + 1 - done) * (schedule.rounds - number - 1) / 60
        _log.info("Round %d of %d: loss %.4f, %.0f minutes left", number + 1, schedule.rounds, loss, minutes_left)
    save_weights(network.arrays(), out, {"schedule": description})


def _optimisers(network: Network) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, which learns more from each window than Adam does. Adam for the rest."""
    matrices: list[Tensor] = []
    others: list[Tensor] = []
    for name, weights in network.named_parameters():
        hidden = name.endswith(".weight") and not name.startswith(("last", "query", "autoencoder"))
        (matrices if hidden else others).append(weights)
    return [Muon(matrices, _MATRIX_RATE), torch.optim.AdamW(others, _OTHER_RATE, (0.9, 0.98), fused=True)]


def _simulate(schedule: Schedule, number: int) -> dict[int, TrainingSet]:
    first = _FIRST_SHOP + schedule.seed * _SHOPS_PER_SEED + number * schedule.shops
    seeds = range(first, first + schedule.shops)
    split = max(len(seeds) // _LONG_EVERY, 1)
    return {
        LONG_HORIZON: simulated_training_set(seeds[:split], LONG_HORIZON),
        SHORT_HORIZON: simulated_training_set(seeds[split:], SHORT_HORIZON),
    }


def _pace(schedule: Schedule, step: int) -> float:
    """The share of the full learning rate, which rises and then falls."""
    progress = (step + 0.5) / (schedule.rounds * schedule.steps)
    return schedule.pace * min(progress / _WARM_UP, 1, (1 - progress) / _COOL_DOWN)


def _train_round(
    network: Network,
    optimisers: list[torch.optim.Optimizer],
    pool: list[dict[int, TrainingSet]],
    schedule: Schedule,
    number: int,
) -> float:
    random = np.random.default_rng([schedule.seed, number, schedule.order])
    generator = torch.Generator().manual_seed(int(random.integers(2**31)))
    device = network.step.device
    total = torch.zeros((), device=device)
    for step in range(number * schedule.steps, (number + 1) * schedule.steps):
        horizon = SHORT_HORIZON if (step + 1) % _LONG_EVERY else LONG_HORIZON
        examples = _draw([each[horizon] for each in pool], random, device)
        patch = int(random.choice(PATCHES, p=_PATCH_SHARES))
        loss = _loss(network, examples, patch, schedule, generator)

        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _pace(schedule, step) * optimiser.defaults["lr"]
            optimiser.step()
        total += loss.detach()
    return float(total) / schedule.steps


def _draw(rounds: list[TrainingSet], random: np.random.Generator, device: torch.device) -> list[Tensor]:
    counts = np.bincount(random.integers(len(rounds), size=_BATCH), minlength=len(rounds))
    picks = [random.integers(len(each.target), size=count) for each, count in zip(rounds, counts, strict=True)]
    fields = zip(*rounds, strict=True)
    arrays = [np.concatenate([each[rows] for each, rows in zip(field, picks, strict=True)]) for field in fields]
    return [torch.from_numpy(array).to(device).float() for array in arrays]


def _loss(
    network: Network, examples: list[Tensor], patch: int, schedule: Schedule, generator: torch.Generator
) -> Tensor:
    *inputs, lift, target, expected, weight = examples
    batch = Batch(*inputs)
    clean = log_sales(batch.sales)
    denoised = network.denoise(log_sales(add_noise(batch.sales, _DELTA, generator))) if schedule.autoencoder else clean
    with mixed_precision(clean.device):
        encoding = network.read(batch, denoised, patch, schedule.time_stamps)
    output = conclude(encoding, network.last_layer()[None]).times(lift)
    loss = (forecast_loss(output, target, expected) * weight).mean()
    loss = loss + _DENOISING_WEIGHT * (denoised - clean).square().mean()
    if schedule.dilate:
        few = slice(_DILATE_WINDOWS)
        loss = loss + _DILATE_WEIGHT * (shape_loss(output.mean[few], target[few], _ALPHA) * weight[few]).mean()
    return loss

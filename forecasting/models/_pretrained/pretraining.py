"""Pretraining, in rounds. Each round simulates new shops, and trains on them and on those of the rounds just before.

The last rounds are drills on new levels, closures and fades. A shop has few of those, so the others teach them slowly.
"""

import logging
import time
from collections import deque
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import torch
from safetensors import safe_open
from safetensors.torch import save_file
from torch import Tensor

from forecasting.errors import TrainingError, UsageError
from forecasting.models._pretrained.features import LONG_HORIZON, PATCHES, SHORT_HORIZON
from forecasting.models._pretrained.network import Batch, Network, add_noise, conclude, log_sales
from forecasting.models._pretrained.objective import forecast_loss, shape_loss
from forecasting.models._pretrained.training_set import TrainingSet, drill_seeds, simulated_training_set
from forecasting.models._pretrained.weights import save_weights

_log = logging.getLogger(__name__)

_FIRST_SHOP = 1_000_000  # lower seeds are left for tests and benchmarks, which the network must not have seen
_SHOPS_PER_SEED = 100_000_000
_ROUNDS_KEPT = 12
_BATCH = 192
_LONG_EVERY = 10  # one step in so many, and one shop, has the long horizon
_PATCH_SHARES = (0.1, 0.75, 0.15)
_MATRIX_RATE = 0.008
_OTHER_RATE = 0.003
_WARM_UP = 0.01  # shares of all steps
_COOL_DOWN = 0.6
_DRILL_PACE = 0.3
_DRILL_WARM_UP = 0.15
_ALPHA = 0.7
_DELTA = 0.1
_DILATE_WEIGHT = 0.02
_DILATE_WINDOWS = 32  # of each batch
_DENOISING_WEIGHT = 0.1
_CHECKPOINT_VERSION = "1"


@dataclass(frozen=True)
class Schedule:
    """The same schedule gives the same weights on the same kind of processor, however often it is interrupted."""

    rounds: int = 100
    drills: int = 24  # further rounds
    shops: int = 400  # in a round
    steps: int = 80  # in a round
    seed: int = 0
    autoencoder: bool = True
    time_stamps: bool = True
    dilate: bool = True


def pretrain(schedule: Schedule, out: Path, checkpoint: Path, device: torch.device) -> None:
    """Write the weights to `out`. Goes on from `checkpoint` if it exists, and writes it after every round."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(schedule.seed)
        network = Network().to(device)
    optimisers = _optimisers(network)
    done = _resume(checkpoint, schedule, network, optimisers) if checkpoint.exists() else 0
    stage_start = 0 if done < schedule.rounds else schedule.rounds
    kept = range(max(done + 1 - _ROUNDS_KEPT, stage_start), done)
    pool = deque((_simulate(schedule, old) for old in kept), _ROUNDS_KEPT)
    rounds = schedule.rounds + schedule.drills
    began = time.monotonic()
    for number in range(done, rounds):
        if number == schedule.rounds:
            pool.clear()
        pool.append(_simulate(schedule, number))
        loss = _train_round(network, optimisers, pool, schedule, number)
        if not np.isfinite(loss):
            raise TrainingError(f"The loss turned NaN in round {number + 1}. {checkpoint} holds the round before.")
        _save_checkpoint(checkpoint, schedule, number + 1, network, optimisers)
        minutes_left = (time.monotonic() - began) / (number + 1 - done) * (rounds - number - 1) / 60
        _log.info("Round %d of %d: loss %.4f, %.0f minutes left", number + 1, rounds, loss, minutes_left)
    weights = {name: values.numpy(force=True) for name, values in network.state_dict().items()}
    save_weights(weights, out, {"schedule": str(asdict(schedule))})


def _optimisers(network: Network) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, which learns more from each window than Adam does. Adam for the rest."""
    matrices: list[Tensor] = []
    others: list[Tensor] = []
    for name, weights in network.named_parameters():
        hidden = name.endswith(".weight") and not name.startswith(("last", "query", "autoencoder"))
        (matrices if hidden else others).append(weights)
    return [_Muon(matrices, _MATRIX_RATE), torch.optim.AdamW(others, _OTHER_RATE, (0.9, 0.98), fused=True)]


class _Muon(torch.optim.Optimizer):
    """Momentum, orthogonalised (Jordan and others, 2024). torch's own works in bfloat16, which most CPUs emulate."""

    _MOMENTUM = 0.93
    _DECAY = 0.02
    _NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)

    def __init__(self, matrices: list[Tensor], rate: float) -> None:
        super().__init__(matrices, {"lr": rate})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            momentum.lerp_(matrix.grad, 1 - self._MOMENTUM)
            direction = self._orthogonal(matrix.grad.lerp(momentum, self._MOMENTUM))
            matrix.mul_(1 - group["lr"] * self._DECAY)
            matrix.sub_(direction, alpha=group["lr"] * max(1, matrix.shape[0] / matrix.shape[1]) ** 0.5)

    def _orthogonal(self, matrix: Tensor) -> Tensor:
        if matrix.shape[0] > matrix.shape[1]:
            return self._orthogonal(matrix.T).T
        first, third, fifth = self._NEWTON_SCHULZ
        matrix = matrix / (matrix.norm() + 1e-9)
        for _ in range(5):
            gram = matrix @ matrix.T
            matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=third, alpha=fifth), matrix, beta=first)
        return matrix


def _simulate(schedule: Schedule, number: int) -> dict[int, TrainingSet]:
    first = _FIRST_SHOP + schedule.seed * _SHOPS_PER_SEED + number * schedule.shops
    seeds = list(range(first, first + schedule.shops))
    if drill := number >= schedule.rounds:
        first += (number - schedule.rounds) * schedule.shops
        seeds = drill_seeds(range(first, first + 2 * schedule.shops))
    split = max(len(seeds) // _LONG_EVERY, 1)
    return {
        LONG_HORIZON: simulated_training_set(seeds[:split], LONG_HORIZON, drill),
        SHORT_HORIZON: simulated_training_set(seeds[split:], SHORT_HORIZON, drill),
    }


def _pace(schedule: Schedule, step: int) -> float:
    """The share of the full learning rate. It rises and falls once over the rounds, and again over the drills."""
    steps = schedule.rounds * schedule.steps
    if step < steps:
        progress = (step + 0.5) / steps
        return min(progress / _WARM_UP, 1, (1 - progress) / _COOL_DOWN)
    progress = (step + 0.5 - steps) / (schedule.drills * schedule.steps)
    return _DRILL_PACE * min(progress / _DRILL_WARM_UP, 1 - progress)


def _train_round(
    network: Network, optimisers: list[torch.optim.Optimizer], pool: deque, schedule: Schedule, number: int
) -> float:
    random = np.random.default_rng([schedule.seed, number])
    generator = torch.Generator().manual_seed(int(random.integers(2**31)))
    device = network.step.device
    total = torch.zeros((), device=device)
    for step in range(number * schedule.steps, (number + 1) * schedule.steps):
        pace = _pace(schedule, step)
        horizon = SHORT_HORIZON if (step + 1) % _LONG_EVERY else LONG_HORIZON
        examples = _draw([each[horizon] for each in pool], random, device)
        patch = int(random.choice(PATCHES, p=_PATCH_SHARES))
        loss = _loss(network, examples, patch, schedule, generator)

        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = pace * optimiser.defaults["lr"]
            optimiser.step()
        total += loss.detach()
    return float(total) / schedule.steps


def _draw(rounds: list[TrainingSet], random: np.random.Generator, device: torch.device) -> list[Tensor]:
    picks = [random.integers(len(examples.target), size=-(-_BATCH // len(rounds))) for examples in rounds]
    fields = zip(*rounds, strict=True)
    arrays = [np.concatenate([each[rows] for each, rows in zip(field, picks, strict=True)]) for field in fields]
    return [torch.from_numpy(array).to(device).float() for array in arrays]


def _loss(
    network: Network,
    examples: list[Tensor],
    patch: int,
    schedule: Schedule,
    generator: torch.Generator,
) -> Tensor:
    *inputs, target, expected, weight = examples
    batch = Batch(*inputs)
    clean = log_sales(batch.sales)
    denoised = network.denoise(log_sales(add_noise(batch.sales, _DELTA, generator))) if schedule.autoencoder else clean
    encoding = network.read(batch, denoised, patch, schedule.time_stamps)
    output = conclude(encoding, network.last_layer()[None])
    loss = (forecast_loss(output, target, expected) * weight).mean()
    loss = loss + _DENOISING_WEIGHT * (denoised - clean).square().mean()
    if schedule.dilate:
        few = slice(_DILATE_WINDOWS)
        loss = loss + _DILATE_WEIGHT * (shape_loss(output.mean[few], target[few], _ALPHA) * weight[few]).mean()
    return loss


def _save_checkpoint(
    path: Path, schedule: Schedule, done: int, network: Network, optimisers: list[torch.optim.Optimizer]
) -> None:
    tensors = {f"network/{name}": values for name, values in network.state_dict().items()}
    for number, optimiser in enumerate(optimisers):
        for index, state in optimiser.state_dict()["state"].items():
            tensors |= {f"{number}/{index}/{name}": values for name, values in state.items()}
    notes = {"format_version": _CHECKPOINT_VERSION, "schedule": str(asdict(schedule)), "rounds_done": str(done)}
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".partial")
    save_file({name: values.cpu().contiguous() for name, values in tensors.items()}, unfinished, notes)
    unfinished.replace(path)


def _resume(path: Path, schedule: Schedule, network: Network, optimisers: list[torch.optim.Optimizer]) -> int:
    """Load the checkpoint, and give the number of rounds that it has done."""
    with safe_open(path, "pt") as file:
        notes = file.metadata() or {}
        tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 (not a dict)
    if (notes.get("format_version"), notes.get("schedule")) != (_CHECKPOINT_VERSION, str(asdict(schedule))):
        raise UsageError(f"{path} is from another schedule, {notes.get('schedule')}. Remove it, or give another path.")
    network.load_state_dict({name: tensors[f"network/{name}"] for name in network.state_dict()})
    for number, optimiser in enumerate(optimisers):
        state: dict[int, dict[str, Tensor]] = {}
        for key, values in tensors.items():
            if key.startswith(f"{number}/"):
                _, index, name = key.split("/")
                state.setdefault(int(index), {})[name] = values
        optimiser.load_state_dict({**optimiser.state_dict(), "state": state})
    return int(notes["rounds_done"])

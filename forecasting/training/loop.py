"""A small seeded training loop for networks that learn from plain windows."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from threading import RLock

import numpy as np
import torch
from torch import Tensor, nn

from forecasting.errors import TrainingError, UsageError
from forecasting.training.windows import Batch, Windows

Loss = Callable[[Batch], Tensor]

_CHUNK = 1024  # windows evaluated at once
_CHECKS = 10  # validations in a run that `steps` cuts short
_BUDGET_VALIDATION = 1024  # windows in each of those
_GLOBAL_GENERATOR = RLock()


@dataclass(frozen=True)
class Schedule:
    epochs: int
    batch_size: int = 128
    learning_rate: float = 1e-3
    steps: int | None = None  # a cap on the optimiser's steps, whatever the epochs
    weight_decay: float = 0.01  # AdamW's; 0 makes it Adam
    decay: float = 1.0  # multiplies the learning rate after each epoch
    clip: float | None = None  # the gradient's largest norm

    def __post_init__(self) -> None:
        for name in ("epochs", "batch_size", "steps"):
            if (value := getattr(self, name)) is not None and value < 1:
                raise UsageError(f"The setting {name} must be at least 1, not {value}.")


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch inside the block and restore its generators after it. Threads take turns, as they share them."""
    devices = range(torch.cuda.device_count()) if torch.cuda.is_initialized() else []
    with _GLOBAL_GENERATOR, torch.random.fork_rng(devices):
        torch.manual_seed(seed)
        yield


def train(
    network: nn.Module, loss: Loss, windows: Windows, schedule: Schedule, validation: Windows | None = None
) -> list[float]:
    """Minimise `loss` with AdamW over shuffled windows, and return the training curve. Call it inside `seeded`.

    With validation windows, the network ends with the weights that did best on them. It is left in evaluation mode.
    """
    per_epoch = math.ceil(len(windows) / schedule.batch_size)
    steps = schedule.epochs * per_epoch
    every = per_epoch
    if schedule.steps is not None and schedule.steps < steps:
        steps = schedule.steps
        every = math.ceil(schedule.steps / _CHECKS)
        if validation:
            validation = validation.take(torch.randperm(len(validation))[:_BUDGET_VALIDATION])

    weights = [weight for weight in network.parameters() if weight.requires_grad]
    optimiser = torch.optim.AdamW(weights, schedule.learning_rate, weight_decay=schedule.weight_decay, fused=True)
    batches = _shuffled(windows, schedule.batch_size)
    curve: list[float] = []
    best = math.inf
    best_weights = None
    for first in range(0, steps, every):
        network.train()
        values = []
        for step in range(first, min(first + every, steps)):
            optimiser.param_groups[0]["lr"] = schedule.learning_rate * schedule.decay ** (step // per_epoch)
            optimiser.zero_grad()
            value = loss(next(batches))
            value.backward()
            if schedule.clip is not None:
                nn.utils.clip_grad_norm_(weights, schedule.clip)
            optimiser.step()
            values.append(value.detach())
        curve.append(torch.stack(values).mean().item())  # read seldom: on a GPU, reading waits for the queue
        if not math.isfinite(curve[-1]) or not all(weight.isfinite().all() for weight in weights):
            raise TrainingError(f"Training turned NaN or infinite by step {step + 1}. Lower the learning rate.")
        network.eval()
        if validation and (score := _mean_loss(loss, validation)) < best:
            best = score
            best_weights = {name: value.clone() for name, value in network.state_dict().items()}
    if best_weights is not None:
        network.load_state_dict(best_weights)
    return curve


@torch.no_grad()
def predict_latest(forward: Callable[[Batch], Tensor], windows: Windows, horizon: int) -> np.ndarray:
    """(sku, horizon) outputs for `Windows.latest`, with a row of NaN for each SKU that has no window."""
    outputs = np.full((len(windows.units), horizon), np.nan, dtype=np.float32)
    for batch in _in_order(windows):
        outputs[batch.rows.cpu().numpy()] = forward(batch).cpu().numpy()
    return outputs


def weights_of(network: nn.Module) -> dict[str, np.ndarray]:
    """The network's weights and buffers, as the arrays of a State."""
    return {name: value.detach().cpu().numpy().copy() for name, value in network.state_dict().items()}


def load_weights(network: nn.Module, arrays: Mapping[str, np.ndarray]) -> None:
    """The reverse of `weights_of`. The network is left in evaluation mode."""
    network.load_state_dict({name: torch.tensor(array) for name, array in arrays.items()})
    network.eval()


def _shuffled(windows: Windows, size: int) -> Iterator[Batch]:
    while True:
        order = torch.randperm(len(windows)).to(windows.rows.device)
        for first in range(0, len(order), size):
            yield windows[order[first : first + size]]


def _in_order(windows: Windows) -> Iterator[Batch]:
    return (windows[first : first + _CHUNK] for first in range(0, len(windows), _CHUNK))


@torch.no_grad()
def _mean_loss(loss: Loss, windows: Windows) -> float:
    return sum(loss(batch).item() * len(batch.rows) for batch in _in_order(windows)) / len(windows)

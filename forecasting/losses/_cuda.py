"""DILATE on a GPU: both sweeps in one kernel, with a thread for each row. `diagonals` has the same recurrences.

The lattice is (quantity, i, j, row), so that neighbouring threads touch neighbouring memory.
"""

import logging
import math
from functools import cache
from typing import Any

import torch
from numba import cuda, float32
from torch import Tensor

from forecasting.losses import diagonals
from forecasting.losses._toolkit import use_wheels

_log = logging.getLogger(__name__)

_THREADS = 32  # in a block
_TRIED_ON = (35, 6)  # rows, which fill more than a block, and their length
_COST, _WARP, _CORNER, _ABOVE, _LEFT, _BY_COST, _BY_WARP, _QUANTITIES = range(8)
_PREDICTION, _TARGET = range(2)
_LONGEST_CAUSE = 300


@cuda.jit(device=True)
def _forward(prediction: Any, target: Any, gamma: float, lattice: Any, row: int) -> None:
    horizon = prediction.shape[1]
    for edge in range(1, horizon + 1):
        lattice[_COST, edge, 0, row] = math.inf
        lattice[_COST, 0, edge, row] = math.inf
    for i in range(1, horizon + 1):
        for j in range(1, horizon + 1):
            corner = lattice[_COST, i - 1, j - 1, row]
            above = lattice[_COST, i - 1, j, row]
            left = lattice[_COST, i, j - 1, row]
            least = corner if corner < above else above  # Numba cannot compile `min` in a kernel
            least = least if least < left else left
            corner = math.exp((least - corner) / gamma)
            above = math.exp((least - above) / gamma)
            left = math.exp((least - left) / gamma)
            total = corner + above + left
            inherited = corner * lattice[_WARP, i - 1, j - 1, row]
            inherited += above * lattice[_WARP, i - 1, j, row] + left * lattice[_WARP, i, j - 1, row]
            error = prediction[row, j - 1] - target[row, i - 1]
            lattice[_COST, i, j, row] = error * error + least - gamma * math.log(total)
            lattice[_WARP, i, j, row] = float32((i - j) ** 2) + inherited / total
            lattice[_CORNER, i, j, row] = corner / total
            lattice[_ABOVE, i, j, row] = above / total
            lattice[_LEFT, i, j, row] = left / total


@cuda.jit(device=True)
def _reverse(prediction: Any, target: Any, gamma: float, lattice: Any, gradients: Any, row: int) -> None:
    horizon = prediction.shape[1]
    for i in range(horizon, 0, -1):
        for j in range(horizon, 0, -1):
            by_cost = lattice[_BY_COST, i, j, row]
            by_warp = lattice[_BY_WARP, i, j, row]
            inherited = lattice[_WARP, i, j, row] - float32((i - j) ** 2)
            for side in range(_CORNER, _LEFT + 1):
                from_i = i if side == _LEFT else i - 1
                from_j = j if side == _ABOVE else j - 1
                weight = lattice[side, i, j, row]
                excess = (lattice[_WARP, from_i, from_j, row] - inherited) / gamma
                lattice[_BY_COST, from_i, from_j, row] += weight * (by_cost - by_warp * excess)
                lattice[_BY_WARP, from_i, from_j, row] += weight * by_warp
            slope = float32(2) * by_cost * (prediction[row, j - 1] - target[row, i - 1])
            gradients[row, _PREDICTION, j - 1] += slope
            gradients[row, _TARGET, i - 1] -= slope


@cuda.jit
def _sweep_rows(
    prediction: Any, target: Any, alpha: float, gamma: float, lattice: Any, losses: Any, gradients: Any
) -> None:
    """`lattice` and `gradients` come in as zeros."""
    row: int = cuda.grid(1)  # type: ignore[call-arg]
    batch, last = prediction.shape
    if row >= batch:
        return
    warp_weight = (1 - alpha) / last**2
    _forward(prediction, target, float32(gamma), lattice, row)
    losses[row] = alpha * lattice[_COST, last, last, row] + warp_weight * lattice[_WARP, last, last, row]
    lattice[_BY_COST, last, last, row] = alpha
    lattice[_BY_WARP, last, last, row] = warp_weight
    _reverse(prediction, target, float32(gamma), lattice, gradients, row)


def sweep(prediction: Tensor, target: Tensor, alpha: float, gamma: float) -> tuple[Tensor, Tensor]:
    """Losses (batch,) and their gradients (batch, 2, horizon). Tensors on the CPU need Numba's CUDA simulator."""
    batch, horizon = prediction.shape
    lattice = prediction.new_zeros(_QUANTITIES, horizon + 1, horizon + 1, batch)
    losses = prediction.new_empty(batch)
    gradients = prediction.new_zeros(batch, 2, horizon)
    inputs = [_shared(tensor.detach().contiguous()) for tensor in (prediction, target)]
    outputs = [_shared(tensor) for tensor in (lattice, losses, gradients)]
    stream = cuda.external_stream(torch.cuda.current_stream().cuda_stream) if prediction.is_cuda else 0
    _sweep_rows[math.ceil(batch / _THREADS), _THREADS, stream](*inputs, float(alpha), float(gamma), *outputs)
    return losses, gradients


def _shared(tensor: Tensor) -> Any:
    """The tensor's own memory, as an array that a kernel takes."""
    return cuda.as_cuda_array(tensor, sync=False) if tensor.is_cuda else tensor.numpy()


@cache
def works_on(device: torch.device) -> bool:
    if problem := problem_on(device):
        _log.warning("DILATE's kernel does not run on %s, so the slower tensor form is used. %s", device, problem)
    return problem is None


def problem_on(device: torch.device) -> str | None:
    """Why the kernel does not compile there, or does not give the CPU's result. None if it does."""
    generator = torch.Generator().manual_seed(0)
    prediction, target = torch.rand(2, *_TRIED_ON, generator=generator, dtype=torch.float32)
    expected = diagonals.sweep(prediction, target, alpha=0.5, gamma=0.1, with_gradients=True)
    try:
        use_wheels()
        found = [part.cpu() for part in sweep(prediction.to(device), target.to(device), alpha=0.5, gamma=0.1)]
    except Exception as error:  # Numba and the driver have no common kind of error
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
        return f'It needs the CUDA compiler: pip install -c constraints.txt ".[cuda]". The cause: {cause}'
    if not all(torch.allclose(*pair, rtol=1e-3, atol=1e-3) for pair in zip(found, expected, strict=True)):
        return "Its losses or gradients differ from the CPU's."
    return None

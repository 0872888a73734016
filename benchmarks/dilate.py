"""DILATE's speed and accuracy on one thread, as ratios measured side by side. It needs the `bench` extra.

    python benchmarks/dilate.py

Times are the processor's, and the median of rounds in which the rivals take turns.
"""

import os

os.environ.update(NUMBA_NUM_THREADS="1", OMP_NUM_THREADS="1")  # before Numba starts: tslearn would use every core

import runpy
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np
import torch
from tslearn.metrics import SoftDTWLossPyTorch

from forecasting.data.sample import make_sample
from forecasting.losses import diagonals, dilate
from forecasting.models.patchtsdd_paper.config import PaperSettings
from forecasting.models.patchtsdd_paper.layers import Network
from forecasting.models.patchtsdd_paper.model import Stages, sku_scales
from forecasting.training.windows import Windows

BATCH, HORIZON, ALPHA, GAMMA = 128, 24, 0.7, 0.05
ROUNDS = 9
REFERENCE = Path(__file__).parents[1] / "tests" / "forecasting" / "losses" / "reference.py"


def milliseconds(*rivals: Callable[[], object]) -> list[float]:
    def timed(work: Callable[[], object]) -> float:
        started, calls = time.process_time(), 0
        while time.process_time() - started < 0.1:
            work()
            calls += 1
        return 1000 * (time.process_time() - started) / calls

    rounds = [[timed(work) for work in rivals] for _ in range(1 + ROUNDS)]
    return np.median(rounds[1:], axis=0).tolist()  # the first round compiles


def training_step(loss: str, batch_size: int, layers: int) -> Callable[[], None]:
    panel, settings = make_sample(), PaperSettings(loss=loss, layers=layers)
    windows = Windows.cut(panel, settings.lookback, HORIZON)
    network = Network(settings, HORIZON)
    network.autoencoder.requires_grad_(False)
    stages = Stages(network, settings, sku_scales(panel, torch.device("cpu")))
    optimiser = torch.optim.AdamW(network.parameters(), fused=True)

    def step() -> None:
        optimiser.zero_grad()
        stages.forecasting_loss(windows[torch.randint(len(windows), (batch_size,))]).backward()
        optimiser.step()

    return step


def main() -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    prediction, target = torch.randn(BATCH, HORIZON, requires_grad=True), torch.randn(BATCH, HORIZON)
    soft_dtw = SoftDTWLossPyTorch(gamma=GAMMA)
    plain_dilate = runpy.run_path(str(REFERENCE))["plain_dilate"]
    rivals = {
        "DILATE, the kernel": lambda: dilate(prediction, target, ALPHA, GAMMA).backward(),
        "DILATE, the tensor form": lambda: diagonals.sweep(prediction, target, ALPHA, GAMMA, with_gradients=True),
        "DILATE, by plain autograd": lambda: plain_dilate(prediction, target, ALPHA, GAMMA).mean().backward(),
        f"tslearn {version('tslearn')}, shape alone": lambda: (
            soft_dtw(prediction[..., None], target[..., None]).mean().backward()
        ),
        "MSE, the least a loss costs": lambda: torch.nn.functional.mse_loss(prediction, target).backward(),
    }
    print(f"Forward and backward, batch {BATCH}, horizon {HORIZON}")
    times = milliseconds(*rivals.values())
    for name, taken in zip(rivals, times, strict=True):
        print(f"  {name:<30}{taken:8.2f} ms {taken / times[0]:8.1f} times the kernel's")

    double = prediction.detach().double().requires_grad_()
    (exact,) = torch.autograd.grad(plain_dilate(double, target, ALPHA, GAMMA).mean(), double)
    (fast,) = torch.autograd.grad(dilate(prediction, target, ALPHA, GAMMA), prediction)
    error = (fast - exact).abs().max() / exact.abs().max()
    print(f"The kernel's largest gradient error, relative to float64 autograd's largest gradient: {error:.1e}")

    print("A training step of the paper's network, with DILATE against MSE")
    for batch_size, layers in ((128, 3), (200, 1)):
        with_dilate, with_mse = milliseconds(*(training_step(loss, batch_size, layers) for loss in ("dilate", "mse")))
        times_as_long = f"{with_dilate / with_mse:.2f} times"
        print(f"  depth {layers}, batch {batch_size}: {with_dilate:.1f} ms against {with_mse:.1f} ms, {times_as_long}")


if __name__ == "__main__":
    main()

"""Training windows per second on one thread: the paper's PatchTSDD against neuralforecast's PatchTST.

    python benchmarks/training_speed.py [--steps 150]

It needs the `compare` extra. Both fit the synthetic sample through their own public `fit`, with the same lookback,
patches, width, depth, dropout, batch and steps, and neither validates. PatchTSDD's time includes its autoencoder's
stage, its time stamps and DILATE; PatchTST trains on MSE. Times are the processor's, median of three turns.
"""

import argparse
import logging
import time
import warnings

import numpy as np
import pandas as pd
import torch
from neuralforecast import NeuralForecast
from neuralforecast.losses.pytorch import MSE
from neuralforecast.models import PatchTST

from forecasting import Panel, Recipe
from forecasting.data.sample import make_sample
from forecasting.models.patchtsdd_paper.config import PaperSettings

HORIZON, TURNS = 24, 3
PAPER = PaperSettings()


def fit_patchtsdd(panel: Panel, steps: int) -> None:
    Recipe("patchtsdd-paper", {"steps": steps, "validation": 0}, horizon=HORIZON).fit(panel, "cpu")


def fit_patchtst(panel: Panel, steps: int) -> None:
    network = PatchTST(
        h=HORIZON,
        input_size=PAPER.lookback,
        patch_len=PAPER.patch,
        stride=PAPER.stride,
        hidden_size=PAPER.width,
        n_heads=PAPER.heads,
        encoder_layers=PAPER.layers,
        linear_hidden_size=PAPER.feed_forward,
        dropout=PAPER.dropout,
        loss=MSE(),
        windows_batch_size=PAPER.batch_size,
        max_steps=steps,
        accelerator="cpu",
        devices=1,
        logger=False,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    cells = pd.MultiIndex.from_product([panel.skus, panel.dates], names=["unique_id", "ds"])
    NeuralForecast([network], freq="7D").fit(pd.DataFrame({"y": panel.units.ravel()}, cells).reset_index())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--steps", type=int, default=150)
    steps = parser.parse_args().steps
    torch.set_num_threads(1)
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")

    panel = make_sample()
    rates: dict[str, list[float]] = {"patchtsdd-paper": [], "neuralforecast PatchTST": []}
    for turn_steps in (2, *[steps] * TURNS):  # the first turn loads and compiles
        for name, fit in zip(rates, (fit_patchtsdd, fit_patchtst), strict=True):
            started = time.process_time()
            fit(panel, turn_steps)
            rates[name].append(turn_steps * PAPER.batch_size / (time.process_time() - started))
    ours, theirs = (np.median(each[1:]) for each in rates.values())
    print(f"patchtsdd-paper {ours:,.0f} windows/s, neuralforecast PatchTST {theirs:,.0f}: {ours / theirs:.2f} times")


if __name__ == "__main__":
    main()

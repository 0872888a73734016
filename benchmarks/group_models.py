"""The 15 size-wise models of the synthetic sample: batched and started from the model for all, or each from scratch.

    python benchmarks/group_models.py

Times are the processor's, on one thread. The batched time includes the model for all. The last 24 weeks are held out.
"""

import time
from dataclasses import replace

import torch

from forecasting.data.sample import make_sample
from forecasting.evaluation.backtest import cut
from forecasting.evaluation.metrics import total_wape, wape
from forecasting.models.base import Context
from forecasting.models.grouped import Grouped
from forecasting.selection.blending import completed
from forecasting.selection.lineup import NETWORK, recipe_for
from forecasting.selection.options import RaceOptions


def main() -> None:
    torch.set_num_threads(1)
    panel, recipe = make_sample(), replace(recipe_for(NETWORK, RaceOptions("quick")), grouping="size")
    history, actual = cut(panel, panel.periods - recipe.horizon, recipe.horizon)
    recipe.with_settings(steps=2, windows=100).fit(history, "cpu")  # loads the kernel
    ways = {
        "batched": lambda: recipe.fit(history, "cpu"),
        "alone": lambda: Grouped.fit(recipe, history, Context("cpu")),
    }
    seconds = {}
    for name, fit in ways.items():
        started = time.process_time()
        model = fit()
        seconds[name] = time.process_time() - started
        forecast = completed(model.predict(history), history)
        weekly, totals = (
            wape(actual=actual, forecast=forecast.median),
            total_wape(actual=actual, forecast=forecast.mean),
        )
        print(
            f"{name}: {len(model.group_models())} models, {seconds[name]:.1f} s, WAPE {weekly:.1f}, totals {totals:.1f}"
        )
    print(f"{seconds['alone'] / seconds['batched']:.1f} times as fast")


if __name__ == "__main__":
    main()

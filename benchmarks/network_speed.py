"""The pretrained network's speed: its forecasts against Chronos-2's, and what a training step asks of a GPU.

    python benchmarks/network_speed.py predict [--skus 10000] [--chronos-skus 500]
    python benchmarks/network_speed.py operations
    python benchmarks/network_speed.py devices

`predict` needs the `chronos` extra. Chronos-2's time grows in step with the SKUs, so it may be given fewer.
`operations` counts what torch dispatches in a step of weekly retraining. It needs no GPU: DILATE's kernel is one
launch on either device, outside torch. `devices` times the same fit on the CPU and on a GPU, if there is one.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from forecasting import Panel, Recipe
from forecasting.data.sample import make_sample
from forecasting.selection.lineup import NETWORK, recipe_for
from forecasting.selection.options import RaceOptions

WEEKS = 156
RETRAINED = recipe_for(NETWORK, RaceOptions()).with_settings(retraining=1.0)
FROZEN = RETRAINED.with_settings(retraining=0.0)
READS_BACK = ("_local_scalar_dense", "nonzero")


class Operations(TorchDispatchMode):
    def __init__(self) -> None:
        super().__init__()
        self.counts: Counter[str] = Counter()

    def __torch_dispatch__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        self.counts[function.__name__.partition(".")[0]] += 1
        return function(*args, **(kwargs or {}))


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    started = clock()
    work()
    return clock() - started


def skus_per_second(recipe: Recipe, panel: Panel) -> float:
    model = recipe.fit(panel, "cpu")
    model.predict(panel.take(np.arange(2)))  # loads the weights
    return len(panel.skus) / seconds(lambda: model.predict(panel))


def predict(skus: int, chronos_skus: int) -> None:
    panel = make_sample(skus=skus, weeks=WEEKS)
    ours = skus_per_second(FROZEN, panel)
    theirs = skus_per_second(Recipe("chronos-2"), panel.take(np.arange(min(chronos_skus, skus))))
    print(f"patchtsdd {ours:,.0f} SKUs a second, chronos-2 {theirs:,.1f}: {ours / theirs:.0f} times as fast")


def operations() -> None:
    panel = make_sample()
    RETRAINED.fit(panel, "cpu")  # fills the caches
    counts = []
    for steps in (RETRAINED.settings["steps"], 2 * RETRAINED.settings["steps"]):
        with Operations() as seen:
            RETRAINED.with_settings(steps=steps).fit(panel, "cpu")
        counts.append(seen.counts)
    added = counts[1] - counts[0]
    steps = added["_fused_adam_"]
    read_back = sum(added[name] for name in READS_BACK)
    print(f"A step dispatches {added.total() / steps:.0f} operations, and reads {read_back / steps:.0f} values back")


def devices() -> None:
    panel = make_sample(skus=2000, weeks=WEEKS)
    for device in ("cpu", "cuda") if torch.cuda.is_available() else ("cpu",):
        for _ in range(2):  # the first turn compiles
            taken = seconds(lambda on=device: RETRAINED.fit(panel, on).predict_on(on, panel), time.perf_counter)
        print(f"{device}: {taken:.2f} s to retrain and to forecast {len(panel.skus):,} SKUs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("question", choices=["predict", "operations", "devices"])
    parser.add_argument("--skus", type=int, default=10_000)
    parser.add_argument("--chronos-skus", type=int, default=500)
    given = parser.parse_args()
    torch.set_num_threads(1)
    if given.question == "predict":
        predict(given.skus, given.chronos_skus)
    elif given.question == "operations":
        operations()
    else:
        devices()


if __name__ == "__main__":
    main()

"""Which device trains a network sooner, from a few steps of it on each."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from forecasting.models.jobs import Fit, Job

log = logging.getLogger(__name__)
_FEW_STEPS = 10
_MORE_STEPS = 60
_UNSTATED_STEPS = 1000  # for a recipe that counts epochs
_MOST_SKUS = 256  # enough to fill a batch


def estimated_seconds(job: Job, run: Callable[[Job], Fit]) -> float:
    """A short fit of the job itself, and the cost of its other steps. Infinite if the short fits cannot be made.

    A process keeps the windows that it has encoded. So steps are timed on a sample that was fitted just before, and
    the job's own panel is fitted once, unseen, as it is in a run.
    """
    every = math.ceil(len(job.panel.skus) / _MOST_SKUS)
    sample = job.panel.take(np.arange(0, len(job.panel.skus), every))
    sample = replace(sample, units=sample.units * 2)  # or a small panel would be its own sample

    def seconds(steps: int, on_sample: bool) -> float:
        short = replace(job, recipe=job.recipe.with_settings(steps=steps), purpose="time")
        fit = run(replace(short, panel=sample) if on_sample else short)
        return math.inf if fit.problem else fit.seconds

    if math.isinf(seconds(_FEW_STEPS, on_sample=True)):  # not counted: it pays for imports, and for compiling kernels
        return math.inf
    few = seconds(_FEW_STEPS, on_sample=True)
    per_step = max(seconds(_MORE_STEPS, on_sample=True) - few, 0) / (_MORE_STEPS - _FEW_STEPS)
    other_steps = max((job.recipe.settings.get("steps") or _UNSTATED_STEPS) - _FEW_STEPS, 0)
    return seconds(_FEW_STEPS, on_sample=False) + per_step * other_steps


def is_worth_timing(job: Job) -> bool:
    """Whether it trains a network. One that only predicts would end sooner than its timing."""
    return job.neural and job.trains and job.recipe.settings.get("retraining") != 0


class FasterDevice:
    """Runs jobs in this process. Where there is a GPU, each kind of network is timed once on it and on the CPU."""

    def __init__(self) -> None:
        self._by_model: dict[str, str] = {}

    def __call__(self, job: Job) -> Fit:
        if not is_worth_timing(job):
            return job.run()
        if job.recipe.model not in self._by_model:
            self._by_model[job.recipe.model] = _faster_device(job)
        return job.run(self._by_model[job.recipe.model])


def _faster_device(job: Job) -> str:
    from forecasting.training.devices import resolve_device

    if (gpu := str(resolve_device("auto"))) == "cpu":
        return "cpu"
    on_gpu = estimated_seconds(job, lambda short: short.run(gpu))
    on_cpu = estimated_seconds(job, lambda short: short.run("cpu"))
    log.info("A fit of %s takes about %.1f s on the GPU, and %.1f s on the CPU.", job.recipe.model, on_gpu, on_cpu)
    return gpu if on_gpu <= on_cpu else "cpu"

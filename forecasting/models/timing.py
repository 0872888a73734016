"""How long a network's fit would take on a device, from a few steps of it."""

import math
from collections.abc import Callable

import numpy as np

from forecasting.models.jobs import Fit, Job

_FEW_STEPS = 10
_MORE_STEPS = 60
_UNSTATED_STEPS = 1000  # for a recipe that counts epochs
_MOST_SKUS = 256  # enough to fill a batch


def estimated_seconds(job: Job, run: Callable[[Job], Fit]) -> float:
    """Two short fits give the fixed cost and that of a step. Infinite if the short fits cannot be made."""
    every = math.ceil(len(job.panel.skus) / _MOST_SKUS)
    sample = job.panel.take(np.arange(0, len(job.panel.skus), every))

    def seconds(steps: int) -> float:
        fit = run(Job(job.recipe.with_settings(steps=steps), sample, purpose="time"))
        return math.inf if fit.problem else fit.seconds

    if math.isinf(seconds(_FEW_STEPS)):  # not counted: it pays for imports, and for compiling kernels
        return math.inf
    few = seconds(_FEW_STEPS)
    per_step = max(seconds(_MORE_STEPS) - few, 0) / (_MORE_STEPS - _FEW_STEPS)
    return few + per_step * max(job.recipe.settings.get("steps", _UNSTATED_STEPS) - _FEW_STEPS, 0)

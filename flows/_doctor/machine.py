"""Checks of this machine."""

import sys

from flows._doctor.finding import Caution
from flows._runtime.disk import LittleRoom, check_disk
from flows.settings import Settings
from forecasting.errors import HemcastError


def disk(settings: Settings) -> str:
    try:
        return check_disk(settings)
    except LittleRoom as error:
        raise Caution(str(error)) from None


def models(settings: Settings) -> str:
    from forecasting.models.names import find
    from forecasting.models.patchtsdd import check_weights

    try:
        import lightgbm  # noqa: F401
    except OSError as error:
        command = "brew install libomp" if sys.platform == "darwin" else "apt-get install libgomp1"
        raise HemcastError(f"LightGBM does not load ({error}). It needs OpenMP: {command}") from None
    for name in settings.models:
        find(name).load()
    check_weights()
    return "The models load, and the pretrained weights are whole."


def device(settings: Settings) -> str:
    from forecasting.losses.interface import gpu_kernel_problem
    from forecasting.training.devices import describe_device, resolve_device, unused_gpu_reason

    # With a pool or a cluster, `cuda` is asked of their machines and not of this one.
    elsewhere = (settings.gpu_pool or settings.dask_scheduler) and settings.device != "cpu"
    name = "auto" if elsewhere else settings.device
    found = resolve_device(name)
    if name == "auto" and (reason := unused_gpu_reason()):
        raise Caution(reason)
    if found.type != "cuda":
        return "A small kernel ran on the CPU."
    if problem := gpu_kernel_problem(found):
        raise Caution(f"torch runs on {describe_device(found)}, but DILATE would take its slower form. {problem}")
    return f"torch runs on {describe_device(found)}, and DILATE's kernel there gives the CPU's result."

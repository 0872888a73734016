"""Checks of this machine."""

import shutil
import sys
from pathlib import Path

from flows._doctor.finding import Caution
from flows.home import Home
from flows.settings import Settings
from flows.storage import is_s3
from forecasting.errors import HemcastError

_LEAST_BYTES = 100 * 10**6  # less than the smallest run writes, with room for the databases' journals
_AMPLE_BYTES = 10**9


def disk(settings: Settings) -> str:
    places = [Home.at(settings.home).root, *([] if is_s3(settings.to) else [Path(settings.to).resolve()])]
    free, place = min((shutil.disk_usage(nearest_folder(place)).free, place) for place in places)
    found = f"{free / 10**6:,.0f} MB are free at {place}."
    if free < _AMPLE_BYTES:
        kind = HemcastError if free < _LEAST_BYTES else Caution
        raise kind(f"Only {found} Make room: `fits` in the home is safe to delete. Lower keep_fits or keep_runs.")
    return found


def models(settings: Settings) -> str:
    from forecasting.models.names import find

    try:
        import lightgbm  # noqa: F401
    except OSError as error:
        command = "brew install libomp" if sys.platform == "darwin" else "apt-get install libgomp1"
        raise HemcastError(f"LightGBM does not load ({error}). It needs OpenMP: {command}") from None
    for name in settings.models:
        find(name).load()
    return "The models load."


def device(settings: Settings) -> str:
    from forecasting.training.devices import _describe, _unused_gpu, resolve_device

    # With a pool or a cluster, `cuda` is asked of their machines and not of this one.
    elsewhere = (settings.gpu_pool or settings.dask_scheduler) and settings.device != "cpu"
    name = "auto" if elsewhere else settings.device
    found = resolve_device(name)
    if name == "auto" and (reason := _unused_gpu()):
        raise Caution(reason)
    return f"A small kernel ran on {_describe(found)}."


def nearest_folder(path: Path) -> Path:
    """The path itself, or else the nearest of its parents that exists."""
    return next(place for place in (path, *path.parents) if place.exists())

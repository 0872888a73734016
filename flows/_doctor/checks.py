"""Every check, in the order in which a run needs the things."""

from collections.abc import Iterator
from functools import partial

from flows._doctor import machine, places, services
from flows._doctor.finding import Finding, examine
from flows.settings import Settings

_CHECKS = {
    "source": places.source,
    "destination": places.destination,
    "home": places.home,
    "disk": machine.disk,
    "registry": places.registry,
    "artifacts": places.artifacts,
    "prefect": services.prefect,
    "schedule": services.schedule,
    "gpu_pool": services.gpu_pool,
    "notify": services.notify,
    "dask": services.dask,
    "optuna": services.optuna,
    "models": machine.models,
    "device": machine.device,
}


def diagnose(settings: Settings) -> Iterator[Finding]:
    for name, check in _CHECKS.items():
        yield examine(name, partial(check, settings))

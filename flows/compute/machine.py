"""Fits on this machine: networks on its GPU if that is faster, and everything else over its cores."""

import logging
from collections.abc import Sequence
from functools import cached_property, partial
from importlib.metadata import version

from flows.compute.batch import Batch
from flows.compute.pool import WorkerPool
from forecasting.models.jobs import Fit, Job
from forecasting.models.timing import estimated_seconds, is_worth_timing

log = logging.getLogger(__name__)
_NETWORKS_AT_ONCE = 4  # a run seldom has more to train side by side, however many cores there are


def usable_cores() -> int:
    """The cores that this process's affinity and its container's quota allow."""
    from joblib import cpu_count

    return cpu_count()


class ThisMachine:
    def __init__(self, device: str, cores: int | None, as_tasks: bool) -> None:
        self._device = device
        self._cores = cores
        self._as_tasks = as_tasks
        self._pools: dict[str, WorkerPool] = {}
        self._faster: dict[str, str] = {}  # the device, by model

    def warm_up(self, for_networks: bool = False) -> None:
        """Check the device, and let the workers import while the caller does something else."""
        if self._device != "auto":
            _ = self._network_device
        self._pool(self._network_device if for_networks else "cpu")

    def run(self, jobs: Sequence[Job], batch: Batch) -> None:
        shares: dict[WorkerPool, list[Job]] = {}
        for job in jobs:
            shares.setdefault(self._pool(self._device_for(job)), []).append(job)
        lanes = [
            partial(batch.side_by_side, [partial(self._fit, pool, job, batch) for job in share], pool.size)
            for pool, share in shares.items()
        ]
        batch.side_by_side(lanes, len(lanes))

    def close(self) -> None:
        for pool in list(self._pools.values()):
            pool.close()

    def _device_for(self, job: Job) -> str:
        if not job.neural or self._network_device == "cpu":
            return "cpu"
        if self._device != "auto":
            return self._network_device
        if job.recipe.model not in self._faster and is_worth_timing(job):
            self._faster[job.recipe.model] = self._time_devices(job)
        return self._faster.get(job.recipe.model, "cpu")

    def _time_devices(self, job: Job) -> str:
        """The GPU trains one network at a time, and the cores train several."""
        gpu = self._pool(self._network_device)
        cores = self._pool("cpu")
        on_gpu = estimated_seconds(job, partial(_fit_in, gpu))
        on_a_core = estimated_seconds(job, partial(_fit_in, cores))
        faster = cores if on_a_core / min(cores.size, _NETWORKS_AT_ONCE) < on_gpu else gpu
        timings = f"about {on_gpu:.1f} s on the GPU, and {on_a_core:.1f} s on each of {cores.size} cores"
        log.info("%s trains on %s: a fit takes %s.", job.recipe.model, faster.device, timings)
        return faster.device

    @cached_property
    def _network_device(self) -> str:
        if self._device == "cpu" or (self._device == "auto" and version("torch").endswith("+cpu")):
            return "cpu"  # known without importing torch
        from forecasting.training.devices import describe_device, resolve_device, unused_gpu_reason

        device = resolve_device(self._device)
        if self._device == "auto" and (reason := unused_gpu_reason()):
            log.warning("%s", reason)
        else:
            log.info("The networks can train on %s.", describe_device(device))
        return str(device)

    def _pool(self, device: str) -> WorkerPool:
        if device not in self._pools:
            size = (self._cores or usable_cores()) if device == "cpu" else 1
            self._pools[device] = WorkerPool(size, device)
        return self._pools[device]

    def _fit(self, pool: WorkerPool, job: Job, batch: Batch) -> None:
        def work() -> None:
            batch.finish(job, _fit_in(pool, job))

        if self._as_tasks:
            from flows.compute.tasks import fit_here

            pending = [work]  # Prefect may keep a task's parameters after it, and they must not keep the partition
            fit_here(job.label, lambda: pending.pop()())
        else:
            work()


def _fit_in(pool: WorkerPool, job: Job) -> Fit:
    return Fit.from_bytes(pool.fit(job.label, job.to_bytes()))

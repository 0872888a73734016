"""The runner: it answers what it can from the cache, and sends each other job to the place that suits it."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from flows.compute._caching import Cache, CachingRunner, Progress
from flows.compute.batch import Batch, Place, PoolError
from flows.compute.cache import FitCache
from flows.compute.machine import ThisMachine
from flows.compute.options import ComputeOptions
from flows.storage import Store, open_store
from forecasting.errors import UsageError
from forecasting.models.jobs import Job

__all__ = ["Cache", "CachingRunner", "GpuPoolRunner", "Progress", "open_runner"]

logger = logging.getLogger(__name__)


class GpuPoolRunner(CachingRunner):
    """Sends the networks to the GPU pool, and trains the other models meanwhile."""

    def __init__(
        self, place: Place, cache: Cache | None, on_progress: Progress | None, options: ComputeOptions, exchange: Store
    ) -> None:
        super().__init__(place, cache, on_progress)
        self._options = options
        self._exchange = exchange
        self._given_up = False  # so that a pool with no worker is waited for once, not for every batch

    def _train(self, jobs: list[Job], batch: Batch) -> None:
        if networks := [job for job in jobs if job.neural and not self._given_up]:
            others = [job for job in jobs if not job.neural]
            batch.side_by_side([partial(self._send, networks, batch), partial(self._place.run, others, batch)], 2)
        self._place.run([job for job in jobs if job.key not in batch.finished], batch)

    def _send(self, networks: list[Job], batch: Batch) -> None:
        from flows.compute.gpu_pool import train_on_pool

        try:
            train_on_pool(networks, batch, self._options, self._exchange)
        except PoolError as error:
            if not self._options.gpu_fallback:
                raise
            self._given_up = True
            self.warnings.append(f"{error} This run trains its networks without the pool.")
            logger.warning(self.warnings[-1])


@contextmanager
def open_runner(
    options: ComputeOptions,
    *,
    cache: Path | None,
    exchange: str | None = None,
    as_tasks: bool = False,
    on_progress: Progress | None = None,
) -> Iterator[CachingRunner]:
    """A runner whose workers live until the block ends. It returns while they start, so open it early.

    With `as_tasks` each job is a Prefect task of the calling flow. Without it Prefect is not imported, and so no GPU
    pool is used. `exchange` is the folder or s3:// prefix for that pool's jobs and fits, and Dask's partitions.
    """
    fits = None if cache is None else FitCache(Path(cache))
    if not (as_tasks and options.gpu_pool):
        with closing(_place(options, options.device, as_tasks, exchange)) as place:
            yield CachingRunner(place, fits, on_progress)
        return
    if not exchange:
        raise UsageError("gpu_pool needs the setting `exchange`: a folder or s3:// prefix that its workers can reach.")
    # `cuda` is then asked of the pool, and a fall back takes whatever this machine has.
    with closing(_place(options, "cpu" if options.device == "cpu" else "auto", as_tasks, exchange)) as place:
        yield GpuPoolRunner(place, fits, on_progress, options, open_store(exchange))


def _place(options: ComputeOptions, device: str, as_tasks: bool, exchange: str | None) -> Place:
    if options.dask_scheduler:
        from flows.compute.cluster import Cluster

        store = open_store(exchange) if exchange else None
        return Cluster(options.dask_scheduler, options.dask_wait_seconds, device, as_tasks, store)
    machine = ThisMachine(device, options.cores, as_tasks)
    machine.warm_up()
    return machine

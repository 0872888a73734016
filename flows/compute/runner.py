"""The runner: it answers what it can from the cache, and sends each other job to the place that suits it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from flows.compute.batch import Batch, Place
from flows.compute.cache import FitCache
from flows.compute.machine import ThisMachine
from flows.compute.options import ComputeOptions
from forecasting.errors import UsageError
from forecasting.training.jobs import Fit, Job

Progress = Callable[[str, int, int], None]
"""Told a job's label as it ends, how many of the call's jobs have ended, and how many there are."""


class CachingRunner:
    """A `forecasting.training.jobs.Runner`. Its counts leave out trivial jobs, which are neither sent nor kept."""

    def __init__(self, general: Place, networks: Place, cache: FitCache | None, on_progress: Progress | None) -> None:
        self.trained = 0
        self.reused = 0
        self.warnings: list[str] = []  # such as a fall back from the GPU pool
        self.general = general
        self.networks = networks
        self._cache = cache
        self._on_progress = on_progress

    def __call__(self, jobs: Sequence[Job]) -> list[Fit]:
        fits: dict[int, Fit] = {}
        positions: dict[str, list[int]] = {}
        for position, job in enumerate(jobs):
            if not job.trivial:
                positions.setdefault(job.key, []).append(position)

        def deliver(fit: Fit, where: list[int]) -> None:
            for position in where:
                fits[position] = fit
                if self._on_progress:
                    self._on_progress(jobs[position].label, len(fits), len(jobs))

        def keep(job: Job, fit: Fit) -> None:
            if self._cache:
                self._cache.put(job.key, fit)
            self.trained += 1
            deliver(fit, positions[job.key])

        for position, job in enumerate(jobs):
            if job.trivial:
                deliver(job.run("cpu"), [position])
        missing = []
        for key, where in positions.items():
            if self._cache and (fit := self._cache.get(key)):
                self.reused += 1
                deliver(fit, where)
            else:
                missing.append(jobs[where[0]])
        self._train(missing, Batch(keep, on_interrupt=self.general.close))
        if left := [job for job in missing if positions[job.key][0] not in fits]:  # the GPU pool gave them back
            self._train(left, Batch(keep, on_interrupt=self.general.close), networks=self.general)
        return [fits[position] for position in range(len(jobs))]

    def _train(self, jobs: list[Job], batch: Batch, networks: Place | None = None) -> None:
        shares: dict[Place, list[Job]] = {}
        for job in jobs:
            shares.setdefault((networks or self.networks) if job.neural else self.general, []).append(job)
        batch.side_by_side([partial(place.run, share, batch) for place, share in shares.items()], len(shares))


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
    pool is used. `exchange` is the folder or s3:// prefix through which that pool's jobs and fits travel.
    """
    sends_networks = as_tasks and options.gpu_pool is not None
    if sends_networks and not exchange:
        raise UsageError("gpu_pool needs the setting `exchange`: a folder or s3:// prefix that its workers can reach.")
    device = "auto" if sends_networks and options.device != "cpu" else options.device  # the GPU is the pool's
    with ExitStack() as stack:
        general: Place
        if options.dask_scheduler:
            from flows.compute.cluster import Cluster

            cluster = Cluster(options.dask_scheduler, options.dask_wait_seconds, device, as_tasks)
            general = stack.enter_context(closing(cluster))
        else:
            general = machine = stack.enter_context(closing(ThisMachine(device, options.cores, as_tasks)))
            machine.warm_up()
        runner = CachingRunner(general, general, None if cache is None else FitCache(Path(cache)), on_progress)
        if sends_networks and exchange:
            from flows.compute.gpu_pool import GpuPool

            runner.networks = GpuPool(options, exchange, runner.warnings.append)
        yield runner

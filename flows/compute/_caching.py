"""A runner that answers what it can from a cache, and sends each other job to one place."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from threading import Lock
from typing import Protocol

from flows.compute._calls import Part, Result, map_on
from flows.compute.batch import Batch, Place
from forecasting.models.jobs import Fit, Job

Progress = Callable[[str, int, int], None]
"""Told a job's label as it ends, how many of the call's jobs have ended, and how many there are."""


class Cache(Protocol):
    def get(self, key: str) -> Fit | None: ...

    def put(self, key: str, fit: Fit) -> None: ...


class CachingRunner:
    """A `forecasting.models.jobs.Runner`. Its counts leave out trivial jobs, and those that only predict."""

    def __init__(self, place: Place, cache: Cache | None, on_progress: Progress | None = None) -> None:
        self.trained = 0
        self.reused = 0
        self.warnings: list[str] = []  # such as a fall back from the GPU pool
        self._place = place
        self._cache = cache
        self._counting = Lock()  # two calls may be under way
        self._on_progress = on_progress

    def __call__(self, jobs: Sequence[Job]) -> list[Fit]:
        fits: dict[int, Fit] = {}
        positions: dict[str, list[int]] = {}

        def deliver(fit: Fit, where: list[int]) -> None:
            for position in where:
                fits[position] = fit
                if self._on_progress:
                    self._on_progress(jobs[position].label, len(fits), len(jobs))

        def keep(job: Job, fit: Fit) -> None:
            if self._cache:
                self._cache.put(job.key, fit)
            with self._counting:
                self.trained += job.trains
            deliver(fit, positions[job.key])

        for position, job in enumerate(jobs):
            if job.trivial:
                deliver(job.run("cpu"), [position])
            else:
                positions.setdefault(job.key, []).append(position)
        missing = []
        for key, where in positions.items():
            if self._cache and (fit := self._cache.get(key)):
                with self._counting:
                    self.reused += jobs[where[0]].trains
                deliver(fit, where)
            else:
                missing.append(jobs[where[0]])
        if missing:
            self._train(missing, Batch(keep, on_interrupt=self._place.close))
        return [fits[position] for position in range(len(jobs))]

    def map(self, function: Callable[[Part], Result], parts: Iterable[Part]) -> Iterator[Result]:
        """As the built-in, on the workers and never cached. `function` is hemcast's own, and its parts hold arrays."""
        return map_on(self._place, function, parts)

    def _train(self, jobs: list[Job], batch: Batch) -> None:
        self._place.run(jobs, batch)

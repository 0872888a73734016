"""One call of a runner, as the places that run its jobs see it."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import Protocol

from forecasting.errors import HemcastError
from forecasting.models.jobs import Fit, Job


class PoolError(HemcastError):
    """The GPU pool did not train what it was sent. Training in place may still work."""


class Batch:
    """Takes each fit as it ends. After the first failure no further job starts, and those under way may finish."""

    def __init__(self, on_fit: Callable[[Job, Fit], None], on_interrupt: Callable[[], None]) -> None:
        self.stopped = threading.Event()
        self.finished: set[str] = set()  # the jobs' keys
        self._on_fit = on_fit
        self._on_interrupt = on_interrupt
        self._lock = threading.Lock()
        self._failures: list[BaseException] = []

    def finish(self, job: Job, fit: Fit) -> None:
        with self._lock:
            self._on_fit(job, fit)
            self.finished.add(job.key)

    def side_by_side(self, calls: Sequence[Callable[[], None]], at_once: int) -> None:
        """Start the calls in order, in threads that inherit Prefect's context, and raise the first failure."""
        with ThreadPoolExecutor(max(at_once, 1), "hemcast-fit") as threads:
            try:
                wait([threads.submit(copy_context().run, self._attempt, call) for call in calls])
            except BaseException:
                self.stopped.set()
                self._on_interrupt()
                raise
        if self._failures:
            raise self._failures[0]

    def _attempt(self, call: Callable[[], None]) -> None:
        try:
            if not self.stopped.is_set():
                call()
        except BaseException as error:
            self._failures.append(error)
            self.stopped.set()


class Place(Protocol):
    """Somewhere that jobs run."""

    def run(self, jobs: Sequence[Job], batch: Batch) -> None:
        """Hand each job's fit to `batch.finish`. Return early if `batch.stopped` is set."""

    def close(self) -> None: ...

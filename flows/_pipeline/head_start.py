"""Fits that the refit will ask for whoever wins, trained while the flow's own process imports and selects."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context

from forecasting.models.jobs import Fit, Job, Runner


class HeadStart:
    """A runner. It starts `jobs` at once in the background, and hands every other job to `run`."""

    def __init__(self, run: Runner, jobs: Sequence[Job]) -> None:
        self._run = run
        self._places = {job.key: place for place, job in enumerate(jobs)}
        thread = ThreadPoolExecutor(1, "hemcast-head-start")
        self._fits: Future[list[Fit]] = thread.submit(copy_context().run, run, jobs)
        thread.shutdown(wait=False)  # if the run fails, closing its workers ends the thread

    def __call__(self, jobs: Sequence[Job]) -> list[Fit]:
        others = iter(self._run([job for job in jobs if job.key not in self._places]))
        early = self._fits.result()
        return [early[self._places[job.key]] if job.key in self._places else next(others) for job in jobs]

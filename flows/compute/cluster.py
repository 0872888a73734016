"""Fits on a Dask cluster. Dask itself gives a lost worker's jobs to the others."""

import time
import warnings
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any

import distributed
from distributed.client import FutureCancelledError

from flows.compute._partitions import UNREAD, StoredPartitions
from flows.compute.batch import Batch
from flows.compute.cluster_worker import fit_on_worker
from flows.compute.parcel import discard_abandoned
from flows.storage import Store
from forecasting.errors import HemcastError
from forecasting.models.jobs import Fit, Job, code_version

_POLL_SECONDS = 1
_QUEUED_PER_THREAD = 2  # a job may carry its panel, so only a few are sent ahead of the workers


class Cluster:
    """Connects when it is first given a job, so a run that finds every fit in the cache needs no cluster."""

    def __init__(
        self, address: str, wait_seconds: float, device: str, as_tasks: bool, exchange: Store | None = None
    ) -> None:
        self._address = address
        self._wait_seconds = wait_seconds
        self._device = device
        self._as_tasks = as_tasks
        self._exchange = exchange
        self._partitions = StoredPartitions(exchange)
        self._client: distributed.Client | None = None

    def run(self, jobs: Sequence[Job], batch: Batch) -> None:
        if not jobs:
            return
        client = self._client = self._client or self._connect()
        waiting = deque(jobs)
        sent: dict[distributed.Future, Job] = {}
        last_staffed = time.monotonic()
        try:
            while (waiting or sent) and not batch.stopped.is_set():
                if threads := sum(client.nthreads().values()):
                    last_staffed = time.monotonic()
                elif time.monotonic() - last_staffed > self._wait_seconds:
                    raise self._trouble(f"has had no worker for {self._wait_seconds:g} seconds")
                while waiting and len(sent) < threads * _QUEUED_PER_THREAD:
                    job = waiting.popleft()
                    sent[self._submit(client, job, priority=len(waiting))] = job
                for future in _ended(list(sent), batch):
                    job = sent.pop(future)
                    if (answer := _answer(future, job)) == UNREAD:
                        self._partitions.give_up("A Dask worker cannot read its partition from the exchange.")
                        waiting.appendleft(job)
                    else:
                        batch.finish(job, Fit.from_bytes(answer))
        except (OSError, FutureCancelledError, distributed.client.ClosedClientError) as error:
            raise self._trouble("was lost during the run") from error
        finally:
            for future in sent:
                future.release()
            self._partitions.discard()

    def close(self) -> None:
        if self._client:
            self._client.close()
            if self._exchange is not None:
                with suppress(HemcastError):
                    discard_abandoned(self._exchange)

    def _connect(self) -> distributed.Client:
        kind = distributed.Client
        if self._as_tasks:
            from prefect_dask.client import PrefectDaskClient

            kind = PrefectDaskClient
        try:
            return kind(self._address, timeout=self._wait_seconds, set_as_default=False)
        except (OSError, ValueError) as error:
            raise self._trouble(f"cannot be reached ({error})") from error

    def _submit(self, client: distributed.Client, job: Job, priority: int) -> distributed.Future:
        function: Any = fit_on_worker
        with ExitStack() as stack:
            if self._as_tasks:
                from flows.compute.tasks import callers_left_behind, fit_on_cluster

                function = fit_on_cluster
                stack.enter_context(callers_left_behind())
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "Sending large graph")
            message, partition = self._partitions.message(job)
            arguments = (job.label, message, self._device, code_version(), partition)
            return client.submit(function, *arguments, priority=priority, pure=False)

    def _trouble(self, what: str) -> HemcastError:
        return HemcastError(
            f"The Dask scheduler at {self._address} {what}. Start the cluster, or unset dask_scheduler to train here. "
            "The next run reuses the fits that were finished."
        )


def _ended(futures: list[distributed.Future], batch: Batch) -> list[distributed.Future]:
    """The futures that are done, as soon as there is one or after one poll."""
    deadline = time.monotonic() + _POLL_SECONDS
    while not (done := [future for future in futures if future.done()]) and time.monotonic() < deadline:
        if batch.stopped.wait(0.02):
            break
    return done


def _answer(future: distributed.Future, job: Job) -> bytes:
    try:
        return future.result()
    except distributed.KilledWorker as error:
        raise HemcastError(
            f"Every Dask worker that took '{job.label}' died. Look in their logs: most often memory ran out."
        ) from error

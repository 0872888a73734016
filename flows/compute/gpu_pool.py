"""Networks trained by the workers of a Prefect work pool, many to a flow run, since each flow run is slow to start."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import cast

from prefect import get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.deployments import run_deployment
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Cancelling, Crashed

from flows.compute.batch import Batch, PoolError
from flows.compute.options import ComputeOptions
from flows.compute.parcel import Parcel, discard_abandoned
from flows.compute.training import train_networks
from flows.storage import Store
from forecasting.models.jobs import Job, code_version

_POLL_SECONDS = 1
_ATTEMPTS = 2  # a crash is most often a machine that was taken away
_LONGEST_PULSE_SECONDS = 30


def train_on_pool(jobs: Sequence[Job], batch: Batch, options: ComputeOptions, exchange: Store) -> None:
    """Fan the jobs out and wait. However this ends, no flow run is left waiting and nothing stays in the exchange."""
    discard_abandoned(exchange)
    runs: list[_RemoteRun] = []
    with ExitStack() as stack:
        for first in range(min(options.gpu_runs, len(jobs))):
            share = jobs[first :: options.gpu_runs]
            parcel = Parcel(exchange)
            stack.callback(parcel.discard)
            parcel.pack(share)
            runs.append(_RemoteRun(share, parcel, options))
            stack.callback(runs[-1].cancel)
        while (unfinished := [run for run in runs if not run.ended]) and not batch.stopped.wait(_POLL_SECONDS):
            for run in unfinished:
                run.collect(batch)
            pool_last_heard = max(run.last_heard for run in runs)
            for run in unfinished:
                run.check(pool_last_heard)


class _RemoteRun:
    """One parcel, and the flow run that trains it."""

    _run: FlowRun
    _state: State
    last_heard: float  # a time.monotonic()

    def __init__(self, jobs: Sequence[Job], parcel: Parcel, options: ComputeOptions) -> None:
        self._awaited = {job.key: job for job in jobs}
        self._parcel = parcel
        self._options = options
        self._attempts = 0
        self._pulse: bytes | None = None
        self._submit()

    @property
    def ended(self) -> bool:
        return self._state.is_final() and not self._awaited

    def collect(self, batch: Batch) -> None:
        # The state is read first: every fit of a run that is seen to have ended is then in the listing.
        with get_client(sync_client=True) as client:
            try:
                state = cast(State, client.read_flow_run(self._run.id).state)
            except ObjectNotFound:
                state = Cancelled(message="It was deleted.")
        pulse = self._parcel.pulse()
        if (state.type, pulse) != (self._state.type, self._pulse):
            self.last_heard = time.monotonic()
        self._state = state
        self._pulse = pulse
        for key in self._parcel.finished():
            if key in self._awaited and (fit := self._parcel.get(key)):
                batch.finish(self._awaited.pop(key), fit)

    def check(self, pool_last_heard: float) -> None:
        """Try a crashed run again. Raise PoolError for one that failed, was never started or has fallen silent."""
        if self.ended:
            return
        state = self._state
        pool = self._options.gpu_pool
        patience = self._options.gpu_wait_seconds
        if state.is_running() and time.monotonic() - self.last_heard > patience:
            state = self._force(Crashed(message=f"Its worker gave no sign of life for {patience:g} seconds."))
        if state.is_crashed() and self._awaited and self._attempts < _ATTEMPTS:
            self._submit()
        elif state.is_final() and self._awaited:
            reason = (state.message or "").rstrip(".")
            raise PoolError(f"The run '{self._run.name}' on the work pool '{pool}' ended as {state.name}: {reason}.")
        elif not state.is_final() and time.monotonic() - pool_last_heard > patience:  # it may queue behind the others
            raise PoolError(
                f"No worker of the work pool '{pool}' started the training within {patience:g} seconds. "
                f"Start one with `prefect worker start --pool {pool}`, or raise gpu_wait_seconds."
            )

    def cancel(self) -> None:
        if not self._state.is_final():
            # Only a run that a worker has taken has a process for that worker to stop.
            ending = Cancelled if self._state.is_scheduled() else Cancelling
            self._force(ending(message="The run that sent this work no longer waits for it."))

    def _force(self, state: State) -> State:
        with get_client(sync_client=True) as client, suppress(ObjectNotFound):
            client.set_flow_run_state(self._run.id, state, force=True)
        self._state = state
        return state

    def _submit(self) -> None:
        options = self._options
        deployment = f"{train_networks.name}/{options.gpu_pool}"
        parameters = {
            "exchange": self._parcel.exchange.location,
            "parcel": self._parcel.name,
            "code_version": code_version(),
            "device": options.device,
            "pulse_seconds": min(options.gpu_wait_seconds / 4, _LONGEST_PULSE_SECONDS),
        }
        name = f"train {len(self._awaited)} network{'' if len(self._awaited) == 1 else 's'}"
        try:
            self._run = cast(FlowRun, run_deployment(deployment, parameters=parameters, flow_run_name=name, timeout=0))
        except ObjectNotFound:
            raise PoolError(
                f"Prefect has no deployment '{deployment}'. Point PREFECT_API_URL at the server that the GPU workers "
                "use, and run `hemcast deploy` with gpu_pool set."
            ) from None
        self._attempts += 1
        self._state = cast(State, self._run.state)
        self.last_heard = time.monotonic()

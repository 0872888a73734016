"""The flow that a GPU worker runs. Deployments name it by this module's path."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from prefect import flow

from flows.compute._caching import CachingRunner
from flows.compute.machine import ThisMachine
from flows.compute.parcel import Parcel
from flows.compute.versions import require_same_code
from flows.storage import open_store
from forecasting.errors import HemcastError


@flow(name="train-networks", persist_result=False)
def train_networks(
    exchange: str, parcel: str, code_version: str, device: str = "auto", pulse_seconds: float = 30
) -> None:
    """Train the networks that a weekly run left in the object store, and put their fits beside them."""
    require_same_code(code_version, "The GPU pool's worker")
    received = Parcel(open_store(exchange), parcel)
    with closing(ThisMachine(device, cores=None, as_tasks=True)) as machine, _beating(received, pulse_seconds):
        machine.warm_up(for_networks=True)
        if not (jobs := received.jobs()):
            raise HemcastError(
                f"There are no jobs at {exchange}/{parcel}. Either the run that sent them has ended, or this worker "
                "does not share that storage with it: set `exchange` to an s3:// prefix that both can reach."
            )
        CachingRunner(machine, received)(jobs)


@contextmanager
def _beating(parcel: Parcel, seconds: float) -> Iterator[None]:
    """Prefect leaves a run whose machine vanished as Running, so the sender watches this pulse too."""
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(seconds):
            with suppress(HemcastError):  # one missed beat is harmless, and the fits' writes report a broken store
                parcel.beat()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()

"""Partitions on their way to Dask's workers. Each is written to storage once, and read there by the worker."""

import logging
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flows.compute.parcel import Parcel
from flows.storage import Store, open_store
from forecasting.archive import pack, unpack
from forecasting.data.panel import Panel
from forecasting.errors import HemcastError
from forecasting.models.jobs import Job

log = logging.getLogger(__name__)
UNREAD = b""  # a worker's answer when it cannot read the partition
_LEAST_CELLS = 250_000  # a smaller panel travels with its job
_KIND = "panel"


class Address(NamedTuple):
    location: str
    key: str


class StoredPartitions:
    """Where the storage fails the run or its workers, jobs carry their partitions through the scheduler."""

    def __init__(self, exchange: Store | None) -> None:
        self._parcel = None if exchange is None else Parcel(exchange)
        self._is_given_up = False
        self._written: set[str] = set()

    def message(self, job: Job) -> tuple[bytes, Address | None]:
        """The job's bytes, and the address of the panel if they lack it."""
        is_large = isinstance(job, Job) and job.panel.units.size >= _LEAST_CELLS  # a `Call` carries its part
        if self._parcel is None or self._is_given_up or not is_large:
            return job.to_bytes(), None
        store = self._parcel.exchange
        key = f"{self._parcel.name}/panels/{job.panel.fingerprint}"
        if key not in self._written:
            try:
                store.write(key, pack(_KIND, job.panel.state()))
            except HemcastError as error:
                self.give_up(str(error))
                return job.to_bytes(), None
            self._written.add(key)
        no_skus = job.panel.take(np.arange(0))
        return replace(job, panel=no_skus).to_bytes(), Address(store.location, key)

    def give_up(self, reason: str) -> None:
        if not self._is_given_up:
            log.warning("%s Partitions go through the scheduler. Set `exchange` to a place that all can reach.", reason)
        self._is_given_up = True

    def discard(self) -> None:
        if self._parcel is not None and self._written:
            with suppress(HemcastError):  # a later run removes what is left
                self._parcel.discard()
            self._written.clear()


def with_partition(job: bytes, address: Address) -> bytes | None:
    """The whole job. None if this machine cannot read the partition."""
    try:
        panel = Panel.restore(unpack(_KIND, open_store(address.location).read(address.key)))
    except (FileNotFoundError, HemcastError):
        return None
    if not address.key.endswith(panel.fingerprint):
        return None
    return replace(Job.from_bytes(job), panel=panel).to_bytes()

"""Jobs on their way to a GPU worker, and their fits on the way back, as objects under one prefix.

EXCHANGE/20250106T060000Z-1f2e3d4c/jobs/00000    in the order in which they should start
                                   fits/KEY      written as each job ends
                                   pulse         rewritten while the worker lives
                                   panels/HASH   a partition, for Dask's workers
"""

import re
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from flows.storage import Store
from forecasting.models.jobs import Fit, Job

_STAMP = "%Y%m%dT%H%M%SZ"
_PARCELS_OBJECT = re.compile(r"(\d{8}T\d{6}Z)-[0-9a-f]{8}/(jobs/\d+|(?:fits|panels)/[0-9a-f]+|pulse)")
_ABANDONED = timedelta(days=3)


class Parcel:
    """To the worker it is also a fit cache, so a second attempt trains only what the first did not."""

    def __init__(self, exchange: Store, name: str | None = None) -> None:
        self.exchange = exchange
        self.name = name or f"{datetime.now(UTC):{_STAMP}}-{uuid.uuid4().hex[:8]}"

    def pack(self, jobs: Sequence[Job]) -> None:
        for number, job in enumerate(jobs):
            self.exchange.write(f"{self.name}/jobs/{number:05}", job.to_bytes())

    def jobs(self) -> list[Job]:
        return [Job.from_bytes(self.exchange.read(key)) for key in self.exchange.list(f"{self.name}/jobs/")]

    def finished(self) -> list[str]:
        """The keys of the jobs whose fits are here."""
        return [key.rpartition("/")[2] for key in self.exchange.list(f"{self.name}/fits/")]

    def get(self, key: str) -> Fit | None:
        data = self._read(f"fits/{key}")
        return None if data is None else Fit.from_bytes(data)

    def put(self, key: str, fit: Fit) -> None:
        self.exchange.write(f"{self.name}/fits/{key}", fit.to_bytes())

    def beat(self) -> None:
        self.exchange.write(f"{self.name}/pulse", uuid.uuid4().bytes)

    def pulse(self) -> bytes | None:
        """A value that changes with every beat. It is not a time, so the machines' clocks need not agree."""
        return self._read("pulse")

    def discard(self) -> None:
        for key in self.exchange.list(f"{self.name}/"):
            self.exchange.delete(key)

    def _read(self, key: str) -> bytes | None:
        try:
            return self.exchange.read(f"{self.name}/{key}")
        except FileNotFoundError:
            return None


def discard_abandoned(exchange: Store) -> None:
    """Remove the parcels that killed runs left behind days ago, and nothing else."""
    oldest_kept = f"{datetime.now(UTC) - _ABANDONED:{_STAMP}}"
    for key in exchange.list():
        if (match := _PARCELS_OBJECT.fullmatch(key)) and match[1] < oldest_kept:
            exchange.delete(key)

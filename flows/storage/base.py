"""The interface of every store."""

from __future__ import annotations

import builtins
import io
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Self

from flows.errors import BusyError

log = logging.getLogger(__name__)
_POLL_SECONDS = 0.5
MOST_BYTES_HELD = 32 * 2**20  # of a file that is passed on; a larger one goes through the disk


@dataclass(frozen=True)
class Item:
    key: str
    size: int
    modified: float  # seconds since the epoch


class Lock(ABC):
    """The right to be the only writer. It does not outlive a killed holder for long."""

    place: str

    @abstractmethod
    def try_acquire(self) -> bool: ...

    @abstractmethod
    def release(self) -> None: ...

    def held(self) -> bool:
        """False once another run has taken the lock over."""
        return True

    @contextmanager
    def holding(self, wait_seconds: float) -> Iterator[Self]:
        self._acquire(wait_seconds)
        try:
            yield self
        finally:
            self.release()

    def _acquire(self, wait_seconds: float) -> None:
        if self.try_acquire():
            return
        log.info("Another run is using %s. Waiting up to %.0f s for it.", self.place, wait_seconds)
        deadline = time.monotonic() + wait_seconds
        while time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            if self.try_acquire():
                return
        raise BusyError(
            f"Another run is still using {self.place}, so this one changed nothing. "
            "Try again when it has ended, or raise lock_wait_seconds."
        )


class Store(ABC):
    """Objects under keys such as `runs/x/forecast.csv`. A reader sees each object whole, or not at all."""

    location: str  # an absolute path, or s3://bucket/prefix

    def address(self, key: str) -> str:
        return f"{self.location}/{key}"

    def read(self, key: str) -> bytes:
        """Raises FileNotFoundError if there is no such object."""
        return self.read_versioned(key)[0]

    @contextmanager
    def opened(self, key: str) -> Iterator[IO[bytes]]:
        """The object as a file, for one that may be too large to hold. Raises FileNotFoundError as `read` does."""
        yield io.BytesIO(self.read(key))

    def write_file(self, key: str, file: IO[bytes]) -> None:
        """Write the whole of an open file."""
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        if size > MOST_BYTES_HELD:
            self._write_in_parts(key, file)
        else:
            self.write(key, file.read())

    def _write_in_parts(self, key: str, file: IO[bytes]) -> None:
        self.write(key, file.read())

    def list(self, prefix: str = "") -> builtins.list[str]:
        """The keys that start with the prefix, in order."""
        return [item.key for item in self.items(prefix)]

    @abstractmethod
    def read_versioned(self, key: str) -> tuple[bytes, str]:
        """The object, and the version to give to `write_if`."""

    @abstractmethod
    def write(self, key: str, data: bytes) -> None: ...

    @abstractmethod
    def write_if(self, key: str, data: bytes, version: str | None) -> str:
        """Write only over that version, or with None only a new object; else ConflictError. Gives the new version."""

    @abstractmethod
    def exists(self, key: str) -> bool: ...

    @abstractmethod
    def items(self, prefix: str = "") -> builtins.list[Item]: ...

    @abstractmethod
    def delete(self, key: str) -> None:
        """It is no error if there is no such object."""

    @abstractmethod
    def lock(self) -> Lock:
        """The store's one lock, not yet acquired."""

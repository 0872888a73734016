"""A lock made of conditional writes, for stores that have no lock of their own.

The holder rewrites one object every few seconds. A waiter that sees no change for a whole term takes it over, so no
two clocks need agree. If the holder was a process on the waiter's own machine and is gone, there is no wait.
"""

from __future__ import annotations

import json
import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from flows.errors import ConflictError, TransientError
from flows.storage.base import Lock, Store
from forecasting.errors import HemcastError

KEY = ".run.lock"
TERM_SECONDS = 60.0
_BEATS_PER_TERM = 6
_RENEWAL_TRIES = 3


class Lease(Lock):
    def __init__(self, store: Store, term: float = TERM_SECONDS) -> None:
        self.place = store.location
        self._store = store
        self._term = term
        self._token = secrets.token_hex(8)
        self._seen: tuple[str, float] | None = None  # the holder's last version, and when it was first seen
        self._renewing = threading.Lock()
        self._released = threading.Event()

    def try_acquire(self) -> bool:
        holder, version = self._holder()
        if version is not None and not self._abandoned(holder, version):
            return False
        try:
            self._write(version)
        except ConflictError:
            return False
        threading.Thread(target=self._keep, name="lease", daemon=True).start()
        return True

    def held(self) -> bool:
        """Renews the lease, so a True lasts for a whole term."""
        with self._renewing:
            for _ in range(_RENEWAL_TRIES):
                holder, version = self._holder()
                if self._released.is_set() or holder.get("token") != self._token:
                    return False
                with suppress(ConflictError):  # only the next read tells whether another run has it
                    self._write(version)
                    return True
        raise TransientError(f"The lock of {self.place} could not be renewed. Try again later.")

    def release(self) -> None:
        with suppress(HemcastError):  # a lease that cannot be deleted runs out
            try:
                mine = self.held()
            finally:
                self._released.set()
            if mine:
                with self._renewing:
                    self._store.delete(KEY)

    def _keep(self) -> None:
        while not self._released.wait(self._term / _BEATS_PER_TERM):
            with suppress(HemcastError):  # the next beat may get through
                if not self.held():
                    return

    def _holder(self) -> tuple[dict[str, Any], str | None]:
        try:
            data, version = self._store.read_versioned(KEY)
        except FileNotFoundError:
            return {}, None
        try:
            return dict(json.loads(data)), version
        except (ValueError, TypeError):
            return {}, version

    def _write(self, version: str | None) -> None:
        holder = {"format_version": 1, "token": self._token, "machine": _machine(), "pid": os.getpid()}
        self._store.write_if(KEY, json.dumps(holder | {"renewed": time.time()}).encode(), version)

    def _abandoned(self, holder: dict[str, Any], version: str) -> bool:
        if holder.get("token") == self._token:
            return True
        if holder.get("machine") == _machine() and not psutil.pid_exists(holder["pid"]):
            return True
        if self._seen is None or self._seen[0] != version:
            self._seen = (version, time.monotonic())
        return time.monotonic() - self._seen[1] > self._term


def _machine() -> str:
    """The scope within which a process id means something. Containers may share a host name."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts += [
            Path("/proc/sys/kernel/random/boot_id").read_text().strip(),
            str(Path("/proc/self/ns/pid").readlink()),
        ]
    return " ".join(parts)

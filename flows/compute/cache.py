"""Finished fits on disk, one file for each job's key. A file's modification time is its last use."""

import hashlib
import os
import time
import uuid
from contextlib import suppress
from pathlib import Path

from forecasting.errors import HemcastError
from forecasting.models.jobs import Fit

_DIGEST_BYTES = 32
_ABANDONED_SECONDS = 3600


class FitCache:
    """A file is a fit's bytes and then their SHA-256, so one that a power cut or a bad disk damaged is a miss."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> Fit | None:
        path = self.folder / f"{key}.fit"
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        data = stored[:-_DIGEST_BYTES]
        digest = stored[-_DIGEST_BYTES:]
        if hashlib.sha256(data).digest() != digest:
            return None
        with suppress(OSError):
            os.utime(path)
        return Fit.from_bytes(data)

    def put(self, key: str, fit: Fit) -> None:
        data = fit.to_bytes()
        partial = self.folder / f"{uuid.uuid4().hex}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(data + hashlib.sha256(data).digest())
            partial.replace(self.folder / f"{key}.fit")
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            raise HemcastError(
                f"Cannot keep a fit in {self.folder}: {error.strerror}. Make room there or choose another --home, "
                "and run again: the fits that were finished are reused."
            ) from error


def prune_fits(cache: Path, keep: int) -> int:
    """Remove all but the `keep` fits that were used last, and what killed runs left half written. Gives the count."""
    fits = _newest_first(cache, "*.fit")
    abandoned = [path for used, path in _newest_first(cache, "*.partial") if time.time() - used > _ABANDONED_SECONDS]
    surplus = [path for _, path in fits[keep:]]
    for path in surplus + abandoned:
        path.unlink(missing_ok=True)
    return len(surplus)


def _newest_first(folder: Path, pattern: str) -> list[tuple[float, Path]]:
    found = []
    for path in Path(folder).glob(pattern):
        with suppress(FileNotFoundError):  # another run may be pruning too
            found.append((path.stat().st_mtime, path))
    return sorted(found, reverse=True)

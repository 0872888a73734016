"""A folder as a store. Each file is written beside its place, flushed to the disk and then renamed."""

from __future__ import annotations

import hashlib
import io
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from filelock import FileLock, Timeout

from flows.errors import ConflictError, TransientError
from flows.storage.base import Item, Lock, Store
from forecasting.errors import HemcastError

_PARTIAL = ".partial"
_BYTES_AT_ONCE = 2**20
_PAUSES_FOR_A_READER = (0.1, 0.3, 1.0, 2.0)  # seconds


class FolderLock(Lock):
    """The operating system's lock, which it frees when the holder dies."""

    def __init__(self, folder: Path) -> None:
        self.place = str(folder)
        self._file = FileLock(folder / ".run.lock", thread_local=False)

    def try_acquire(self) -> bool:
        with writing(Path(self.place)):
            Path(self.place).mkdir(parents=True, exist_ok=True)
            try:
                self._file.acquire(blocking=False)
            except Timeout:
                return False
        return True

    def release(self) -> None:
        self._file.release()


class LocalStore(Store):
    def __init__(self, root: Path) -> None:
        self.root = root.expanduser().resolve()
        self.location = str(self.root)

    def read(self, key: str) -> bytes:
        with self.opened(key) as file, _reading(self._path(key)):
            return file.read()

    @contextmanager
    def opened(self, key: str) -> Iterator[IO[bytes]]:
        with _reading(self._path(key)):
            file = self._path(key).open("rb")
        with file:
            yield file

    def read_versioned(self, key: str) -> tuple[bytes, str]:
        data = self.read(key)
        return data, _version(data)

    def write(self, key: str, data: bytes) -> None:
        self._write_in_parts(key, io.BytesIO(data))

    def _write_in_parts(self, key: str, file: IO[bytes]) -> None:
        path = self._path(key)
        draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}{_PARTIAL}")
        with writing(path):
            made = [folder for folder in path.parents if not folder.exists()]
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                with draft.open("wb") as written:
                    shutil.copyfileobj(file, written, _BYTES_AT_ONCE)
                    written.flush()
                    os.fsync(written.fileno())
                _once_closed(path, lambda: draft.replace(path))
            finally:
                draft.unlink(missing_ok=True)
            for entry in (path, *made):
                _flush(entry.parent)

    def write_if(self, key: str, data: bytes, version: str | None) -> str:
        with writing(self.root):
            self.root.mkdir(parents=True, exist_ok=True)
            with FileLock(self.root / ".write.lock"):
                if version != (self.read_versioned(key)[1] if self.exists(key) else None):
                    raise ConflictError(f"{self.address(key)} was changed by another writer.")
                self.write(key, data)
        return _version(data)

    def exists(self, key: str) -> bool:
        return self._path(key).is_file()

    def items(self, prefix: str = "") -> list[Item]:
        found = []
        for path in self._path(prefix.rpartition("/")[0]).rglob("*"):
            key = path.relative_to(self.root).as_posix()
            if key.startswith(prefix) and not path.name.startswith(".") and path.is_file():
                with suppress(FileNotFoundError):
                    status = path.stat()
                    found.append(Item(key, status.st_size, status.st_mtime))
        return sorted(found, key=lambda item: item.key)

    def delete(self, key: str) -> None:
        path = self._path(key)
        with writing(path):
            _once_closed(path, lambda: path.unlink(missing_ok=True))
        with suppress(OSError):  # raised by the first folder that is not empty
            for folder in Path(key).parents[:-1]:
                (self.root / folder).rmdir()

    def lock(self) -> Lock:
        return FolderLock(self.root)

    def discard_partial_files(self) -> None:
        """Remove what killed writers left. Only the holder of the lock may."""
        for depth in range(3):
            for path in list(self.root.glob("*/" * depth + f".*.{'[0-9a-f]' * 8}{_PARTIAL}")):
                self.delete(path.relative_to(self.root).as_posix())

    def _path(self, key: str) -> Path:
        if Path(key).is_absolute() or ".." in Path(key).parts:
            raise HemcastError(f"{key!r} lies outside {self.location}.")
        return self.root / key


def _version(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _once_closed(path: Path, change: Callable[[], object]) -> None:
    """Windows neither replaces nor deletes a file that a program has open, be it Excel or a virus scanner."""
    for pause in (*_PAUSES_FOR_A_READER, None):
        try:
            change()
            return
        except PermissionError as error:
            if pause is None:
                raise TransientError(
                    f"Cannot replace {path}: {error.strerror or error}. If it is open in Excel or another program, "
                    "close it and try again. The fits are kept, so the next run only publishes."
                ) from None
            time.sleep(pause)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise
    except OSError as error:
        raise HemcastError(f"Cannot read {path}: {error.strerror}.") from error


def _flush(folder: Path) -> None:
    """Make a rename last through a power cut, on the file systems that allow it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full or read-only disk into an error that names the place."""
    try:
        yield
    except OSError as error:
        raise HemcastError(f"Cannot write {path}: {error.strerror or error}.") from error

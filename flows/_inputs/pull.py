"""Bring an export to this machine: a file, a folder, an S3 object or an S3 prefix."""

from __future__ import annotations

import hashlib
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from flows.errors import TransientError
from flows.storage import Item, is_s3
from forecasting.data.reading.limits import MAX_BYTES
from forecasting.errors import DataError, HemcastError, UsageError

if TYPE_CHECKING:
    from flows.storage.s3 import S3Store


@dataclass(frozen=True)
class Export:
    source: str  # as the user gave it
    path: Path  # on this machine

    def checksum(self) -> str:
        """A file's SHA-256; for a folder, that of its files' names and checksums."""
        if not self.path.is_dir():
            return _sha256(self.path)
        names = sorted(path.relative_to(self.path) for path in self.path.rglob("*") if path.is_file())
        lines = [f"{_sha256(self.path / name)}  {name.as_posix()}\n" for name in names if not _hidden(name.parts)]
        return hashlib.sha256("".join(lines).encode(errors="surrogateescape")).hexdigest()


def pull(source: str, folder: Path, *, apart_from: str | None = None) -> Export:
    """Local paths stay where they are, and objects are copied into the folder, but for those under `apart_from`."""
    if not is_s3(source):
        if not Path(source).exists():
            raise UsageError(f"There is no file or folder {source}.")
        return Export(source, Path(source))

    from flows.storage.s3 import S3Store

    bucket, _, key = source.removeprefix("s3://").partition("/")
    store = S3Store(f"s3://{bucket}")
    item = store.item(key) if key and not key.endswith("/") else None
    if item and (item.size or not store.items(f"{key}/")):  # some tools mark a folder with an empty object
        path = folder / PurePosixPath(key).name
        _download(store, {path: item}, source)
        return Export(source, path)

    # `sales` means the folder `sales/` where there is one, and not also `sales-old/`.
    prefix = key.rstrip("/") + "/" if key else ""
    if not (items := store.items(prefix)) and key and not key.endswith("/"):
        items = store.items(key)
        prefix = key[: key.rfind("/") + 1]
    root = folder / (PurePosixPath(key).name.strip(".") or bucket)
    wanted = {
        root.joinpath(*parts): item
        for item in items
        if not _hidden(parts := tuple(filter(None, item.key.removeprefix(prefix).split("/"))))
        and not (apart_from and store.address(item.key).startswith(apart_from + "/"))
    }
    folders = {parent for path in wanted for parent in path.parents}
    wanted = {path: item for path, item in wanted.items() if item.size or path not in folders}
    if not wanted:
        raise UsageError(f"There is no object at or under {source}.")
    _download(store, wanted, source)
    return Export(source, root)


def _download(store: S3Store, wanted: dict[Path, Item], source: str) -> None:
    from flows.storage.s3 import CONNECTIONS

    if (size := sum(item.size for item in wanted.values())) > MAX_BYTES:
        raise DataError(f"{source} holds {size:,} bytes, and the limit is {MAX_BYTES:,}. Give a narrower prefix.")

    def fetch(path: Path, item: Item) -> None:
        try:
            data = store.read(item.key)
        except FileNotFoundError:
            raise TransientError(f"{store.address(item.key)} vanished while the export was being read.") from None
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
            os.utime(path, (item.modified, item.modified))  # the reader lets the newer file win
        except OSError as error:
            raise HemcastError(f"Cannot write {path}: {error.strerror}.") from error

    threads = ThreadPoolExecutor(CONNECTIONS)
    try:
        list(threads.map(fetch, wanted, wanted.values()))
    finally:
        threads.shutdown(cancel_futures=True)


def _hidden(parts: tuple[str, ...]) -> bool:
    """Also true of a key with `..` in it, which so never becomes a path."""
    return any(part.startswith(".") for part in parts)


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise HemcastError(f"Cannot read {path}: {error.strerror}.") from error

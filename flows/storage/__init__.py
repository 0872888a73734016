"""A folder or an S3 prefix, behind one interface."""

from pathlib import Path

from flows.storage.base import Item, Lock, Store
from flows.storage.local import LocalStore

__all__ = ["Item", "Lock", "Store", "is_s3", "open_store"]


def is_s3(location: str | Path) -> bool:
    return str(location).startswith("s3://")


def open_store(location: str | Path) -> Store:
    """Nothing is made or contacted until the store is used."""
    if is_s3(location):
        from flows.storage.s3 import S3Store

        return S3Store(str(location))
    return LocalStore(Path(location))

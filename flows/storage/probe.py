"""Proof that a store honours conditional writes, on which the lock and the pointer rest."""

import secrets
from contextlib import suppress

from flows.errors import ConflictError
from flows.storage.base import Store
from forecasting.errors import HemcastError

_ADVICE = "hemcast needs them to publish safely. Upgrade the store, or give another --to."


def prove_conditional_writes(store: Store) -> None:
    """Write a small object, try both conditions both ways on it, and delete it."""
    key = f".probe-{secrets.token_hex(4)}"
    try:
        _try_conditions(store, key)
    except BaseException:
        with suppress(HemcastError):
            store.delete(key)
        raise
    store.delete(key)


def _try_conditions(store: Store, key: str) -> None:
    try:
        first = store.write_if(key, b"first", None)
        store.write_if(key, b"second", first)
    except ConflictError:
        raise HemcastError(f"{store.location} refuses conditional writes that it should take. {_ADVICE}") from None
    for header, version in (("If-None-Match", None), ("If-Match", first)):
        with suppress(ConflictError):
            store.write_if(key, header.encode(), version)
            raise HemcastError(f"{store.location} ignores {header} in conditional writes. {_ADVICE}")

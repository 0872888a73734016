"""Mending what a crash left, and removing what is too old to keep. Both can be interrupted and done again."""

import logging
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from flows.home import Home
from flows.publishing.destination import MANIFEST, Destination
from flows.publishing.formats import from_json
from flows.publishing.pointer import Pointer, Publication
from flows.registry.client import Registry
from flows.storage.local import LocalStore

log = logging.getLogger(__name__)
_RUN_ID = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}")
_KEPT_STUDIES = 12


def reconcile(destination: Destination, registry: Registry) -> bool:
    """Make latest/ and the alias agree with the pointer. False if the registry does not hold the published model."""
    destination.mend_copies()
    _discard_unpublished(destination)
    pointer = destination.pointer
    registered = pointer is None or registry.holds(pointer.current)
    if pointer is not None and registered:
        registry.crown(pointer.current)
    registry.discard_unfinished(published=[run.mlflow_run for run in pointer.history] if pointer else [])
    return registered


def expire_runs(destination: Destination, registry: Registry, keep: int) -> None:
    """Remove all but the newest `keep` runs, and never the published one. The next pointer stops listing them."""
    if (pointer := destination.pointer) is None:
        return
    for run in _expired(pointer, keep):
        registry.forget(run.mlflow_run)
        _remove(destination, run.run_id)


def removed_runs(destination: Destination) -> set[str]:
    """The runs that the pointer lists though none of their files is left."""
    listed = {run.run_id for run in destination.pointer.history} if destination.pointer else set()
    return listed - _folders(destination.store.list("runs/"))


def prune_home(home: Home, keep_runs: int, keep_fits: int) -> None:
    from flows.compute import prune_fits

    prune_fits(home.fits, keep_fits)
    _keep_newest(home.studies, _KEPT_STUDIES)
    _keep_newest(home.refused, keep_runs)


def _expired(pointer: Pointer, keep: int) -> list[Publication]:
    others = [run for run in pointer.history if run != pointer.current]
    return others[: max(0, len(others) - (keep - 1))]


def _discard_unpublished(destination: Destination) -> None:
    """A whole run that the pointer does not list is kept, unless it plainly died on its way to this pointer."""
    store, pointer = destination.store, destination.pointer
    if isinstance(store, LocalStore):
        store.discard_partial_files()
    keys = set(store.list("runs/"))
    for run_id in _folders(keys) - ({run.run_id for run in pointer.history} if pointer else set()):
        key = f"runs/{run_id}/{MANIFEST}"
        if key not in keys or (
            pointer and from_json(store.read(key), store.address(key))["replaces"] == pointer.run_id
        ):
            log.info("Removing run %s, which was never published.", run_id)
            _remove(destination, run_id)


def _folders(keys: Iterable[str]) -> set[str]:
    return {name for key in keys if _RUN_ID.fullmatch(name := key.split("/")[1])}


def _remove(destination: Destination, run_id: str) -> None:
    """The manifest goes first, so that a half-removed run never passes for a whole one."""
    for key in sorted(destination.store.list(f"runs/{run_id}/"), key=lambda key: not key.endswith(MANIFEST)):
        destination.store.delete(key)


def _keep_newest(folder: Path, keep: int) -> None:
    for path in sorted(folder.glob("*"), key=lambda path: path.lstat().st_mtime, reverse=True)[keep:]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()

"""Mending what a crash left, and removing what is too old to keep. Both can be interrupted and done again."""

import logging
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from flows._home.home import Home
from flows.errors import DamagedError
from flows.publishing.destination import MANIFEST, Destination
from flows.publishing.formats import from_json
from flows.registry.client import Registry
from flows.storage import Store
from flows.storage.local import LocalStore
from forecasting.errors import HemcastError

log = logging.getLogger(__name__)
_RUN_ID = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}")
_KEPT_STUDIES = 12


def reconcile(destination: Destination, registry: Registry) -> bool:
    """Make latest/ and the alias agree with the pointer. False if the registry does not hold the published model."""
    destination.mend_copies()
    pointer = destination.pointer
    if pointer is not None:
        registry.follow_move(pointer.current)
    registered = pointer is None or registry.holds(pointer.current)
    if pointer is not None and registered:
        move_alias(destination, registry)
    _discard_unpublished(destination, registry)
    return registered


def expire_runs(destination: Destination, registry: Registry, keep: int) -> None:
    """Remove all but the newest `keep` runs, and never the published one. The next pointer stops listing them."""
    if destination.pointer is None:
        return
    marked = destination.pointer.expiring(keep)
    if marked != destination.pointer:
        destination.amend(marked)  # first, so that no rollback can reach a run that is being removed
    for run in marked.history:
        if run.expired:
            registry.forget(run.mlflow_run)
            _remove(destination, run.run_id)


def removed_runs(destination: Destination) -> set[str]:
    """The runs that the pointer lists though none of their files is left."""
    listed = {run.run_id for run in destination.pointer.history} if destination.pointer else set()
    return listed - run_folders(destination.store.list("runs/"))


def prune_home(home: Home, keep_runs: int, keep_fits: int) -> None:
    from flows.compute import prune_fits

    prune_fits(home.fits, keep_fits)
    _keep_newest(home.studies, _KEPT_STUDIES)
    _keep_newest(home.refused, keep_runs)


def move_alias(destination: Destination, registry: Registry) -> None:
    """Move the alias to the published run, and on again if another run has published meanwhile."""
    crowned = None
    pointer = destination.pointer
    while pointer is not None and pointer.run_id != crowned:
        registry.crown(pointer.current)
        crowned = pointer.run_id
        pointer = destination.stored_pointer()


def _discard_unpublished(destination: Destination, registry: Registry) -> None:
    """Remove the files and models of runs that died before they were published.

    Such a run may only have stalled, and so may this one. So the runs are listed, then this run proves that it still
    has the lock and that they can no longer publish, and only then is anything removed.
    """
    store = destination.store
    pointer = destination.pointer
    history = pointer.history if pointer else ()
    listed = {run.run_id for run in history}
    keys = set(store.list("runs/"))
    unlisted = sorted(run_folders(keys) - listed)
    partial = [run_id for run_id in unlisted if f"runs/{run_id}/{MANIFEST}" not in keys]
    # A whole run that follows no listed one is kept: it is from before latest.json was moved away.
    whole = [run_id for run_id in unlisted if run_id not in partial and _replaced_by(store, run_id) in listed]
    unfinished = registry.unfinished()
    if pointer is not None and whole:
        destination.amend(pointer)
    elif partial or unfinished:
        destination.confirm_lock()
    try:
        if isinstance(store, LocalStore):
            store.discard_partial_files()
        for run_id in (*partial, *whole):
            log.info("Removing run %s, which was never published.", run_id)
            _remove(destination, run_id)
        registry.close_runs(unfinished, published=[run.mlflow_run for run in history])
    except HemcastError as error:
        log.warning("What an earlier run left was not all removed, and the next run will try again. %s", error)


def _replaced_by(store: Store, run_id: str) -> str | None:
    """The run that this one was to replace; None if its manifest does not say."""
    key = f"runs/{run_id}/{MANIFEST}"
    with suppress(FileNotFoundError, DamagedError):
        return from_json(store.read(key), store.address(key)).get("replaces")
    return None


def run_folders(keys: Iterable[str]) -> set[str]:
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

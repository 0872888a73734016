"""`hemcast repair`: from any state of the destination and the home to one in which a run works. It deletes nothing."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from flows._home.databases import is_sound
from flows._home.home import Home
from flows._home.mlflow_database import is_known_schema
from flows._home.prefect_database import has_failed_start
from flows.errors import BusyError, DamagedError
from flows.publishing.destination import MANIFEST, POINTER, Destination
from flows.publishing.formats import from_json
from flows.publishing.pointer import Pointer, Publication
from flows.publishing.upkeep import move_alias, run_folders
from flows.registry.client import ALIAS, Registry
from flows.settings import Settings
from flows.storage import Store, open_store
from flows.storage.local import FolderLock
from forecasting.errors import HemcastError


def repair(settings: Settings) -> list[str]:
    """Gives a line for each thing that was done."""
    home = Home.at(settings.home)
    store = open_store(settings.to)
    label = f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    lines = []
    with ExitStack() as locks:
        if home.root.exists():
            locks.enter_context(FolderLock(home.root).holding(settings.lock_wait_seconds))
            lines += _repair_home(home, label)
        if store.exists(POINTER) or store.list("runs/"):
            locks.enter_context(store.lock().holding(settings.lock_wait_seconds))
            destination = Destination(store)
            lines += _repair_pointer(destination, label)
            lines += _repair_copies(destination)
            lines += _repair_alias(destination, Registry(home, store.location, settings.model_name))
    return lines


def _repair_home(home: Home, label: str) -> list[str]:
    lines = []
    registry = home.mlflow_database
    history = home.prefect_database
    if registry.exists() and not (is_sound(registry) and is_known_schema(registry)):
        lines.append(f"{_set_aside(home, registry, label)} The next run registers a new model.")
    if history.exists() and (not is_sound(history) or has_failed_start(home)):
        lines.append(f"{_set_aside(home, history, label)} Create the notification block again.")
    return lines


def _set_aside(home: Home, database: Path, label: str) -> str:
    try:
        with FileLock(home.up_lock, blocking=False):
            for part in list(database.parent.glob(f"{database.name}*")):  # with its journal
                part.rename(part.with_name(f"{label}.{part.name}"))
    except Timeout:
        raise BusyError(f"`hemcast up` has {database} open. Stop it, and then repair.") from None
    return f"{database} could not be used, and is now {label}.{database.name}."


def _repair_pointer(destination: Destination, label: str) -> list[str]:
    store = destination.store
    stored = None
    version = None
    with suppress(FileNotFoundError):
        stored, version = store.read_versioned(POINTER)
    pointer = None
    with suppress(DamagedError):
        pointer = destination.refresh()
    whole = _newest_whole(destination, pointer or _from_manifests(store))
    if whole == pointer and (stored is None or pointer is not None):
        return []

    lines = []
    if stored is not None:
        store.write(f"{label}.{POINTER}", stored)
        lines.append(f"The pointer as it was is kept at {store.address(f'{label}.{POINTER}')}.")
    if whole is None:
        store.delete(POINTER)
        destination.refresh()
        return [*lines, f"No whole run is left at {store.location}. The next run starts it afresh."]
    store.write_if(POINTER, whole.revised().to_bytes(), version)
    destination.refresh()
    return [*lines, f"Run {whole.run_id} (sales to {whole.current.last_week}) is published. Now use `hemcast run`."]


def _repair_copies(destination: Destination) -> list[str]:
    if destination.pointer is None or not (wrong := destination.wrong_copies(destination.pointer)):
        return []
    destination.mend_copies()
    names = ", ".join(f"latest/{name}" for name in wrong)
    return [f"These are again as run {destination.pointer.run_id} published them: {names}."]


def _repair_alias(destination: Destination, registry: Registry) -> list[str]:
    """A registry that is down or has lost the model holds up no repair of the files."""
    if destination.pointer is None:
        return []
    run = destination.pointer.current
    try:
        registry.follow_move(run)
        if not registry.holds(run):
            return [f"The registry at {registry.shown} lacks the published model. The next run registers a new one."]
        if registry.champion_version(run.model_name) == run.model_version:
            return []
        move_alias(destination, registry)
    except HemcastError as error:
        return [f"The alias `{ALIAS}` was not looked at. {error}"]
    return [f"models:/{run.model_name}@{ALIAS} is now version {run.model_version}, that of the published run."]


def _newest_whole(destination: Destination, pointer: Pointer | None) -> Pointer | None:
    """The pointer, stepped back past every run that has a damaged file."""
    if pointer is None:
        return None
    earlier = pointer.history[: pointer.history.index(pointer.current) + 1]
    damaged = []
    for run in reversed([run for run in earlier if not (run.rolled_back or run.expired)]):
        try:
            checksums = destination.verified(run)
        except DamagedError:
            damaged.append(run.run_id)
            continue
        return replace(pointer, run_id=run.run_id, checksums=checksums).without(damaged)
    return None


def _from_manifests(store: Store) -> Pointer | None:
    """The newest run, after the line of runs that it replaced. Which of them were rolled back is not known."""
    runs: dict[str, tuple[Publication, dict[str, Any]]] = {}
    for run_id in run_folders(store.list("runs/")):
        key = f"runs/{run_id}/{MANIFEST}"
        with suppress(FileNotFoundError, DamagedError, KeyError, TypeError):
            manifest = from_json(store.read(key), store.address(key))
            runs[run_id] = _publication(manifest), manifest
    if not runs:
        return None
    # Ids count whole seconds, so the newest is sought among the runs that none replaced.
    newest = max(set(runs) - {manifest.get("replaces") for _, manifest in runs.values()} or runs)
    synthetic = bool(runs[newest][1].get("synthetic"))
    history: list[Publication] = []
    run_id = newest
    while run_id in runs:
        run, manifest = runs.pop(run_id)
        history.insert(0, run)
        run_id = manifest.get("replaces", "")
    return Pointer(newest, {}, tuple(history), synthetic=synthetic)


def _publication(manifest: dict[str, Any]) -> Publication:
    from forecasting.models.recipe import Recipe

    model = manifest["model"]
    return Publication(
        run_id=manifest["run_id"],
        created=manifest["created"],
        last_week=manifest["input"]["last_week"],
        model_name=model["name"],
        model_version=model["version"],
        mlflow_run=model["mlflow_run"],
        content="",  # so the next run publishes, whatever its sales
        recipe=Recipe(**manifest["recipe"]).key,
        searched=manifest["tuning"]["searched"],
    )

"""The way back: the pointer, the copies in latest/ and the alias move together."""

from dataclasses import dataclass

from flows._home.home import Home
from flows.errors import TransientError
from flows.publishing.destination import MANIFEST, Destination
from flows.publishing.pointer import Pointer, Publication
from flows.publishing.upkeep import move_alias
from flows.registry.client import Registry
from flows.settings import Settings
from flows.storage import open_store
from flows.storage.local import FolderLock
from forecasting.errors import HemcastError, UsageError


@dataclass(frozen=True)
class Rollback:
    replaced: Publication
    published: Publication
    barred: bool  # False if both runs have one recipe, so that the sales were at fault and not the recipe
    alias_moved: bool


def roll_back(settings: Settings, run_id: str | None = None) -> Rollback:
    """Publish an earlier run again, as `hemcast rollback` does.

    Args:
        settings: With the `to` and `home` of the runs. With `force` it goes ahead without the registry.
        run_id: One that `read_status` lists. The default is the run before the published one.

    Returns:
        The run that was replaced, and the one that is published now.

    Raises:
        HemcastError: The run is not kept, or the registry lacks its model.
    """
    home = Home.at(settings.home)
    destination = Destination(open_store(settings.to))
    _target(destination, destination.refresh(), run_id)  # a mistake is reported before any lock is waited for
    with FolderLock(home.root).holding(settings.lock_wait_seconds), destination.locked(settings.lock_wait_seconds):
        pointer, target = _target(destination, destination.pointer, run_id)
        registry = Registry(home, destination.location, settings.model_name)
        registered = _registered(registry, target, settings.force)
        moved = pointer.moved(target, destination.verified(target))
        destination.switch(moved)
        try:
            if registered:
                move_alias(destination, registry)
        except HemcastError as error:
            again = f"hemcast rollback {target.run_id}"
            raise HemcastError(f"The files are rolled back, but not the alias: run `{again}`. {error}") from None
    return Rollback(pointer.current, moved.current, pointer.current.recipe in moved.barred, registered)


def _target(destination: Destination, pointer: Pointer | None, run_id: str | None) -> tuple[Pointer, Publication]:
    if pointer is None:
        raise HemcastError(f"Nothing is published at {destination.location}. Name the destination with --to.")
    target = (
        pointer.previous if run_id is None else next((run for run in pointer.history if run.run_id == run_id), None)
    )
    if target is None and run_id is not None:
        raise UsageError(f"No run {run_id} was published at {destination.location}. `hemcast status` lists the runs.")
    if target is None:
        raise HemcastError(f"There is no earlier run to go back to: {pointer.run_id} is the oldest that stands.")
    if target.expired or not destination.store.exists(f"{target.path}/{MANIFEST}"):
        raise HemcastError(f"The files of run {target.run_id} are no longer kept. keep_runs sets how many runs are.")
    return pointer, target


def _registered(registry: Registry, target: Publication, force: bool) -> bool:
    advice = "Nothing was changed. Use --force to move the published files alone."
    try:
        registry.follow_move(target)
        if registry.holds(target):
            return True
    except TransientError as error:
        if not force:
            raise HemcastError(f"{error}\n{advice}") from None
    if not force:
        raise HemcastError(
            f"The registry at {registry.shown} has no model of run {target.run_id}. "
            f"Give the --home or the MLFLOW_TRACKING_URI that the run had.\n{advice}"
        )
    return False
